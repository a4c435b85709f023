"""Tunes the rule of `cosim bench control`, on trips of a seed that the record does not use.

For each price of charging time it changes one option at a time, for as long as that helps. Of all
the settings tried, it keeps those on the front. It takes about ten minutes on two cores.
"""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.foundations.workers import local_pool
from cosim.workflows.control_bench import runs
from cosim.workflows.control_bench.scoring import front
from cosim.workflows.control_bench.trips import VERSION, trip
from cosim.workflows.rivals.costs import is_shippable

SEED, TRIPS = 100, 28
WH_PER_S = (5.0, 2.0, 0.7, 12.0)
# Heating a cold pack for its own sake only costs, by these measures.
FIXED = {"heat_below_c": -30.0, "hysteresis_k": 1.0, "derate_band_k": 1.0}
STEPS = {
    "charge_above_c": (-30, 4, 8, 12, 16, 20, 24, 28, 32),
    "lead_s": (0, 300, 600, 900, 1500, 2400, 3600, 5400),
    "heating_level": (0.15, 0.3, 0.5, 1.0),
    "while_charging": (False, True),
    "charge_below_c": (34, 37, 39, 41, 43, 45),
    "cooling_level": (0.1, 0.2, 0.4, 1.0),
    "on_margin_k": (0.5, 1.5, 2.5, 3.5),
    "derate_margin_k": (0.0, 0.5, 1.5),
}
FIRST = (6, 4, 2, 1, 3, 1, 1, 1)


def options_at(places):
    return FIXED | {name: STEPS[name][n] for name, n in zip(STEPS, places, strict=True)}


def main():
    # No setting does anything on a commute.
    trips = [each for family, each in map(partial(trip, SEED), range(TRIPS)) if family != "commute"]
    tried = {}
    with local_pool(None, TRIPS) as pool:

        def cost(places, wh_per_s):
            if places not in tried:
                jobs = [partial(runs.rule_outcome, each, options_at(places)) for each in trips]
                table = pd.DataFrame(pool(f"Setting {len(tried) + 1}", jobs))
                fit = table["reason"].isna().all() and is_shippable(table.mean(numeric_only=True))
                tried[places] = table.mean(numeric_only=True) if fit else None
            if (mean := tried[places]) is None:
                return np.inf
            prices = trips[0].cost.model_copy(update={"charging_s": wh_per_s})
            return mean["thermal_wh"] + prices.of(mean)

        best = [FIRST]
        for wh_per_s in WH_PER_S:
            at = min(tried or best, key=partial(cost, wh_per_s=wh_per_s))
            for option, values in enumerate(STEPS.values()):
                for way in (1, -1):
                    began = at
                    while 0 <= at[option] + way < len(values):
                        near = (*at[:option], at[option] + way, *at[option + 1 :])
                        if cost(near, wh_per_s) >= cost(at, wh_per_s):
                            break
                        at = near
                    if at != began:
                        break
            print(wh_per_s, options_at(at), tried[at].round(1).to_dict(), flush=True)
    fit = [places for places, mean in tried.items() if mean is not None]
    points = np.array([(tried[each]["charging_s"], cost(each, 0.0)) for each in fit])
    options = [options_at(fit[n]) for n in front(points)]
    about = {"trips_version": VERSION, "seed": SEED, "trips": TRIPS, "settings_tried": len(tried)}
    file = Path(runs.__file__).with_name(runs.RULES_FILE)
    file.write_text(json.dumps(about | {"options": options}, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
