"""Remaining life of cells that have siblings, split by cell."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.model_selection import GroupKFold, cross_val_predict

from controllers.health.rul.fade import FEWEST_POINTS, Fade, forecast_fade
from controllers.health.rul.fleet import fit_fleet
from controllers.health.rul.siblings import Siblings, history_shape
from cosim.foundations.files import read_ageing
from cosim.workflows.health.history import History
from cosim.workflows.health.scores import score_rul
from cosim.workflows.papers.data_sets import find_set
from cosim.workflows.papers.health_plots import parity_plot
from cosim.workflows.papers.sheet import Sheet

RATED_AH = {"hust": 1.1, "tongji_nca": 3.5, "tongji_ncm": 3.5, "tongji_blend": 2.5, "xjtu": 2.0}

_END_OF_LIFE, _FOLDS, _FORECASTS_A_CELL = 0.82, 5, 10
_COLUMNS = ["method", "cell", "cycle", "actual", "estimate", "low", "high"]
_Forecast = tuple[float | None, tuple[float, float] | None]


def find_fleets(data: Path) -> dict[str, Path]:
    return {name: path for name in RATED_AH if (path := find_set(data, f"{name}.csv"))}


def add_fleet_track(sheet: Sheet, sources: dict[str, Path]) -> None:
    fleets = {
        name: [History.of(cell, RATED_AH[name], _END_OF_LIFE) for cell in read_ageing(source)]
        for name, source in sources.items()
    }
    found = []
    for name in [*fleets][-1:] if sheet.request.quick else fleets:
        foreign = [each for other, cells in fleets.items() if other != name for each in cells]
        rows = _forecasts(sheet, name, fleets[name], _learnt(foreign))
        found.append(pd.DataFrame(rows, columns=_COLUMNS).assign(fleet=name))
    table = pd.concat(found).astype(dict.fromkeys(_COLUMNS[2:], float))
    sheet.add(
        "fleets",
        f"Every second cell is tested, at {_FORECASTS_A_CELL} random points from 50 to 90 % of its "
        f"life, which ends at {100 * _END_OF_LIFE:.0f} %; settings were chosen on the others. The "
        f"learners see the rest of its fleet, less a {_FOLDS}th of the tested cells. MTS-BiLSTM "
        "and the trees learn only from cells that ended",
        list(sources.values()),
        [
            {"cell": fleet, "method": method, **score_rul(*(part[c] for c in _COLUMNS[1:]))}
            for (fleet, method), part in pd.concat([table.assign(fleet="all"), table]).groupby(
                ["fleet", "method"], sort=False
            )
        ],
        {"Each forecast, on a cell that was left out.": parity_plot(table, "RUL, cycles")},
    )


def _learnt(fleet: Sequence[History]) -> Siblings:
    return Siblings([each.as_sibling() for each in fleet], _END_OF_LIFE)


def _forecasts(
    sheet: Sheet, name: str, fleet: Sequence[History], foreign: Siblings
) -> Iterator[tuple[str | float | None, ...]]:
    random = np.random.default_rng(sheet.request.seed)
    tested = [each for each in fleet[1::2] if each.life_cycles]
    for fold in range(min(len(tested), 1 if sheet.request.quick else _FOLDS)):
        left_out = tested[fold::_FOLDS]
        known = [each for each in fleet if not any(each is other for other in left_out)]
        lives = [(h.cycles, h.soh, _END_OF_LIFE, end) for h in known if (end := h.life_cycles)]
        with sheet.job(f"{name}, fold {fold + 1}") as job:
            network, siblings, trees = fit_fleet(lives, job)[0], _learnt(known), _Trees(known)
        for history in left_out:
            life = history.life_cycles or 0.0
            # Forecasts at fixed shares of life would let a learner guess the share.
            ages = life * random.uniform(0.5, 0.9, _FORECASTS_A_CELL)
            for row in np.searchsorted(history.cycles, ages, "right").clip(FEWEST_POINTS):
                cycles, soh = history.cycles[:row], history.soh[:row]
                alone = forecast_fade(cycles, soh, _END_OF_LIFE)
                made: dict[str, _Forecast] = {
                    "Fade model": _rul(alone),
                    "Siblings": _rul(siblings.forecast(cycles, soh, alone)[0]),
                    "Siblings, given only the other fleets": _rul(
                        foreign.forecast(cycles, soh, alone)[0]
                    ),
                    "MTS-BiLSTM": network.forecast(cycles, soh, _END_OF_LIFE),
                    "Extra trees on the same features": trees.forecast(cycles, soh),
                    "Nearest siblings": (_nearest(known, cycles[-1], soh), None),
                }
                place = f"{name} {history.name}", cycles[-1], life - cycles[-1]
                for method, (rul, interval) in made.items():
                    yield method, *place, rul, *(interval or (None, None))


def _rul(fade: Fade) -> _Forecast:
    return fade.rul_cycles, fade.interval_cycles


class _Trees:
    """The strongest rival. Cells left out in turn choose its leaves' size, and its interval."""

    def __init__(self, fleet: Sequence[History]) -> None:
        random, rows = np.random.default_rng(0), []
        for number, each in enumerate(fleet):
            life = each.life_cycles or 0.0
            for row in np.searchsorted(each.cycles, life * random.uniform(0.1, 0.98, 30), "right"):
                if row >= FEWEST_POINTS and (left := life - each.cycles[row - 1]) > 0:
                    features, line = history_shape(each.cycles[:row], each.soh[:row], _END_OF_LIFE)
                    rows.append((number, np.log(left / line), *features))
        table = np.array(rows)
        cells, misses, shapes = table[:, 0], table[:, 1], table[:, 2:]
        folds = GroupKFold(min(_FOLDS, len(set(cells))))
        tried = [ExtraTreesRegressor(min_samples_leaf=n, random_state=0) for n in (1, 3, 10)]
        errors = [
            misses - cross_val_predict(each, shapes, misses, groups=cells, cv=folds)
            for each in tried
        ]
        best = int(np.abs(errors).mean(axis=1).argmin())
        self._trees = tried[best].fit(shapes, misses)
        self._offsets = np.r_[0, np.quantile(errors[best], [0.05, 0.95])]

    def forecast(self, cycles: np.ndarray, soh: np.ndarray) -> _Forecast:
        features, line = history_shape(cycles, soh, _END_OF_LIFE)
        middle, low, high = line * np.exp(self._trees.predict([features]) + self._offsets)
        return middle, (low, high)


def _nearest(fleet: Sequence[History], age: float, soh: np.ndarray) -> float | None:
    """The plainest rival: the median remaining life of the three cells most alike at this age."""
    alike = sorted(
        (float(np.abs(each.soh[: len(soh)] - soh)[len(soh) // 2 :].mean()), life - age)
        for each in fleet
        if (life := each.life_cycles) and life > age and len(each.soh) >= len(soh)
    )
    return float(np.median([left for _, left in alike[:3]])) if alike else None
