"""Variables that are read or written together, through buffers made once."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from fmpy.fmi1 import FMICallException

from plant_models.fmu.description import Description
from plant_models.fmu.variables import Variable

WARNING, DISCARD = 1, 2

_FMI2_TYPES: dict[str, Any] = {
    "Real": ctypes.c_double,
    "Integer": ctypes.c_int,
    "Boolean": ctypes.c_int,
}
_FMI3_TYPES: dict[str, Any] = {
    "Float32": ctypes.c_float,
    "Float64": ctypes.c_double,
    "Boolean": ctypes.c_bool,
    **{f"Int{bits}": getattr(ctypes, f"c_int{bits}") for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": getattr(ctypes, f"c_uint{bits}") for bits in (8, 16, 32, 64)},
}


def _truth(number: float) -> bool:
    return abs(number) >= 0.5


class Port:
    """`verb` is Get or Set. An FMI 3 array travels whole, even if one element is wanted."""

    def __init__(
        self, api: Any, fmu: Description, verb: str, variables: Sequence[Variable]
    ) -> None:
        self._calls: list[tuple[str, Callable[[], int]]] = []
        self._slots: dict[Variable, tuple[Any, int, Callable[[float], float]]] = {}
        enumeration = "Int64" if fmu.is_fmi3 else "Integer"
        by_type: dict[str, list[Variable]] = {}
        for variable in variables:
            by_type.setdefault(variable.type.replace("Enumeration", enumeration), []).append(
                variable
            )
        for kind, members in by_type.items():
            sizes = {member.reference: member.array_size for member in members}
            offsets, total = {}, 0
            for reference, size in sizes.items():
                offsets[reference], total = total, total + size
            values = ((_FMI3_TYPES if fmu.is_fmi3 else _FMI2_TYPES)[kind] * total)()
            name = f"fmi{fmu.fmi_version[0]}{verb}{kind}"
            arguments = [api.component, (ctypes.c_uint * len(sizes))(*sizes), len(sizes), values]
            call = partial(getattr(api.dll, name), *arguments, *[total] * fmu.is_fmi3)
            self._calls.append((name, call))
            convert = float if members[0].real else _truth if kind == "Boolean" else round
            for member in members:
                self._slots[member] = values, offsets[member.reference] + member.index, convert
        self.select(variables)

    def select(self, variables: Sequence[Variable]) -> None:
        """Choose what `read` and `write` handle; the rest keep the values last filled in."""
        self._selected = [self._slots[variable] for variable in variables]

    def fill(self, given: Mapping[Variable, Any]) -> None:
        """Aliases share one place, so the values that are given go in last."""
        for variable in sorted(self._slots, key=given.__contains__):
            values, position, convert = self._slots[variable]
            values[position] = convert(given.get(variable, variable.start or 0.0))

    def write(self, numbers: Sequence[float]) -> None:
        for (values, position, convert), number in zip(self._selected, numbers, strict=True):
            values[position] = convert(number)
        self.transfer()

    def read(self) -> list[float]:
        self.transfer()
        return [values[position] for values, position, _ in self._selected]

    def transfer(self) -> None:
        for name, call in self._calls:
            if (status := call()) > WARNING:
                raise FMICallException(name, status)
