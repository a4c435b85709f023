"""The strongest simple controller at equal other costs, for a drive and for a whole life."""
