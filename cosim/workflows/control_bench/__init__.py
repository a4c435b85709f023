"""`cosim bench control`: any controller on drawn trips, against a tuned rule and the optimum."""
