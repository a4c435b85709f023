"""Data only: scenario, vehicle and cell files, and the standard drive cycles."""
