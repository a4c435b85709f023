"""One run beside the benchmark's rule, which is given its best settings for that very drive."""

from typing import Any

import numpy as np

from cosim.foundations.progress import progress_bar
from cosim.foundations.results.folder import finite_or_none
from cosim.workflows.control_bench.runs import figures_of, rule_kpis, tuned_rules
from cosim.workflows.control_bench.scoring import FIGURES, HELD, match
from cosim.workflows.drive.result import Result
from cosim.workflows.rivals.costs import differences, judged

_NOTICED_WH = 10.0


def rule_beside(result: Result) -> dict[str, Any]:
    """The `rule` of a run's summary. Its KPIs are those of the nearest setting."""
    summary, rules, tried = result.summary, tuned_rules(), []
    scenario = result.scenario.with_overrides({"controller.preview": True})
    with progress_bar("The rule") as show:
        for options in rules:
            tried.append(rule_kpis(scenario, options))
            show(len(tried) / len(rules))
    own = judged(summary["kpis"], summary["stop_reason"])
    mine, *theirs = np.array([[figures_of(k)[name] for name in FIGURES] for k in (own, *tried)])
    shares = match(mine, np.array(theirs), scenario.cost).shares
    rival, nearest = dict(zip(FIGURES, shares @ theirs, strict=True)), int(shares.argmax())
    label = summary["controller"]
    text = (
        f"{label} took {own['thermal_wh']:,.0f} Wh to cool and heat the pack. A tuned thermostat "
        f"that also conditions the pack before a charge takes {rival['thermal_wh']:,.0f} Wh"
    )
    between = " to charge as quickly, interpolated between two settings (the table has the nearer)"
    text += between * bool(shares.max() < 1) + "."
    if (cabin_wh := figures_of(own)["hvac_wh"] - rival["hvac_wh"]) >= _NOTICED_WH:
        text += f" With {label}, the cabin's climate control took {cabin_wh:,.0f} Wh more"
        saved_wh = rival["thermal_wh"] - own["thermal_wh"] - cabin_wh
        text += f", so in all it took {abs(saved_wh):,.0f} Wh {'less' if saved_wh > 0 else 'more'}."
    worse = (
        (label, differences(own, rival, HELD)),
        ("The thermostat", differences(rival, own, HELD)),
    )
    text += "".join(f" {who} had {what}." for who, what in worse if what)
    if any(kpis["stop_reason"] != "completed" for kpis in (own, *tried)):
        text += " Not every run finished, so the figures cannot be compared."
    return {"text": text, "options": rules[nearest], "kpis": finite_or_none(tried[nearest])}
