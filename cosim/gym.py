"""A Gymnasium environment over `Session`. It needs the `gym` extra."""

from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controllers.protocols import HORIZONS_S, Command, Observation
from cosim.foundations.scenario.scenario import DEFAULT_SCENARIO, Scenario
from cosim.workflows.drive.session import Session

try:
    import gymnasium
except ImportError as error:
    raise ImportError(
        'cosim.gym needs Gymnasium. In a clone of battery-cosim, run: pip install ".[gym]"'
    ) from error

__all__ = ["BatteryEnv"]

_Vector = NDArray[np.float32]
_KELVIN_SCALE, _WIDEST = 10.0, 20.0


class BatteryEnv(gymnasium.Env[_Vector, _Vector]):
    """An action is cooling, derate and heating. The reward is minus the step's cost in Wh.

    Nothing is rendered: `render_mode` is taken because `gymnasium.make` passes it on.
    """

    def __init__(
        self,
        scenario: Scenario | str | PathLike[str] = DEFAULT_SCENARIO,
        render_mode: str | None = None,
    ) -> None:
        self.scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
        self.action_space = gymnasium.spaces.Box(0.0, 1.0, (3,), np.float32)
        self.observation_space = gymnasium.spaces.Box(-_WIDEST, _WIDEST, (9,), np.float32)
        self.session: Session | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_Vector, dict[str, Any]]:
        """`options` are dotted scenario keys for this episode."""
        super().reset(seed=seed)
        self.close()
        noise_seed = int(self.np_random.integers(2**31)) if seed is None else seed
        self.session = Session(
            self.scenario.with_overrides({"seed": noise_seed, **(options or {})})
        )
        return _vector(self.session.observation), {}

    def step(self, action: _Vector) -> tuple[_Vector, float, bool, bool, dict[str, Any]]:
        if self.session is None:
            raise gymnasium.error.ResetNeeded("call reset before step")
        if self.session.done:
            # This ends a loop that watches `terminated` alone, and an episode over at its reset.
            nothing = dict.fromkeys(self.session.last_step_kpis(), 0.0)
            return _vector(self.session.observation), 0.0, True, False, nothing
        shares: Any = [*map(float, action)]
        seen = self.session.step(Command(*shares))
        kpis = self.session.last_step_kpis()
        # The end of the trace is a time limit: the pack could have gone on.
        truncated = self.session.stop_reason == "completed"
        terminated = self.session.done and not truncated
        return _vector(seen), -self.session.scenario.cost.of(kpis), terminated, truncated, kpis

    def close(self) -> None:
        if self.session:
            self.session.close()


def _vector(seen: Observation) -> _Vector:
    forecast_c, last = seen.forecast.temperature_c if seen.forecast else {}, seen.last_command
    celsius = [seen.temperature_c, *(forecast_c.get(h, seen.temperature_c) for h in HORIZONS_S)]
    values = [
        seen.voltage_v / seen.rating.nominal_voltage_v,
        seen.current_a / seen.rating.capacity_ah,
        *((each - seen.limit_c) / _KELVIN_SCALE for each in celsius),
        *(last.cooling, last.derate, last.heating),
    ]
    return np.asarray(np.nan_to_num(values).clip(-_WIDEST, _WIDEST), dtype=np.float32)
