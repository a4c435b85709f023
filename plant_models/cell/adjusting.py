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
    # A phrase of the parameter's name, its factor, its activation energy and its slope.
    rules: list[tuple[Any, ...]] = [
        ("Number of electrodes connected in parallel", by["electrode_area_factor"]),
        ("Positive electrode active material volume fraction", by["positive_capacity_factor"]),
        ("specific heat capacity", by["heat_capacity_factor"]),
        ("exchange-current density [", by["exchange_current_factor"]),
        ("Thermodynamic factor", by["electrolyte_activity_factor"]),
        *(
            (f"Electrolyte {name}", by[f"electrolyte_{name}_factor"], by["electrolyte_j_mol"])
            for name in ("conductivity", "diffusivity")
        ),
    ]
    for side in ("negative", "positive"):
        diffusion = (by[f"{side}_diffusivity_{part}"] for part in ("factor", "j_mol", "slope"))
        rules.append((f"{side.title()} particle diffusivity [", *diffusion))
    changed = {
        name: scaled(values[name], *rule)
        for name in list(values.keys())
        for phrase, *rule in rules
        if phrase in name and "SEI" not in name
    }
    changed |= {
        name: _with_entropy(values[name], by) for name in list(values.keys()) if _ENTROPIC in name
    }
    values.update(changed | {_CONTACT: _with_contact(values.get(_CONTACT, 0), by)})


def lose_active_material(values: Any, share: Any) -> None:
    """Leave this share of both electrodes' material, with the lithium in it."""
    names = [name for name in list(values.keys()) if "active material volume fraction" in name]
    values.update({name: scaled(values[name], share) for name in names})


def scaled(value: Any, factor: Any, energy_j_mol: Any = None, slope: Any = 0.0) -> Any:
    if energy_j_mol is None and not callable(value):
        return value * factor

    def changed(*arguments: Any) -> Any:
        own = value(*arguments) if callable(value) else value
        if energy_j_mol is None:
            return own * factor
        # PyBaMM passes the temperature last, and to a particle's diffusivity the lithiation first.
        warming = energy_j_mol / _GAS_J_MOL_K * (1 / _REFERENCE_K - 1 / arguments[-1])
        sloping = 1.0 if slope == 0 else pybamm.exp(slope * (arguments[0] - 0.5))
        return own * factor * pybamm.exp(warming) * sloping

    return changed


def _with_contact(own: Any, by: Mapping[str, Any]) -> Any:
    contact_ohm, film_ohm = by["contact_resistance_ohm"], by["film_resistance_ohm"]
    if film_ohm == 0 and not callable(own):
        return own + contact_ohm
    film = scaled(film_ohm, 1.0, -by["film_j_mol"])
    return lambda kelvin: (own(kelvin) if callable(own) else own) + contact_ohm + film(kelvin)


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
