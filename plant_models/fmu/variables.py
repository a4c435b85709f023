"""An FMU's variables as single values, whichever FMI version declared them."""

import difflib
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from plant_models.errors import PlantInputError

_NOT_NUMBERS = ("String", "Binary", "Clock")
_MOST_LISTED = 12
_LARGEST_ARRAY = 100_000
_TYPE_BOUNDS: dict[str, tuple[float, float]] = {
    **{f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": (0, 2**bits - 1) for bits in (8, 16, 32, 64)},
    "Integer": (-(2**31), 2**31 - 1),
    "Float32": (-3.4028234e38, 3.4028234e38),
}


@dataclass(frozen=True, slots=True)
class Variable:
    """An element of an FMI 3 array is named as in FMI 2, `In1[2]`, counting from 1.

    `base_unit` holds the unit's powers of kg, m, s, A and K, and its factor and offset. `bounds`
    are the least and the most that it may be given, and `clocks` are value references.
    """

    name: str
    reference: int
    type: str
    causality: str
    unit: str = ""
    description: str = ""
    start: float | None = None
    maximum: float | None = None
    index: int = 0
    array_size: int = 1
    base_unit: tuple[float, ...] | None = None
    starts_as_set: bool = False
    start_is_a_guess: bool = False
    bounds: tuple[float, float] = (-math.inf, math.inf)
    clocks: tuple[int, ...] = ()

    @property
    def numeric(self) -> bool:
        return self.type not in _NOT_NUMBERS

    @property
    def real(self) -> bool:
        return self.type.startswith(("Real", "Float"))

    @property
    def storage(self) -> tuple[str, int, int]:
        """Aliases share it."""
        return self.type, self.reference, self.index

    def is_a(self, *causalities: str) -> bool:
        """Any variable whose start value can be set serves as a parameter."""
        return self.causality in causalities or (self.starts_as_set and "parameter" in causalities)


def flatten(
    declared: Any,
    attributes: Mapping[str, str],
    items: Sequence[str],
    annotated_unit: str,
    base_units: Mapping[str, tuple[float, ...]],
) -> Iterator[Variable]:
    """Turn one of FMPy's variables into its elements.

    `attributes` are its XML's, as FMPy drops some, and `items` are an enumeration's values.
    """
    size = math.prod(declared.shape)
    if size > _LARGEST_ARRAY:
        return
    starts = [_number(word) for word in (declared.start or "").split()] or [None]
    unit = declared.unit or annotated_unit
    starts_as_set = (
        declared.causality in ("output", "local")
        and declared.initial in ("exact", "approx")
        and declared.variability != "constant"
        and starts[0] is not None
    )
    minimum, maximum = (_number(attributes.get(end, "")) for end in ("min", "max"))
    bounds = _bounds(declared.type, minimum, maximum, items)
    places = itertools.product(*(range(1, length + 1) for length in declared.shape))
    for index, place in enumerate(places):
        yield Variable(
            declared.name + (f"[{','.join(map(str, place))}]" if place else ""),
            declared.valueReference,
            declared.type,
            declared.causality,
            unit,
            declared.description or "",
            starts[index % len(starts)],
            maximum,
            index,
            size,
            base_units.get(unit),
            starts_as_set,
            declared.initial == "approx",
            bounds,
            tuple(map(int, re.findall(r"\d+", attributes.get("clocks", "")))),
        )


def find_variables(
    variables: Sequence[Variable], name: str, causalities: Sequence[str], place: str
) -> list[Variable]:
    """Return the variable, or every element of the array, of that name.

    With no `causalities` any will do. `place` says where the user wrote the name.
    """
    squeezed = name.replace(", ", ",")
    found = [v for v in variables if v.name in (name, squeezed)]
    found = found or [v for v in variables if v.name.startswith(f"{name}[") and v.name[-1] == "]"]
    wanted = " or ".join(causalities) or "variable"
    fitting = [v for v in variables if v.causality in (causalities or ("output",))]
    if found and (not causalities or found[0].is_a(*causalities)):
        return found
    if found:
        raise PlantInputError(
            f"{place}: {name!r} has causality {found[0].causality}, where {wanted} is needed. "
            f"Choose from {listed(fitting)}."
        )
    by_lower = {v.name.lower(): v.name for v in (fitting if causalities else variables)}
    near = [full for lower, full in by_lower.items() if lower.endswith(f".{name.lower()}")]
    near += [by_lower[match] for match in difflib.get_close_matches(name.lower(), by_lower, n=1)]
    hint = f"Did you mean {near[0]!r}?" if near else f"Choose from {listed(fitting)}."
    raise PlantInputError(f"{place}: the FMU has no {wanted} {name!r}. {hint}")


def assigned(
    variables: Sequence[Variable], name: str, value: Any, place: str
) -> dict[Variable, float | str]:
    """Give an input or a parameter its value. An array takes one value for all, or a list."""
    found = find_variables(variables, name, ("input", "parameter"), place)
    if found[0].type == "String":
        return {found[0]: str(value)}
    given = value if isinstance(value, list) else [value] * len(found)
    numbers = all(isinstance(item, int | float) and math.isfinite(item) for item in given)
    if not (numbers and found[0].numeric and len(given) == len(found)):
        wanted = "a number" + f", or a list of {len(found)}" * (len(found) > 1)
        raise PlantInputError(f"{place}: {name} is {value!r}, but it should be {wanted}.")
    return dict(zip(found, map(float, given), strict=True))


def listed(variables: Iterable[Variable]) -> str:
    names = [variable.name for variable in variables]
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return (", ".join(names[:_MOST_LISTED]) or "none") + more


def _bounds(
    kind: str, minimum: float | None, maximum: float | None, items: Sequence[str]
) -> tuple[float, float]:
    low, high = _TYPE_BOUNDS.get(kind, (-math.inf, math.inf))
    if values := [value for value in map(_number, items) if value is not None]:
        low, high = min(values), max(values)
    least, most = low if minimum is None else minimum, high if maximum is None else maximum
    # Some tools write a range of 0 to 0 where there is none.
    return (max(low, least), min(high, most)) if least < most else (low, high)


def _number(word: str) -> float | None:
    try:
        return float({"true": "1", "false": "0"}.get(word, word))
    except ValueError:
        return None
