"""NASA cells B0005, 6, 7 and 18 (Saha and Goebel, 2007): the first 60 discharges of each."""

from pathlib import Path

from controllers.protocols import Rating
from controllers.temperature.learning.records import Record, Windowing
from controllers.temperature.learning.split import split_records
from cosim.bench.temperature.track import Track
from cosim.errors import InputError
from cosim.files import read_ageing
from cosim.training.sources import record_from

CELLS = ("B0005", "B0006", "B0007", "B0018")

_CYCLES, _QUICK_CYCLES = 60, 7
_RATING = Rating(capacity_ah=2.0, nominal_voltage_v=3.7, power_w=2.0 * 3.7)
# Hassan, Kayed and Adel, 2026.
_PUBLISHED_RMSE_C = {
    ("wst-lstm-sensorless", "raw"): 1.302,
    ("wst-lstm-sensorless", "bias"): 0.899,
    ("wst-lstm-sensorless", "poly2"): 0.809,
}


def tracks(data: Path, seed: int, quick: bool) -> list[Track]:
    source = locate(data)
    records = _discharges(source, _QUICK_CYCLES if quick else _CYCLES)
    # Readings are 9 to 19 s apart, so a hop of 1 s ends a window on every one.
    strict = Windowing(hop_s=1.0, horizons_s=(20,))
    paper = Windowing(hop_s=10.0, horizons_s=(20,), causal=False)
    split = split_records(records, strict, seed)
    return [
        Track(
            "nasa-strict",
            "A forecast at each reading, from readings already taken; split by cycle number",
            source,
            split,
            strict,
            learners=("wst-lstm",),
            streamed=("persistence", "linear-trend"),
        ),
        Track(
            "nasa-paper",
            "Whole records interpolated to 1 Hz, a window every 10 s; split by cycle number",
            source,
            split,
            paper,
            learners=("wst-lstm-sensorless",),
            published_rmse_c=_PUBLISHED_RMSE_C,
        ),
    ]


def locate(data: Path) -> Path:
    """Find the set in a folder of several data sets, so that the others are never read."""
    if (data / "nasa").is_dir():
        data = data / "nasa"
    archives = [file for file in sorted(data.glob("*B0005*")) if file.suffix in (".xz", ".zip")]
    return archives[0] if archives else data


def _discharges(source: Path, cycles: int) -> list[Record]:
    cells = {cell.name: cell for cell in read_ageing(source)}
    records = []
    for name in CELLS:
        first = cells[name].cycles[:cycles] if name in cells else ()
        # Three of the cells cycled side by side, so like-numbered cycles are held out together.
        found = [
            record_from(cycle.discharge, _RATING, f"cycle {cycle.number}")
            for cycle in first
            if cycle.discharge is not None
        ]
        if not found:
            raise InputError(
                f"{source} has no discharges of NASA cell {name}. "
                f"Give --data the archive or folder that holds {', '.join(CELLS)}."
            )
        records += found
    return records
