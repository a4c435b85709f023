"""Estimators of capacity, remaining life and the state of a series pack."""
