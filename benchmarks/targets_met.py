"""Whether a life target is met on lives that the controller was not set up on.

Each life is first lived with the fixed setting that wears it least at mid-life. That life is then
the hardest target that can be met, and its geometric mean with the life of no care an easier one.
"""

from functools import partial
from itertools import product

from life_accuracy import unseen_life
from recording import record

from cosim.foundations.text_table import TextTable, number, percent
from cosim.foundations.workers import local_pool
from cosim.workflows.health.life.calibration import live
from cosim.workflows.health.life.comparison import typical_day
from cosim.workflows.rivals.search import Setting

LIVES = 4
FIXED = [
    Setting("fixed", "thermostat", {"charge_share": share, "charge_level": level, "on_margin_k": k})
    for share, level, k in product((1.0, 0.15), (1.0, 0.65), (7.0, 22.0))
]


def cycles(scenario):
    return live(scenario).summary["life_cycles"]


def targets_met(index):
    scenario = unseen_life(index, {})
    days = [(setting, typical_day(scenario, setting)) for setting in FIXED]
    # A setting may not buy life with distance.
    far = [each for each in days if each[1]["behind_km"] <= days[0][1]["behind_km"] + 0.1]
    best, _ = min(far, key=lambda each: each[1]["fade"])
    careful = scenario.with_overrides({"controller.name": "predictive"})
    plain, longest = cycles(careful), cycles(best.applied_to(scenario))
    row = [str(index), number(plain, 0), number(longest, 0)]
    for target in (longest, (plain * longest) ** 0.5):
        reached = cycles(careful.with_overrides({"controller.life_target_cycles": target}))
        row.append(percent(reached / target))
    return row


def main():
    with local_pool(None, LIVES) as pool:
        rows = pool("Unseen lives", [partial(targets_met, index) for index in range(LIVES)])
    headers = ("Unseen life", "Cycles with no care", "With the best fixed setting")
    reached = ("Reached of that, as a target", "Of the easier target")
    record("targets_met", TextTable((*headers, *reached), rows))


if __name__ == "__main__":
    main()
