"""Our pack, or its cooling circuit alone, as a standalone co-simulation FMU."""
