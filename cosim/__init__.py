"""EV battery co-simulation."""
