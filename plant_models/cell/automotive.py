"""An automotive cell of any size and rate capability, scaled from the calibrated LG M50."""

import math
from typing import Any

from plant_models.cell.adjusting import scaled
from plant_models.cell.protocol import CellDesign
from plant_models.cell.quiet_pybamm import pybamm

_GROWS_WITH_SIZE = ("Number of electrodes connected in parallel", "Nominal cell capacity")
_BASE_KG = 0.0693
_USUAL_KG_PER_AH = {"nmc": 0.014, "lfp": 0.019}
_GROWS_WITH_RATE = (
    "particle diffusivity [",
    "electrode exchange-current density [",
    "electrode conductivity [",
    "Electrolyte conductivity [",
    "Electrolyte diffusivity [",
)
_CONTACT = "Contact resistance [Ohm]"
# A car keeps a reserve at each end, so its 0 and 100 % lie inside the cell's cut-offs.
_EMPTY_AND_FULL_V = {"nmc": (3.2, 4.15), "lfp": (2.95, 3.45)}

# Prada et al., J. Electrochem. Soc. 160 (2013), as PyBaMM has it.
_LFP_SET = "Prada2013"
_LFP_MATERIAL = (
    "Maximum concentration in positive electrode [mol.m-3]",
    "Initial concentration in positive electrode [mol.m-3]",
    "Positive particle diffusivity [m2.s-1]",
    "Positive particle radius [m]",
    "Positive electrode OCP [V]",
    "Positive electrode exchange-current density [A.m-2]",
)
# Coated to take up all of the anode's lithium.
_LFP_COATING = {
    "Positive electrode active material volume fraction": 0.62,
    "Positive electrode thickness [m]": 1.42e-4,
    "Upper voltage cut-off [V]": 3.65,
}


def apply_design(values: Any, design: CellDesign) -> None:
    """A rate factor of 2 does at 2C what the base cell does at 1C, plating included.

    It stands for thinner coatings and finer particles. Tabs and welds gain less from those.
    """
    if design.chemistry == "lfp":
        lfp = pybamm.ParameterValues(_LFP_SET)
        values.update({name: lfp[name] for name in _LFP_MATERIAL} | _LFP_COATING)
    size = design.capacity_ah / values["Nominal cell capacity [A.h]"]
    mass_kg = design.mass_kg or design.capacity_ah * _USUAL_KG_PER_AH[design.chemistry]
    factors = {
        # The volume serves only to give the heat capacity.
        "Cell volume": mass_kg / _BASE_KG,
        **dict.fromkeys(_GROWS_WITH_SIZE, size),
        **dict.fromkeys(_GROWS_WITH_RATE, design.rate_factor),
        _CONTACT: 1 / (size * math.sqrt(design.rate_factor)),
    }
    values.update(
        {
            name: scaled(values[name], factor)
            for name in list(values.keys())
            for phrase, factor in factors.items()
            if phrase in name
        }
    )
    for percent, volts in zip((0, 100), _EMPTY_AND_FULL_V[design.chemistry], strict=True):
        values[f"Open-circuit voltage at {percent}% SOC [V]"] = volts
