"""Health in the loop, from what the sensors read."""
