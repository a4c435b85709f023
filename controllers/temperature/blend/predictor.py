"""The blend as a predictor."""

import json
import math
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from controllers.protocols import (
    HORIZONS_S,
    Command,
    Forecast,
    Predictor,
    Rating,
    RouteSegment,
    Sample,
)
from controllers.temperature.adaptive.predictor import AdaptivePredictor, shifted
from controllers.temperature.adaptive.repeats import LONGEST_RECALL_S
from controllers.temperature.blend.evidence import Evidence, Floats
from controllers.temperature.blend.weighing import Learning, Weighing

SHIPPED_WEIGHTS = Path(__file__).with_name("weights.json")
NETWORK = "wst-lstm"
# The network is slow, and speaks only of this horizon, over which it changes little.
_NETWORK_HORIZON_S, _NETWORK_PERIOD_S = 300, 30.0


class BlendedPredictor:
    """A weighted sum of clues. Bare cells, packs and coarse thermometers each have their weights.

    The network is loaded only for a pack with a fine thermometer, which is what it was trained on.
    """

    def __init__(self, load_network: Callable[[], Predictor]) -> None:
        self.model, self._load_network = AdaptivePredictor(), cache(load_network)
        self.set_horizons(HORIZONS_S)
        self.start(Rating(1.0, 3.7, 3.7))

    @property
    def warnings(self) -> list[str]:
        return self.model.warnings

    def set_horizons(self, horizons_s: Sequence[int]) -> None:
        self._horizons_s = sorted(horizons_s)
        self.model.set_horizons(horizons_s)

    def preview(self, route: Sequence[RouteSegment]) -> None:
        self.model.preview(route)

    def start(self, rating: Rating) -> None:
        self.model.start(rating)
        self._evidence, self._bare = Evidence(self.model), rating.cells_in_series == 1
        self._weighings: dict[str, Weighing] = {}
        self._last = (math.nan, math.nan)
        self._network_k, self._asked_s = 0.0, -math.inf
        self._rating = rating
        self._network: Predictor | None = None

    def observe(self, sample: Sample) -> None:
        self.model.observe(sample)
        if self.model.newest is not sample:
            return
        if not self.model.history.age_s and self.model.updated_s == sample.time_s:
            # The model has begun afresh, as it does after a long silence.
            self._weighings = {}
        self._evidence.observe(sample)
        if self._kinds() == ("pack",):
            if self._network is None:
                self._network = self._load_network()
                self._network.start(self._rating)
            self._network.observe(sample)
        if math.isfinite(sample.temperature_c):
            before, self._last = self._last, (sample.time_s, sample.temperature_c)
            for weighing in self._weighings.values():
                if sample.time_s >= weighing.next_due_s:
                    weighing.settle(before, self._last)

    def forecast(self) -> Forecast | None:
        modelled = self.model.forecast()
        if modelled is None:
            return None
        made = [
            self._blended(kind, *found, modelled) for kind, found in self.clues(modelled).items()
        ]
        if len(made) == 1:
            return made[0]
        (true, shown), half_k = made, self.model.thermometer.step_k / 2
        interval_c = {h: (c - half_k, c + half_k) for h, c in true.temperature_c.items()}
        return Forecast(true.temperature_c, interval_c, reading=shown)

    def what_if(self, command: Command) -> Forecast | None:
        """Shift the forecast by what the model expects of a change of command."""
        ours, held, changed = self.forecast(), self.model.forecast(), self.model.what_if(command)
        return ours and held and changed and shifted(ours, held, changed)

    def clues(self, modelled: Forecast) -> dict[str, tuple[float, Floats]]:
        """The present level and the clues, for each set of weights that applies."""
        plain_c = list((modelled.without_recall_c or modelled.temperature_c).values())
        kinds = self._kinds()
        network_k = self._ask_network() if kinds == ("pack",) else 0.0
        # As far as its horizon, the network's change is taken to come evenly.
        shares = [min(1.0, horizon_s / _NETWORK_HORIZON_S) for horizon_s in self._horizons_s]
        changes_k = [network_k * share for share in shares]
        return {
            kind: self._evidence.clues(plain_c, changes_k, of_reading=kind.endswith("reading"))
            for kind in kinds
        }

    def _kinds(self) -> tuple[str, ...]:
        if self.model.thermometer.step_k:
            return "coarse", "sparse reading" if self._evidence.sparse else "reading"
        return ("cell",) if self._bare else ("pack",)

    def _ask_network(self) -> float:
        now_s, now_c = self._last
        if self._network and now_s - self._asked_s >= _NETWORK_PERIOD_S:
            made, self._asked_s = self._network.forecast(), now_s
            self._network_k = made.temperature_c[_NETWORK_HORIZON_S] - now_c if made else 0.0
        return self._network_k

    def _blended(self, kind: str, now_c: float, clues: Floats, modelled: Forecast) -> Forecast:
        if kind not in self._weighings:
            self._weighings[kind] = shipped_weighing(kind, self._horizons_s)
        assert self.model.newest is not None
        forecasts_c = self._weighings[kind].issue(self.model.newest.time_s, now_c, clues).tolist()
        plain_c = dict(zip(self._horizons_s, forecasts_c, strict=True))
        # Behind a coarse thermometer the model is too unsure for a recalled load to help.
        if self.model.thermometer.step_k or not modelled.without_recall_c:
            return Forecast(plain_c)
        # Where the coming load is known, the model needs no help.
        trust, recalled_c = self.model.history.repeats.trust, modelled.temperature_c
        return Forecast(
            {
                h: c + trust * (h <= LONGEST_RECALL_S) * (recalled_c[h] - c)
                for h, c in plain_c.items()
            },
            without_recall_c=plain_c,
        )


def shipped_weighing(kind: str, horizons_s: Sequence[int]) -> Weighing:
    """Weights between the shipped horizons are interpolated. Towards 0 s they fade away."""
    shipped = _shipped()
    weights = np.array(shipped["weights"][kind])
    knots_s, by_clue = [0, *shipped["horizons_s"]], np.vstack([0 * weights[0], weights]).T
    at_horizons = np.array([np.interp(horizons_s, knots_s, row) for row in by_clue]).T
    return Weighing(horizons_s, at_horizons, Learning(*shipped["learning"][kind]))


@cache
def _shipped() -> Any:
    return json.loads(SHIPPED_WEIGHTS.read_bytes())
