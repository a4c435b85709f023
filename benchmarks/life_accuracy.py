"""The health estimators on lives unlike those that they were calibrated on.

These lives drive other cycles, and the estimators of one life are all given the same sensed days.
"""

import numpy as np
from recording import record

from controllers.health.onboard.calibrated import shipped_models
from controllers.health.onboard.tracker import LifeTracker, Memory
from cosim.foundations.results.forecast_scores import rms
from cosim.foundations.text_table import TextTable, number, percent
from cosim.workflows.health.life.calibration import live, random_life
from cosim.workflows.health.life.campaign import characterise

LIVES, SEED = 8, 1
CYCLES = ("us06", "wltc_3b", "artemis_urban", "artemis_motorway_150")
ESTIMATORS = (
    ("rest-voltage", "stress"),
    ("rest-voltage", "fade"),
    ("rest-voltage", "mts-bilstm"),
    ("capacity-network", "stress"),
)


def replay(scenario, lived, soh_estimator, rul_estimator):
    """Yield the errors of each forecast from mid-life on."""
    models = shipped_models()
    table = characterise(scenario) if soh_estimator == "rest-voltage" else None
    tracker = LifeTracker(models, table, rul_estimator, scenario.life.end_of_life)
    memory = Memory.new(1.0, models.card.stress_spread)
    for day, row in zip(lived.days, lived.rows.itertuples(), strict=True):
        tracker.learn(memory, day, int(row.span_days))
        if 0 < row.true_rul_cycles <= row.cycles:
            health, truth = tracker.health(memory), row.true_rul_cycles
            low, high = health.rul_interval_cycles
            yield 100 * (health.soh - row.soh), health.rul_cycles / truth - 1, low <= truth <= high


def main():
    scenarios = [
        random_life(SEED, index, CYCLES).with_overrides({"life.longest_jump_days": 60})
        for index in range(LIVES)
    ]
    lives = [*map(live, scenarios)]
    rows = []
    for names in ESTIMATORS:
        pairs = zip(scenarios, lives, strict=True)
        soh, rul, inside = np.transpose([each for pair in pairs for each in replay(*pair, *names)])
        errors = number(rms(soh), 2), number(np.abs(soh).max(), 2)
        shares = percent(np.mean(np.abs(rul) <= 0.15)), percent(inside.mean())
        rows.append([*names, str(len(soh)), *errors, *shares])
    headers = ("Health by", "RUL by", "Forecasts", "SOH RMSE, points", "Worst")
    record("life_accuracy", TextTable((*headers, "RUL within 15 %", "In 90 % interval"), rows))


if __name__ == "__main__":
    main()
