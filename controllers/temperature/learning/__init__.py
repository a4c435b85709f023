"""Training. A learner is one module with a `Learner` in it, plus one line in `LEARNERS`."""

from importlib import import_module
from typing import TYPE_CHECKING

from controllers.errors import PredictorInputError

if TYPE_CHECKING:
    from controllers.temperature.learning.protocol import Learner

# Name -> "module:object" under this package, imported only when asked for.
LEARNERS = {
    "wst-lstm": "lstm.learner:WST_LSTM",
    "wst-lstm-sensorless": "lstm.learner:WST_LSTM_SENSORLESS",
    "raw-lstm": "lstm.learner:RAW_LSTM",
    "raw-lstm-sensorless": "lstm.learner:RAW_LSTM_SENSORLESS",
}

_TRAIN_EXTRA = ("torch", "kymatio", "onnx")


def load_learner(name: str) -> "Learner":
    if name not in LEARNERS:
        raise PredictorInputError(f"cannot train '{name}'. Give one of {', '.join(LEARNERS)}.")
    module, _, attribute = LEARNERS[name].partition(":")
    try:
        learner: Learner = getattr(import_module(f"{__name__}.{module}"), attribute)
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package not in _TRAIN_EXTRA:
            raise
        raise PredictorInputError(
            f'training needs {package}. In a clone of battery-cosim, run: pip install ".[train]"'
        ) from error
    return learner
