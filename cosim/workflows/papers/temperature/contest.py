"""Trains and scores every predictor of one track on the same test windows."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import controllers
from controllers.learning.job import Job
from controllers.protocols import Predictor
from controllers.temperature import SHIPPED_MODELS, load_predictor
from controllers.temperature.calibration import METHODS
from controllers.temperature.channels.physical import SCALE
from controllers.temperature.learned import LearnedPredictor
from controllers.temperature.learning import load_learner
from controllers.temperature.learning.records import Record, cut_windows
from controllers.temperature.learning.split import Split
from controllers.temperature.learning.trainer import train_model
from controllers.temperature.model_file import Model, load_model
from controllers.temperature.persistence import Persistence
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.forecast_scores import score_rows
from cosim.workflows.papers.temperature.track import Track
from cosim.workflows.predictors.forecasting import forecast_windows, stream
from plant_models.cache import cache_folder, digest, find, store

_TIMED_FORECASTS = 50


@dataclass(frozen=True, slots=True, eq=False)
class Entrant:
    """One predictor on one track. Forecasts and model are the first seed's."""

    name: str
    rows: list[dict[str, Any]]
    forecasts: pd.DataFrame
    model_file: Path | None = None


def run_track(track: Track, job: Job, seeds: int) -> Iterator[Entrant]:
    for name in track.streamed:
        yield _streamed(name, track)
    for name in track.learners:
        yield _trained(name, track, job, seeds if track.in_depth else 1)


def _streamed(name: str, track: Track) -> Entrant:
    windowing = track.windowing
    predictor = Persistence(windowing.horizons_s) if name == "persistence" else load_predictor(name)
    tests = [stretch for fold in track.folds for stretch in fold.test]
    # A trip may be shorter than the longest horizon, and still counts for the others.
    asked = replace(windowing, horizons_s=(1,)) if windowing.window_s == 1 else windowing
    parts = []
    with progress_bar(f"{track.name}: {name}") as show:
        for stretch in tests:
            at_s = asked.ends_s(stretch)
            parts.append(stream(name, predictor, stretch.record, at_s, windowing.horizons_s))
            show(len(parts) / len(tests))
    forecasts = pd.concat(parts)
    facts = _costs(predictor, SHIPPED_MODELS / f"{name}.onnx", tests[0].record)
    return Entrant(name, list(_rows(track, name, None, True, [forecasts], facts)), forecasts)


def _trained(name: str, track: Track, job: Job, seeds: int) -> Entrant:
    files = [
        [_model_file(name, track, fold, replace(job, seed=job.seed + n)) for fold in track.folds]
        for n in range(seeds)
    ]
    models = [[load_model(file) for file in by_fold] for by_fold in files]
    reads = load_learner(name).reads
    tests = [cut_windows(fold.test, track.windowing, reads) for fold in track.folds]

    def forecasts(method: str | None) -> list[pd.DataFrame]:
        return [
            pd.concat(
                forecast_windows(name, model, fold.test, test, method)
                for model, fold, test in zip(by_fold, track.folds, tests, strict=True)
            )
            for by_fold in models
        ]

    first, card = models[0][0], models[0][0].card
    facts = _costs(LearnedPredictor(first), files[0][0], track.folds[0].test[0].record)
    checked = np.mean([_validation_rmse_c(model) for model in models[0]], axis=0)
    chosen = forecasts(None)
    rows = list(_rows(track, name, card.calibration, True, chosen, facts))
    for row, rmse_c in zip(rows, checked, strict=True):
        row["validation_rmse_c"] = rmse_c
    if len(track.folds) == 1 and ("wst" in name or "raw" in name):
        for method in (method for method in METHODS if method != card.calibration):
            rows += _rows(track, name, method, False, forecasts(method), facts)
    return Entrant(name, rows, chosen[0], files[0][0])


def _model_file(name: str, track: Track, fold: Split, job: Job) -> Path:
    """Keyed on the training and validation data alone, so tracks that share them share models."""
    learnt_from = [
        np.r_[each.start, each.stop, side, each.record.current_a, each.record.temperature_c]
        for side, stretches in enumerate((fold.train, fold.validation))
        for each in stretches
    ]
    settings = name, track.windowing, job.seed, job.max_epochs
    code = _source_code(adaptive=SCALE in load_learner(name).reads.channels)
    key = digest(code, repr(settings).encode(), *map(np.ndarray.tobytes, learnt_from))
    folder = cache_folder("bench")
    if found := find(folder, key, ".onnx"):
        return found
    with progress_bar(f"{track.name}: {name}, seed {job.seed}") as show:
        job = replace(job, checkpoints=folder, show=show)
        trained = train_model(name, fold.train, fold.validation, track.windowing, job)
    provenance = {"track": track.name, "data": track.data, "split": fold.method}
    return store(folder, key, ".onnx", trained.file_content(provenance))


@cache
def _source_code(*, adaptive: bool) -> bytes:
    """What shapes a trained model. Most take nothing from the adaptive one."""
    root = Path(controllers.__file__).parent
    patterns = ["learning/*.py", "temperature/learning/**/*.py", "temperature/channels/*.py"]
    patterns += ["temperature/calibration.py", "temperature/model_file.py"]
    patterns += ["temperature/observer/*.py", "thermal_model.py"] * adaptive
    files = sorted(file for pattern in patterns for file in root.glob(pattern))
    return b"".join(file.read_bytes() for file in files)


def _validation_rmse_c(model: Model) -> list[float]:
    provenance = model.card.provenance
    return list(
        provenance["validation_rmse_c"][f"{provenance['chosen']}, {model.card.calibration}"]
    )


def _rows(
    track: Track,
    name: str,
    calibration: str | None,
    chosen: bool,
    by_seed: Sequence[pd.DataFrame],
    facts: dict[str, Any],
) -> Iterator[dict[str, Any]]:
    for horizon_s in track.windowing.horizons_s:
        parts = [rows[rows["horizon_s"] == horizon_s] for rows in by_seed]
        if parts[0].empty:
            continue
        scores, published = [*map(score_rows, parts)], track.published_rmse_c
        errors_k = (parts[0]["forecast_c"] - parts[0]["actual_c"]).abs()
        skills = [score_rows(rows)["skill"] for _, rows in parts[0].groupby("record")]
        yield {
            "predictor": name,
            "calibration": calibration,
            "chosen": chosen,
            "horizon_s": horizon_s,
            **scores[0],
            "mean_record_skill": float(np.nanmean(np.array(skills, dtype=float))),
            "within_100_mk": float((errors_k <= 0.1).mean()),
            "rmse_by_seed_c": [score["rmse_c"] for score in scores],
            "published_rmse_c": published.get((name, calibration, horizon_s))
            or published.get((name, None, horizon_s)),
            **facts,
        }


def _costs(predictor: Predictor, file: Path, record: Record) -> dict[str, Any]:
    predictor.start(record.rating)
    for sample in islice(record.samples(), 2000):
        predictor.observe(sample)
    spent_s = []
    for _ in range(_TIMED_FORECASTS):
        started_s = time.perf_counter()
        predictor.forecast()
        spent_s.append(time.perf_counter() - started_s)
    size_kb = file.stat().st_size / 1000 if file.is_file() else 0.0
    return {"size_kb": size_kb, "latency_us": 1e6 * float(np.median(spent_s))}
