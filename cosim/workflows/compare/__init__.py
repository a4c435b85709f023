"""Controllers on the same scenario and seeds, against tuned baselines and the optimum."""
