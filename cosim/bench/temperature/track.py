"""A track: one way to cut and split a data set, and the predictors that compete on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from controllers.temperature.learning.records import Windowing
from controllers.temperature.learning.split import Split


@dataclass(frozen=True, slots=True)
class Track:
    name: str
    description: str
    source: Path
    split: Split
    windowing: Windowing
    # Names in `LEARNERS`, trained on this track.
    learners: tuple[str, ...]
    # Names for `load_predictor`, streamed through the test records as they are. Causal tracks only.
    streamed: tuple[str, ...] = ()
    # (predictor, calibration) -> the RMSE that a paper gives.
    published_rmse_c: Mapping[tuple[str, str], float] = field(default_factory=dict)
