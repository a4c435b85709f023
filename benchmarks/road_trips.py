"""Every controller, with one calibration, on random trips that end at a fast charger.

Our controllers' defaults were chosen on trips of another seed. The simple ones are tuned on these
very trips, which favours them.
"""

from functools import partial

import numpy as np
from recording import record

import cosim
from controllers.policies import SIMPLE
from cosim.foundations.text_table import TextTable, number, percent
from cosim.foundations.workers import local_pool
from cosim.workflows.rivals.costs import COSTS, with_thermal
from cosim.workflows.rivals.search import Setting

TRIPS, SEED = 30, 14
CYCLES = ("wltc_3b", "artemis_road", "artemis_motorway_130", "artemis_motorway_150", "hwfet")
ONLY_FOR_A_CHARGE = {"heat_below_c": -30.0}
LATE = {"on_margin_k": 1.5, "hysteresis_k": 0.3, "derate_margin_k": 0.4, "derate_band_k": 0.5}
OURS = [
    *(("mpc", {"heating_weight": worth}) for worth in (2.0, 4.0, 8.0)),
    *(("predictive", {"charge_slack": slack, "cool_margin_k": 2.0}) for slack in (0.2, 0.8)),
]
RIVALS = [
    *(("thermostat", LATE | {"heat_below_c": celsius}) for celsius in (-30.0, 0.0, 6.0, 12.0)),
    *(
        ("precondition", LATE | {"lead_s": lead_s, "charge_above_c": above_c} | more)
        for lead_s in (600.0, 900.0, 1200.0, 1800.0, 2700.0)
        for above_c in (2.0, 6.0, 10.0, 15.0, 20.0)
        for more in (
            {"charge_below_c": 44.0, "while_charging": False},
            {"charge_below_c": 44.0, "while_charging": True},
        )
    ),
    *(
        (
            "precondition",
            LATE | {"lead_s": 1200.0, "charge_above_c": 10.0, "charge_below_c": below_c},
        )
        for below_c in (38.0, 41.0)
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


def on_the_front(points):
    """Of (charging time, thermal energy) pairs, those that no mixture of others betters."""
    hull = []
    for point in sorted(points):
        while len(hull) > 1 and np.linalg.det(np.subtract([hull[-1], point], hull[-2])) <= 0:
            hull.pop()
        hull.append(point)
    return hull[: 1 + int(np.argmin([energy for _, energy in hull]))]


def gains(own, rivals):
    """The shares saved in energy at equal time, and in time at equal energy; NaN off the front."""
    seconds, energies = np.transpose(on_the_front([tuple(each) for each in rivals]))
    energy = np.interp(own[0], seconds, energies, np.nan, np.nan)
    time = np.interp(own[1], energies[::-1], seconds[::-1], np.nan, np.nan)
    return 1 - own[1] / energy, 1 - own[0] / time


def main():
    settings = [Setting(name, name, ONLY_FOR_A_CHARGE | options) for name, options in OURS + RIVALS]
    with local_pool(None, TRIPS) as pool:
        jobs = [partial(kpis_of, trip(SEED, index), settings) for index in range(TRIPS)]
        found = np.array(pool("Trips", jobs), dtype=float)
    traded = found[..., [list(COSTS).index(name) for name in ("charging_s", "thermal_wh")]]
    draws = np.random.default_rng(0).integers(TRIPS, size=(400, TRIPS))
    verdicts = []
    for number_, setting in enumerate(settings[: len(OURS)]):
        means = [traded[trips].mean(axis=0) for trips in (slice(None), *draws)]
        saved = np.array([gains(each[number_], each[len(OURS) :]) for each in means]).T
        verdicts.append([str(setting), *map(with_its_spread, saved)])
    means = found.mean(axis=0)
    front = on_the_front([tuple(each) for each in traded.mean(axis=0)[len(OURS) :]])
    rows = [
        [
            str(setting),
            *(number(value, 1) for value in (*mean[:-2], trips[:, -2].min())),
            f"{trips[:, -1].sum():.0f}",
        ]
        for n, (setting, mean, trips) in enumerate(
            zip(settings, means, found.swapaxes(0, 1), strict=True)
        )
        if setting.name != "precondition" or tuple(traded.mean(axis=0)[n]) in front
    ]
    headers = [f"{cost.label.capitalize()}, {cost.unit}" for cost in COSTS.values()]
    record(
        "road_trips",
        TextTable(
            ("Controller", "Thermal energy saved at equal time", "Time saved at equal energy"),
            verdicts,
            f"Against the front of {len(RIVALS)} simple settings, with 90 % intervals",
        ),
        TextTable(
            ("Setting", *headers, "Lowest anode, mV", "Trips finished"),
            rows,
            f"Means over {TRIPS} trips. Of the rule's settings, only those on the front",
        ),
    )


def with_its_spread(shares):
    if np.isnan(shares[0]):
        return "beyond the front's end"
    low, high = np.nanpercentile(shares[1:], (5, 95))
    return f"{percent(shares[0], 1)} ({percent(low, 1)} to {percent(high, 1)})"


if __name__ == "__main__":
    main()
