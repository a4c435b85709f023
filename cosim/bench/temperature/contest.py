"""Trains and scores every predictor of one track on the same test windows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from controllers.temperature import load_predictor
from controllers.temperature.calibration import METHODS
from controllers.temperature.learning.protocol import Job
from controllers.temperature.learning.records import Windows, cut_windows
from controllers.temperature.learning.trainer import train_model
from cosim.bench.temperature.track import Track
from cosim.progress import progress_bar
from cosim.scores import score_forecast
from cosim.training.fingerprint import fingerprint
from cosim.training.scoring import score_model


def run_track(track: Track, job: Job, command: str) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Return the track's result, and the model file of each learner."""
    split, windowing = track.split, track.windowing
    train, validation, test = (
        cut_windows(part, windowing) for part in (split.train, split.validation, split.test)
    )
    counts = [len(part.inputs) for part in (train, validation, test)]
    facts = {
        "data": [fingerprint(track.source)],
        "split": split.describe() | {"windows": counts, "hop_s": windowing.hop_s},
    }
    rows = [row for name in track.streamed for row in _streamed_rows(name, track, test)]
    models, training = {}, {}
    for name in track.learners:
        with progress_bar(f"{track.name}: {name}") as show:
            trained = train_model(name, train, validation, windowing, replace(job, show=show))
        model = trained.model()
        rows += [
            {
                "predictor": name,
                "calibration": method,
                "chosen": method == model.card.calibration,
                "horizon_s": horizon_s,
                **score,
                "published_rmse_c": track.published_rmse_c.get((name, method)),
            }
            for method in METHODS
            for horizon_s, score in score_model(model, test, method).items()
        ]
        scored = {"command": command, "test_scores": score_model(model, test)}
        models[name] = trained.file_content(facts | scored)
        training[name] = model.card.provenance
    return {"description": track.description, **facts, "rows": rows, "training": training}, models


def _streamed_rows(name: str, track: Track, test: Windows) -> Iterator[dict[str, Any]]:
    horizons_s = track.windowing.horizons_s
    predictor = load_predictor(name)
    forecast_c = np.full(test.outcome_c.shape, np.nan)
    for position, stretch in enumerate(track.split.test):
        rows = np.flatnonzero(test.stretch == position)
        row_at = dict(zip(test.end_s[rows].tolist(), rows, strict=True))
        predictor.start(stretch.record.rating)
        for sample in stretch.record.samples():
            predictor.observe(sample)
            if sample.time_s in row_at and (forecast := predictor.forecast()):
                forecast_c[row_at[sample.time_s]] = [forecast.temperature_c[h] for h in horizons_s]
    for column, horizon_s in enumerate(horizons_s):
        yield {
            "predictor": name,
            "calibration": None,
            "chosen": True,
            "horizon_s": horizon_s,
            **score_forecast(test.outcome_c[:, column], forecast_c[:, column], test.newest_c[:, 0]),
            "published_rmse_c": None,
        }
