"""Runs every track, and writes `summary.json`, `results.csv` and the trained models."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from controllers.temperature.learning import load_learner
from controllers.temperature.learning.protocol import Job
from cosim.bench.temperature import nasa
from cosim.bench.temperature.track import Track
from cosim.results.folder import check_folder, result_folder, write_json
from cosim.tables import UNDEFINED, Table, number
from cosim.training.fingerprint import short_name
from cosim.training.run import training_versions
from plant_models.cache import cache_folder

FORMAT_VERSION = 1

# Each takes the data path, the seed and whether to be quick.
DATA_SETS: tuple[Callable[[Path, int, bool], list[Track]], ...] = (nasa.tracks,)

_QUICK_EPOCHS = 1


def run_bench(data: Path, out: Path, *, seed: int, quick: bool, force: bool) -> dict[str, Any]:
    """Finished and half-finished training is cached, so a second run picks up from the first."""
    check_folder(out, force=force)
    words = ["--data", short_name(data), "--out", out.resolve().name, "--seed", str(seed)]
    command = shlex.join(["cosim", "bench", "temperature", *words, *["--quick"] * quick])
    tracks = [track for data_set in DATA_SETS for track in data_set(data, seed, quick)]
    for track in tracks:
        for name in track.learners:
            load_learner(name)
    # Only now is the `train` extra known to be installed.
    from cosim.bench.temperature.contest import run_track

    job = Job(seed, _QUICK_EPOCHS if quick else None, cache_folder("bench"))
    results = {track.name: run_track(track, job, command) for track in tracks}
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "command": command,
        "seed": seed,
        "quick": quick,
        "versions": training_versions(),
        "tracks": {name: result for name, (result, _) in results.items()},
    }
    with result_folder(out, force=force) as staging:
        write_json(staging / "summary.json", summary)
        pd.DataFrame(_rows(summary)).to_csv(staging / "results.csv", index=False)
        (staging / "models").mkdir()
        for track_name, (_, models) in results.items():
            for name, content in models.items():
                (staging / "models" / f"{track_name}-{name}.onnx").write_bytes(content)
    return summary


def result_tables(summary: dict[str, Any]) -> list[Table]:
    caveat = " (quick run: not comparable)" if summary["quick"] else ""
    return [
        Table(
            ["Predictor", "Calibration", "Ahead", "RMSE, °C", "Skill", "η_pred", "Published"],
            [
                [
                    row["predictor"],
                    row["calibration"] + "*" * row["chosen"] if row["calibration"] else UNDEFINED,
                    f"{row['horizon_s']} s",
                    number(row["rmse_c"], 3),
                    number(row["skill"], 2),
                    number(row["eta_pred"], 2),
                    number(row["published_rmse_c"], 3),
                ]
                for row in track["rows"]
            ],
            f"{name}{caveat}; * chosen on validation data",
        )
        for name, track in summary["tracks"].items()
    ]


def _rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    tracks = summary["tracks"]
    return [{"track": name, **row} for name, track in tracks.items() for row in track["rows"]]
