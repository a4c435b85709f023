"""The co-simulation loop."""
