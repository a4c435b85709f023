"""`cosim life --compare`: a controller or a life target against a fixed setting, tuned to it."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.results.folder import check_folder, result_folder, write_csv, write_json
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.text_table import percent
from cosim.foundations.workers import Pool, local_pool
from cosim.loop.plugins import short_label
from cosim.workflows.health.life.campaign import Campaign
from cosim.workflows.health.life.folder import CHECKPOINT, live_to_folder
from cosim.workflows.health.life.report import write_life_comparison
from cosim.workflows.rivals.costs import COSTS, Kpis, at_equal_costs, differences, with_thermal
from cosim.workflows.rivals.search import LINES, TUNING_SEED, Line, Quest, Search, Setting

FORMAT_VERSION = 1
TARGETED = "predictive-with-target"
_ALWAYS = ("none", "thermostat", "predictive")
_MOST_AT_ONCE = 32
# Lives that differ by less than this are the same life.
_SAME_LIFE = 0.01
_SHARES = (0.15, 0.25, 0.4, 0.6, 1.0)


def compare_lives(
    scenario: Scenario, out: Path, *, force: bool, workers: int | None = None
) -> dict[str, Any]:
    """Return the comparison's summary, in which `lives` has each life's own.

    The scenario's controller is the one judged, unless it is among those that every comparison has.
    """
    control = scenario.controller
    own = None if control.name in _ALWAYS else _own_label(control.name)
    if not (own or control.life_target_cycles):
        raise InputError(
            "--compare needs a target or a controller to judge: --set "
            "controller.life_target_cycles=CYCLES, or --controller file.py:Class."
        )
    begun = any((out / label / CHECKPOINT).is_file() for label in (own or TARGETED, "none"))
    check_folder(out, force=force or begun)
    # Bad input is refused here, and the stepper is built once and not by every worker.
    Campaign(scenario)
    untargeted = scenario.with_overrides({"controller.life_target_cycles": None})

    def named(name: str, base: Scenario = untargeted) -> Scenario:
        return base.with_overrides({"controller.name": name})

    def live(pool: Pool, todo: Mapping[str, Scenario]) -> dict[str, Any]:
        jobs = [
            partial(live_to_folder, each, (out / label).absolute(), force=force)
            for label, each in todo.items()
        ]
        return dict(zip(todo, pool("Living", jobs), strict=True))

    candidates = {TARGETED: named("predictive", scenario)} if control.life_target_cycles else {}
    candidates |= {own: scenario} if own else {}
    with local_pool(workers, _MOST_AT_ONCE) as pool:
        lived = live(pool, candidates | {"none": named("none")})
        judged = lived[own or TARGETED][1]
        rival, tried = _tuned_thermostat(pool, named("thermostat"), with_thermal(judged["daily"]))
        _set_untuned_life_aside(out, rival)
        last = {"thermostat": rival.applied_to(untargeted), "predictive": named("predictive")}
        lived |= live(pool, last)
    lives = {label: lived[label] for label in (*_ALWAYS, *candidates)}
    summary = {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.name,
        "tuned": {"thermostat": rival.options},
        "verdict": life_verdict(judged, rival, lives["thermostat"][1], tried, own),
        "warnings": [f"{label}: {w}" for label, (_, s) in lives.items() for w in s["warnings"]],
        "lives": {label: each for label, (_, each) in lives.items()},
    }
    with result_folder(out, force=True) as staging:
        table = pd.DataFrame(
            {
                "controller": label,
                "life_cycles": each["life_cycles"],
                "life_days": each["life_days"],
            }
            | {f"daily_{name}": value for name, value in each["daily"].items()}
            for label, (_, each) in lives.items()
        )
        write_csv(staging / "comparison.csv", table)
        write_json(staging / "summary.json", summary)
        write_life_comparison(
            scenario, {k: rows for k, (rows, _) in lives.items()}, summary, staging
        )
    return summary


def _own_label(name: str) -> str:
    """It names a folder, and Windows takes `Thermostat` for `thermostat`."""
    label = short_label(name)
    return f"own-{label}" if label.lower() in (*_ALWAYS, TARGETED) else label


def _tuned_thermostat(pool: Pool, scenario: Scenario, matched: Kpis) -> tuple[Setting, int]:
    """The setting that wears the pack least on typical days, at no more cost than `matched`.

    It charges at least as full, so it has no less range.
    """
    seeded = scenario.with_overrides({"seed": scenario.seed + TUNING_SEED})
    search = Search(
        lambda title, todo: pool(title, [partial(typical_day, seeded, each) for each in todo])
    )
    given = Setting("thermostat", "thermostat", scenario.controller.options)
    costs, fade = _known_costs(matched), itemgetter("fade")
    quest = Quest(at_equal_costs(matched, costs, fade), [given.label])
    unhurried = Quest(at_equal_costs(matched, set(costs) - {"charging_s"}, fade), [given.label])

    def tune(start: Setting, lines: Sequence[Line], towards: Quest) -> list[Setting]:
        search.sweep([(start, lines)])
        search.refine([towards])
        return [trial.setting for trial in search.ranked(towards)]

    levels = {1.0, round(matched["charged_to_soc"] or 1.0, 2)}
    rates = [Line("charge_share", _SHARES, {"charge_level": x}) for x in sorted(levels)]
    charging = tune(given, rates, quest)[0]
    # Cooling slows a charge, whose time is used up already. So cooling is tuned as if time were
    # free, and then the rate once more, to win that time back.
    cooled = tune(charging, LINES["thermostat"], unhurried)
    cooling = next(each for each in cooled if charging.options.items() <= each.options.items())
    return tune(cooling, [Line("charge_share", _SHARES)], quest)[0], len(search.trials)


def typical_day(scenario: Scenario, setting: Setting) -> Kpis:
    # A thermostat reads no forecast, and one day needs no gauge of health.
    lean = {"predictor": {"name": "persistence"}, "life.soh_estimator": "capacity-network"}
    start = {
        "plant.initial_soc": min(scenario.plant.initial_soc, setting.options.get("charge_level", 1))
    }
    figures = Campaign(setting.applied_to(scenario).with_overrides(lean | start)).typical_day()
    return with_thermal(figures) | {"finished": not figures["stranded"] + figures["missed_charge"]}


def _known_costs(daily: Kpis) -> list[str]:
    # Wear is what a life is judged by, and so is not among its other costs.
    return [name for name in COSTS if name != "life_used_ppm" and daily.get(name) is not None]


def _set_untuned_life_aside(out: Path, rival: Setting) -> None:
    """The first release kept the life of an untuned thermostat in this folder."""
    saved, aside = out / "thermostat" / CHECKPOINT, out / "thermostat-untuned"
    if saved.is_file() and not aside.exists():
        scenario = json.loads(saved.read_bytes())["scenario"]
        if "cost" not in scenario and scenario["controller"]["options"] != rival.options:
            saved.parent.rename(aside)


def life_verdict(
    own: Mapping[str, Any],
    rival: Setting,
    theirs: Mapping[str, Any],
    tried: int,
    label: str | None = None,
) -> str:
    """With no `label`, it is the life target that is judged."""
    subject = label or "The life target"
    if own["life_days"] is None or theirs["life_days"] is None:
        return "There is no verdict, because a life outlasted life.horizon_days. Raise it."
    gain = own["life_days"] / theirs["life_days"] - 1
    own_costs, their_costs = with_thermal(own["daily"]), with_thermal(theirs["daily"])
    names = _known_costs(own_costs)
    dearer, cheaper = (
        differences(own_costs, their_costs, names),
        differences(their_costs, own_costs, names),
    )
    if gain >= _SAME_LIFE:
        opening = f"{subject} gains {percent(gain, 1)} in years of life"
        opening += ", but costs more, so no gain at equal cost is shown" * bool(dearer)
    else:
        opening = f"{subject} gains " + ("no years of life" if cheaper else "nothing")
    return (
        f"{opening}. Its rival is the best of {tried} fixed settings that have no less range and "
        f"cost no more on a typical day, {rival}: "
        f"{own['life_days'] / 365:.2f} years against {theirs['life_days'] / 365:.2f}, and "
        f"{own['life_cycles']:,.0f} cycles against {theirs['life_cycles']:,.0f}."
        + f" A day with {label or 'the target'} has {dearer}." * bool(dearer)
        + f" A day with the thermostat has {cheaper}." * bool(cheaper)
    )
