"""Runs every track, and writes scores, plots, a report and the trained models."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from controllers.learning.job import Job
from controllers.temperature.learning import load_learner
from controllers.temperature.model_file import load_model
from cosim.foundations.errors import InputError
from cosim.foundations.reporting.forecast_plots import ForecastPlots
from cosim.foundations.reporting.page import Picture, Section
from cosim.foundations.reporting.style import BOTH_FORMATS
from cosim.foundations.reporting.validation_plots import validation_pictures
from cosim.foundations.results.folder import result_folder
from cosim.workflows.papers.request import Request, save_bench
from cosim.workflows.papers.temperature import cars, drives, nasa, severson
from cosim.workflows.papers.temperature.score_text import track_table
from cosim.workflows.papers.temperature.track import Track

# The prefixes of each data set's track names, and what makes its tracks.
DATA_SETS: dict[tuple[str, ...], Callable[[Path, int, bool], Iterator[Track]]] = {
    ("nasa",): nasa.tracks,
    ("severson",): severson.tracks,
    ("panasonic", "validation-cells", "unseen-cells"): drives.measured_tracks,
    ("car",): cars.tracks,
    ("validation-packs", "unseen-packs"): drives.simulated_tracks,
}

_EPOCHS, _SEEDS = 10, 3
_QUICK = (
    "persistence",
    "adaptive",
    "adaptive-residual",
    "ridge",
    "wst-lstm",
    "wst-lstm-sensorless",
)


def run_bench(request: Request) -> dict[str, Any]:
    """Finished and half-finished training is cached, so a second run picks up from the first."""
    tracks = _tracks(request)
    for name in {name for track in tracks for name in track.learners}:
        load_learner(name)
    # Only now are the extras known to be installed.
    from cosim.workflows.papers.temperature.contest import run_track

    job = Job(request.seed, request.epochs or (1 if request.quick else _EPOCHS))
    results = [
        (track, list(run_track(track, job, 1 if request.quick else _SEEDS))) for track in tracks
    ]
    summaries, sections = {}, []
    with result_folder(request.out, force=request.force) as staging:
        (staging / "models").mkdir()
        for track, entrants in results:
            summaries[track.name] = {
                "description": track.description,
                "data": track.data,
                "windows": [fold.window_counts(track.windowing) for fold in track.folds],
                "rows": [row for entrant in entrants for row in entrant.rows],
            }
            files = {each.name: each.model_file for each in entrants if each.model_file}
            for name, file in files.items():
                shutil.copyfile(file, staging / "models" / f"{track.name}-{name}.onnx")
            forecasts = pd.concat(entrant.forecasts for entrant in entrants)
            pictures = _pictures(track, forecasts, files, staging)
            table = track_table(summaries[track.name])
            sections.append(Section(track.name, [f"{track.description}."], [table], pictures))
        return save_bench(request, summaries, sections, staging, {"epochs": job.max_epochs})


def _tracks(request: Request) -> list[Track]:
    tracks: list[Track] = []
    for prefixes, data_set in DATA_SETS.items():
        # Simulating needs no data, and would hide a mistaken --data for minutes.
        hopeless = data_set is drives.simulated_tracks and not (tracks or request.tracks)
        if any(map(request.may_want, prefixes)) and not hopeless:
            found = data_set(request.data, request.seed, request.quick)
            tracks += [track for track in found if request.wants(track.name)]
    if not tracks:
        raise InputError(
            f"found no data for these tracks under {request.data}. Give --data a folder that holds "
            "NASA's B0005, B0006, B0007 and B0018; `cosim data get nasa` fetches them."
        )
    if not request.quick:
        return tracks
    return [
        replace(
            track,
            learners=tuple(name for name in track.learners if name in _QUICK),
            streamed=tuple(name for name in track.streamed if name in _QUICK),
        )
        for track in tracks
    ]


def _pictures(
    track: Track, forecasts: pd.DataFrame, files: dict[str, Path], folder: Path
) -> list[Picture]:
    if track.in_depth:
        return validation_pictures(
            forecasts,
            folder,
            prefix=f"{track.name}-",
            provenances={name: load_model(file).card.provenance for name, file in files.items()},
            record=track.folds[0].test[0].record,
        )
    horizons_s = track.windowing.horizons_s
    name, figure, caption = ForecastPlots(forecasts, horizons_s[len(horizons_s) // 2]).bars()
    return [Picture.saved(figure, folder, f"{track.name}-{name}", caption, BOTH_FORMATS)]
