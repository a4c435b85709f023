"""An FMU as the controller."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from controllers.configuration import Configuration
from controllers.protocols import Command, Observation, Rating
from controllers.supervisor.supervisor import Supervisor
from cosim.foundations.errors import InputError
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.bms.control import Control
from cosim.loop.fmus.slots import wire_slot
from cosim.loop.guards import guarded
from cosim.loop.starting import starting
from plant_models.fmu.mapping.controller_probe import probe_controller
from plant_models.fmu.mapping.matching import horizons_in
from plant_models.fmu.mapping.part import Part
from plant_models.fmu.mapping.pulse import Bench
from plant_models.fmu.mapping.roles import USUAL_HORIZON_S
from plant_models.fmu.mapping.signals import first_known
from plant_models.fmu.mapping.wiring import Wiring

# An FMU is never given NaN, so a life that is not known reads as ample.
_AMPLE_CYCLES = 100_000.0
_USUAL_RATING = Rating(200.0, 355.0, 213_000.0, 96)


class FmuController:
    """It is stepped over the coming period on the newest readings, and so commands with no lag.

    Making one checks the wiring; `start` runs the FMU.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        with starting("the controller"):
            self._wiring, self._bench = wire_slot(scenario, "controller")
        self._horizons_s = sorted(horizons_in(wire.key for wire in self._wiring.inputs))
        if absent := set(self._horizons_s) - set(scenario.predictor.horizons_s):
            wanted = ",".join(map(str, self._horizons_s))
            raise InputError(
                f"{self._wiring.place}: the FMU takes a forecast for {min(absent)} s ahead, and "
                f"none is made. Add --set predictor.horizons_s={wanted}, "
                "or wire it to another horizon in a map."
            )
        self.part: Part | None = None
        self._probe_warnings: list[str] = []

    @property
    def warnings(self) -> list[str]:
        return [*self._probe_warnings, *(self.part.warnings if self.part else ())]

    def start(self, rating: Rating) -> None:
        scenario, pack = self._scenario, self._wiring.pack
        self._cells = pack.cells_in_series or rating.cells_in_series, pack.cells_in_parallel or 1
        with starting("the controller"):
            self._wiring, self._probe_warnings = probed(self._wiring, self._bench, scenario, rating)
        # Only for a plant that gives no such signal: the first observation replaces the rest.
        self._signals = _at_rest(self._wiring, scenario, rating, scenario.ambient_c)

    def launch(self, seen: Observation) -> Part:
        """Not before it is needed, and then on the readings, as a filter may begin from them."""
        self._signals = signals = self._signals | self._known(seen)
        if self.part is None:
            bench = self._bench
            self.part = Part(self._wiring, bench.around, bench.launch, self._cells, signals)
        return self.part

    def decide(self, seen: Observation) -> Command:
        said = self.launch(seen).step(self._signals)

        def limit(way: str, thing: str) -> float:
            return min(abs(said.get(f"{each}{thing}_limit", math.inf)) for each in ("", way))

        passive, active = (said.get(f"{mode}_only", 0.0) > 0.5 for mode in ("passive", "active"))
        return Command(
            said.get("cooling", 0.0),
            said.get("derate", 1.0),
            said.get("heating", 0.0),
            discharge_limit_w=limit("discharge_", "power"),
            charge_limit_w=limit("charge_", "power"),
            discharge_limit_a=limit("discharge_", "current"),
            charge_limit_a=limit("charge_", "current"),
            pump=said.get("pump"),
            mode="passive" if passive else "active" if active else "auto",
        )

    def get_state(self) -> Any:
        assert self.part
        return self._signals, self.part.get_state()

    def set_state(self, state: Any) -> None:
        assert self.part
        self._signals = state[0]
        self.part.set_state(state[1])

    def _known(self, seen: Observation) -> dict[str, float]:
        """A reading that is missing keeps its last value, and a forecast falls back on it."""
        health, forecast = seen.health, seen.forecast
        celsius = first_known(seen.temperature_c, self._signals["temperature"])
        signals = {
            "time": seen.time_s,
            "temperature": celsius,
            "voltage": seen.voltage_v,
            "current": seen.current_a,
            "power": seen.voltage_v * seen.current_a,
            "coolant": seen.coolant_c,
            "ambient": seen.ambient_c,
            "soc": seen.soc,
            "soh": health.soh if health else math.nan,
            "rul": min(health.rul_cycles, _AMPLE_CYCLES) if health else math.nan,
        }
        for horizon_s in self._horizons_s:
            made_c = forecast.temperature_c.get(horizon_s, math.nan) if forecast else math.nan
            signals[name := f"forecast_{horizon_s}s"] = made_c = first_known(made_c, celsius)
            bounds = forecast.interval_c.get(horizon_s) if forecast else None
            for end, bound_c in zip(("lower", "upper"), bounds or (made_c, made_c), strict=True):
                signals[f"{name}_{end}"] = first_known(bound_c, made_c)
        return {role: value for role, value in signals.items() if not math.isnan(value)}


def probed(
    wiring: Wiring, bench: Bench, scenario: Scenario, rating: Rating = _USUAL_RATING
) -> tuple[Wiring, list[str]]:
    """Return the checked wiring, and the warnings."""
    wiring, warnings = probe_controller(
        wiring,
        bench,
        partial(_at_rest, wiring, scenario, rating),
        (rating.cells_in_series, 1),
        trust_map=scenario.fmu.trust_map,
    )
    by_names = wiring.place == str(wiring.fmu.path)
    for wire in wiring.inputs if by_names else ():
        if wire.role.startswith("forecast") and not horizons_in(
            [wire.name, wire.variables[0].description]
        ):
            warnings.append(
                f"{wire.name} names no horizon, and is given that of {USUAL_HORIZON_S} s."
            )
    return wiring, warnings


def _at_rest(
    wiring: Wiring, scenario: Scenario, rating: Rating, celsius: float
) -> dict[str, float]:
    temperatures = [wire.role for wire in wiring.inputs if wire.quantity == "temperature"]
    return dict.fromkeys(["temperature", *temperatures], celsius) | {
        "limit": scenario.controller.limit_c,
        "voltage": rating.nominal_voltage_v,
        "soc": 0.5,
        "soh": 1.0,
        "rul": _AMPLE_CYCLES,
    }


class FmuControl(Control):
    """The part that runs an `FmuController`."""

    controller: FmuController

    def start(
        self, rating: Rating, bms: Configuration, supervisor: Supervisor | None, forecast_s: float
    ) -> None:
        super().start(rating, bms, supervisor, forecast_s)
        self.controller.start(rating)

    def wake(self, seen: Observation) -> None:
        guarded("controller", self.label, self.controller.launch, seen)

    @property
    def notes(self) -> Sequence[str]:
        return self.controller.part.notes("The controller") if self.controller.part else ()

    def diagrams(self) -> list[dict[str, Any]]:
        return [self.controller.part.diagram()] if self.controller.part else []

    def close(self) -> None:
        if self.controller.part:
            self.controller.part.close()
