"""Changing a scenario through dotted keys."""

import copy
import os
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from cosim.foundations.errors import InputError
from cosim.foundations.scenario.keys import SENSOR_GRADES
from cosim.foundations.scenario.sources import same_thing
from plant_models.vehicle.vehicle import AERODYNAMIC_KEYS, Vehicle

# Changing a key clears the neighbours that would contradict or mask the change.
_DISPLACES = {
    "vehicle.name": tuple(Vehicle.model_fields),
    "vehicle.road_load": AERODYNAMIC_KEYS,
    **{f"vehicle.{key}": ("road_load",) for key in AERODYNAMIC_KEYS},
    "plant.parameters": ("cell",),
    "plant.capacity_ah": ("parallel",),
    "sensors.grade": tuple(SENSOR_GRADES["production"]),
    "limits.charge": ("charge_map",),
    "fmu.file": ("map", "options"),
    "thermal.file": ("map", "options"),
    "controller.name": ("map", "options"),
    "predictor.name": ("options",),
    "bms.soc_estimator": ("soc_options",),
    "life.soh_estimator": ("soh_options",),
    "life.rul_estimator": ("rul_options",),
    "ageing.factor": ("sei_rate",),
    "ageing.sei_rate": ("factor",),
}


def parse_assignments(assignments: Iterable[str], flag: str = "--set") -> dict[str, Any]:
    parsed = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"{flag} {assignment}: write it as KEY=VALUE.")
        parsed[key.strip()] = parse_value(text.strip())
    return parsed


def parse_value(text: str) -> Any:
    """Read a TOML value. Shells strip quotes, so whatever is not one is taken as text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.startswith("[") and text.endswith("]") and "{" not in text:
            return [parse_value(item.strip()) for item in text[1:-1].split(",")]
    try:
        return float(text)
    except ValueError:
        return text


def apply_overrides(keys: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A value of None returns its key to the default."""
    keys = copy.deepcopy(keys)
    for dotted, value in overrides.items():
        if dotted in _DISPLACES:
            table, key = _container(keys, dotted)
            if not same_thing(table.get(key), _plain(value)):
                for neighbour in _DISPLACES[dotted]:
                    table.pop(neighbour, None)
    for dotted, value in overrides.items():
        table, key = _container(keys, dotted)
        if value is None and isinstance(table, dict):
            table.pop(key, None)
        else:
            table[key] = _plain(value)
    return keys


def _plain(value: Any) -> Any:
    """Scripts pass paths, tuples and NumPy numbers where a file would hold text and lists."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return value.tolist() if hasattr(value, "tolist") else value


def _container(keys: dict[str, Any], dotted: str) -> tuple[Any, Any]:
    """Walk to the table or list that holds the key; a number indexes a list from 0."""
    *path, last = dotted.split(".")
    node: Any = keys
    for part in path:
        index = _index(node, part, dotted)
        node = node[index] if isinstance(node, list) else node.setdefault(index, {})
    return node, _index(node, last, dotted)


def _index(node: Any, part: str, dotted: str) -> Any:
    if isinstance(node, dict):
        return part
    if not isinstance(node, list):
        raise InputError(f"{dotted}: what comes before {part!r} is a value, not a table.")
    if not (part.isdecimal() and int(part) < len(node)):
        raise InputError(f"{dotted}: that list's length is {len(node)}, and it counts from 0.")
    return int(part)
