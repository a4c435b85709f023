"""The signals of each slot that an FMU can fill, and the words that name them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Slot = Literal["plant", "controller", "thermal"]

# For each thing that a signal may be: the quantity of its unit, its words and its symbols.
THINGS = {
    "current": ("current", "current curr cur amps", "i"),
    "voltage": ("voltage", "voltage volt volts ocv", "v u"),
    "power": ("power", "power pwr pow", "p"),
    "temperature": ("temperature", "temperature temperatures temp temps tmp", "t"),
    "soc": ("fraction", "soc", ""),
    "soh": ("fraction", "soh health", ""),
    "rul": ("life", "rul", ""),
    "time": ("time", "time clock", ""),
    "heat": ("power", "heat loss losses qdot dissipation", "q"),
    "conductance": ("conductance", "conductance ua", ""),
}
BATTERY = "bat batt battery pack terminal term"
INITIAL = "init initial ini start 0"
FORECAST = "forecast fc pred predicted prediction predict future"
USUAL_HORIZON_S = 60

AMBIENT = "amb ambient env environment air outside ext external"
COOLANT = "coolant cool clnt inlet outlet fluid water liquid"
_CHILLING = "cool cooling cooler chill chiller"
_COOLING = f"{_CHILLING} coolant fan pump"
_HEATING = "heater heating ptc"
_FLOW = "flow flowrate mdot"
_NOT_A_READING = "ref reference limit lim setpoint nominal nom rated target pv grid"
_EXTREME = "max min maximum minimum"
_NOT_THE_LOAD = f"{_COOLING} {_HEATING} heat q loss aux {_NOT_A_READING} {_EXTREME} {INITIAL}"
_NOT_THE_CELLS = f"{AMBIENT} {COOLANT} {_NOT_A_READING} delta d rise diff spread"
_LIMIT = "limit lim max maximum allowed available avail derate derated"
_DISCHARGE, _CHARGE = "discharge discharging dis dchg dch dsg", "charge charging chg regen"
_LOWER, _UPPER = "lower low lo min lb", "upper high hi max ub"
_SENSED = "cell cells measured meas sensor"
_NOT_A_SENSOR = f"{_NOT_A_READING} {_EXTREME} set on off threshold"


@dataclass(frozen=True, slots=True)
class Role:
    """`peer` is the part at the other end. A role with no `thing` is a command.

    A variable must have a word from each of `needs`, and none from `never`. It must also be named
    as the `thing`, unless that is `implied`. Where several fit alike, `many` says whether to take
    them all, to take none, or to ask.
    """

    peer: str
    thing: str = ""
    needs: tuple[str, ...] = ()
    never: str = ""
    prefers: str = ""
    implied: bool = False
    settable: bool = False
    many: Literal["all", "none", "ask"] = "ask"


_SURROUNDINGS = {
    "inputs.initial_temperature": Role(
        "Scenario", "temperature", (INITIAL,), f"{AMBIENT} {COOLANT}", settable=True
    ),
    "inputs.ambient": Role(
        "Scenario", "temperature", (AMBIENT,), f"{COOLANT} {_NOT_A_READING}", settable=True
    ),
    "inputs.heating": Role("Controller", "", (_HEATING,), _EXTREME),
}
_THERMAL_POWERS = {
    "outputs.cooling_power": Role("Car", "power", (_COOLING,), "heat q removed", many="none"),
    "outputs.heating_power": Role("Car", "power", (_HEATING,), "q", many="none"),
}
_NOT_THE_HEAT = f"{_CHILLING} {_HEATING} removed capacity cmd command on {_NOT_A_READING}"

# Each table is in the order in which its roles claim variables.
_PLANT = {
    "inputs.initial_soc": Role("Scenario", "soc", (INITIAL,), settable=True),
    **_SURROUNDINGS,
    "inputs.cooling": Role(
        "Controller", "", (f"{_COOLING} {COOLANT} {_FLOW} heat q qdot",), _EXTREME, many="all"
    ),
    "inputs.current": Role("Car", "current", (), _NOT_THE_LOAD),
    "inputs.power": Role("Car", "power", (), _NOT_THE_LOAD),
    "inputs.temperature": Role("Thermal mass", "temperature", (), f"{_NOT_THE_CELLS} {_EXTREME}"),
    "outputs.soc": Role("BMS", "soc", (), _NOT_A_READING),
    "outputs.soh": Role("Recorder", "soh", (), f"{_NOT_A_READING} loss lost", many="none"),
    "outputs.coolant": Role("Recorder", "temperature", (COOLANT,), many="none"),
    "outputs.temperature": Role("Sensors", "temperature", (), _NOT_THE_CELLS, many="all"),
    "outputs.anode": Role(
        "Recorder", "voltage", ("anode",), f"ocp ocv over eta {_NOT_A_READING}", many="none"
    ),
    "outputs.ocv": Role("Thermal mass", "voltage", ("ocv oc open",), "anode", many="none"),
    "outputs.voltage": Role(
        "Sensors", "voltage", (), f"ocv oc open rc {_NOT_A_READING} {_EXTREME}"
    ),
    "outputs.current": Role("Sensors", "current", (), _NOT_THE_LOAD, many="none"),
    **_THERMAL_POWERS,
    "outputs.heat": Role("Thermal mass", "heat", (), _NOT_THE_HEAT, "total tot", many="none"),
}
_THERMAL = {
    **_SURROUNDINGS,
    "inputs.initial_temperature": Role(
        "Scenario", "temperature", (INITIAL,), AMBIENT, settable=True, many="all"
    ),
    "inputs.heat": Role("Thermal mass", "heat", (), _NOT_THE_HEAT, _SENSED),
    "inputs.cooling": Role("Controller", "", (f"{_COOLING} {_FLOW}",), _EXTREME, many="all"),
    "inputs.temperature": Role("Thermal mass", "temperature", (), _NOT_THE_CELLS),
    "outputs.coolant": Role("Thermal mass", "temperature", (COOLANT,), _NOT_A_READING),
    "outputs.temperature": Role(
        "Thermal mass",
        "temperature",
        (f"{BATTERY} cell cells temperature",),
        _NOT_THE_CELLS,
        many="all",
    ),
    "outputs.conductance": Role("Thermal mass", "conductance"),
    "outputs.power": Role("Car", "power", (), f"{_COOLING} {_HEATING} heat q loss", "total tot"),
    "outputs.cooling_power": Role(
        "Car", "power", (f"{_COOLING} compressor comp",), "heat q removed", many="all"
    ),
    "outputs.heating_power": _THERMAL_POWERS["outputs.heating_power"],
}
_CONTROLLER = {
    "inputs.time": Role("Clock", "time"),
    "inputs.limit": Role("Scenario", "temperature", ("limit lim",), implied=True),
    "inputs.temperature": Role(
        "Sensors", "temperature", (), f"{_NOT_THE_CELLS} set on off threshold", _SENSED
    ),
    "inputs.coolant": Role("Sensors", "temperature", (COOLANT,), _NOT_A_SENSOR, many="none"),
    "inputs.ambient": Role(
        "Sensors", "temperature", (AMBIENT,), f"{COOLANT} {_NOT_A_SENSOR}", many="none"
    ),
    "inputs.voltage": Role("Sensors", "voltage", (), f"ocv oc open {_NOT_A_READING}"),
    "inputs.current": Role("Sensors", "current", (), _NOT_THE_LOAD),
    "inputs.power": Role("Sensors", "power", (), f"{_NOT_THE_LOAD} request req demand"),
    "inputs.soc": Role("Estimators", "soc", (), f"{_NOT_A_READING} {INITIAL}"),
    "inputs.soh": Role("Estimators", "soh", (), _NOT_A_READING),
    "inputs.rul": Role("Estimators", "rul", (), f"{_NOT_A_READING} {_LOWER} {_UPPER}"),
    **{
        f"outputs.{way}{thing}_limit": Role("Car", thing, (_LIMIT, *words), _COOLING)
        for way, words in (("discharge_", (_DISCHARGE,)), ("charge_", (_CHARGE,)), ("", ()))
        for thing in ("current", "power")
    },
    "outputs.derate": Role("Car", "", ("derate derating",)),
    "outputs.heating": Role("Cooling circuit", "", (f"{_HEATING} heat",), "pump"),
    "outputs.cooling": Role("Cooling circuit", "", (f"{_COOLING} {_FLOW}",), "", _CHILLING),
    "outputs.pump": Role("Cooling circuit", "", ("pump", "manual override")),
    "outputs.passive_only": Role("Cooling circuit", "", ("passive", "only")),
    "outputs.active_only": Role("Cooling circuit", "", ("active", "only")),
}


def roles_of(slot: Slot, horizons_s: Iterable[int] = ()) -> dict[str, Role]:
    """A controller has three further inputs for each of the horizons."""
    if slot != "controller":
        return _PLANT if slot == "plant" else _THERMAL
    forecasts = {}
    # A forecast that names no horizon is left for the usual one.
    for horizon_s in (*sorted(set(horizons_s) - {USUAL_HORIZON_S}), USUAL_HORIZON_S):
        number = (str(horizon_s),) * (horizon_s != USUAL_HORIZON_S)
        for bound, words in (("_lower", (_LOWER,)), ("_upper", (_UPPER,)), ("", ())):
            forecasts[f"inputs.forecast_{horizon_s}s{bound}"] = Role(
                "Predictor", "temperature", (FORECAST, *number, *words), implied=True
            )
    return forecasts | _CONTROLLER
