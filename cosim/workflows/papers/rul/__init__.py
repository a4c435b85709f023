"""`cosim bench rul`."""
