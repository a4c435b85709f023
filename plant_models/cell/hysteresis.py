"""Electrodes whose potential has one branch for taking lithium in and one for giving it up."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from plant_models.cell.quiet_pybamm import pybamm

_SIDES = ("Negative", "Positive")
_LITHIATIONS = (0.2, 0.35, 0.5, 0.65, 0.8)


class _Material(NamedTuple):
    """`phase` is empty unless the electrode is a blend."""

    phase: str
    side: str

    def name(self, rest: str) -> str:
        return f"{self.phase}{self.side} {rest}"

    def potentials_v(self, values: Any, branch: str) -> Any:
        curve = values[self.name(f"electrode {branch}OCP [V]")]
        at = [curve(pybamm.Scalar(x)) if callable(curve) else curve for x in _LITHIATIONS]
        return np.array([np.squeeze(values.evaluate(pybamm.Scalar(0) + each)) for each in at])

    def model(self, values: Any) -> str:
        """With no rate of passing from one branch to the other, the current's sign picks one."""
        names = set(values.keys())
        if not all(self.name(f"electrode {de}lithiation OCP [V]") in names for de in ("", "de")):
            return "single"
        gradual = self.name("particle lithiation hysteresis decay rate") in names
        return "one-state hysteresis" if gradual else "current sigmoid"


def _hysteretic(values: Any) -> Iterator[_Material]:
    materials = (_Material(p, side) for p in ("", "Primary: ", "Secondary: ") for side in _SIDES)
    return (material for material in materials if material.model(values) != "single")


def hysteresis_options(values: Any, phases: tuple[str, ...]) -> dict[str, Any]:
    if not any(_hysteretic(values)):
        return {}
    chosen = (
        _Material("", side).model(values)
        if count == "1"
        else tuple(_Material(phase, side).model(values) for phase in ("Primary: ", "Secondary: "))
        for side, count in zip(_SIDES, phases, strict=True)
    )
    return {"open-circuit potential": tuple(chosen)}


def fill_placeholders(values: Any) -> None:
    """BPX demands a plain potential, so files with branches often give a constant for it."""
    for material in _hysteretic(values):
        if not np.ptp(material.potentials_v(values, "")):
            both = (values[material.name(f"electrode {de}lithiation OCP [V]")] for de in ("", "de"))
            values[material.name("electrode OCP [V]")] = _midway(*both)


def _midway(first: Any, second: Any) -> Any:
    return lambda sto: sum(each(sto) if callable(each) else each for each in (first, second)) / 2


def first_branches(values: Any, charged: Any) -> dict[str, Any]:
    """PyBaMM's state is 1 where a material has been giving lithium up."""
    return {
        f"{phase}Initial hysteresis state in {side.lower()} electrode": (
            charged if side == "Positive" else -charged
        )
        for phase, side in _hysteretic(values)
    }


def half_gap_v(values: Any) -> float:
    """A blend's second material holds little of the charge, and is left out."""
    gaps_v = (
        np.abs(
            each.potentials_v(values, "delithiation ") - each.potentials_v(values, "lithiation ")
        )
        for each in _hysteretic(values)
        if each.phase != "Secondary: "
    )
    return sum(float(gap_v.mean()) for gap_v in gaps_v) / 2
