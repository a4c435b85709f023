"""Optimal schedules of cooling, heating and derating, for `mpc` and for the optimum."""
