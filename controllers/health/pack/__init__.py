"""How many cells of a series pack are good, moderate and bad, from its charge curve."""
