"""Telling when a parameter set that another package registers with PyBaMM has changed."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path

from plant_models.cache import digest


def plugged_in_content(name: str) -> bytes:
    """The set's plain values, and its package's files for its functions and their data.

    PyBaMM's own sets change only with its version, so their names are enough.
    """
    entry = _registered().get(name)
    package = entry and find_spec(entry.module.partition(".")[0])
    if not (entry and package):
        return name.encode()
    from plant_models.cell.quiet_pybamm import pybamm

    values = dict(pybamm.parameter_sets[name])
    plain = sorted((key, value) for key, value in values.items() if isinstance(value, int | float))
    folders = package.submodule_search_locations or []
    files = [file for folder in folders for file in sorted(Path(folder).rglob("*"))]
    kept = (f for f in files or [Path(package.origin or "")] if f.is_file() and f.suffix != ".pyc")
    return digest(repr((entry.value, plain)).encode(), *(f.read_bytes() for f in kept)).encode()


@cache
def _registered() -> dict[str, EntryPoint]:
    found = entry_points(group="pybamm_parameter_sets")
    return {entry.name: entry for entry in found if not entry.module.startswith("pybamm.")}
