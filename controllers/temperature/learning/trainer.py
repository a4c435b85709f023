"""What every learner shares: choosing, calibrating and packing a model. No test data comes here."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx

from controllers.errors import PredictorInputError
from controllers.graph import Graph
from controllers.learning.job import Job
from controllers.temperature.calibration import METHODS, Calibration, cross_fitted_errors
from controllers.temperature.channels import Floats
from controllers.temperature.learning import load_learner
from controllers.temperature.learning.protocol import Examples
from controllers.temperature.learning.records import Stretch, Windowing, cut_windows
from controllers.temperature.model_file import CARD_KEY, Card, Model
from controllers.temperature.training_range import WATCHED, watched_values

_FEWEST_WINDOWS = 8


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
    name: str,
    training: Sequence[Stretch],
    validating: Sequence[Stretch],
    windowing: Windowing,
    job: Job,
) -> Trained:
    learner = load_learner(name)
    reads, measured = learner.reads, not learner.reads.sensorless
    train, validation = (cut_windows(part, windowing, reads) for part in (training, validating))
    if min(len(train.inputs), len(validation.inputs)) < _FEWEST_WINDOWS:
        raise PredictorInputError(
            f"too little data: {len(train.inputs)} training and {len(validation.inputs)} "
            f"validation windows, where each needs {_FEWEST_WINDOWS}. Give more or longer records."
        )
    fitting, checking = (
        Examples(part.inputs, part.outcome_c - measured * part.newest_c, windowing.horizons_s)
        for part in (train, validation)
    )
    scale = np.ones((1, 1), np.float32)
    if reads.band_channel:
        scale = checking.inputs[:, -1:, reads.channels.index(reads.band_channel)]
    # Each horizon counts alike, though errors at the longest are many times larger.
    spread = scale * ((checking.targets / scale).std(axis=0) + 1e-6)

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
        channels=list(reads.channels),
        window_s=reads.window_s,
        horizons_s=list(windowing.horizons_s),
        output="change_k" if measured else "temperature_c",
        calibration=calibration,
        calibrations={m: np.vstack([fit.terms, fit.limits]).tolist() for m, fit in fits.items()},
        error_band_k=np.quantile(errors[best, calibration] / scale, [0.05, 0.95], 0).T.tolist(),
        band_channel=reads.band_channel,
        training_range=_ranges(training, measured=measured),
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


def _ranges(stretches: Sequence[Stretch], *, measured: bool) -> dict[str, tuple[float, float]]:
    parts = []
    for stretch in stretches:
        record = stretch.record
        idle = np.tile([0.0, 1.0, 0.0], (len(record.time_s), 1))
        commands = idle if record.commands is None else record.commands
        readings = record.voltage_v, record.current_a, record.temperature_c
        share = (record.time_s - record.time_s[0]) / record.duration_s
        values = np.array(watched_values(record.rating, *readings, *commands.T))
        parts.append(values[:, (share >= stretch.start) & (share <= stretch.stop)])
    return {
        name: (float(np.nanmin(values)), float(np.nanmax(values)))
        for name, values in zip(WATCHED, np.hstack(parts), strict=True)
        if measured or name != "temperature_c"
    }
