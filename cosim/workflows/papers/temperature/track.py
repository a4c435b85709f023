"""A track: one way to cut and split a data set, and the predictors that compete on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from controllers.temperature.learning.records import Windowing
from controllers.temperature.learning.split import Split

UNTRAINED = ("persistence", "linear-trend", "adaptive")
CLASSICAL = (
    "ridge",
    "svr",
    "random-forest",
    "gradient-boosting",
    "xgboost",
    "lightgbm",
    "catboost",
)
DECOMPOSED = ("decomposition-lstm", "decomposition-bilstm", "lstm-xgboost")
WITH_TEMPERATURE = ("adaptive-residual", "wst-lstm", "raw-lstm", *DECOMPOSED, *CLASSICAL)


@dataclass(frozen=True, slots=True)
class Track:
    """The test forecasts of all `folds` are pooled."""

    name: str
    description: str
    # The fingerprint of each source.
    data: Sequence[Mapping[str, Any]]
    folds: Sequence[Split]
    windowing: Windowing
    # Names in `LEARNERS`, trained on this track.
    learners: tuple[str, ...] = ()
    # Names for `load_predictor`, streamed through the test records as they are. Causal tracks only.
    streamed: tuple[str, ...] = ()
    # (predictor, calibration or None for the chosen one, horizon) -> the RMSE that a paper gives.
    published_rmse_c: Mapping[tuple[str, str | None, int], float] = field(default_factory=dict)
    # Trained with several seeds, and drawn with every validation plot.
    in_depth: bool = False
