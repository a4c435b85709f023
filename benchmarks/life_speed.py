"""A whole life: accelerated, day by day, and against PyBaMM's solver on the same days.

`--unaccelerated` also lives every single day, which takes about half an hour.
"""

import sys
import time

import psutil
from recording import record

from cosim import Scenario
from cosim.foundations.text_table import TextTable, number
from cosim.workflows.health.life.calibration import live
from cosim.workflows.health.life.campaign import Campaign

KEYS = {"controller.name": "thermostat", "predictor.name": "persistence", "ageing.sei_rate": 1.6}
# The solvers are compared on PyBaMM's own ageing, which bears fast charges.
KEYS |= {"ageing.model": "pybamm", **{f"drive.then.{n}.charge_c_rate": 1.5 for n in (1, 5)}}


def first_day_s(scenario):
    campaign = Campaign(scenario)
    started_s = time.perf_counter()
    next(campaign.days(campaign.start()))
    return time.perf_counter() - started_s


def resident_mb(scenario):
    """After each simulated day of a whole life."""
    campaign, process = Campaign(scenario), psutil.Process()
    return [process.memory_info().rss / 1e6 for _ in campaign.days(campaign.start())]


def main():
    scenario = Scenario.load("hot-taxi", KEYS)
    memory_mb = resident_mb(scenario)
    ours_s = min(first_day_s(scenario) for _ in range(2))
    pybamm_s = first_day_s(scenario.with_overrides({"plant.solver": "pybamm"}))
    started_s = time.perf_counter()
    summary = live(scenario).summary
    life_s, cycles = time.perf_counter() - started_s, summary["life_cycles"]
    rows = [
        ["Life, cycles", number(cycles, 1)],
        ["Days lived, and simulated", f"{summary['life_days']:.0f}, {summary['simulated_days']}"],
        ["The whole life, s", number(life_s, 1)],
        ["One day, ours and with PyBaMM's solver, s", f"{ours_s:.2f}, {pybamm_s:.1f}"],
        ["Faster on the same day", f"{pybamm_s / ours_s:.0f}×"],
        [
            "Memory after the third day, half way and at the end, MB",
            ", ".join(f"{memory_mb[day]:.0f}" for day in (2, len(memory_mb) // 2, -1)),
        ],
    ]
    if "--unaccelerated" in sys.argv:
        every = live(scenario.with_overrides({"life.longest_jump_days": 1})).summary["life_cycles"]
        rows += [["Unaccelerated life, cycles", number(every, 1)]]
        rows += [["Error of the accelerated life", f"{100 * (cycles / every - 1):+.2f} %"]]
    record("life_speed", TextTable(("hot-taxi with `thermostat` and an SEI rate of 1.6", ""), rows))


if __name__ == "__main__":
    main()
