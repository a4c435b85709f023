"""Capacity from the voltage of one charge or discharge."""
