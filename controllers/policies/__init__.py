"""Control policies, by name."""

from collections.abc import Callable

from controllers.policies.mpc.policy import Mpc
from controllers.policies.pid import Pid
from controllers.policies.precondition import Precondition
from controllers.policies.predictive import Predictive
from controllers.policies.thermostat import Thermostat
from controllers.policies.uncontrolled import Uncontrolled
from controllers.protocols import Controller

POLICIES: dict[str, Callable[..., Controller]] = {
    "none": Uncontrolled,
    "thermostat": Thermostat,
    "pid": Pid,
    "precondition": Precondition,
    "predictive": Predictive,
    "mpc": Mpc,
}
# These read no forecast.
SIMPLE = ("none", "thermostat", "pid", "precondition")
# These are step functions that translate to C, and their commands need no checking.
AS_STEPS = (*SIMPLE, "predictive")
