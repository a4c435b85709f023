"""Random lives, and the models of life that are fitted to them."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from controllers.estimators import Usage
from controllers.health.onboard.calibrated import CAPACITY_NETWORK, CARD, RUL_NETWORK, LifeCard
from controllers.health.onboard.gauge import charge_window
from controllers.health.onboard.stress import Stress
from controllers.health.onboard.tracker import evenly
from controllers.learning import require
from controllers.learning.job import Job
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.folder import check_folder, result_folder, write_json
from cosim.foundations.results.forecast_scores import rms
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.sheet_errors import SPREAD_OF_AGEING
from cosim.workflows.health.life.campaign import Campaign
from cosim.workflows.health.life.summary import summarise_life

TRAINING_CYCLES = ("udds", "hwfet", "artemis_road", "artemis_motorway_130", "nedc")

_JUMP_DAYS = 75


class Lived(NamedTuple):
    days: list[Usage]
    rows: pd.DataFrame
    summary: dict[str, Any]


def random_life(seed: int, index: int, cycles: Sequence[str], cell: str = "lg-m50") -> Scenario:
    random = np.random.default_rng([seed, index])

    def drive() -> dict[str, Any]:
        return {"cycle": str(random.choice(cycles)), "speed_scale": random.uniform(0.9, 1.15)}

    def parking() -> dict[str, Any]:
        return {"rest_s": random.uniform(1500, 15_000)}

    c_rate = random.uniform(0.3, 1.0) if index % 2 else random.uniform(0.12, 0.25)
    charge = {"charge_to_soc": random.uniform(0.7, 0.98), "charge_c_rate": c_rate}
    then = [parking(), drive(), *([parking()] if random.uniform() < 0.7 else []), charge]
    return Scenario().with_overrides(
        {
            "name": f"life-{index:02d}",
            "seed": int(random.integers(2**20)),
            "ambient_c": random.uniform(15, 36),
            "life.seasonal_k": random.uniform(0, 12),
            "drive": drive() | {"repeat": 2, "then": then},
            "vehicle.name": str(random.choice(["hatchback", "sedan"])),
            "plant.parameters": cell,
            "plant.capacity_ah": random.uniform(70, 110),
            "plant.initial_soc": charge["charge_to_soc"],
            "plant.period_s": 2.0,
            "ageing.factor": float(random.lognormal(0, SPREAD_OF_AGEING)),
            "bms.seed": int(random.integers(2**20)),
            "controller.name": str(random.choice(["none", "thermostat"])),
            "predictor.name": "persistence",
        }
    )


def live(scenario: Scenario) -> Lived:
    with closing(Campaign(scenario)) as campaign, progress_bar(scenario.name) as show:
        progress, days = campaign.start(), []
        for day in campaign.days(progress):
            days.append(day)
            show(campaign.share_done(progress))
    return Lived(days, *summarise_life(campaign, progress))


def calibrate_life(out: Path, count: int, seed: int, cell: str, *, force: bool) -> LifeCard:
    """The plant's own health is the label here, as a laboratory's check-ups would be."""
    require("torch", "onnx")
    from controllers.health.capacity.network import PUBLISHED, fit_capacity_network
    from controllers.health.rul.fleet import fit_fleet

    check_folder(out, force=force)
    jumps = {"life.longest_jump_days": _JUMP_DAYS}
    scenarios = [
        random_life(seed, n, TRAINING_CYCLES, cell).with_overrides(jumps) for n in range(count)
    ]
    lives = [*map(live, scenarios)]
    stress, spread = _fit_stress(lives)
    with progress_bar("Training") as show:
        train, check = (
            _charges([*lives[1::3]] if held else [*lives[::3], *lives[2::3]]) for held in (0, 1)
        )
        capacity = fit_capacity_network(PUBLISHED, train, check, Job(seed, show=show), alike=False)
        fleet = [
            (*evenly(*_from_new(life.rows)), scenario.life.end_of_life, life.summary["life_cycles"])
            for life, scenario in zip(lives, scenarios, strict=True)
            if life.summary["life_cycles"]
        ]
        history, history_onnx = fit_fleet(fleet, Job(seed, show=show))
    name = Path(cell).name
    card = LifeCard(
        stress=stress._asdict(),
        stress_spread=spread,
        capacity_rmse=rms(capacity.predict(check[0]) - check[1]),
        rul_reach=history.reach,
        provenance={
            "command": f"cosim calibrate-life --lives {count} --seed {seed} --cell {name}",
            "life_cycles": [life.summary["life_cycles"] for life in lives],
        },
    )
    with result_folder(out, force=force) as staging:
        write_json(staging / CARD, card.model_dump())
        (staging / CAPACITY_NETWORK).write_bytes(capacity.to_onnx())
        (staging / RUL_NETWORK).write_bytes(history_onnx)
    return card


def _from_new(rows: pd.DataFrame) -> np.ndarray:
    return np.array([[0.0, 0.0, 1.0], *rows[["day", "cycles", "soh"]].to_numpy()]).T


def _spans(life: Lived) -> tuple[np.ndarray, np.ndarray]:
    """The health in the middle of each span, and the fade of a day there."""
    days, _, soh = _from_new(life.rows)
    return (soh[1:] + soh[:-1]) / 2, -np.diff(soh) / np.diff(days)


def _fit_stress(lives: Sequence[Lived]) -> tuple[Stress, float]:
    sensed = [[np.array(day.intervals) for day in life.days] for life in lives]

    def misses(numbers: np.ndarray) -> list[np.ndarray]:
        stress, found = Stress(*numbers), []
        for life, days in zip(lives, sensed, strict=True):
            soh, fade = _spans(life)
            pairs = zip(days, 1 - soh, strict=True)
            modelled = np.array([stress.fade(day, faded) for day, faded in pairs])
            found.append(np.log(fade.clip(1e-7) / modelled)[2:])
        return found

    def errors(numbers: np.ndarray) -> np.ndarray:
        """A life's own rate is unknown, so its mean miss counts once and its shape day by day."""
        found = misses(numbers)
        shapes = [(each - each.mean()) / 0.3 for each in found]
        means = [each.mean() / SPREAD_OF_AGEING for each in found]
        return np.concatenate([*shapes, means, numbers - Stress()])

    best = least_squares(errors, np.array(Stress()), loss="soft_l1").x
    return Stress(*best.round(4).tolist()), rms([each.mean() for each in misses(best)])


def _charges(lives: Sequence[Lived]) -> tuple[np.ndarray, np.ndarray]:
    found = [
        (window, soh)
        for life in lives
        for day, soh in zip(life.days, _spans(life)[0], strict=True)
        if (window := charge_window(np.array(day.intervals))) is not None
    ]
    return np.array([window for window, _ in found]), np.array([soh for _, soh in found])
