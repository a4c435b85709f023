"""Real packs in real cars: a BMW i3 (Steinstraeter, Buberger and Trifonov) and a fleet car (SCUT).

Every other trip of the i3, and the first half of the fleet car's month, tuned the default
predictor. The rest tuned nothing.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from controllers.protocols import Rating
from controllers.temperature.learning.records import Record, Stretch, Windowing
from controllers.temperature.learning.split import Split
from cosim.foundations.files import read_logs
from cosim.foundations.files.fingerprint import fingerprint
from cosim.workflows.papers.data_sets import find_set
from cosim.workflows.papers.temperature.track import UNTRAINED, Track
from cosim.workflows.predictors.sources import record_from

_I3, _FLEET_CAR = Rating(60.0, 355.0, 125e3, 96), Rating(150.0, 337.0, 120e3, 91)
_SHORTEST_TRIP_S = 600.0
_SHIPPED = (*UNTRAINED, "wst-lstm", "lightgbm")


def i3_trips(source: Path) -> tuple[list[Record], list[Record]]:
    """Those for tuning, and those left out."""
    logs = sorted(read_logs(source), key=lambda log: log.name)
    records = [record_from(log, _I3, log.name) for log in logs]
    return records[::2], records[1::2]


def fleet_trips(source: Path) -> tuple[list[Record], list[Record]]:
    """Those for tuning, and those left out. A trip is a drive or a charge with no long gap."""
    logs = [log for log in read_logs(source) if log.time_s[-1] >= _SHORTEST_TRIP_S]
    records = [record_from(log, _FLEET_CAR, log.name) for log in logs]
    return records[: len(records) // 2], records[len(records) // 2 :]


CARS = {
    "i3": ("trips_1s.tar.xz", i3_trips, "a BMW i3"),
    "fleet": ("vehicle_1.zip", fleet_trips, "a fleet car"),
}


def trips_of(name: str, data: Path) -> tuple[list[Record], list[Record]]:
    pattern, trips, _ = CARS[name]
    return trips(find_set(data, pattern) or data / pattern)


def tracks(data: Path, seed: int, quick: bool) -> Iterator[Track]:
    for name, (pattern, trips, car) in CARS.items():
        if source := find_set(data, pattern):
            tuning, unseen = (
                [*map(Stretch, each[: 4 if quick else None])] for each in trips(source)
            )
            where = f"{len(unseen)} trips of {car} that tuned nothing"
            shipped = Track(
                f"car-{name}",
                f"The shipped predictors, not retrained, on {where}",
                [fingerprint(source)],
                [Split("test only", [], [], unseen)],
                Windowing(window_s=1, hop_s=5.0, horizons_s=(20, 60, 300, 900)),
                streamed=_SHIPPED,
            )
            yield shipped
            checked = len(tuning) // 4
            yield replace(
                shipped,
                name=f"car-{name}-trained",
                description=f"Trained on the other trips, and tested on {where}",
                folds=[Split("by trip", tuning[checked:], tuning[:checked], unseen)],
                windowing=Windowing(hop_s=5.0),
                learners=("ridge", "lightgbm"),
                streamed=UNTRAINED,
            )
