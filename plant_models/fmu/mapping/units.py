"""The units that a signal may come in, and how an FMU hints at them."""

import math
import re
from typing import NamedTuple

from plant_models.cell.protocol import ZERO_C_IN_K
from plant_models.fmu.variables import Variable


class Unit(NamedTuple):
    """Our value is the FMU's times `factor`, plus `offset`."""

    quantity: str
    factor: float = 1.0
    offset: float = 0.0


_COOLANT_KG_L = 1.07

# The first unit of each quantity is our own.
UNITS = {
    "A": Unit("current"),
    "mA": Unit("current", 1e-3),
    "kA": Unit("current", 1e3),
    "V": Unit("voltage"),
    "mV": Unit("voltage", 1e-3),
    "kV": Unit("voltage", 1e3),
    "W": Unit("power"),
    "kW": Unit("power", 1e3),
    "MW": Unit("power", 1e6),
    "degC": Unit("temperature"),
    "K": Unit("temperature", 1.0, -ZERO_C_IN_K),
    "degF": Unit("temperature", 5 / 9, -32 * 5 / 9),
    "1": Unit("fraction"),
    "%": Unit("fraction", 0.01),
    "L/min": Unit("flow"),
    "L/s": Unit("flow", 60.0),
    "L/h": Unit("flow", 1 / 60),
    "m3/s": Unit("flow", 60_000.0),
    "kg/s": Unit("flow", 60 / _COOLANT_KG_L),
    "W/K": Unit("conductance"),
    "kW/K": Unit("conductance", 1e3),
    "s": Unit("time"),
    "ms": Unit("time", 1e-3),
    "cycles": Unit("life"),
}
# Each quantity's powers of kg, m, s, A and K, and what our own unit is in SI.
_BASES = {
    "current": ((0, 0, 0, 1, 0), 1.0, 0.0),
    "voltage": ((1, 2, -3, -1, 0), 1.0, 0.0),
    "power": ((1, 2, -3, 0, 0), 1.0, 0.0),
    "temperature": ((0, 0, 0, 0, 1), 1.0, ZERO_C_IN_K),
    "flow": ((0, 3, -1, 0, 0), 1 / 60_000, 0.0),
    "conductance": ((1, 2, -3, 0, -1), 1.0, 0.0),
    "time": ((0, 0, 1, 0, 0), 1.0, 0.0),
}
_SPELLINGS = {name.lower(): name for name in UNITS if name != "MW"} | {
    spelling: name
    for name, spellings in {
        "A": "amp amps ampere amperes",
        "V": "volt volts",
        "W": "watt watts j/s",
        "degC": "c celsius cel",
        "K": "kelvin degk",
        "degF": "f fahrenheit",
        "1": "fraction pu p.u. p.u 0-1 0..1 0–1",
        "%": "percent pct perc 0-100",
        "L/min": "lpm",
        "kg/s": "kgs kgps",
    }.items()
    for spelling in spellings.split()
}


def unit_named(text: str) -> str | None:
    """Return the name in `UNITS` for any ordinary spelling."""
    bare = re.sub(r"[\s_^]", "", re.sub("[°º]", "deg", text)).replace("³", "3")
    return bare if bare in UNITS else _SPELLINGS.get(bare.lower())


def declared_unit(variable: Variable) -> str | None:
    """The FMU's definition of a unit overrules its name where they measure different things."""
    named, base = unit_named(variable.unit), variable.base_unit
    if base is None or named == "kg/s":
        return named
    for name in [named] * (named is not None) + list(UNITS):
        unit = UNITS[str(name)]
        powers, factor, offset = _BASES.get(unit.quantity, (None, 1.0, 0.0))
        same_size = math.isclose(factor * unit.factor, base[5], rel_tol=1e-4)
        same_zero = abs(offset + unit.offset - base[6]) < 0.01
        if powers == base[:5] and (name == named or (same_size and same_zero)):
            return name
    return None


def is_foreign(variable: Variable) -> bool:
    """Whether it states a unit that is none of ours."""
    return variable.unit not in ("", "1", "-") and declared_unit(variable) is None


def units_of(quantity: str) -> list[str]:
    return [name for name, unit in UNITS.items() if unit.quantity == quantity]


def hinted_unit(variable: Variable) -> str | None:
    """Find a unit in the description, as `[K]` or `in kelvin`, or ending the name, as `T_K`."""
    bracketed = re.findall(r"[\[(]([^\])]+)[\])]", variable.description)
    worded = re.findall(r"\bin (?:degrees? )?([^\s,.;]+)", variable.description)
    ending = re.findall(r"(?i)(?:_|(?=deg))([a-z]+)(?:\[[\d,]+\])?$", variable.name)
    # An index, as in `In1(1)`, is no unit.
    found = (unit_named(text) for text in bracketed + worded + ending if not text.isdecimal())
    return next(filter(None, found), None)
