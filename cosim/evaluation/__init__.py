"""Scoring temperature predictors on logs: `cosim evaluate`, and the rows behind every plot."""
