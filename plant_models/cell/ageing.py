"""PyBaMM's degradation models, started from any state of wear.

Wear enters as inputs, so one stepper serves a cell's whole life.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from plant_models.cell.protocol import FARADAY_AH_MOL, CellSpec, Wear
from plant_models.cell.quiet_pybamm import pybamm
from plant_models.errors import PlantInputError

WEAR_INPUTS = (*Wear._fields, "sei_rate")

# For a set that has no figures of its own: O'Kane et al. (2022), for the LG M50.
_BORROWED_FROM = "OKane2022"
# The rates are ours: the LG M50 then loses about 4 % in a first year at 25 °C and 90 % SOC.
_SEI_RATE_M_S, _SOLVENT_M2_S, _SEI_J_MOL = 5e-17, 8e-21, 38_000.0
_ACTIVE = "Negative electrode active material volume fraction"
_FIRST_SEI_M = 5e-9


def ageing_options(spec: CellSpec, options: Mapping[str, Any]) -> dict[str, Any]:
    if "particle phases" in options:
        raise PlantInputError("ageing is not modelled for blended electrodes. Choose another cell.")
    chosen: dict[str, Any] = {
        "SEI": ("ec reaction limited", "none"),
        "SEI film resistance": "average",
    }
    if "plating" in spec.ageing:
        chosen["lithium plating"] = ("partially reversible", "none")
    if "active_material" in spec.ageing:
        chosen["loss of active material"] = ("stress-driven", "none")
        chosen["particle mechanics"] = ("swelling only", "none")
        chosen["stress-induced diffusion"] = "false"
    return chosen


class AgeingCell:
    """Sets `values` up for ageing, and gives the expressions that read the result."""

    def __init__(self, values: Any) -> None:
        self._symbols = symbols = pybamm.LithiumIonParameters()
        self._negative_ah, self._positive_ah, self._lithium_ah = (
            float(values.evaluate(each))
            for each in (symbols.n.Q_init, symbols.p.Q_init, symbols.Q_Li_particles_init)
        )
        self._negative_m3 = float(values.evaluate(symbols.n.L * symbols.A_cc))
        self._active = float(values[_ACTIVE])
        self._window_ah = self._fit_window(values)
        empty_ah, full_ah = self._window_ah(0.0, 0.0)
        self.capacity_ah = float(full_ah - empty_ah)
        self._start_from_wear(values)

    def readings(self, variable: Callable[[str], Any], share: Any) -> tuple[Any, tuple[Any, ...]]:
        """The SOC, the health and the `Wear` of a cell made with this `share` of material."""
        negative_ah, positive_ah = (
            FARADAY_AH_MOL * variable(f"Total lithium in {side} electrode [mol]") / share
            for side in ("negative", "positive")
        )
        # Plated lithium that will strip again is not lost.
        plated_m3 = variable("Volume-averaged negative lithium plating concentration [mol.m-3]")
        negative_ah += FARADAY_AH_MOL * self._negative_m3 * plated_m3 / share
        lost = 1 - (negative_ah + positive_ah) / self._lithium_ah
        active = variable("X-averaged negative electrode active material volume fraction")
        inactive = 1 - active / self._active / share
        sei_nm = 1e9 * (variable("X-averaged negative SEI thickness [m]") - _FIRST_SEI_M)
        empty_ah, full_ah = self._window_ah(lost, inactive)
        soc = (negative_ah - empty_ah) / (full_ah - empty_ah)
        return soc, ((full_ah - empty_ah) / self.capacity_ah, lost, sei_nm, inactive)

    def _fit_window(self, values: Any) -> Callable[[Any, Any], tuple[Any, Any]]:
        """The negative electrode's lithium at the two cut-offs, as polynomials in the wear."""

        def powers(lost: Any, inactive: Any) -> list[Any]:
            return [lost, lost**2, lost**3, lost**4, inactive, inactive * lost, inactive**2]

        solver = pybamm.lithium_ion.ElectrodeSOHSolver(values, param=self._symbols)
        grid = [(lost, share * lost) for lost in np.linspace(0, 0.4, 11) for share in (0, 0.5, 1)]
        ends_ah = []
        for lost, inactive in grid:
            given = {"Q_n": self._negative_ah * (1 - inactive), "Q_p": self._positive_ah}
            solved = solver.solve(given | {"Q_Li": self._lithium_ah * (1 - lost)})
            ends_ah.append([given["Q_n"] * float(solved[end]) for end in ("x_0", "x_100")])
        new_ah = np.array(ends_ah[0])
        terms = np.linalg.lstsq(np.array([powers(*at) for at in grid]), ends_ah - new_ah)[0]

        def window_ah(lost: Any, inactive: Any) -> tuple[Any, Any]:
            empty_ah, full_ah = (
                float(start)
                + sum(float(k) * x for k, x in zip(row, powers(lost, inactive), strict=True))
                for start, row in zip(new_ah, terms.T, strict=True)
            )
            return empty_ah, full_ah

        return window_ah

    def _start_from_wear(self, values: Any) -> None:
        lost, sei_nm, inactive, rate = map(pybamm.InputParameter, WEAR_INPUTS)
        borrowed, own = pybamm.ParameterValues(_BORROWED_FROM), set(values.keys())
        values.update({name: value for name, value in borrowed.items() if name not in own})
        empty_ah, full_ah = self._window_ah(lost, inactive)
        negative_ah = empty_ah + pybamm.InputParameter("initial_soc") * (full_ah - empty_ah)
        filled = {
            "negative": negative_ah / (self._negative_ah * (1 - inactive)),
            "positive": (self._lithium_ah * (1 - lost) - negative_ah) / self._positive_ah,
        }
        for side, share in filled.items():
            most = values[f"Maximum concentration in {side} electrode [mol.m-3]"]
            values[f"Initial concentration in {side} electrode [mol.m-3]"] = share * most
        decay_s = values["Dead lithium decay constant [s-1]"]
        values.update(
            {
                _ACTIVE: self._active * (1 - inactive),
                "Initial SEI thickness [m]": _FIRST_SEI_M + 1e-9 * sei_nm,
                "SEI kinetic rate constant [m.s-1]": _SEI_RATE_M_S * rate,
                "EC diffusivity [m2.s-1]": _SOLVENT_M2_S * rate,
                "SEI growth activation energy [J.mol-1]": _SEI_J_MOL,
                # As borrowed, but from the new cell's film and not from the one that we start with.
                "Dead lithium decay rate [s-1]": lambda sei_m: decay_s * _FIRST_SEI_M / sei_m,
            }
        )
        # How thick a film each share of the lithium makes, for starting from a given health.
        radius_m = values.evaluate(self._symbols.n.prim.R_typ)
        area_m2 = 3 * self._active / radius_m * self._negative_m3
        film_mol = self._lithium_ah / FARADAY_AH_MOL / values["Ratio of lithium moles to SEI moles"]
        film_m3 = film_mol * values["SEI partial molar volume [m3.mol-1]"]
        self.sei_nm_per_loss = float(1e9 * film_m3 / area_m2)
