"""Translating the step functions of live Python objects to C99.

The Python is the one source of the equations. `docs/architecture.md` says what it may use.
"""
