"""A whole life: accelerated, day by day, and against PyBaMM's solver on the same days.

`--unaccelerated` also lives every single day, which takes about half an hour.
"""

import sys
from functools import partial

import psutil
from recording import record
from speed import fresh_process
from timing import best_in_turns, best_s

from cosim import Scenario
from cosim.foundations.progress import progress_bar
from cosim.foundations.text_table import TextTable, number
from cosim.workflows.health.life.campaign import Campaign
from cosim.workflows.health.life.summary import summarise_life

KEYS = {"controller.name": "thermostat", "predictor.name": "persistence", "ageing.sei_rate": 1.6}
# The solvers are compared on PyBaMM's own ageing, which bears fast charges.
KEYS |= {"ageing.model": "pybamm", **{f"drive.then.{n}.charge_c_rate": 1.5 for n in (1, 5)}}


def first_day_s(scenario):
    campaign = Campaign(scenario)
    return best_s(lambda: next(campaign.days(campaign.start())), 3.0)


def live(scenario):
    """Return the life's summary, and the resident memory after each simulated day."""
    campaign, process, memory_mb = Campaign(scenario), psutil.Process(), []
    progress = campaign.start()
    with progress_bar(scenario.name) as show:
        for _ in campaign.days(progress):
            memory_mb.append(process.memory_info().rss / 1e6)
            show(campaign.share_done(progress))
    _, summary = summarise_life(campaign, progress)
    return summary, memory_mb


def memory_row(life, memory_mb):
    return [
        f"Memory of {life} after the third day, half way and at the end, MB",
        ", ".join(f"{memory_mb[day]:.0f}" for day in (2, len(memory_mb) // 2, -1)),
    ]


def main():
    scenario = Scenario.load("hot-taxi", KEYS)
    # This first life also compiles the cell.
    summary, memory_mb = live(scenario)
    life_s, cycles = best_s(lambda: live(scenario)), summary["life_cycles"]
    timers = {
        solver: partial(first_day_s, scenario.with_overrides({"plant.solver": solver}))
        for solver in ("fast", "pybamm")
    }
    ours_s, pybamm_s = best_in_turns(timers, 3).values()
    rows = [
        ["Life, cycles", number(cycles, 1)],
        ["Days lived, and simulated", f"{summary['life_days']:.0f}, {summary['simulated_days']}"],
        ["The whole life, s", number(life_s, 1)],
        ["One day, ours and with PyBaMM's solver, s", f"{ours_s:.2f}, {pybamm_s:.1f}"],
        ["Faster on the same day", f"{pybamm_s / ours_s:.0f}×"],
        memory_row("the life", memory_mb),
    ]
    if "--unaccelerated" in sys.argv:
        # PyBaMM's solver has swollen this process, and what it freed would hide a leak.
        daily = scenario.with_overrides({"life.longest_jump_days": 1})
        with fresh_process() as pool:
            summary, memory_mb = pool.submit(live, daily).result()
        rows += [
            ["Unaccelerated life, cycles", number(every := summary["life_cycles"], 1)],
            ["Error of the accelerated life", f"{100 * (cycles / every - 1):+.2f} %"],
            memory_row("the unaccelerated life", memory_mb),
        ]
    record("life_speed", TextTable(("hot-taxi with `thermostat` and an SEI rate of 1.6", ""), rows))


if __name__ == "__main__":
    main()
