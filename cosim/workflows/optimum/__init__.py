"""The best schedule of every actuator, found offline with the whole drive known."""
