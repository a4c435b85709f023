"""Result folders, and the KPIs and scores in them."""
