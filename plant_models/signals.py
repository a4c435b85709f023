"""A signal's declaration, and the signals that every plant has.

Result columns, the ports of an exported FMU and the manual's tables are made from these.
"""

from enum import StrEnum
from typing import NamedTuple


class Kind(StrEnum):
    """The BMS may read any kind but the truth."""

    TRUTH = "truth"
    READING = "reading"
    ESTIMATE = "estimate"
    COMMAND = "command"


class Signal(NamedTuple):
    """A pure number has the unit "1". A signal with no unit is an object, and is no column."""

    name: str
    unit: str | None
    meaning: str
    kind: Kind = Kind.TRUTH


COOLING = Signal("cooling", "1", "Cooling command: share of the chiller's capacity", Kind.COMMAND)
HEATING = Signal("heating", "1", "Heating command: share of the heater's power", Kind.COMMAND)
AMBIENT_C = Signal("ambient_c", "degC", "Ambient temperature")

CURRENT_A = Signal("current_a", "A", "Pack current; positive discharges")
VOLTAGE_V = Signal("voltage_v", "V", "Pack terminal voltage")
SOC = Signal("soc", "1", "State of charge")
TEMPERATURE_C = Signal("temperature_c", "degC", "Cell temperature")
COOLANT_C = Signal("coolant_c", "degC", "Coolant temperature")
COOLING_POWER_W = Signal("cooling_power_w", "W", "Electrical power of cooling")
HEATING_POWER_W = Signal("heating_power_w", "W", "Electrical power of heating")
HEAT_W = Signal("heat_w", "W", "Heat that the cells make")
ANODE_MV = Signal("anode_mv", "mV", "Anode potential; lithium plates below 0")

INITIAL_SOC = Signal("initial_soc", "1", "Initial state of charge")
INITIAL_C = Signal("initial_temperature_c", "degC", "Initial cell and coolant temperature")

OF_A_PLANT = (
    *(COOLING, HEATING, AMBIENT_C, CURRENT_A, VOLTAGE_V, SOC, TEMPERATURE_C, COOLANT_C),
    *(COOLING_POWER_W, HEATING_POWER_W, HEAT_W, ANODE_MV, INITIAL_SOC, INITIAL_C),
)
