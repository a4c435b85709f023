"""A series-parallel pack with its limits and its cooling circuit."""
