"""A trained model: one ONNX graph with a JSON model card in its metadata. Nothing is unpickled."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, PositiveInt, model_validator

from controllers.errors import PredictorInputError
from controllers.graph import Graph
from controllers.onnx_weights import weight_files
from controllers.temperature.calibration import Calibration
from controllers.temperature.channels import CHANNELS, Floats, Singles
from controllers.temperature.training_range import WATCHED
from controllers.versioned import read_card

FORMAT_VERSION = 1
CARD_KEY = "battery_cosim_card"

_REMEDY = "Make a model file with `cosim train`."
_EXAMPLE_CARD = (
    '{"format_version": 1, "channels": ["voltage_v", "current_a", "temperature_c"], '
    '"window_s": 60, "horizons_s": [20, 60, 300], "output": "temperature_c"}'
)


class Card(BaseModel, frozen=True, allow_inf_nan=False, extra="forbid"):
    """How to feed and read the graph, and where it came from."""

    format_version: int = FORMAT_VERSION
    predictor: str = "custom"
    channels: list[str] = Field(min_length=1)
    window_s: int = Field(ge=1, le=86_400)
    horizons_s: list[PositiveInt] = Field(min_length=1)
    # The graph gives either the change from the newest reading or the temperature itself.
    output: Literal["change_k", "temperature_c"]
    calibration: str = "raw"
    # For each method the rows a, b, c, lowest and highest, with a column for each horizon.
    calibrations: dict[str, list[list[float]]] = {}
    # For each horizon, the 5th and 95th percentiles of outcome minus forecast.
    error_band_k: list[tuple[float, float]] = []
    # A channel by whose newest value that band is multiplied.
    band_channel: str | None = None
    training_range: dict[str, tuple[float, float]] = {}
    # Data, split, command, seed, settings and scores: for people, not for inference.
    provenance: dict[str, Any] = {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count = len(self.horizons_s)
        unknown = {*self.channels} - {*CHANNELS} | {*self.training_range} - {*WATCHED}
        if unknown := unknown | {self.band_channel or self.channels[0]} - {*self.channels}:
            raise ValueError(f"unknown channel {min(unknown)!r}")
        if self.calibration not in ("raw", *self.calibrations):
            raise ValueError(f"no calibration {self.calibration!r}")
        shapes = {np.shape(rows) for rows in self.calibrations.values()}
        if shapes - {(5, count)} or len(self.error_band_k) not in (0, count):
            raise ValueError("calibrations and error bands need one entry for each horizon")
        return self


class Model:
    """Forecasts from windows of the card's channels."""

    def __init__(self, graph: Graph, card: Card) -> None:
        self.card, self.graph = card, graph
        self._calibrations = {
            method: Calibration(np.array(rows[:3]), np.array(rows[3:]))
            for method, rows in card.calibrations.items()
        }

    def forecast_c(
        self, windows: Singles, newest_c: Floats | float, calibration: str | None = None
    ) -> Floats:
        """Return (window, horizon) temperatures, by the card's calibration unless told another."""
        output = self.graph.run(windows).astype(np.float64)
        if (method := calibration or self.card.calibration) != "raw":
            output = self._calibrations[method].apply(output)
        return output + newest_c if self.card.output == "change_k" else output

    def band_scale(self, windows: Singles) -> Singles:
        if self.card.band_channel is None:
            return np.ones((len(windows), 1), np.float32)
        return windows[:, -1:, self.card.channels.index(self.card.band_channel)]


def load_model(file: Path, calibration: str | None = None) -> Model:
    try:
        missing = [each for each in weight_files(file) if not each.is_file()]
    except OSError as error:
        raise PredictorInputError(f"cannot read {file}: {error.strerror}. {_REMEDY}") from error
    if missing:
        raise PredictorInputError(
            f"{file} keeps its weights in {missing[0]}, which is not there. Copy it with the model."
        )
    # ONNX Runtime's errors share no base class but Exception.
    try:
        graph = Graph(file)
    except Exception as error:
        raise PredictorInputError(f"{file} is damaged or not an ONNX model. {_REMEDY}") from error
    card = _read_card(graph, file)
    if calibration not in (None, card.calibration):
        if calibration not in (known := dict.fromkeys(["raw", *card.calibrations])):
            raise PredictorInputError(f"{file.stem}: calibration is one of {', '.join(known)}.")
        card = card.model_copy(update={"calibration": calibration})
    _check_shapes(graph, card, file)
    return Model(graph, card)


def _check_shapes(graph: Graph, card: Card, file: Path) -> None:
    seconds, channels, horizons = card.window_s, len(card.channels), len(card.horizons_s)
    try:
        trial = graph.run(np.ones((1, seconds, channels), np.float32))
    except Exception as error:
        taken = ", ".join(str(size or "any") for size in graph.input_shape)
        remedy = "Correct the card, or export the model again."
        if graph.input_shape[1:2] == [channels] != graph.input_shape[2:]:
            remedy = "Its channels come first: export it with a transpose in front."
        raise PredictorInputError(
            f"{file}: the graph does not fit its card. It takes the shape ({taken}), and the card "
            f"gives it (batch, {seconds}, {channels}), that is (batch, second, channel). {remedy}"
        ) from error
    if trial.shape != (1, horizons):
        raise PredictorInputError(
            f"{file}: the graph does not fit its card. For one window it gives the shape "
            f"{trial.shape}, and the card's horizons need (1, {horizons}). Correct the card, or "
            "export the model again."
        )


def _read_card(graph: Graph, file: Path) -> Card:
    beside = file.with_suffix(".json")
    if CARD_KEY not in graph.metadata and not beside.is_file():
        raise PredictorInputError(
            f"{file} has no model card to name its inputs. Write {beside.name} beside it, such as "
            f"{_EXAMPLE_CARD}."
        )
    content = graph.metadata.get(CARD_KEY) or beside.read_bytes()
    return read_card(Card, content, f"the model card of {file}", _REMEDY)
