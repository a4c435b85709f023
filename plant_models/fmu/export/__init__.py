"""Our pack and its cooling circuit as a standalone FMI 2.0 co-simulation FMU."""
