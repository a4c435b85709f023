"""A car's range and its charging time, across ambient temperatures."""
