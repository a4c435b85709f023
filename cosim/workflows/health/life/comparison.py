"""`cosim life --compare`: controllers or a life target, each against a tuned fixed setting."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.results.folder import check_folder, result_folder, write_csv, write_json
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.scenario.uses import YEAR_DAYS
from cosim.foundations.text_table import percent
from cosim.foundations.workers import Pool, local_pool
from cosim.loop.plugins import make_controller, short_label, unique_labels
from cosim.workflows.health.daily_use import is_slow_charge, routines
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
_SAME_LIFE, _FEWEST_YEARS = 0.01, 3
_SHARES = (0.15, 0.25, 0.4, 0.6, 1.0)
_PARKED = Line("parked_limit_c", (18.0, 22.0, 26.0, 30.0, 35.0, 42.0))


def compare_lives(
    scenario: Scenario,
    out: Path,
    *,
    force: bool,
    workers: int | None = None,
    controllers: Sequence[str] = (),
) -> dict[str, Any]:
    """Return the comparison's summary, in which `lives` has each life's own.

    The scenario's controller and the further `controllers` are judged, but for those that every
    comparison has. With none, it is the life target.
    """
    control = scenario.controller
    names = [name for name in dict.fromkeys([control.name, *controllers]) if name not in _ALWAYS]
    if not (names or control.life_target_cycles):
        raise InputError(
            "--compare needs a target or a controller to judge: --set "
            "controller.life_target_cycles=CYCLES, or --controller file.py:Class."
        )
    untargeted = scenario.with_overrides({"controller.life_target_cycles": None})

    def named(name: str, base: Scenario = untargeted) -> Scenario:
        return base.with_overrides({"controller.name": name})

    def live(pool: Pool, todo: Mapping[str, Scenario]) -> dict[str, Any]:
        jobs = [
            partial(live_to_folder, each, (out / label).absolute(), force=force)
            for label, each in todo.items()
        ]
        return dict(zip(todo, pool("Living", jobs), strict=True))

    labels = unique_labels([*map(_own_label, names)])
    candidates = {TARGETED: named("predictive", scenario)} if control.life_target_cycles else {}
    candidates |= {label: named(name, scenario) for label, name in zip(labels, names, strict=True)}
    begun = any((out / label / CHECKPOINT).is_file() for label in (*candidates, "none"))
    check_folder(out, force=force or begun)
    # Bad input is refused here, and the stepper is built once and not by every worker.
    Campaign(scenario).close()
    for each in candidates.values():
        make_controller(each)
    judged = labels or [TARGETED]
    rival_of = {label: f"thermostat-for-{label}" for label in judged} | {judged[0]: "thermostat"}
    with local_pool(workers, _MOST_AT_ONCE) as pool:
        lived = live(pool, candidates | {"none": named("none")})
        tuned = {
            label: _tuned_thermostat(
                pool, named("thermostat"), with_thermal(lived[label][1]["daily"])
            )
            for label in judged
        }
        _set_untuned_life_aside(out, tuned[judged[0]][0])
        rivals = {rival_of[label]: tuned[label][0].applied_to(untargeted) for label in judged}
        lived |= live(pool, rivals | {"predictive": named("predictive")})
    lives = {label: lived[label] for label in dict.fromkeys((*_ALWAYS, *candidates, *rivals))}
    pairs = {label: (lives[label][1], lives[rival_of[label]][1]) for label in judged}
    verdicts = [
        life_verdict(own, tuned[label][0], theirs, tuned[label][1], label if labels else None)
        for label, (own, theirs) in pairs.items()
    ]
    summary = {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.name,
        "tuned": {rival_of[label]: tuned[label][0].options for label in judged},
        "verdict": " ".join([*_ranking(pairs), *verdicts]),
        "gain_percent": {
            label: (gain := life_gain(*pair)) and 100 * gain for label, pair in pairs.items()
        },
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
    if plugs_in := any(is_slow_charge(kind.legs[-1]) for kind in routines(scenario)):
        # It costs nothing, and leaves the pack emptier and so safer for the night.
        given = given._replace(options={"charge_late": True} | given.options)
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
    cooled = tune(charging, [*LINES["thermostat"], *[_PARKED] * plugs_in], unhurried)
    cooling = next(each for each in cooled if charging.options.items() <= each.options.items())
    return tune(cooling, [Line("charge_share", _SHARES)], quest)[0], len(search.trials)


def typical_day(scenario: Scenario, setting: Setting) -> Kpis:
    # A thermostat reads no forecast, and one day needs no gauge of health.
    lean = {"predictor": {"name": "persistence"}, "life.soh_estimator": "capacity-network"}
    with closing(Campaign(setting.applied_to(scenario).with_overrides(lean))) as campaign:
        figures = campaign.typical_day(setting.options.get("charge_level", 1.0))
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


def life_gain(own: Mapping[str, Any], theirs: Mapping[str, Any]) -> float | None:
    years = _years(own, theirs)
    return years[0] / years[1] - 1 if years else None


def _years(*lives: Mapping[str, Any]) -> list[float]:
    """To their end, or if one outlasted the horizon, to the lowest health that all reached."""
    if all(life["life_days"] for life in lives):
        return [life["life_days"] / YEAR_DAYS for life in lives]
    sohs = [life["soh_by_year"] for life in lives]
    if min(map(len, sohs)) < _FEWEST_YEARS or (reached := max(x[-1] for x in sohs)) >= min(
        x[0] for x in sohs
    ):
        return []
    return [float(np.interp(-reached, np.negative(x), 1 + np.arange(len(x)))) for x in sohs]


def _dearer(own: Mapping[str, Any], theirs: Mapping[str, Any]) -> str:
    own_costs, their_costs = with_thermal(own["daily"]), with_thermal(theirs["daily"])
    return differences(own_costs, their_costs, _known_costs(own_costs))


def _ranking(pairs: Mapping[str, tuple[Mapping[str, Any], Mapping[str, Any]]]) -> Iterator[str]:
    """Each has been set beside a rival of its own costs, so their gains can be compared."""
    gains = {label: gain for label, pair in pairs.items() if (gain := life_gain(*pair)) is not None}
    if len(gains) < 2:
        return
    first, second, *_ = order = sorted(gains, key=gains.__getitem__, reverse=True)
    listed = ", ".join(f"{label} {100 * gains[label]:+z.1f} %" for label in order)
    winner = f"{first} gives the most years"
    if gains[first] - gains[second] < _SAME_LIFE:
        winner = f"{first} and {second} give the same years"
    longest = max(
        order,
        key=lambda label: (pairs[label][0]["life_days"] or np.inf, pairs[label][0]["final_soh"]),
    )
    yield (
        f"At equal other costs, {winner}. Beside a thermostat tuned to the costs of each: "
        f"{listed}. Whatever the cost, {longest} lasts longest."
    )


def life_verdict(
    own: Mapping[str, Any],
    rival: Setting,
    theirs: Mapping[str, Any],
    tried: int,
    label: str | None = None,
) -> str:
    """With no `label`, it is the life target that is judged."""
    subject = label or "The life target"
    if (gain := life_gain(own, theirs)) is None:
        return "There is no verdict, because a life outlasted life.horizon_days. Raise it."
    dearer, cheaper = _dearer(own, theirs), _dearer(theirs, own)
    lasted = "{:.2f} years against {:.2f}, ".format(*_years(own, theirs))
    if own["life_days"] and theirs["life_days"]:
        lasted += f"and {own['life_cycles']:,.0f} cycles against {theirs['life_cycles']:,.0f}."
    else:
        lasted += "to the lowest health that both reached within life.horizon_days."
    if gain >= _SAME_LIFE:
        opening = f"{subject} gains {percent(gain, 1)} in years of life"
        opening += ", but costs more, so no gain at equal cost is shown" * bool(dearer)
    else:
        opening = f"{subject} gains " + ("no years of life" if cheaper else "nothing")
    return (
        f"{opening}. Its rival is the best of {tried} fixed settings that have no less range and "
        f"cost no more on a typical day, {rival}: {lasted}"
        + f" A day with {label or 'the target'} has {dearer}." * bool(dearer)
        + f" A day with the thermostat has {cheaper}." * bool(cheaper)
    )
