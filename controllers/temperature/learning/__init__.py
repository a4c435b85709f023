"""Training. A learner is one module with a `Learner` in it, plus one line in `LEARNERS`."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from controllers.errors import PredictorInputError
from controllers.learning import require

if TYPE_CHECKING:
    from controllers.temperature.learning.protocol import Learner


class Entry(NamedTuple):
    """`source` is "module:object" under this package, imported only when asked for."""

    source: str
    description: str
    needs: str = "torch"


LEARNERS = {
    "adaptive-residual": Entry("residual:RESIDUAL", "`adaptive` with a learned correction"),
    "adaptive": Entry("fixed:ADAPTIVE", "A thermal model identified online", "onnx"),
    "persistence": Entry("fixed:PERSISTENCE", "No change: the baseline for skill", "onnx"),
    "linear-trend": Entry("fixed:LINEAR_TREND", "A line through the last minute", "onnx"),
    "wst-lstm": Entry("lstm.learner:WST_LSTM", "Wavelet scattering and an LSTM"),
    "wst-lstm-sensorless": Entry("lstm.learner:WST_LSTM_SENSORLESS", "The same, no thermometer"),
    "raw-lstm": Entry("lstm.learner:RAW_LSTM", "That LSTM on the raw signals"),
    "raw-lstm-sensorless": Entry("lstm.learner:RAW_LSTM_SENSORLESS", "The same, no thermometer"),
    "decomposition-lstm": Entry("decomposed:LSTM", "An LSTM on trend, season, residual and heat"),
    "decomposition-bilstm": Entry("decomposed:BILSTM", "The same in both directions"),
    "lstm-xgboost": Entry("decomposed:HYBRID", "That LSTM, and XGBoost on its errors", "xgboost"),
    "ridge": Entry("classical.learner:RIDGE", "Ridge regression", "sklearn"),
    "svr": Entry("classical.learner:SVR", "Support vector regression", "sklearn"),
    "random-forest": Entry("classical.learner:FOREST", "A random forest", "sklearn"),
    "gradient-boosting": Entry("classical.learner:BOOSTING", "Boosted trees", "sklearn"),
    "xgboost": Entry("classical.learner:XGBOOST", "Boosted trees by XGBoost", "xgboost"),
    "lightgbm": Entry("classical.learner:LIGHTGBM", "Boosted trees by LightGBM", "lightgbm"),
    "catboost": Entry("classical.learner:CATBOOST", "Boosted trees by CatBoost", "catboost"),
}


def load_learner(name: str) -> "Learner":
    if name not in LEARNERS:
        raise PredictorInputError(f"cannot train '{name}'. Give one of {', '.join(LEARNERS)}.")
    module, _, attribute = LEARNERS[name].source.partition(":")
    require("onnx", LEARNERS[name].needs)
    try:
        learner: Learner = getattr(import_module(f"{__name__}.{module}"), attribute)
    except ModuleNotFoundError as error:
        require((error.name or "").partition(".")[0])
        raise
    return learner
