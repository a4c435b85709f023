"""The remaining life that one run forecasts, beside `cosim life` on the same daily use.

Both rest on our ageing model, so this shows that they agree, and not that either is right.
"""

from functools import partial

from recording import record

import cosim
from cosim.foundations.text_table import TextTable, number, percent
from cosim.foundations.workers import local_pool
from cosim.workflows.health.life.calibration import live

CASES = (
    ("mild-commute", {"life.daily_km": 50}),
    ("hot-highway", {"life.daily_km": 50}),
    ("commuter", {}),
    ("hot-taxi", {"controller.name": "thermostat"}),
    ("mild-commute", {"life.daily_km": 90, "life.daily_charge_to_soc": 1, "life.parking_c": 35}),
    ("commuter", {"ageing.sei_rate": 10}),
    ("hot-taxi", {"controller.name": "thermostat", "ageing.plating": True}),
    ("commuter", {"plant.parameters": "Mohtat2020"}),
)
STARTING_SOCS = (0.5, 1.0)


def row(name, keys):
    scenario = cosim.Scenario.load(name, keys)
    lived = live(scenario.with_overrides({"life.longest_jump_days": 120, "plant.period_s": 2}))
    usual, *others = (
        cosim.run(scenario.with_overrides({"plant.initial_soc": soc})).summary["health"]
        for soc in (scenario.plant.initial_soc, *STARTING_SOCS)
    )
    cycles, ruls = lived.summary["life_cycles"], [each["rul_cycles"] for each in (usual, *others)]
    return [
        ", ".join([name, *(f"{key} = {value}" for key, value in keys.items())]),
        number(cycles, 0),
        number(ruls[0], 0),
        percent(cycles and ruls[0] / cycles - 1),
        percent(max(ruls) / min(ruls) - 1),
    ]


if __name__ == "__main__":
    with local_pool(None, len(CASES)) as pool:
        rows = pool("Lives", [partial(row, *case) for case in CASES])
    headers = ("Day", "Life, cycles", "The run's RUL", "Error", "Moves with the starting SOC by")
    record("drive_life", TextTable(headers, rows))
