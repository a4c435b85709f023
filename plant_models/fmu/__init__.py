"""FMUs: reading, running and mapping one as the plant, and exporting our own pack as one."""
