"""The series-pack estimator on simulated packs of unequal cells, beside plainer rivals.

Run: python benchmarks/pack_state.py [FIRST_SEED]

The estimator was designed on seeds 0 to 19. The recorded packs are others.
"""

import sys

import numpy as np
from recording import record

import cosim
from controllers.health.linear import Ridge
from controllers.health.pack.generator import STATES, state_of
from controllers.health.pack.linear import CellCounter
from cosim.foundations.text_table import TextTable
from cosim.workflows.health.pack_state import pack_charge, reference_charges

PACKS = 20
SPREAD = {"capacity": 0.02, "resistance": 0.08, "soc": 0.005}


def groups(random, count):
    drawn = zip(random.uniform(0.72, 1, count), random.uniform(0.9, 1.5, count), strict=True)
    return [{"soh": round(soh, 2), "resistance": factor} for soh, factor in drawn]


KINDS = {
    "4 worn groups": lambda random: {"plant.groups": groups(random, 4)},
    "96 cells, spread about one health": lambda random: {
        "plant.groups": [],
        "plant.initial_soh": random.uniform(0.75, 0.98),
        "plant.spread": SPREAD,
    },
    "96 cells, spread within 8 worn groups": lambda random: {
        "plant.groups": groups(random, 8),
        "plant.spread": SPREAD,
    },
}


def estimators(scenario):
    curves_v, sohs, folds = reference_charges(scenario)
    states, mean_soh = state_of(sohs), Ridge.tuned(curves_v, sohs, folds)

    def counter(chosen, labels):
        fitted = CellCounter(curves_v[chosen], labels[chosen], folds[chosen])
        return lambda curve_v, cells: fitted.predict(curve_v[None], cells)[0]

    def all_alike(curve_v, cells):
        return cells * np.eye(len(STATES))[state_of(mean_soh.predict(curve_v))]

    return {
        "Ours": counter(..., states),
        "All at the mean health": all_alike,
        "Ours on shuffled labels": counter(..., np.random.default_rng(0).permutation(states)),
    }


def main(first_seed):
    rows = []
    for grade in ("lab", "production"):
        base = cosim.Scenario.load("worn-pack", {"sensors.grade": grade})
        rivals = estimators(base)
        packs = {"`worn-pack`": [base]}
        for kind, draw in KINDS.items():
            seeds = range(first_seed, first_seed + PACKS)
            packs[kind] = [
                base.with_overrides({"seed": n, **draw(np.random.default_rng(n))}) for n in seeds
            ]
        for kind, scenarios in packs.items():
            print(f"{kind}, {grade} sensors", file=sys.stderr)
            wrong = []
            for curve_v, sohs in map(pack_charge, scenarios):
                actual = np.bincount(state_of(sohs), minlength=len(STATES))
                counts = np.array([rival(curve_v, len(sohs)) for rival in rivals.values()])
                wrong.append(np.abs(counts - actual).sum(axis=1) / 2 / len(sohs))
            rows.append([kind, grade, *(f"{100 * w:.0f} %" for w in np.mean(wrong, axis=0))])
    title = "The share of elements put in the wrong state"
    record("pack_state", TextTable(("Packs", "Sensors", *rivals), rows, title))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
