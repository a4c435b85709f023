"""The best schedule of cooling and derating, found offline with the whole drive known."""
