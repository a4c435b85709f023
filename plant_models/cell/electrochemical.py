"""PyBaMM's SPM, SPMe and DFN, with lumped thermal physics."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plant_models.cell.adjusting import adjust, lose_active_material
from plant_models.cell.ageing import WEAR_INPUTS, AgeingCell, ageing_options
from plant_models.cell.automotive import apply_design
from plant_models.cell.cell_file import Adjustments
from plant_models.cell.hysteresis import first_branches, half_gap_v
from plant_models.cell.parameter_sets import load_parameters, model_options
from plant_models.cell.physics import (
    START_INPUTS,
    Physics,
    at_rest,
    capacity_share,
    common_inputs,
    discretise,
    extra_drop_v,
    extra_heat_w,
    first_branch,
    mean_at_rest,
    state_index,
)
from plant_models.cell.protocol import FARADAY_AH_MOL, CellFacts, CellReading, CellSpec
from plant_models.cell.quiet_pybamm import pybamm
from plant_models.errors import PlantInputError

_TEMPERATURE = "Volume-averaged cell temperature [K]"
_NEAR_AN_END = 0.05


def build_electrochemical(spec: CellSpec) -> Physics:
    values = load_parameters(spec.parameters)
    if "R0 [Ohm]" in set(values.keys()):
        raise PlantInputError(
            f"plant.model: {spec.parameters} is an equivalent circuit, which {spec.model} "
            'cannot use. Set plant.model = "Thevenin".'
        )
    if spec.design:
        apply_design(values, spec.design)
    options = model_options(values) | ({"contact resistance": "true"} if spec.tunable else {})
    kind = getattr(pybamm.lithium_ion, spec.model)
    if spec.ageing:
        # Ageing borrows the figures that a set lacks, which must be those of ageing alone.
        values.copy().process_model(kind(options))
        options |= ageing_options(spec, options)
    model = kind(options)
    ageing = AgeingCell(values) if spec.ageing else None
    if not ageing:
        values.update(_initial_concentrations(values, model.options))
    values.update(common_inputs() | first_branches(values, _first_branch()))
    tuned = tuple(Adjustments.model_fields) if spec.tunable else ()
    if tuned:
        adjust(values, {name: pybamm.InputParameter(name) for name in tuned})
    lose_active_material(values, capacity_share())
    # Only the product of area and coefficient matters, and the pack supplies that.
    values.update(
        {
            "Cell cooling surface area [m2]": 1.0,
            "Total heat transfer coefficient [W.m-2.K-1]": pybamm.InputParameter("conductance_w_k"),
        }
    )
    kelvin = next(state for state in model.rhs if state.name == _TEMPERATURE)
    model.rhs[kelvin] += extra_heat_w() / _heat_capacity(model.variables.get)
    built = discretise(model, values)
    variable = built.get_processed_variable
    lithium_mol = variable("Total lithium in negative electrode [mol]") / capacity_share()
    empty_mol, full_mol = (at_rest(built, lithium_mol, soc) for soc in (0, 1))
    health: tuple[Any, ...] = ()
    soc = (lithium_mol - empty_mol) / (full_mol - empty_mol)
    if ageing:
        soc, health = ageing.readings(variable, capacity_share())
    return Physics(
        model=built,
        readings=CellReading(
            voltage_v=variable("Voltage [V]") - extra_drop_v(),
            temperature_c=variable("Volume-averaged cell temperature [C]"),
            soc=soc,
            anode_v=variable(
                "Negative electrode surface potential difference at separator interface [V]"
            ),
        ),
        temperature_index=state_index(built, _TEMPERATURE),
        facts=CellFacts(
            nominal_capacity_ah=float(values["Nominal cell capacity [A.h]"]),
            capacity_ah=(full_mol - empty_mol) * FARADAY_AH_MOL,
            nominal_voltage_v=mean_at_rest(built, variable("Bulk open-circuit voltage [V]")),
            min_voltage_v=float(values["Lower voltage cut-off [V]"]),
            max_voltage_v=float(values["Upper voltage cut-off [V]"]),
            heat_capacity_j_k=at_rest(built, _heat_capacity(variable), 0.5),
            sei_nm_per_loss=ageing.sei_nm_per_loss if ageing else 0.0,
            hysteresis_v=half_gap_v(values),
        ),
        start_inputs=(WEAR_INPUTS if ageing else tuned) + START_INPUTS,
        health=health,
    )


def _first_branch() -> Any:
    """Full and empty are the voltage limits midway between the branches, so there it is on none."""
    soc = pybamm.InputParameter("initial_soc")
    return first_branch() * pybamm.minimum(1, pybamm.minimum(soc, 1 - soc) / _NEAR_AN_END)


def _heat_capacity(variable: Callable[[str], Any]) -> Any:
    per_m3 = variable("Volume-averaged effective heat capacity [J.K-1.m-3]")
    return per_m3 * variable("Cell thermal volume [m3]")


def _initial_concentrations(values: Any, options: Any) -> dict[str, Any]:
    """Express the particles' starting concentrations through the input `initial_soc`."""
    # One material fills in proportion to SOC; a blend shares its lithium unevenly.
    socs = np.linspace(0, 1, 2 if options["particle phases"] == "1" else 11)
    # The ends of the SOC scale lie between the branches of any hysteresis.
    plain = pybamm.BatteryModelOptions({"particle phases": options["particle phases"]})
    states = [values.set_initial_state(soc, inplace=False, options=plain) for soc in socs]
    names = [
        name
        for name in list(values.keys())
        if "Initial concentration in" in name and name.endswith("electrode [mol.m-3]")
    ]
    soc = pybamm.InputParameter("initial_soc")
    concentrations = {}
    for name in names:
        known = np.array([float(state[name]) for state in states])
        slopes = np.diff(known) / np.diff(socs)
        line = known[0] + slopes[0] * soc
        for knot, bend in zip(socs[1:-1], np.diff(slopes), strict=True):
            line = line + bend * (soc - knot) * (soc > knot)
        concentrations[name] = line
    return concentrations
