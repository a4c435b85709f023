"""The text of a map file, for a person to check."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from plant_models.fmu.description import Description
from plant_models.fmu.mapping.roles import Slot
from plant_models.fmu.mapping.signals import Converter
from plant_models.fmu.mapping.wiring import Origin, Wire
from plant_models.fmu.variables import Variable, listed

_MOST_PARAMETERS = 40
_SIGNS = {"current": "load", "power": "load", "derate": "derate"}
_MEANINGS = {
    "sign": "1, or -1 if it is reversed",
    "scale": "pack or cell",
    "load": "1 if positive discharges, -1 if it charges",
    "derate": "1 for the share allowed, -1 for the share taken away",
    "kind": "fraction, flow, heat or coolant_temperature",
}


def draft_text(
    fmu: Description,
    slot: Slot,
    wires: Sequence[Wire],
    undecided: Mapping[str, Sequence[Variable]],
    converter: Converter | None,
    remarks: Sequence[str],
) -> str:
    lines = [
        _comment(
            f"Map for {fmu.path.name} as the {slot}. Check each line that is marked as a guess."
        ),
        *map(_comment, remarks),
        "format_version = 1",
    ]
    keys = [wire.key for wire in wires]
    for wire in wires:
        header = f"[[{wire.key}]]" if keys.count(wire.key) > 1 else f"[{wire.key}]"
        lines += ["", header, *_wire_lines(wire, converter)]
    for key, candidates in undecided.items():
        alternative = " (or [inputs.power])" * ((slot, key) == ("plant", "inputs.current"))
        lines += ["", f"# [{key}]{alternative}"]
        lines.append(_comment(f'variable = ""  # no guess; candidates: {listed(candidates)}'))
    used = {variable for wire in wires for variable in wire.variables}
    if spare := [variable for variable in fmu.having("output") if variable not in used]:
        lines += ["", _comment(f"Outputs not used: {listed(spare)}")]
    for table, causality in (("constants", "input"), ("parameters", "parameter")):
        free = [v for v in fmu.having(causality) if v not in used and v.numeric]
        lines += ["", f"[{table}]", *map(_default_line, free[:_MOST_PARAMETERS])] * bool(free)
    lines += [
        "",
        "[pack]  # Of the whole pack. Left out, they come from the FMU, the probe or the scenario.",
        "# capacity_ah = 200.0",
        "# min_voltage_v = 240.0",
        "# max_voltage_v = 403.2",
    ] * (slot == "plant")
    return "\n".join(lines) + "\n"


def _wire_lines(wire: Wire, converter: Converter | None) -> Iterator[str]:
    names = [variable.name for variable in wire.variables]
    yield f"variable = {_value(names[0] if len(names) == 1 else names)}  # guess"
    for setting, origin in wire.origins.items():
        if setting in ("off", "full"):
            continue
        source = "guess" if origin is Origin.GUESS else f"from {origin}"
        about = _SIGNS.get(wire.role, setting) if setting == "sign" else setting
        meaning = f": {_MEANINGS[about]}" if about in _MEANINGS else ""
        yield f"{setting} = {_value(getattr(wire, setting))}  # {source}{meaning}"
    if wire.kind and wire.kind != "fraction" and converter and wire.scale == "pack":
        for end, value in zip(("off", "full"), converter.ends(wire), strict=True):
            yield f"# {end} = {value + 0.0:.6g}  # guess; left out, it follows the scenario"


def _default_line(variable: Variable) -> str:
    about = variable.description if variable.description != variable.name else ""
    remark = " ".join(filter(None, [variable.unit, about]))
    return _comment(f"{_value(variable.name)} = {variable.start or 0.0!r}  # {remark}".rstrip("# "))


def _value(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)
