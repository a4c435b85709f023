"""The fast stepper as one self-contained C file."""

from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from plant_models.cell.kernels.emit import kernels_source
from plant_models.cell.protocol import LOAD_NAMES, REPORT_NAMES


def stepper_source(kernels: dict[str, Any]) -> str:
    definitions = [f"#define COSIM_STATES {kernels['attempt'].numel_in(0)}"]
    definitions += ["#define COSIM_ALGEBRAIC"] * ("settle" in kernels)
    definitions += ["#define COSIM_AGEING"] * ("health" in kernels)
    return "\n".join(
        [kernels_alone(kernels.values()), cell_enums(), *definitions, _text_of("stepper.c")]
    )


def kernels_alone(kernels: Iterable[Any]) -> str:
    return f"{_text_of('lanes.h')}\n{kernels_source(kernels)}"


def c_enum(prefix: str, names: Iterable[str]) -> str:
    """The place of each name, and their count."""
    return f"enum {{ {', '.join(f'{prefix}_{name.upper()}' for name in (*names, 'count'))} }};"


def cell_enums() -> str:
    return f"{c_enum('LOAD', LOAD_NAMES)}\n{c_enum('REPORT', REPORT_NAMES)}"


def _text_of(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
