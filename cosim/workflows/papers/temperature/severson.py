"""One LFP cell of Severson, Attia et al. (2019), for the table of Madani et al. (2025)."""

from collections.abc import Iterator
from pathlib import Path

from controllers.protocols import Rating
from controllers.temperature.learning.records import Stretch, Windowing
from controllers.temperature.learning.split import Split
from cosim.foundations.files import read_ageing
from cosim.foundations.files.fingerprint import fingerprint
from cosim.workflows.papers.data_sets import find_set
from cosim.workflows.papers.temperature.track import CLASSICAL, DECOMPOSED, Track
from cosim.workflows.predictors.sources import record_from

_RATING = Rating(capacity_ah=1.1, nominal_voltage_v=3.3, power_w=4.4 * 3.3)
# The paper forecasts one sample ahead, and the original tester logged about every 5 s.
_ONE_STEP_S = 5
_PUBLISHED_RMSE_C = {
    "decomposition-bilstm": 0.0406,
    "lstm-xgboost": 0.0707,
    "decomposition-lstm": 0.0746,
    "xgboost": 0.3794,
}


def tracks(data: Path, seed: int, quick: bool) -> Iterator[Track]:
    if not (source := find_set(data, "b2c13.npz")):
        return
    discharges = [
        Stretch(record_from(cycle.discharge, _RATING, f"cycle {cycle.number}"))
        for cycle in read_ageing(source)[0].cycles[:: 60 if quick else 4]
        if cycle.discharge is not None
    ]
    first, second = (round(share * len(discharges)) for share in (0.7, 0.85))
    parts = discharges[:first], discharges[first:second], discharges[second:]
    yield Track(
        "severson",
        "Every fourth discharge, split in time order. Our extract is discharge-only and smoothed, "
        "so the published figures are only indicative",
        [fingerprint(source)],
        [Split("70/15/15 in time order", *parts)],
        Windowing(window_s=50, hop_s=_ONE_STEP_S, horizons_s=(_ONE_STEP_S,)),
        (*DECOMPOSED, *CLASSICAL),
        ("persistence",),
        published_rmse_c={(name, None, _ONE_STEP_S): c for name, c in _PUBLISHED_RMSE_C.items()},
        in_depth=True,
    )
