"""The work of `cosim train`."""

import shlex
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import distributions
from pathlib import Path

from controllers.learning.job import Job
from controllers.temperature.learning import load_learner
from controllers.temperature.learning.records import Record, Windowing, cut_windows
from controllers.temperature.learning.split import split_records
from controllers.temperature.model_file import Card, load_model
from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions
from cosim.foundations.files.fingerprint import fingerprint, short_name
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.folder import check_file, finite_or_none
from cosim.foundations.results.forecast_scores import ForecastScore, owes_to_recall
from cosim.foundations.text_table import TextTable, counted, number, percent
from cosim.workflows.predictors.forecasting import forecast_windows, scores_by_horizon
from cosim.workflows.predictors.ratings import GivenRating
from cosim.workflows.predictors.sources import gather_records
from plant_models.cache import cache_folder, digest

# Bounds memory at about 2 GB, however long the logs.
_FEWEST_WINDOWS, _MOST_WINDOWS = 3_000, 80_000


@dataclass(frozen=True, slots=True)
class Request:
    predictor: str
    data: Sequence[str]
    out: Path
    seed: int
    max_epochs: int | None
    rating: GivenRating
    reading: ReadOptions
    note: str | None = None
    weight_decay: float | None = None

    def command(self) -> str:
        """The command again, with bare file names: a model card travels to other machines."""
        words = ["cosim", "train", self.predictor, "--data", *map(short_name, self.data)]
        words += self.reading.as_flags()
        flags = {
            "out": self.out.name,
            "seed": self.seed,
            "epochs": self.max_epochs,
            "weight_decay": self.weight_decay,
            "rated_ah": self.rating.capacity_ah,
            "cells_in_series": self.rating.cells_in_series,
        }
        for flag, value in flags.items():
            words += [] if value is None else [f"--{flag.replace('_', '-')}", str(value)]
        return shlex.join(words)


def train_to_file(request: Request, say: Callable[[str], None], *, force: bool) -> Card:
    """Train, score on the test split, and write the model. The same request resumes."""
    if request.out.suffix.lower() != ".onnx":
        raise InputError(f"--out names the model file, so it must end in .onnx: {request.out}")
    if not 0 <= (request.weight_decay or 0) <= 1:
        raise InputError(f"--weight-decay must be from 0 to 1, not {request.weight_decay:g}.")
    reads = load_learner(request.predictor).reads
    # Only now is the `train` extra known to be installed.
    from controllers.temperature.learning.trainer import train_model

    check_file(request.out, force=force)
    gathered = gather_records(request.data, request.rating, request.reading)
    windowing = _windowing_for(gathered.records)
    split = split_records(gathered.records, windowing, request.seed)
    counts = split.window_counts(windowing)
    for note in gathered.notes:
        say(note)
    records = counted(len(gathered.records), "record")
    say(f"{records}, {sum(counts):,} windows, split {split.method}.")

    checkpoints = cache_folder("training") / digest(str(request.out.resolve()).encode())
    checkpoints.mkdir(exist_ok=True)
    if any(checkpoints.glob("*.npz")):
        say("Found an interrupted run; it resumes if data and settings are the same.")
    with progress_bar(f"Training {request.predictor}") as show:
        job = Job(request.seed, request.max_epochs, checkpoints, show, request.weight_decay)
        trained = train_model(request.predictor, split.train, split.validation, windowing, job)

    test = cut_windows(split.test, windowing, reads)
    tested = forecast_windows(request.predictor, trained.model(), split.test, test)
    provenance = {
        "command": request.command(),
        "note": request.note,
        "data": [fingerprint(path) for path in request.data],
        "data_notes": gathered.notes,
        "split": split.describe() | {"windows": counts, "hop_s": windowing.hop_s},
        "test_scores": finite_or_none(scores_by_horizon(tested)),
        "versions": training_versions(),
    }
    partial = request.out.with_name(f"{request.out.name}.part")
    partial.write_bytes(trained.file_content(provenance))
    partial.replace(request.out)
    shutil.rmtree(checkpoints, ignore_errors=True)
    return load_model(request.out).card


def training_versions() -> dict[str, str]:
    wanted = {"battery-cosim", "onnxruntime", "torch", "kymatio", "scikit-learn", "catboost"}
    wanted |= {"xgboost", "xgboost-cpu", "lightgbm"}
    found = {each.name.replace("_", "-"): each.version for each in distributions()}
    return {name: found[name] for name in sorted(wanted & set(found))}


def score_table(card: Card) -> TextTable:
    scores: dict[str, ForecastScore] = card.provenance["test_scores"]
    return TextTable(
        [
            *("Horizon", "RMSE, °C", "Persistence, °C", "No change, °C", "Skill"),
            *("Without recall", "η_pred", "In 90 % band"),
        ],
        [
            [
                f"{horizon_s} s",
                number(score["rmse_c"], 3),
                number(score["persistence_rmse_c"], 3),
                number(score["no_change_rmse_c"], 3),
                number(score["skill"], 2),
                number(score["skill_without_recall"] if owes_to_recall(score) else None, 2),
                number(score["eta_pred"], 2),
                percent(score["coverage_90"]),
            ]
            for horizon_s, score in scores.items()
        ],
        f"Test split ({card.provenance['chosen']}, calibration {card.calibration})",
    ).without_empty_columns()


def _windowing_for(records: Sequence[Record]) -> Windowing:
    """Windows lie closer together in a short log, and further apart in very long ones."""
    usual, total_s = Windowing(), sum(record.duration_s for record in records)
    hop_s = min(usual.hop_s, total_s // _FEWEST_WINDOWS + 1)
    return replace(usual, hop_s=max(hop_s, total_s // _MOST_WINDOWS + 1))
