"""A trained model: one ONNX graph with a JSON model card in its metadata. Nothing is unpickled."""

import json
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import onnxruntime
from pydantic import BaseModel, Field, PositiveInt, ValidationError, model_validator

from controllers.errors import PredictorInputError
from controllers.temperature.calibration import Calibration
from controllers.temperature.channels import CHANNELS, TEMPERATURE, Floats, Singles

FORMAT_VERSION = 1
CARD_KEY = "battery_cosim_card"

_WINDOWS_A_CALL = 256
_REMEDY = "Make a model file with `cosim train`."


class Card(BaseModel, frozen=True, allow_inf_nan=False):
    """How to feed and read the graph, and where it came from."""

    format_version: int = FORMAT_VERSION
    predictor: str
    channels: list[str] = Field(min_length=1)
    window_s: int = Field(ge=2, le=86_400)
    horizons_s: list[PositiveInt] = Field(min_length=1)
    # The graph gives either the change from the newest reading or the temperature itself.
    output: Literal["change_k", "temperature_c"]
    calibration: str = "raw"
    # For each method the rows a, b, c, lowest and highest, with a column for each horizon.
    calibrations: dict[str, list[list[float]]] = {}
    # For each horizon, the 5th and 95th percentiles of outcome minus forecast.
    error_band_k: list[tuple[float, float]] = []
    training_range: dict[str, tuple[float, float]] = {}
    # Data, split, command, seed, settings and scores: for people, not for inference.
    provenance: dict[str, Any] = {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count = len(self.horizons_s)
        if unknown := {*self.channels, *self.training_range} - set(CHANNELS):
            raise ValueError(f"unknown channel {min(unknown)!r}")
        if self.calibration not in ("raw", *self.calibrations):
            raise ValueError(f"no calibration {self.calibration!r}")
        shapes = {np.shape(rows) for rows in self.calibrations.values()}
        if shapes - {(5, count)} or len(self.error_band_k) not in (0, count):
            raise ValueError("calibrations and error bands need one entry for each horizon")
        return self


class Graph:
    """An ONNX graph of one input and one output, on a single thread."""

    def __init__(self, content: bytes) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        self._session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
        self._input = self._session.get_inputs()[0].name
        self._outputs = [self._session.get_outputs()[0].name]
        self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map

    def run(self, batch: Singles) -> Singles:
        if len(batch) > _WINDOWS_A_CALL:
            starts = range(0, len(batch), _WINDOWS_A_CALL)
            return np.concatenate([self.run(batch[i : i + _WINDOWS_A_CALL]) for i in starts])
        output: Singles = self._session.run(self._outputs, {self._input: batch})[0]
        return output


class Model:
    """Forecasts from windows of all `CHANNELS`; the graph is shown only those on the card."""

    def __init__(self, graph: Graph, card: Card) -> None:
        self.card = card
        self._graph = graph
        self._columns = np.array([CHANNELS.index(name) for name in card.channels])
        self._calibrations = {
            method: Calibration(np.array(rows[:3]), np.array(rows[3:]))
            for method, rows in card.calibrations.items()
        }

    def output(self, windows: Singles) -> Floats:
        return self._graph.run(windows.take(self._columns, axis=2)).astype(np.float64)

    def forecast_c(self, windows: Singles, calibration: str | None = None) -> Floats:
        """Return (window, horizon) temperatures, by the card's calibration unless told another."""
        output, method = self.output(windows), calibration or self.card.calibration
        if method != "raw":
            output = self._calibrations[method].apply(output)
        if self.card.output == "change_k":
            output += windows[:, -1:, TEMPERATURE]
        return output


def load_model(file: Path) -> Model:
    try:
        content = file.read_bytes()
    except OSError as error:
        raise PredictorInputError(f"cannot read {file}: {error.strerror}. {_REMEDY}") from error
    # ONNX Runtime's errors share no base class but Exception.
    try:
        graph = Graph(content)
    except Exception as error:
        raise PredictorInputError(f"{file} is damaged or not an ONNX model. {_REMEDY}") from error
    card = _read_card(graph, file)
    model = Model(graph, card)
    misfit = f"{file}: the graph does not fit the channels, window and horizons on its card."
    try:
        trial = model.output(np.zeros((1, card.window_s, len(CHANNELS)), np.float32))
    except Exception as error:
        raise PredictorInputError(f"{misfit} {_REMEDY}") from error
    if trial.shape != (1, len(card.horizons_s)):
        raise PredictorInputError(f"{misfit} {_REMEDY}")
    return model


def _read_card(graph: Graph, file: Path) -> Card:
    if CARD_KEY not in graph.metadata:
        raise PredictorInputError(f"{file} has no model card to name its inputs. {_REMEDY}")
    try:
        fields = json.loads(graph.metadata[CARD_KEY])
        version = fields["format_version"]
    except (ValueError, KeyError, TypeError) as error:
        raise PredictorInputError(f"{file} has a damaged model card. {_REMEDY}") from error
    if version != FORMAT_VERSION:
        raise PredictorInputError(
            f"{file} has model format {version}, and this version reads format {FORMAT_VERSION}. "
            "Upgrade battery-cosim, or train the model again."
        )
    try:
        return Card.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        problem = " ".join([*map(str, first["loc"]), first["msg"]])
        raise PredictorInputError(f"{file} has a bad model card: {problem}. {_REMEDY}") from error
