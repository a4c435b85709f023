"""Temperature predictors, by name or from a model file."""

from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path

from controllers.errors import PredictorInputError
from controllers.protocols import Predictor
from controllers.temperature.linear_trend import LinearTrend
from controllers.temperature.persistence import Persistence

SHIPPED_MODELS = Path(__file__).with_name("models")


def _from_file(file: Path) -> Predictor:
    # Imported late, so that listing the names does not load ONNX Runtime.
    from controllers.temperature.learned import LearnedPredictor
    from controllers.temperature.model_file import load_model

    return LearnedPredictor(load_model(file))


def _adaptive() -> Predictor:
    from controllers.temperature.adaptive.predictor import AdaptivePredictor

    return AdaptivePredictor()


_BUILT_IN: dict[str, tuple[Callable[[], Predictor], str]] = {
    "persistence": (Persistence, "The temperature stays where it is: the baseline for skill"),
    "linear-trend": (LinearTrend, "A line through the last minute of readings"),
    "adaptive": (_adaptive, "A thermal model identified online"),
    "wst-lstm": (
        lambda: _from_file(SHIPPED_MODELS / "wst-lstm.onnx"),
        "Wavelet scattering and an LSTM, trained on simulated drives",
    ),
}

PREDICTOR_NAMES = {name: description for name, (_, description) in _BUILT_IN.items()}
DEFAULT_PREDICTOR = "wst-lstm"


def load_predictor(name_or_onnx_path: str) -> Predictor:
    """Return a new predictor, which shares no history with any other."""
    if name_or_onnx_path in _BUILT_IN:
        return _BUILT_IN[name_or_onnx_path][0]()
    if name_or_onnx_path.lower().endswith(".onnx"):
        return _from_file(Path(name_or_onnx_path).expanduser())
    nearest = get_close_matches(name_or_onnx_path, PREDICTOR_NAMES, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    raise PredictorInputError(
        f"unknown predictor '{name_or_onnx_path}'.{hint} "
        f"Give one of {', '.join(PREDICTOR_NAMES)}, an .onnx file or file.py:Class."
    )
