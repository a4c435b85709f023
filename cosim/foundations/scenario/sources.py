"""Finding and reading the files that a scenario is made of."""

import copy
import os
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from cosim.foundations.catalogue import find_shipped, shipped, suggest
from cosim.foundations.errors import InputError
from cosim.foundations.files.text import read_text
from cosim.foundations.user_classes import names_a_class
from plant_models.vehicle.vehicle import AERODYNAMIC_KEYS, Vehicle
from plant_models.versioned import FileFormat

# Earlier releases stored no keys for the cold or the copper loss.
_STORED_VEHICLE_KEYS = Vehicle.model_fields.keys() - {
    *("road_load", *AERODYNAMIC_KEYS),
    *("air_follows_ambient", "cold_rolling_per_k", "copper_loss_w_per_kn2"),
}

# Keys whose value is a built-in name, a file, or `file.py:Class`.
_PATH_KEYS = (
    "car",
    "weather",
    "drive.cycle",
    "drive.then.cycle",
    "vehicle.name",
    "plant.parameters",
    "plant.custom",
    "limits.charge_map",
    "bms.calibration",
    "bms.soc_estimator",
    "ageing.law",
    "life.use",
    "days.legs.cycle",
    "life.models",
    "life.soh_estimator",
    "life.rul_estimator",
    "fmu.file",
    "fmu.map",
    "thermal.file",
    "thermal.map",
    "controller.map",
    "predictor.name",
    "predictor.shadows",
    "controller.name",
)


def locate(kind: str, name: str, key: str = "") -> Path:
    """Find the user's file, or the built-in one of that name."""
    if Path(name).is_file():
        return Path(name).absolute()
    if file := find_shipped(kind, name):
        return file
    if kind == "scenario" and Path(name, "scenario.toml").is_file():
        return Path(name, "scenario.toml").absolute()
    place = f"{key}: " if key else ""
    if _looks_like_a_path(name):
        raise InputError(f"{place}there is no {kind} file {name}. Check the path.")
    hint = suggest(name, shipped(kind))
    raise InputError(f"{place}{name!r} is neither a built-in {kind} nor a file. {hint}")


def read_toml(file: Path) -> dict[str, Any]:
    """Read a car, a vehicle, a use or a map, whose formats have had one version."""
    return read_versioned(file, newest=1)[1]


def read_versioned(file: Path, newest: int) -> tuple[int | None, dict[str, Any]]:
    """Return a TOML file's format version, if it states one, and its other keys."""
    text = read_text(file)
    if not text.strip():
        raise InputError(f"{file} is empty. Save it again; `cosim init` writes a scenario.")
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{file}: not valid TOML: {error}. Text needs straight quotes, decimals a point, "
            "and a Windows path single quotes or forward slashes."
        ) from None
    version = keys.pop("format_version", None)
    if version is not None:
        FileFormat("TOML", newest, "Correct it.", InputError).check_version(version, file)
    return version, keys


def vehicle_keys(given: dict[str, Any]) -> dict[str, Any]:
    """Lay the given keys over the named vehicle's."""
    name = given.get("name", "sedan")
    # A stored scenario has every figure, and so opens without the vehicle's file.
    if not isinstance(name, str) or given.keys() >= _STORED_VEHICLE_KEYS:
        return given
    base = read_toml(locate("vehicle", name, "vehicle.name"))
    if given.get("road_load") is not None:
        base = {key: value for key, value in base.items() if key not in AERODYNAMIC_KEYS}
    elif any(given.get(key) is not None for key in AERODYNAMIC_KEYS):
        base.pop("road_load", None)
    return base | given


def absolute_paths(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Anchor relative paths at `folder`, so that the scenario runs from anywhere."""
    return changed_paths(keys, lambda name: _anchored(name, folder))


def changed_paths(keys: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """Return a copy with every value that may name a file passed through `change`."""

    def changed(value: Any) -> Any:
        if isinstance(value, list):
            return [*map(changed, value)]
        return change(value) if isinstance(value, str) else value

    keys = copy.deepcopy(keys)
    for dotted in _PATH_KEYS:
        *tables, key = dotted.split(".")
        for table in _tables_at(keys, tables):
            if key in table:
                table[key] = changed(table[key])
    return keys


def same_thing(first: Any, second: Any) -> bool:
    """Whether two values are equal, or name one file or class by different paths."""
    if not (isinstance(first, str) and isinstance(second, str)):
        return bool(first == second)
    return len({os.path.normpath(_anchored(name, Path.cwd())) for name in (first, second)}) == 1


def _tables_at(node: Any, path: list[str]) -> Iterator[dict[str, Any]]:
    if isinstance(node, list):
        for item in node:
            yield from _tables_at(item, path)
    elif isinstance(node, dict):
        yield from _tables_at(node.get(path[0]), path[1:]) if path else [node]


def _anchored(value: str, folder: Path) -> str:
    if names_a_class(value):
        source, _, attribute = value.rpartition(":")
        return f"{_anchored(source, folder)}:{attribute}" if source.endswith(".py") else value
    if not _looks_like_a_path(value):
        return value
    path = folder / Path(value.replace("\\", "/")).expanduser()
    return (path.parent.resolve() / path.name if ".." in path.parts else path).as_posix()


def _looks_like_a_path(name: str) -> bool:
    return any(mark in name for mark in "./\\")
