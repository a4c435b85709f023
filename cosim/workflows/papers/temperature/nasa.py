"""NASA cells B0005, 6, 7 and 18 (Saha and Goebel, 2007): the first 60 discharges of each."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from controllers.protocols import Rating
from controllers.temperature.learning.records import Record, Stretch, Windowing
from controllers.temperature.learning.split import Split, split_records
from cosim.foundations.files import read_ageing
from cosim.foundations.files.fingerprint import fingerprint
from cosim.foundations.files.records import AgeingCell
from cosim.workflows.papers.data_sets import NASA_CELLS, find_nasa, find_set, nasa_cells
from cosim.workflows.papers.temperature.track import UNTRAINED, WITH_TEMPERATURE, Track
from cosim.workflows.predictors.sources import record_from

_CYCLES, _QUICK_CYCLES = 60, 7
_RATING = Rating(capacity_ah=2.0, nominal_voltage_v=3.7, power_w=2.0 * 3.7)
_OTHER_AMBIENTS = {"B0029": 43, "B0047": 4}
# Hassan, Kayed and Adel, 2026.
_PUBLISHED_RMSE_C: dict[tuple[str, str | None, int], float] = {
    ("wst-lstm-sensorless", "raw", 20): 1.302,
    ("wst-lstm-sensorless", "bias", 20): 0.899,
    ("wst-lstm-sensorless", "poly2", 20): 0.809,
    ("raw-lstm-sensorless", "raw", 20): 1.302,
}
# Four folds of the slowest learners would double the whole bench.
_BY_CELL = ("adaptive-residual", "wst-lstm", "decomposition-lstm", "ridge", "xgboost", "lightgbm")


def tracks(data: Path, seed: int, quick: bool) -> Iterator[Track]:
    if not (source := find_nasa(data)):
        return
    cycles = _QUICK_CYCLES if quick else _CYCLES
    by_cell = {cell.name: _discharges(cell, cycles) for cell in nasa_cells(source)}
    # Readings are 9 to 19 s apart, so a hop of 1 s ends a window on every one.
    causal = Windowing(hop_s=1.0, horizons_s=(20,))
    split = split_records([record for each in by_cell.values() for record in each], causal, seed)
    strict = Track(
        "nasa-strict",
        "A forecast at each reading, from readings already taken; split by cycle number",
        [fingerprint(source)],
        [split],
        causal,
        WITH_TEMPERATURE,
        UNTRAINED,
    )
    yield replace(strict, in_depth=True)
    yield Track(
        "nasa-paper",
        "No measured temperature; whole records interpolated to 1 Hz; split by cycle number",
        strict.data,
        [split],
        Windowing(hop_s=10.0, horizons_s=(20,), causal=False),
        ("wst-lstm-sensorless", "raw-lstm-sensorless"),
        published_rmse_c=_PUBLISHED_RMSE_C,
    )
    yield replace(
        strict,
        name="nasa-unseen-cell",
        description="As strict, leaving each of the four cells out in turn",
        folds=[_leaving_out(cell, by_cell, split) for cell in NASA_CELLS],
        learners=_BY_CELL,
    )
    for cell, ambient_c in _OTHER_AMBIENTS.items():
        if file := find_set(data, f"{cell}.mat"):
            test = [*map(Stretch, _discharges(read_ageing(file)[0], cycles))]
            yield replace(
                strict,
                name=f"nasa-{ambient_c}c",
                description=f"The strict models, trained at 24 °C, on {cell} at {ambient_c} °C",
                data=[*strict.data, fingerprint(file)],
                folds=[replace(split, test=test)],
            )


def _leaving_out(cell: str, by_cell: dict[str, list[Record]], split: Split) -> Split:
    checked = {stretch.record.group for stretch in split.validation}
    others = [Stretch(record) for name in by_cell if name != cell for record in by_cell[name]]
    return Split(
        f"all but {cell}",
        [stretch for stretch in others if stretch.record.group not in checked],
        [stretch for stretch in others if stretch.record.group in checked],
        [*map(Stretch, by_cell[cell])],
    )


def _discharges(cell: AgeingCell, cycles: int) -> list[Record]:
    # Three of the cells cycled side by side, so like-numbered cycles are held out together.
    return [
        record_from(cycle.discharge, _RATING, f"cycle {cycle.number}")
        for cycle in cell.cycles[:cycles]
        if cycle.discharge is not None
    ]
