"""Temperature predictors away from the loop: `cosim simulate`, `train` and `evaluate`."""
