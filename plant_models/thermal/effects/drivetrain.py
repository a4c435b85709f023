"""The motor, the inverter and the gears, whose losses a thermostat keeps for other use."""

from typing import Any

from plant_models.signals import AMBIENT_C, Signal
from plant_models.thermal.network import Effect, Network
from plant_models.thermal.tables import DrivetrainTable

DRIVETRAIN_C = Signal("drivetrain_c", "degC", "Temperature of the motor and the inverter")
DRIVETRAIN_LOSS_W = Signal("drivetrain_loss_w", "W", "Losses of the motor, inverter and gears")
DRIVETRAIN_HEAT_W = Signal("drivetrain_heat_w", "W", "Heat that the drivetrain makes")
DRIVETRAIN_TO_AIR_W = Signal("drivetrain_to_air_w", "W", "Heat from the drivetrain to the air")

_OPENS_OVER_K = 10.0


class Drivetrain(Effect):
    table = DrivetrainTable
    states = (DRIVETRAIN_C,)
    inputs = (DRIVETRAIN_LOSS_W,)
    outputs = (DRIVETRAIN_HEAT_W, DRIVETRAIN_TO_AIR_W)

    def act(self, net: Network, figures: DrivetrainTable) -> None:
        net.store(DRIVETRAIN_C, figures.mass_j_k, implicit=True)
        net[DRIVETRAIN_HEAT_W] = net[DRIVETRAIN_LOSS_W]
        net.heat(DRIVETRAIN_C, net[DRIVETRAIN_LOSS_W])
        opened = net.share((net[DRIVETRAIN_C] - figures.thermostat_c) / _OPENS_OVER_K)
        to_air_w_k = figures.to_air_w_k + opened * figures.radiator_w_k
        net.conduct(DRIVETRAIN_C, AMBIENT_C, to_air_w_k, flow=DRIVETRAIN_TO_AIR_W)

    def start(self, state: Signal, initial_c: Any, figures: DrivetrainTable) -> Any:
        return initial_c if figures.initial_c is None else figures.initial_c
