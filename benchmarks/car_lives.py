"""Each shipped car's lived loss of capacity in Los Angeles, as a commuter and on fast chargers.

The laws were fitted to the fleet that stands beside them here, so this checks the whole chain from
the fit to a lived life, and is no test on unseen cars. Set COSIM_DATA to the measured data.
"""

from functools import partial

from automotive_laws import fleet
from recording import record

import cosim
from cosim.foundations.catalogue import shipped
from cosim.foundations.text_table import TextTable, number
from cosim.foundations.workers import local_pool
from cosim.workflows.health.life.calibration import live

YEARS = {"commuter": (2, 4, 6), "fast-charger": (4,)}


def lost_points(car, use):
    keys = {"car": car, "weather": "los-angeles", "life.use": use, "life.end_of_life": 0.6}
    summary = live(cosim.Scenario.of(keys | {"life.horizon_days": 365 * YEARS[use][-1]})).summary
    return [100 * (1 - summary["soh_by_year"][year - 1]) for year in YEARS[use]]


if __name__ == "__main__":
    jobs = [partial(lost_points, car, use) for car in shipped("car") for use in YEARS]
    with local_pool(None, len(jobs)) as pool:
        found = iter(pool("Lives", jobs))
    rows = []
    for car in shipped("car"):
        usual, (fast,) = next(found), next(found)
        rows.append([car, *(number(x, 1) for x in (*usual, fast)), number(fast / usual[1], 2)])
    medians = 100 * fleet().groupby("Year")["lost"].median()
    rows.append(["The Model 3 Long Range's fleet", *(number(x, 1) for x in medians), "–", "–"])
    headers = "Car", "Commuter, 2 years", "4 years", "6 years", "Fast-charger, 4 years", "Ratio"
    record("car_lives", TextTable(headers, rows, "Capacity lost, in %"))
