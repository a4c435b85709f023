"""`cosim bench`: the five papers' methods, trained and scored on measured data."""
