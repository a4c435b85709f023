"""Measured cells: replaying their current, and fitting models to them."""
