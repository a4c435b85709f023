"""Applying a cell file's adjustments to a PyBaMM parameter set."""

from collections.abc import Mapping
from typing import Any

from plant_models.cell.protocol import ZERO_C_IN_K
from plant_models.cell.quiet_pybamm import pybamm

_GAS_J_MOL_K = 8.314462618
_REFERENCE_K = 25 + ZERO_C_IN_K
_ENTROPIC = "Negative electrode OCP entropic change [V.K-1]"
_ENTROPIC_PERCENTS, _ENTROPIC_WIDTH = (5, 30, 55, 80), 0.14
_CONTACT = "Contact resistance [Ohm]"


def adjust(values: Any, by: Mapping[str, Any]) -> None:
    """`by` has the fields of `Adjustments`, as numbers or as PyBaMM input parameters."""
    # A phrase of the parameter's name, its factor, and its activation energy.
    rules = (
        ("Number of electrodes connected in parallel", by["electrode_area_factor"], None),
        ("specific heat capacity", by["heat_capacity_factor"], None),
        ("exchange-current density [", by["exchange_current_factor"], None),
        ("Electrolyte conductivity", 1.0, by["electrolyte_j_mol"]),
        ("Electrolyte diffusivity", by["electrolyte_diffusivity_factor"], by["electrolyte_j_mol"]),
        *(
            (
                f"{side.title()} particle diffusivity [",
                by[f"{side}_diffusivity_factor"],
                by[f"{side}_diffusivity_j_mol"],
            )
            for side in ("negative", "positive")
        ),
    )
    changed = {
        name: _scaled(values[name], factor, energy_j_mol)
        for name in list(values.keys())
        for phrase, factor, energy_j_mol in rules
        if phrase in name and "SEI" not in name
    }
    changed |= {
        name: _with_entropy(values[name], by) for name in list(values.keys()) if _ENTROPIC in name
    }
    values.update(changed | {_CONTACT: values.get(_CONTACT, 0) + by["contact_resistance_ohm"]})


def _scaled(value: Any, factor: Any, energy_j_mol: Any) -> Any:
    if energy_j_mol is None and not callable(value):
        return value * factor

    def scaled(*arguments: Any) -> Any:
        own = value(*arguments) if callable(value) else value
        if energy_j_mol is None:
            return own * factor
        # PyBaMM passes the temperature last.
        warming = energy_j_mol / _GAS_J_MOL_K * (1 / _REFERENCE_K - 1 / arguments[-1])
        return own * factor * pybamm.exp(warming)

    return scaled


def _with_entropy(value: Any, by: Mapping[str, Any]) -> Any:
    def entropic_v_k(stoichiometry: Any) -> Any:
        """A smooth blend of the given points, which the stepper takes in longer steps."""
        shares = {
            percent: pybamm.exp(-(((stoichiometry - percent / 100) / _ENTROPIC_WIDTH) ** 2))
            for percent in _ENTROPIC_PERCENTS
        }
        blend = sum(share * by[f"entropic_{percent}_v_k"] for percent, share in shares.items())
        own = value(stoichiometry) if callable(value) else value
        return own - blend / sum(shares.values())

    return entropic_v_k
