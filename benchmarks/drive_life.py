"""The remaining life that one run forecasts, beside `cosim life` in the same use.

Both rest on our ageing model, so this shows that they agree, and not that either is right.
"""

from functools import partial
from itertools import combinations

from recording import record

import cosim
from cosim.foundations.text_table import TextTable, number, percent
from cosim.foundations.workers import local_pool
from cosim.workflows.health.life.calibration import live

CONTROLLERS = ("none", "thermostat", "predictive")
# A car is made to age faster, only to keep this short.
CAR = {"ageing.factor": 3.0}
CASES = (
    ("summer-road-trip", {}),
    ("winter-road-trip", {}),
    ("fast-charge-trip", {}),
    ("hot-taxi", {"controller.life_target_cycles": None}),
    ("commuter", {}),
    ("commuter", {"plant.parameters": "Mohtat2020", "ambient_c": 32.0}),
    ("hot-highway", {"life.daily_km": 50}),
    ("mild-commute", {"life.daily_km": 90, "life.daily_charge_to_soc": 1, "life.parking_c": 35}),
    ("commuter", {"ageing.model": "pybamm", "ambient_c": 33.0}),
    ("hot-highway", {"car": "vw-id3", "weather": "phoenix"} | CAR),
    ("january-trip", CAR),
    ("hot-highway", {"car": "bmw-i3", "weather": "miami", "life.use": "fast-charger"} | CAR),
    ("mild-commute", {"car": "bmw-i3", "weather": "chicago"} | CAR),
)
DIFFER_BY = 0.05


def lived_cycles(scenario):
    quick = {"plant.period_s": 2} | ({} if scenario.car else {"life.longest_jump_days": 120})
    return live(scenario.with_overrides(quick)).summary["life_cycles"]


def both(name, keys, controller):
    scenario = cosim.Scenario.load(name, keys | {"controller.name": controller})
    return lived_cycles(scenario), cosim.run(scenario).summary["health"]["rul_cycles"]


def row(name, keys, pairs):
    apart = [(a, b) for a, b in combinations(pairs, 2) if abs(a[0] / b[0] - 1) >= DIFFER_BY]
    in_order = sum((a[0] < b[0]) == (a[1] < b[1]) for a, b in apart)
    return [
        ", ".join([name, *(f"{key} = {value}" for key, value in keys.items() if value)]),
        *(f"{number(rul, 0)} and {number(lived, 0)}" for lived, rul in pairs),
        percent(max((rul / lived - 1 for lived, rul in pairs), key=abs)),
        f"{in_order} of {len(apart)}",
    ]


if __name__ == "__main__":
    jobs = [partial(both, *case, controller) for case in CASES for controller in CONTROLLERS]
    with local_pool(None, len(jobs)) as pool:
        found = iter(pool("Lives", jobs))
    rows = [row(*case, [next(found) for _ in CONTROLLERS]) for case in CASES]
    headers = "Scenario", *CONTROLLERS, "Worst error", "Pairs 5 % apart in the right order"
    record("drive_life", TextTable(headers, rows, "The run's RUL and the lived life, in cycles"))
