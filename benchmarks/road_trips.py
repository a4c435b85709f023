"""Every controller, with one calibration, on random trips that end at a fast charger.

Our controllers' defaults were chosen on trips of another seed. The simple ones are tuned on these
very trips, which favours them.
"""

from functools import partial

import numpy as np

import cosim
from cosim.foundations.workers import local_pool
from cosim.workflows.rivals.costs import COSTS, with_thermal
from cosim.workflows.rivals.search import SIMPLE, Setting

TRIPS, SEED = 30, 14
CYCLES = ("wltc_3b", "artemis_road", "artemis_motorway_130", "artemis_motorway_150", "hwfet")
ONLY_FOR_A_CHARGE = {"heat_below_c": -30.0}
LATE = {"on_margin_k": 1.5, "hysteresis_k": 0.3, "derate_margin_k": 0.4, "derate_band_k": 0.5}
OURS = [
    *(("mpc", {"heating_worth": worth}) for worth in (2.0, 4.0, 8.0)),
    *(("predictive", {"charge_slack": slack, "cool_margin_k": 2.0}) for slack in (0.2, 0.8)),
]
RIVALS = [
    *(("thermostat", LATE | {"heat_below_c": celsius}) for celsius in (-30.0, 3.0, 10.0, 17.0)),
    *(
        (
            "precondition",
            LATE
            | {
                "lead_s": lead_s,
                "charge_above_c": above_c,
                "charge_below_c": below_c,
                "while_charging": during,
            },
        )
        for lead_s, during in (
            (0.0, True),
            (600.0, True),
            (1200.0, False),
            (2400.0, False),
            (1800.0, True),
        )
        for above_c, below_c in ((6.0, 42.0), (11.0, 42.0), (16.0, 42.0), (21.0, 39.0))
    ),
]


def trip(seed, index):
    """It arrives with about 10 to 35 % left."""
    random = np.random.default_rng([seed, index])
    legs = [
        {"cycle": str(cycle), "grade_percent": random.uniform(-1, 2)}
        for cycle in random.choice(CYCLES, random.integers(2, 4), replace=False)
    ]
    charge = {"charge_to_soc": random.uniform(0.65, 0.85), "charge_c_rate": 3.0}
    charge["charger_w"] = float(random.choice([75e3, 150e3, 250e3]))
    # Evenly over the seasons, so that thirty trips cover them.
    ambient_c = -15 + 58 * (index + random.uniform()) / TRIPS
    keys = {
        "ambient_c": ambient_c,
        "seed": index,
        "bms.seed": 1000 * seed + index,
        "drive": legs[0] | {"then": [*legs[1:], charge]},
        "vehicle": {
            "name": str(random.choice(["sedan", "suv", "hatchback"])),
            "auxiliary_w": 1500.0,
        },
        "plant.capacity_ah": random.uniform(150, 240),
        "plant.initial_soc": random.uniform(0.2, 0.4) + 0.08 * len(legs),
        "plant.period_s": 3.0,
        "cooling.chiller_w": random.uniform(1500, 5000),
        "supervisor.mode": "off",
    }
    return cosim.Scenario.load("winter-road-trip", keys)


def kpis_of(scenario, settings):
    def one(setting):
        quick = {"predictor": {"name": "persistence", "period_s": 300.0}}
        quick = quick if setting.name in SIMPLE else {}
        summary = cosim.run(setting.applied_to(scenario).with_overrides(quick)).summary
        kpis = with_thermal(summary["kpis"])
        finished = summary["stop_reason"] == "completed" and not kpis["missed_charges"]
        return [*(kpis[name] for name in COSTS), kpis["min_anode_mv"], finished]

    return [one(setting) for setting in settings]


def main():
    settings = [Setting(name, name, ONLY_FOR_A_CHARGE | options) for name, options in OURS + RIVALS]
    with local_pool(None, TRIPS) as pool:
        jobs = [partial(kpis_of, trip(SEED, index), settings) for index in range(TRIPS)]
        found = np.array(pool("Trips", jobs), dtype=float)
    print(found)


if __name__ == "__main__":
    main()
