"""The health estimators on lives unlike those that they were set up on.

These lives drive other cycles, and the estimators of one life are all given the same sensed days.
They are lived again ageing by PyBaMM's mechanisms, while their BMS believes the fitted law.
The plainest rival goes on in a straight line from the same estimates of health.
"""

from functools import partial

import numpy as np
from recording import record

from cosim.foundations.results.forecast_scores import rms
from cosim.foundations.text_table import TextTable, number, percent
from cosim.foundations.workers import local_pool
from cosim.workflows.health.life.calibration import live, random_life
from cosim.workflows.health.life.tracking import life_tracker

LIVES, SEED = 12, 1
OTHER_FORM = {"ageing.model": "pybamm", "ageing.law": "lg-m50"}
CYCLES = ("us06", "wltc_3b", "artemis_urban", "artemis_motorway_150")
ESTIMATORS = (
    ("rest-voltage", "stress"),
    ("rest-voltage", "straight line"),
    ("rest-voltage", "fade"),
    ("rest-voltage", "mts-bilstm"),
    ("capacity-network", "stress"),
)
NEAR_SHARE = 0.15


def unseen_life(index, keys):
    long = {"life.longest_jump_days": 120, "life.horizon_days": 40 * 365, "plant.period_s": 5.0}
    plating = {"ageing.plating": index % 2 == 1} if keys else {}
    return random_life(SEED, index, CYCLES).with_overrides(long | keys | plating)


def straight_line(memory, end_of_life):
    """Through the later half of the history."""
    _, cycles, soh = np.array(memory.history).T
    later = cycles >= cycles[-1] / 2
    return (soh[-1] - end_of_life) / -np.polyfit(cycles[later], soh[later], 1)[0]


def replay(scenario, lived, soh_estimator, rul_estimator):
    """Yield the health's error, the true RUL, and the RUL with its interval, from mid-life on."""
    line = rul_estimator == "straight line"
    keys = {"soh_estimator": soh_estimator, "rul_estimator": "stress" if line else rul_estimator}
    tracker = life_tracker(scenario.with_overrides({f"life.{k}": v for k, v in keys.items()}))
    memory = tracker.start(1.0)
    for day, row in zip(lived.days, lived.rows.itertuples(), strict=True):
        tracker.learn(memory, day)
        if 0 < row.true_rul_cycles <= row.cycles:
            health = tracker.health(memory)
            forecast = health.rul_cycles, *health.rul_interval_cycles
            if line:
                forecast = straight_line(memory, scenario.life.end_of_life), np.nan, np.nan
            yield 100 * (health.soh - row.soh), row.true_rul_cycles, *forecast


def scored(scenario):
    lived = live(scenario)
    return lived.summary["life_cycles"], [[*replay(scenario, lived, *each)] for each in ESTIMATORS]


def table(pool, title, keys):
    lives = pool("Lives", [partial(scored, unseen_life(index, keys)) for index in range(LIVES)])
    rows = []
    for n, names in enumerate(ESTIMATORS):
        soh, truth, rul, low, high = np.transpose([x for _, found in lives for x in found[n]])
        off = np.abs(rul - truth)
        shares = (
            np.mean(off <= NEAR_SHARE * truth),
            np.mean((low <= truth) & (truth <= high)) if np.isfinite(low).all() else None,
        )
        errors = number(rms(soh), 2), number(np.abs(soh).max(), 2)
        rows.append([*names, str(len(soh)), *errors, *map(percent, shares)])
    headers = (
        *("Health by", "RUL by", "Forecasts", "SOH RMSE, points", "Worst"),
        *("RUL within 15 %", "In 90 % interval"),
    )
    shortest, longest = (number(end(cycles for cycles, _ in lives), 0) for end in (min, max))
    return TextTable(headers, rows, f"{LIVES} lives of {shortest} to {longest} cycles, {title}")


def main():
    plants = {"by the law that the BMS knows": {}, "by PyBaMM's SEI, half with plating": OTHER_FORM}
    with local_pool(None, LIVES) as pool:
        record("life_accuracy", *(table(pool, *each) for each in plants.items()))


if __name__ == "__main__":
    main()
