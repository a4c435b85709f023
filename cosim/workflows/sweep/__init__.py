"""Grids and Monte Carlo over scenario keys, on Dask."""
