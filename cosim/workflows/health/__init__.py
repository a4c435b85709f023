"""Health and remaining life: from ageing data, within a drive, and over a whole `life`."""
