"""From storage and cycling tests to a fade law, whose form is chosen on conditions left out."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from plant_models.cell.wearing import WearingCell
from plant_models.fade_law import MOST_LOST, FadeLaw, Floats, Steps, Tested, stride
from plant_models.fitting.ageing_forms import FORMS, MOST_NUMBERS, Draw, Form, law_of
from plant_models.fitting.ageing_tests import AgeingTest
from plant_models.fitting.tester import Tester

# The plant is taken through each test at these losses, and its steps serve every law tried.
_LOSSES = np.array([0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.35, 0.5, MOST_LOST])
_SHARES_OF_AGE = np.linspace(0, 1, 61) ** 1.5
# Like cells differ by this much: in capacity, and as a share of their loss.
_SCATTER, _SCATTER_OF_LOSS = 0.006, 0.04
# A test counts as this many independent readings, however often it was checked.
_READINGS_A_TEST = 5
_FOLDS, _MOST_EVALUATIONS = 5, 25
_LEAST_RESISTANCE_LOSS = 0.03


class FittedAgeing(NamedTuple):
    """`misfits` has each form's error on conditions left out, in units of the cells' scatter."""

    law: FadeLaw
    form: str
    misfits: dict[str, float]


class _Simulated:
    """The tests, ready to be aged by many laws at once."""

    def __init__(self, tests: Sequence[AgeingTest], cell: WearingCell) -> None:
        tester = Tester(cell)
        units = [tester.steps(test, lost) for test in (*tests, None) for lost in _LOSSES]
        self._steps = Steps(*map(np.concatenate, zip(*units, strict=True)))
        self._starts = np.cumsum([0, *(len(unit.days) for unit in units[:-1])])
        self.tests = tests
        self._ages = np.array([_SHARES_OF_AGE * test.ages[-1] for test in tests])
        self._check_ups = np.array(
            [
                np.interp(ages, test.ages, np.arange(len(test.ages)))
                for test, ages in zip(tests, self._ages, strict=True)
            ]
        )

    def misfits(self, laws: Sequence[FadeLaw]) -> list[Floats]:
        """For each test, [law][later check-up], scaled so that it sums in squares to about 1."""
        found = []
        for test, ages, paths in zip(self.tests, self._ages, self._paths(laws), strict=True):
            lost = np.array([np.interp(test.ages[1:], ages, path) for path in paths])
            errors = (lost - test.lost[1:]) / (_SCATTER + _SCATTER_OF_LOSS * test.lost[1:].clip(0))
            # Less than square for large errors, or one early knee would rule the fit.
            found.append(errors / np.sqrt(np.hypot(1, errors / 3) * errors.shape[1]))
        return found

    def _paths(self, laws: Sequence[FadeLaw]) -> Floats:
        """The loss, as [test][law][share of age]."""
        sums = np.array([np.add.reduceat(law.exposures(self._steps), self._starts) for law in laws])
        sums = sums.reshape(len(laws), len(self.tests) + 1, len(_LOSSES), -1)
        own = sums[:, :-1]
        checking = sums[:, -1:] * np.reshape([law.check_up_cycles for law in laws], (-1, 1, 1, 1))
        slowings = np.array([law.slowings for law in laws])[:, None]
        path = [np.zeros(own.shape[:2])]
        for aged, checks in zip(np.diff(self._ages).T, np.diff(self._check_ups).T, strict=True):
            table = own * aged[:, None, None] + checking * checks[:, None, None]
            path.append(stride(slowings, path[-1], partial(_at_loss, table)))
        return np.transpose(path)


def _at_loss(table: Floats, lost: Floats) -> Floats:
    place = np.interp(lost, _LOSSES, np.arange(len(_LOSSES)))
    below = np.minimum(place.astype(int), len(_LOSSES) - 2)
    laws, tests = np.arange(len(lost))[:, None], np.arange(lost.shape[1])
    low, high = table[laws, tests, below], table[laws, tests, below + 1]
    return np.asarray(low + (place - below)[..., None] * (high - low))


def fit_ageing(
    tests: Sequence[AgeingTest],
    cell: WearingCell,
    show: Callable[[float], None],
) -> FittedAgeing:
    """The cell's present law supplies whatever the tests cannot show."""
    exponent = _resistance_exponent(tests) or cell.law.resistance_exponent
    cell.law = cell.law.model_copy(
        update={"resistance_exponent": exponent, "tested": _range_of(tests)}
    )
    simulated, everything = _Simulated(tests, cell), np.ones(len(tests), dtype=bool)
    folds = folds_of(tests, _FOLDS)
    kinds = {"cycle" if test.cycling else "day" for test in tests}
    forms = [form for form in FORMS if len(kinds) > 1 or not form.check_ups]
    laws, misfits = {}, {}
    for done, form in enumerate(forms if len(tests) > 2 else forms[:1]):
        problem = _Problem(simulated, form, cell.law)
        best = problem.solve(everything, problem.start())
        laws[form.name], squares = problem.law(best), []
        for fold in np.unique(folds) if len(tests) > 2 else ():
            law = problem.law(problem.solve(folds != fold, best))
            found = simulated.misfits([law])
            squares += [np.sum(found[n] ** 2) for n in np.flatnonzero(folds == fold)]
            show((done + (fold + 1) / _FOLDS) / len(forms))
        if squares:
            misfits[form.name] = float(np.sqrt(np.mean(squares)))
    chosen = min(laws, key=lambda name: misfits.get(name, 0.0))
    return FittedAgeing(laws[chosen], chosen, misfits)


def folds_of(tests: Sequence[AgeingTest], count: int) -> Floats:
    """Deal whole conditions out in turn, so that cells of one condition stay together."""
    conditions = [
        repr((not test.cycling, test.temperature_c, test.cycling, test.storage_soc))
        for test in tests
    ]
    return np.asarray(np.unique(conditions, return_inverse=True)[1] % count)


class _Problem:
    def __init__(self, simulated: _Simulated, form: Form, given: FadeLaw) -> None:
        self._simulated, self._form, self._given = simulated, form, given

    def law(self, numbers: Floats) -> FadeLaw:
        return law_of(self._form, self._simulated.tests, Draw(numbers), self._given)

    def start(self) -> Floats:
        draw = Draw(np.zeros(MOST_NUMBERS))
        law_of(self._form, self._simulated.tests, draw, self._given)
        return np.zeros(draw.count)

    def solve(self, used: Floats, start: Floats) -> Floats:
        def errors(points: Floats) -> Floats:
            found = self._simulated.misfits([*map(self.law, points)])
            kept = [_READINGS_A_TEST**0.5 * found[n] for n in np.flatnonzero(used)]
            return np.hstack([points, *kept])

        def here(point: Floats) -> Floats:
            return np.asarray(errors(point[None])[0])

        def slopes(point: Floats) -> Floats:
            first, *nudged = errors(np.vstack([point, point + 1e-4 * np.eye(len(point))]))
            return np.asarray((nudged - first).T / 1e-4)

        solved = least_squares(
            here,
            start,
            slopes,
            max_nfev=_MOST_EVALUATIONS,
            ftol=1e-3,
        )
        return np.asarray(solved.x)


def _resistance_exponent(tests: Sequence[AgeingTest]) -> float | None:
    shrunk = -np.log(1 - np.concatenate([test.lost for test in tests]))
    grown = np.log(np.concatenate([test.resistance_growth for test in tests]))
    shrunk, grown = shrunk[np.isfinite(grown)], grown[np.isfinite(grown)]
    if shrunk.max(initial=0) < _LEAST_RESISTANCE_LOSS:
        return None
    return float(np.clip(shrunk @ grown / (shrunk @ shrunk), 0.3, 8))


def _range_of(tests: Sequence[AgeingTest]) -> Tested:
    celsius = [test.temperature_c for test in tests]
    cycled = [test.cycling for test in tests if test.cycling]
    return Tested(
        coldest_c=min(celsius),
        hottest_c=max(celsius),
        charge_c_rate=max((each.charge_c_rate for each in cycled), default=0.0),
        discharge_c_rate=max((each.discharge_c_rate for each in cycled), default=0.0),
    )
