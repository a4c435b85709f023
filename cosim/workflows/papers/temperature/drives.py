"""Drive cycles on real cells (Kollmeyer; Kollmeyer, Vidal, Naguib and Skells) and simulated packs.

The shipped models never saw a real cell or the cells named here. The default predictor's
constants rest on the validation tracks' cells and cycles, and never on the unseen.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from controllers.protocols import Rating
from controllers.temperature import PREDICTOR_NAMES
from controllers.temperature.learning.records import Record, Stretch, Windowing
from controllers.temperature.learning.split import Split
from cosim.foundations.files import read_log
from cosim.foundations.files.fingerprint import fingerprint
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.stored_run import record_of_run
from cosim.workflows.drive.session import run
from cosim.workflows.papers.data_sets import find_set
from cosim.workflows.papers.temperature.track import UNTRAINED, WITH_TEMPERATURE, Track
from cosim.workflows.predictors.random_drives import random_scenario
from cosim.workflows.predictors.sources import record_from

_TRAINING = ("25degC_US06", "25degC_Cycle_1", " 0degC_US06", " 0degC_LA92")
_VALIDATION = ("25degC_HWFTa", " 0degC_HWFET")
_COLD = ("n10degC_US06", "n10degC_HWFET", "n20degC_US06")
VALIDATION_CELLS = ("Mohtat2020", "NCA_Kim2011")
_UNSEEN_CELLS = ("Ai2020", "MolicelP45B_AboutEnergy2026")
VALIDATION_CYCLES = ("la92.csv", "sc03.csv", "cltc_p.csv", "TripA01.csv")
_UNSEEN_CYCLES = ("us06.csv", "jc08.csv", "nycc.csv", "TripB11.csv")
_DRIVES = 30


def simulated_tracks(data: Path, seed: int, quick: bool) -> Iterator[Track]:
    for name, all_cells, patterns, drives_seed in (
        ("validation-packs", VALIDATION_CELLS, VALIDATION_CYCLES, 1),
        ("unseen-packs", _UNSEEN_CELLS, _UNSEEN_CYCLES, 2),
    ):
        # The shipped models know the built-in cycles by heart, all but US06.
        files = [file for pattern in patterns if (file := find_set(data, pattern))]
        cells, count = all_cells[: 1 if quick else None], 1 if quick else _DRIVES
        cycles = [str(file) for file in files] or ["us06"]
        where = f"{count} simulated drives of {', '.join(Path(cycle).stem for cycle in cycles)}"
        records = _simulate(count, drives_seed, cells, cycles)
        yield _shipped(
            name, f"{where} with {' and '.join(cells)}", [*map(fingerprint, files)], records
        )


def measured_tracks(data: Path, seed: int, quick: bool) -> Iterator[Track]:
    if not (folder := find_set(data, "panasonic_18650pf")):
        return
    sources = [fingerprint(folder)]
    train, validation, cold = (
        [_measured(f"{folder}#{name}", 2.9) for name in names[: 1 if quick else None]]
        for names in (_TRAINING, _VALIDATION, _COLD)
    )
    yield Track(
        "panasonic",
        "Trained on drive cycles at 25 and 0 °C, tested at −10 and −20 °C",
        sources,
        [Split("by ambient", *([*map(Stretch, part)] for part in (train, validation, cold)))],
        Windowing(hop_s=5.0),
        WITH_TEMPERATURE,
        UNTRAINED,
    )
    where = "Panasonic drive cycles at 25 and 0 °C"
    yield _shipped("validation-cells", where, sources, train + validation)
    where = "Panasonic drive cycles at −10 and −20 °C"
    if other := find_set(data, "601_US06.csv"):
        cold, sources = [*cold, _measured(str(other), 3.0)], [*sources, fingerprint(other)]
        where += ", and an LG HG2 at −10 °C"
    yield _shipped("unseen-cells", where, sources, cold)


def tuning_records(data: Path) -> list[Record]:
    folder = find_set(data, "panasonic_18650pf")
    return [_measured(f"{folder}#{name}", 2.9) for name in (*_TRAINING, *_VALIDATION)]


def _shipped(name: str, where: str, data: list[dict[str, Any]], records: list[Record]) -> Track:
    return Track(
        name,
        f"The shipped predictors, not retrained, on {where}",
        data,
        [Split("test only", [], [], [*map(Stretch, records)])],
        Windowing(hop_s=5.0),
        streamed=tuple(PREDICTOR_NAMES),
        in_depth=name == "unseen-cells",
    )


def _measured(source: str, rated_ah: float) -> Record:
    log = read_log(source)
    return record_from(log, Rating(rated_ah, 3.7, 5 * 3.7 * rated_ah), log.name)


def _simulate(count: int, seed: int, cells: Sequence[str], cycles: Sequence[str]) -> list[Record]:
    records = []
    with progress_bar("Simulating") as show:
        for index in range(count):
            records.append(record_of_run(run(random_scenario(seed, index, cells, cycles))))
            show(len(records) / count)
    return records
