"""The signals that join the loop's parts, beyond those that every plant has."""

from plant_models.signals import Kind, Signal

_READING, _ESTIMATE, _COMMAND = Kind.READING, Kind.ESTIMATE, Kind.COMMAND

PHASE = Signal("phase", "1", "What the car is doing: drive, rest or charge")
SPEED_TARGET_KMH = Signal("speed_target_kmh", "km/h", "Speed that the cycle asks for")
GRADE = Signal("grade", "1", "Slope of the road, as rise over run")
WAYPOINT = Signal("waypoint", None, "What the route asks over the coming step")
PLUGGED_IN = Signal("plugged_in", None, "Whether the coming step is a charge", _READING)
PASS_NUMBER = Signal("pass_number", None, "Which pass of which leg the car is on", _READING)
STOP_REASON = Signal("stop_reason", None, "Why the run has ended, if it has")

SPEED_KMH = Signal("speed_kmh", "km/h", "Speed of the car")
POWER_REQUEST_W = Signal(
    "power_request_w", "W", "Power asked for by the motor, the auxiliaries and the thermal system"
)
POWER_W = Signal("power_w", "W", "Power at the pack's terminals")
FRICTION_BRAKE_W = Signal("friction_brake_w", "W", "Power lost in the friction brakes")
UNMET_POWER_W = Signal("unmet_power_w", "W", "Power that the cycle needed and did not get")
UNMET_CAUSES_W = (
    Signal("unmet_derate_w", "W", "The part of that which derating withheld"),
    Signal("unmet_pack_w", "W", "The part that the pack could not give"),
    Signal("unmet_motor_w", "W", "The part that the motor could not use"),
)
DERATE = Signal("derate", "1", "Share of rated power that the car was held to")
PLANT_STATE = Signal("plant_state", None, "The plant's truth, and the limit that it met")
CELL_READINGS = Signal("cell_readings", None, "The truth of each of unequal cells")
AT_SENSORS = Signal("at_sensors", None, "The truth at each sensor's place")
BREAKDOWN = Signal("breakdown", None, "Why the car cannot go on, if it cannot")

LAGGED = Signal("lagged", None, "The truth at each sensor, after its delay and its lag")
READINGS = (
    Signal("measured_voltage_v", "V", "Newest reading of the pack's voltage", _READING),
    Signal("measured_current_a", "A", "Newest reading of its current", _READING),
    Signal("measured_temperature_c", "degC", "Newest reading of the cells' thermometer", _READING),
    Signal("measured_coolant_c", "degC", "Newest reading of the coolant's temperature", _READING),
    Signal("measured_ambient_c", "degC", "Newest reading of the air's temperature", _READING),
)

SAMPLE = Signal("sample", None, "The newest readings, as the supervisor has vetted them", _READING)
ESTIMATED_TEMPERATURE_C = Signal(
    "estimated_temperature_c",
    "degC",
    "The virtual sensor, where there is no thermometer",
    _ESTIMATE,
)
BMS_SOC = Signal("bms_soc", None, "The SOC that the BMS goes by", _ESTIMATE)
ESTIMATED_SOC = Signal("estimated_soc", "1", "The BMS's estimate of the SOC", _ESTIMATE)
BUILT_IN_SOC = Signal("built_in_soc", "1", "Our own estimate, beside a user's", _ESTIMATE)
HEALTH = Signal("health", None, "The estimates of health and remaining life", _ESTIMATE)
HEALTH_FIGURES = (
    Signal("soh", "1", "Estimated state of health", _ESTIMATE),
    Signal("rul_cycles", "cycles", "Forecast remaining life, in equivalent full cycles", _ESTIMATE),
    Signal("rul_lower_cycles", "cycles", "Lower end of its 90 % interval", _ESTIMATE),
    Signal("rul_upper_cycles", "cycles", "Upper end of that", _ESTIMATE),
)
LIMITS = Signal("limits", None, "The currents that the BMS allows over the next step", _COMMAND)
ROUTE = Signal("route", None, "The route ahead, as navigation expects it", _ESTIMATE)
FORECAST = Signal("forecast", None, "The acting predictor's newest forecast", _ESTIMATE)
OBSERVATION = Signal("observation", None, "All that the controller is shown", _ESTIMATE)

GIVEN_COMMAND = Signal("given_command", None, "A command from outside the loop, if any", _COMMAND)
COMMAND = Signal("command", None, "The controller's whole command", _COMMAND)
PLAN = Signal("plan", None, "What the controller intends to command later", _COMMAND)
LIFE_PROTECTION = (
    Signal("life_protection", "1", "How hard the controller works for a life target", _COMMAND),
    Signal("life_care", "1", "Another name for life_protection", _COMMAND),
)
