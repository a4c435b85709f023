"""The flags that settle what a file leaves open, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from cosim.foundations.errors import InputError
from cosim.foundations.files.options import ReadOptions

_HELP = {
    "speed_unit": "km/h, mph or m/s.",
    "time_unit": "s, ms, min, h or d.",
    "current_unit": "A or mA.",
    "voltage_unit": "V or mV.",
    "power_unit": "W or kW.",
    "temperature_unit": "C, K or F.",
    "grade_unit": "percent, ratio, deg or rad.",
    "elevation_unit": "m or ft.",
    "capacity_unit": "Ah or mAh.",
    "discharge_sign": "The sign of a discharge current in the file: positive or negative.",
    "sheet": "The workbook's sheet to read.",
    "encoding": "The text encoding, such as cp1252.",
    "decimal": "The decimal mark: . or ,",
}
_COLUMN_HELP = "The column for a role (time, speed, voltage, current, ...), by header or number."


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `options: ReadOptions` parameter with one flag for each field."""
    signature = inspect.signature(command, eval_str=True)
    own = [parameter for name, parameter in signature.parameters.items() if name != "options"]
    flags = [_flag(name, str | None, name.split("_")[-1].upper(), _HELP[name]) for name in _HELP]
    flags.append(_flag("column", list[str] | None, "ROLE=HEADER", _COLUMN_HELP))

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _HELP}
        options = ReadOptions(**given, columns=_by_role(arguments.pop("column") or []))
        command(**arguments, options=options)

    # Typer builds the flags from these two.
    run.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + flags}
    return run


def _flag(name: str, kind: Any, placeholder: str, explanation: str) -> inspect.Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=placeholder, help=explanation)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def _by_role(pairs: list[str]) -> dict[str, str] | None:
    columns = {}
    for pair in pairs:
        role, _, header = pair.partition("=")
        if not header:
            raise InputError(f"--column takes ROLE=HEADER, as in speed=v_car, not {pair!r}.")
        columns[role.strip().lower()] = header
    return columns or None
