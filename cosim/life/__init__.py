"""Whole lives: `cosim life`."""
