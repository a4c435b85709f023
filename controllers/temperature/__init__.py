"""Temperature predictors, by name or from a model file."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from controllers.errors import PredictorInputError
from controllers.protocols import Predictor
from controllers.temperature.learning import LEARNERS

if TYPE_CHECKING:
    from controllers.temperature.model_file import Model

SHIPPED_MODELS = Path(__file__).with_name("models")
PREDICTOR_NAMES = {name: entry.description for name, entry in LEARNERS.items()}
DEFAULT_PREDICTOR = "adaptive"


def load_predictor(name_or_onnx_path: str, calibration: str | None = None) -> Predictor:
    """Return a new predictor, which shares no history with any other."""
    # Imported late, so that listing the names loads neither NumPy nor ONNX Runtime.
    from controllers.temperature.linear_trend import LinearTrend
    from controllers.temperature.observer.predictor import ObserverPredictor
    from controllers.temperature.persistence import Persistence

    untrained: dict[str, Callable[[], Predictor]] = {
        "persistence": Persistence,
        "linear-trend": LinearTrend,
        "adaptive": ObserverPredictor,
    }
    if name_or_onnx_path in untrained:
        if calibration not in (None, "raw"):
            raise PredictorInputError(f"{name_or_onnx_path} is not trained, so has no calibration.")
        return untrained[name_or_onnx_path]()
    from controllers.temperature.learned import LearnedPredictor
    from controllers.temperature.model_file import load_model

    if name_or_onnx_path in PREDICTOR_NAMES:
        return LearnedPredictor(_shipped_model(name_or_onnx_path, calibration))
    return LearnedPredictor(load_model(model_file_of(name_or_onnx_path), calibration))


@cache
def _shipped_model(name: str, calibration: str | None) -> "Model":
    """A life or a sweep asks for the same one at every outing."""
    from controllers.temperature.model_file import load_model

    return load_model(model_file_of(name), calibration)


def model_file_of(name: str) -> Path:
    if name in PREDICTOR_NAMES:
        return SHIPPED_MODELS / f"{name}.onnx"
    if name.lower().endswith(".onnx"):
        return Path(name).expanduser()
    nearest = get_close_matches(name, PREDICTOR_NAMES, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    raise PredictorInputError(
        f"unknown predictor '{name}'.{hint} "
        f"Give one of {', '.join(PREDICTOR_NAMES)}, an .onnx file or file.py:Class."
    )
