"""`cosim bench capacity`."""
