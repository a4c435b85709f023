"""What every learner shares: choosing, calibrating and packing a model. No test data comes here."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx

from controllers.errors import PredictorInputError
from controllers.temperature.calibration import METHODS, Calibration, cross_fitted_errors
from controllers.temperature.channels import CHANNELS, COMMANDS, Floats
from controllers.temperature.learning import load_learner
from controllers.temperature.learning.protocol import Examples, Job
from controllers.temperature.learning.records import Windowing, Windows
from controllers.temperature.model_file import CARD_KEY, Card, Graph, Model

_FEWEST_WINDOWS = 8
# The inputs that a user can relate to a pack; the others follow from them.
_RANGE_CHECKED = ("cell_voltage_v", "c_rate", "temperature_c", *COMMANDS)


@dataclass(frozen=True, slots=True)
class Trained:
    graph: bytes
    card: Card

    def model(self) -> Model:
        return Model(Graph(self.graph), self.card)

    def file_content(self, provenance: dict[str, Any]) -> bytes:
        card = self.card.model_copy(update={"provenance": provenance | self.card.provenance})
        packed = onnx.load_from_string(self.graph)
        onnx.helper.set_model_props(packed, {CARD_KEY: card.model_dump_json()})
        content: bytes = packed.SerializeToString()
        return content


def train_model(
    name: str, train: Windows, validation: Windows, windowing: Windowing, job: Job
) -> Trained:
    if min(len(train.inputs), len(validation.inputs)) < _FEWEST_WINDOWS:
        raise PredictorInputError(
            f"too little data: {len(train.inputs)} training and {len(validation.inputs)} "
            f"validation windows, where each needs {_FEWEST_WINDOWS}. Give more or longer records."
        )
    learner = load_learner(name)
    measured = "temperature_c" in learner.channels
    columns = [CHANNELS.index(channel) for channel in learner.channels]
    fitting, checking = (
        Examples(part.inputs.take(columns, axis=2), part.outcome_c - measured * part.newest_c)
        for part in (train, validation)
    )
    # Each horizon counts alike, though errors at the longest are many times larger.
    spread = checking.targets.std(axis=0) + 1e-6

    def loss(errors: Floats) -> float:
        return float(np.mean((errors / spread) ** 2))

    candidates = {found.name: found for found in learner.candidates(fitting, checking, job)}
    outputs = {
        key: Graph(candidate.graph).run(checking.inputs).astype(np.float64)
        for key, candidate in candidates.items()
    }
    first_half = np.arange(len(checking.inputs)) < len(checking.inputs) // 2
    errors = {
        (key, method): cross_fitted_errors(method, output, checking.targets, first_half)
        for key, output in outputs.items()
        for method in METHODS
    }
    best, calibration = min(errors, key=lambda choice: loss(errors[choice]))
    fits = {method: Calibration.fit(method, outputs[best], checking.targets) for method in METHODS}
    card = Card(
        predictor=name,
        channels=list(learner.channels),
        window_s=windowing.window_s,
        horizons_s=list(windowing.horizons_s),
        output="change_k" if measured else "temperature_c",
        calibration=calibration,
        calibrations={m: np.vstack([fit.terms, fit.limits]).tolist() for m, fit in fits.items()},
        error_band_k=np.quantile(errors[best, calibration], [0.05, 0.95], axis=0).T.tolist(),
        training_range={
            channel: (float(values.min()), float(values.max()))
            for channel, values in zip(learner.channels, fitting.inputs.T, strict=True)
            if channel in _RANGE_CHECKED
        },
        provenance={
            "seed": job.seed,
            "chosen": best,
            "validation_rmse_c": {
                ", ".join(choice): np.sqrt(np.mean(error**2, axis=0)).round(5).tolist()
                for choice, error in errors.items()
            },
            "training": candidates[best].facts,
        },
    )
    return Trained(candidates[best].graph, card)
