"""`cosim bench pack-soh`."""
