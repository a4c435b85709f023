"""Measured logs against cell models: `cosim validate` and `cosim fit`."""
