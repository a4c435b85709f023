"""Translating the step functions of live Python objects to C99.

A `step` is read together with the live objects that it uses. Every call is inlined, whatever the
structure of those objects settles is decided, and their numbers become the fields of a C struct.

The Python is the one source of the equations. To be translated, it must keep to these rules:

- Every attribute has a value before the first step, and no new object is stored that can change.
- A variable holds numbers, strings, None, or tuples and frozen dataclasses of those, in one shape.
- What grows is a `deque` with a `maxlen`. Local lists and dicts are built whole, and never changed.
- NumPy arrays are read and written by element or by row. Arithmetic on whole arrays belongs in a
  CasADi function.
- A rare path that needs more calls `in_python()` before the step has changed anything. Python then
  takes that one step, as it does one that raises an error.
"""
