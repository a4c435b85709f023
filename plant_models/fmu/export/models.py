"""The two models that can be exported: their variables and their C."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

import casadi

from plant_models.cell.kernels.c_source import kernels_alone, stepper_source
from plant_models.thermal.cooling import CoolingSystem


class Exported(NamedTuple):
    name: str
    causality: str
    unit: str
    description: str


_COMMANDS = (
    Exported("cooling", "input", "1", "Cooling command: share of the chiller's capacity"),
    Exported("heating", "input", "1", "Heating command: share of the heater's power"),
    Exported("ambient_c", "input", "degC", "Ambient temperature"),
)
_CIRCUIT_OUTPUTS = (
    Exported("coolant_c", "output", "degC", "Coolant temperature"),
    Exported("cooling_power_w", "output", "W", "Electrical power of cooling; add it to the load"),
    Exported("heating_power_w", "output", "W", "Electrical power of heating; add it to the load"),
)
_PACK = (
    Exported("current_a", "input", "A", "Pack current; positive discharges"),
    *_COMMANDS,
    Exported("initial_soc", "parameter", "1", "Initial state of charge"),
    Exported("initial_temperature_c", "parameter", "degC", "Initial cell and coolant temperature"),
    Exported("voltage_v", "output", "V", "Pack terminal voltage"),
    Exported("soc", "output", "1", "State of charge"),
    Exported("temperature_c", "output", "degC", "Cell temperature"),
    *_CIRCUIT_OUTPUTS,
    Exported("capacity_ah", "local", "A.h", "Rated capacity of the pack"),
    Exported("cells_in_series", "local", "1", "Cells in series"),
    Exported("nominal_voltage_v", "local", "V", "Mean open-circuit voltage of the pack"),
    Exported("min_voltage_v", "local", "V", "Lowest voltage allowed; the importer must keep to it"),
    Exported(
        "max_voltage_v", "local", "V", "Highest voltage allowed; the importer must keep to it"
    ),
)
_ANODE = Exported("anode_mv", "output", "mV", "Anode potential; lithium plates below 0")
_COOLING = (
    Exported("heat_w", "input", "W", "Heat from the cells into the coolant"),
    *_COMMANDS,
    Exported("initial_temperature_c", "parameter", "degC", "Initial coolant temperature"),
    *_CIRCUIT_OUTPUTS,
)


@dataclass(frozen=True, slots=True)
class Model:
    """A variable's value reference is its place: inputs, then parameters, then the rest.

    `starts` has the values that are not 0.
    """

    identifier: str
    about: str
    variables: tuple[Exported, ...]
    starts: Mapping[str, float]
    circuit: CoolingSystem
    source: str


def c_file(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def pack_model(
    about: str,
    kernels: dict[str, Any],
    parallel: int,
    circuit: CoolingSystem,
    starts: Mapping[str, float],
    *,
    has_anode: bool,
) -> Model:
    now, over_step, flows = _symbols(circuit)
    coolant_c, ambient_c, *_ = casadi.vertsplit(now)
    sink_c, conductance_w_k = circuit.sink(flows, coolant_c, ambient_c)
    after_c = circuit.coolant_after_c(flows, coolant_c, *casadi.vertsplit(over_step))
    results = (
        casadi.vertcat(sink_c, conductance_w_k / (starts["cells_in_series"] * parallel)),
        casadi.vertcat(after_c, flows.cooling_power_w, flows.heating_power_w),
    )
    kernel = casadi.Function("cosim_circuit", [now, over_step], [*map(casadi.densify, results)])
    source = [
        "#define COSIM_API static",
        "#define HAS_ANODE" * has_anode,
        f"#define CELLS_IN_PARALLEL {parallel}",
        stepper_source(kernels | {"circuit": kernel}),
        c_file("pack.c"),
    ]
    variables = (*_PACK, _ANODE) if has_anode else _PACK
    return Model("battery_pack", about, variables, starts, circuit, "\n".join(source))


def cooling_model(circuit: CoolingSystem, starts: Mapping[str, float]) -> Model:
    now, over_step, flows = _symbols(circuit)
    after_c = circuit.coolant_given_c(flows, now[0], *casadi.vertsplit(over_step))
    results = casadi.vertcat(after_c, flows.cooling_power_w, flows.heating_power_w)
    kernel = casadi.Function("cosim_circuit", [now, over_step], [casadi.densify(results)])
    source = f"{kernels_alone([kernel])}\n{c_file('cooling.c')}"
    about = f"Coolant, pump, {circuit.chiller_w:g} W chiller and {circuit.heater_w:g} W heater."
    return Model("cooling_circuit", about, _COOLING, starts, circuit, source)


def _symbols(circuit: CoolingSystem) -> tuple[Any, Any, Any]:
    """The built-in plant's own equations, on the coolant, the ambient and the two commands."""
    now, over_step = casadi.SX.sym("now", 4), casadi.SX.sym("over_step", 2)
    coolant_c, ambient_c, cooling, heating = casadi.vertsplit(now)
    return (
        now,
        over_step,
        circuit.flows(coolant_c, ambient_c, cooling, heating, casadi.fmin, casadi.fmax),
    )
