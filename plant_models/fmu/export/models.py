"""The two models that can be exported: their variables, and their C from the plant's equations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, NamedTuple

import casadi

from plant_models.cell.kernels.c_source import cell_enums, kernels_alone, stepper_source
from plant_models.cell.kernels.named import kernel, symbols
from plant_models.cell.protocol import LOAD_NAMES, CellReading
from plant_models.signals import (
    AMBIENT_C,
    ANODE_MV,
    COOLANT_C,
    COOLING,
    COOLING_POWER_W,
    CURRENT_A,
    HEAT_W,
    HEATING,
    HEATING_POWER_W,
    INITIAL_C,
    INITIAL_SOC,
    SOC,
    TEMPERATURE_C,
    VOLTAGE_V,
    Signal,
)
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.effects.cold_plate import ColdPlate
from plant_models.thermal.effects.housing import HOUSING_LOSS_W
from plant_models.thermal.model import ThermalModel
from plant_models.thermal.network import CELLS, CORE_C, SURFACE_C, Network
from plant_models.thermal.tables import CoreTable

SHARES = (COOLING, HEATING, INITIAL_SOC)

_PLATE_HEAT_W = HEAT_W._replace(meaning="Heat from the cells into the coolant")
_OF_CELLS = (HEAT_W, HOUSING_LOSS_W)
_COMMANDS = (COOLING, HEATING, AMBIENT_C)
_POWERS = tuple(
    power._replace(meaning=f"{power.meaning}; add it to the load")
    for power in (COOLING_POWER_W, HEATING_POWER_W)
)
_SERIES = Signal("cells_in_series", "1", "Cells in series")
_CONSTANTS = (
    Signal("capacity_ah", "A.h", "Rated capacity of the pack"),
    _SERIES,
    Signal("nominal_voltage_v", "V", "Mean open-circuit voltage of the pack"),
    Signal("min_voltage_v", "V", "Lowest voltage allowed; the importer must keep to it"),
    Signal("max_voltage_v", "V", "Highest voltage allowed; the importer must keep to it"),
)


class Exported(NamedTuple):
    signal: Signal
    causality: str
    is_tunable: bool = False

    @property
    def name(self) -> str:
        return self.signal.name


@dataclass(frozen=True, slots=True)
class Model:
    """A variable's value reference is its place: inputs, then parameters, then the rest.

    `starts` has the values that are not 0. The `source` may include the further `files`.
    """

    identifier: str
    about: str
    variables: tuple[Exported, ...]
    starts: Mapping[str, float]
    longest_step_s: float
    source: str
    files: Mapping[str, str] = field(default_factory=dict)
    usual_step_s: float = 1.0


class ExportedCells(NamedTuple):
    """`kernels` are the cell stepper's, and `j_k` is the heat capacity of all the cells."""

    kernels: dict[str, Any]
    parallel: int
    j_k: float
    has_anode: bool


class _GivenPlateHeat(ColdPlate):
    inputs, flows = (_PLATE_HEAT_W,), ()

    def act(self, net: Network, figures: CoolingSystem) -> None:
        net.heat(COOLANT_C, net[_PLATE_HEAT_W])


def c_file(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def pack_model(
    about: str, cells: ExportedCells, thermal: ThermalModel, starts: Mapping[str, float]
) -> Model:
    variables = (
        *_having("input", CURRENT_A, *_COMMANDS, *thermal.inputs),
        *_having("parameter", INITIAL_SOC, INITIAL_C),
        *_having("output", VOLTAGE_V, SOC, TEMPERATURE_C, COOLANT_C, *_POWERS),
        *_having("local", *_CONSTANTS),
        # Last, so that the others keep their value references.
        *_having("output", *[ANODE_MV] * cells.has_anode, *thermal.outputs),
    )
    values, report = symbols(each.name for each in variables), symbols(CellReading._fields)
    series, reading, step = starts[_SERIES.name], CellReading(**report), symbols(["dt_s"])
    of_cells = {
        VOLTAGE_V.name: series * reading.voltage_v,
        SOC.name: reading.soc,
        TEMPERATURE_C.name: reading.temperature_c,
        ANODE_MV.name: 1000 * reading.anode_v,
    }
    has_core = CORE_C in thermal.outputs
    net = _network(thermal, values | {CELLS.name: values[(CORE_C if has_core else CELLS).name]})
    sink, ended_c, dt_s = net.sink(step["dt_s"]), reading.temperature_c, step["dt_s"]
    load = {
        "current_a": values[CURRENT_A.name] / cells.parallel,
        "sink_c": sink.sink_c,
        "conductance_w_k": sink.sink_w_k / (series * cells.parallel),
        "dt_s": dt_s,
    }
    first = thermal.start(values[INITIAL_C.name]) | of_cells | {CORE_C.name: ended_c}
    after = net.after(ended_c, dt_s) | of_cells
    if has_core:
        after[TEMPERATURE_C.name] = after[SURFACE_C.name]
    after[HEAT_W.name] = sink.heat_made_w(net[CELLS], ended_c, cells.j_k, dt_s)
    own = {
        "load": kernel("cosim_load", (values, step), [[load[name] for name in LOAD_NAMES]]),
        "first": kernel("cosim_first", (values, report), [_renewed(variables, values, first)]),
        "next": kernel("cosim_next", (values, step | report), [_renewed(variables, values, after)]),
    }
    source = "\n".join([stepper_source(cells.kernels | own), _places(variables), c_file("model.c")])
    return Model("battery_pack", about, variables, starts, thermal.longest_step_s, source)


def cooling_model(whole: ThermalModel, starts: Mapping[str, float]) -> Model:
    """The thermal system without the cells, given the heat that comes through the cold plate."""
    whole = whole.without(CoreTable)
    thermal, figures = whole.with_effect(_GivenPlateHeat), whole.table(CoolingSystem)
    inputs = [_PLATE_HEAT_W, *_COMMANDS, *whole.inputs]
    outputs = [COOLANT_C, *_POWERS, *(each for each in thermal.outputs if each not in _OF_CELLS)]
    known, step = symbols(each.name for each in (*inputs, CELLS, *outputs)), symbols(["dt_s"])
    cells_c = known[CELLS.name]
    after = _network(thermal, known).after(cells_c, step["dt_s"])
    if casadi.depends_on(casadi.vertcat(*(after[each.name] for each in outputs)), cells_c):
        inputs.append(CELLS)
    variables = (
        *_having("input", *inputs),
        *_having("parameter", INITIAL_C._replace(meaning="Initial coolant temperature")),
        *_having("output", *outputs),
    )
    known |= symbols([INITIAL_C.name])
    values = {each.name: known[each.name] for each in variables}
    first = thermal.start(values[INITIAL_C.name])
    kernels = [
        kernel(name, (values, step), [_renewed(variables, values, found)])
        for name, found in (("cosim_first", first), ("cosim_next", after))
    ]
    source = "\n".join(
        [kernels_alone(kernels), cell_enums(), _places(variables), c_file("model.c")]
    )
    about = f"Coolant, pump, {figures.chiller_w:g} W chiller and {figures.heater_w:g} W heater."
    starts = {CELLS.name: starts[INITIAL_C.name], **starts}
    return Model("cooling_circuit", about, variables, starts, whole.longest_step_s, source)


def _places(variables: Iterable[Exported]) -> str:
    return f"enum {{ {', '.join(each.name.upper() for each in variables)}, TIME, VARIABLE_COUNT }};"


def _having(causality: str, *signals: Signal) -> list[Exported]:
    return [Exported(signal, causality) for signal in signals]


def _network(thermal: ThermalModel, values: Mapping[str, Any]) -> Network:
    known = thermal.at_rest(0.0) | thermal.start(0.0)
    known = {name: values.get(name, usual) for name, usual in known.items()}
    # A host may overdrive a command.
    known |= {s.name: casadi.fmax(0, casadi.fmin(1, known[s.name])) for s in (COOLING, HEATING)}
    return thermal.network(known, casadi.fmin, casadi.fmax)


def _renewed(
    variables: Iterable[Exported], values: Mapping[str, Any], found: Mapping[str, Any]
) -> list[Any]:
    """Every value in order, with the outputs that were found."""
    return [
        (found if each.causality == "output" and each.name in found else values)[each.name]
        for each in variables
    ]
