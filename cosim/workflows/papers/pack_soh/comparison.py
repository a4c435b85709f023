"""Every method on one case."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from controllers.health.linear import Floats
from controllers.health.pack import hybrid
from controllers.health.pack.classifier import ScalogramClassifier
from controllers.health.pack.generator import CASES, Integers, counts_of, draw_packs, state_of
from controllers.health.pack.linear import CellCounter, Discriminant
from controllers.health.pack.networks import NETWORKS
from cosim.workflows.papers.pack_soh.pool import Pool
from cosim.workflows.papers.sheet import Row, Sheet

_PACKS_A_CLASS, _QUICK_PACKS = (140, 60, 100), (32, 8, 8)
_DIRECT = "Direct count"


class Answers(NamedTuple):
    """Confusion matrices; a direct count is given the nearest class."""

    validation: Integers
    test: Integers
    miscounted: float
    sample_ms: float


def run_case(
    sheet: Sheet, case: int, folds: Sequence[tuple[Pool, Pool, Pool]]
) -> tuple[list[Row], dict[str, Integers]]:
    """Return the rows, and confusion matrices with that of the rule that validated best."""
    by_method: dict[str, list[Answers]] = defaultdict(list)
    for number, pools in enumerate(folds):
        for method, answers in _fold(sheet, case, pools, networks=number == 0):
            by_method[method].append(answers)
    rows: list[Row] = [
        {
            "method": method,
            "accuracy": _percent([each.test for each in found]),
            "validation_accuracy": _percent([each.validation for each in found]),
            "miscounted": float(np.mean([each.miscounted for each in found])),
            "folds": len(found),
            "sample_ms": found[0].sample_ms,
        }
        for method, found in by_method.items()
    ]
    best = max(rows[-len(hybrid.RULES) :], key=lambda row: row["validation_accuracy"])["method"]
    shown = [method for method in by_method if method == best or not method.startswith("Hybrid")]
    return rows, {name: np.sum([each.test for each in by_method[name]], axis=0) for name in shown}


def _fold(
    sheet: Sheet, case: int, pools: tuple[Pool, Pool, Pool], *, networks: bool
) -> Iterator[tuple[str, Answers]]:
    counts, random = counts_of(CASES[case]), np.random.default_rng([sheet.request.seed, case])
    sizes = _QUICK_PACKS if sheet.request.quick else _PACKS_A_CLASS
    train, check, test = (
        draw_packs(pool.curves_v, pool.soh, counts, each, random)
        for pool, each in zip(pools, sizes, strict=True)
    )

    def scored(checked: Integers, tested: Integers, sample_ms: float) -> Answers:
        pairs = (check[1], checked), (test[1], tested)
        matrices = [hybrid.confusion(*pair, len(counts)) for pair in pairs]
        return Answers(
            matrices[0], matrices[1], _miscounted(counts[tested], counts[test[1]]), sample_ms
        )

    def asked(predict: Callable[[Floats], Integers]) -> tuple[Integers, Integers, float]:
        spent_s = []
        for curve_v in test[0][:9]:
            started_s = time.perf_counter()
            predict(curve_v[None])
            spent_s.append(time.perf_counter() - started_s)
        return predict(check[0]), predict(test[0]), 1000 * float(np.median(spent_s))

    yield "LDA on the raw curve", scored(*asked(Discriminant(train, check).predict))
    # One cell alone is split by alternate cycles.
    groups = pools[0].cell if np.ptp(pools[0].cell) else np.arange(len(pools[0].soh)) % 2
    counter = CellCounter(pools[0].curves_v, state_of(pools[0].soh), groups)
    cells = int(counts[0].sum())

    def nearest(curves_v: Floats) -> Integers:
        apart = np.cumsum(counter.predict(curves_v, cells)[:, None] - counts, axis=2)
        return np.asarray(np.square(apart).sum(axis=2).argmin(axis=1))

    miscounted = _miscounted(counter.predict(test[0], cells), counts[test[1]])
    yield _DIRECT, scored(*asked(nearest))._replace(miscounted=miscounted)
    if not networks:
        return
    answers = []
    for name in NETWORKS:
        with sheet.job(f"Case {case}: {name}") as job:
            answers.append(asked(ScalogramClassifier(name, train, check, job).predict))
        yield name, scored(*answers[-1])
    checked, tested, spent_ms = zip(*answers, strict=True)
    matrices = [hybrid.confusion(check[1], named, len(counts)) for named in checked]
    for rule in hybrid.RULES:
        decided = [hybrid.decide(named, matrices, rule) for named in (checked, tested)]
        yield f"Hybrid: {rule}", scored(decided[0], decided[1], sum(spent_ms))


def _miscounted(named: Integers, actual: Integers) -> float:
    return float(np.abs(named - actual).sum(axis=1).mean() / 2)


def _percent(matrices: Sequence[Integers]) -> float:
    total = np.sum(matrices, axis=0)
    return 100 * float(np.trace(total) / total.sum())
