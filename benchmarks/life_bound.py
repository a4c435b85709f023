"""The most that any use of a life forecast could gain over the best fixed setting.

A grid of settings lives each season's day at three ages. The optimum then picks a setting for every
such day with perfect knowledge, at no more thermal energy and charging time over the life than a
fixed setting, and with no less range: on any day, or else only on average. A fixed setting may mix
those of the grid.
"""

from contextlib import closing
from functools import partial
from itertools import product

import numpy as np
from recording import record
from scipy.optimize import linprog

import cosim
from cosim.foundations.text_table import TextTable, number, percent
from cosim.foundations.workers import local_pool
from cosim.workflows.health.life.campaign import Campaign

CASES = {
    "vw-id3, 50 km a day in Phoenix": {"weather": "phoenix"},
    "vw-id3, 50 km a day in Chicago": {"weather": "chicago"},
}
KEYS = {"car": "vw-id3", "drive.cycle": "wltc_3b", "life.daily_km": 50, "plant.period_s": 5.0}
SOHS, LEVELS, LIMITS_C = (0.967, 0.9, 0.833), (0.5, 0.65, 0.8), (None, 32.0, 26.0, 20.0)
SETTINGS = [
    {"charge_level": level, "charge_late": True} | ({"parked_limit_c": c} if c else {})
    for level, c in product(LEVELS, LIMITS_C)
]
PLAIN = {"charge_level": LEVELS[-1]}


def days(keys, options):
    """As [age][season][fade, and the three costs]."""
    control = {"controller.name": "thermostat", "controller.options": options}
    with closing(Campaign(cosim.Scenario.of(KEYS | keys | control))) as campaign:
        return [
            [
                (
                    f["fade"],
                    f["cooling_wh"] + f["heating_wh"],
                    f["charging_s"],
                    -f["charged_to_soc"],
                )
                for _, f in campaign.days_of_a_year(soh, options["charge_level"])
            ]
            for soh in SOHS
        ]


def lived(by_age):
    """The days of the life and its mean costs, from each age's mean day."""
    spans = 0.2 / len(SOHS) / by_age[:, 0]
    return spans.sum(), spans @ by_age[:, 1:] / spans.sum()


def longest(table, costs, *, is_fixed):
    """`table` is [setting][age][season][figure]. The unknowns are the days spent on each."""
    count, ages, seasons, _ = table.shape
    if is_fixed:
        table, seasons = table.mean(axis=2, keepdims=True), 1
        lives = [lived(each[:, 0]) for each in table]
        slack = np.array([days * (own - costs) for days, own in lives]).T
        found = linprog([-days for days, _ in lives], slack, [0] * 3, [[1] * count], [1])
        return -found.fun
    by_age = np.eye(ages)[:, None, :, None]
    wear = (by_age * table[..., 0]).reshape(ages, -1)
    # At each age, every season lasts as long as the first.
    evenly = [
        np.broadcast_to(by_age[age] * (np.eye(seasons)[s] - np.eye(seasons)[0]), table.shape[:3])
        for age in range(ages)
        for s in range(1, seasons)
    ]
    equal = np.vstack([1e4 * wear, *(each.ravel() for each in evenly)])
    aims = np.r_[[1e4 * 0.2 / ages] * ages, np.zeros(len(evenly))]
    slack = (table[..., 1:] - costs).reshape(-1, 3).T
    return -linprog(-np.ones(wear.shape[1]), slack, [0] * 3, equal, aims).fun


def rows_of(label, plain, table):
    plain_days, _ = lived(plain.mean(axis=1))
    for options, own in zip(SETTINGS, table, strict=True):
        own_days, costs = lived(own.mean(axis=1))
        costs += 1e-6 * np.abs(costs)
        as_full = table[[each["charge_level"] >= options["charge_level"] for each in SETTINGS]]
        ratios = [
            longest(among, costs, is_fixed=False) / longest(among, costs, is_fixed=True)
            for among in (as_full, table)
        ]
        setting = percent(options["charge_level"]), number(options.get("parked_limit_c"), 0)
        gains = (percent(each - 1) for each in (own_days / plain_days, *ratios))
        yield [label, *setting, number(costs[0], 0), *gains]


if __name__ == "__main__":
    rows = []
    with local_pool(None, len(SETTINGS)) as pool:
        for label, keys in CASES.items():
            plain, *table = pool(label, [partial(days, keys, each) for each in (PLAIN, *SETTINGS)])
            rows += rows_of(label, np.array(plain), np.array(table))
    headers = (
        *("Use", "Charged late to", "Parked limit, °C", "Thermal energy, Wh a day"),
        "Life gained over charging to 80 % at once",
        *("The optimum's further gain, with that range on every day", "With it on average"),
    )
    record("life_bound", TextTable(headers, rows))
