"""`mpc` beside the tuned baselines and the optimum, over the shipped hot scenarios."""

from collections import Counter, defaultdict

from recording import record

from cosim import Scenario
from cosim.results.figures import KPI_FORMATS, cost_wh
from cosim.studies.compare.contest import compare
from cosim.tables import Table, number

SCENARIOS = ("hot-highway", "mountain-tow", "fast-charge-trip")
KPIS = ("cooling_wh", "over_limit_s", "over_limit_k_s", "unmet_wh", "charging_s")


def entrants(name):
    """Return each controller's KPIs, and those of every thermostat that was tried."""
    scenario = Scenario.load(name)
    comparison = compare(
        scenario, ["thermostat", "pid", "predictive", "mpc"], 1, tuned=True, bounded=True
    )
    rows = {each.label + ", tuned" * bool(each.trials): each.row() for each in comparison.everyone}
    for label, preview in (("mpc, no preview", False), ("mpc, preview", True)):
        changed = scenario.with_overrides({"controller.preview": preview})
        same = changed == scenario
        rows[label] = rows["mpc"] if same else _mpc_row(changed)
    return rows, {str(trial.options): trial.kpis for trial in comparison.entrants[0].trials}


def _mpc_row(scenario):
    return compare(scenario, ["mpc"], 1, tuned=False, bounded=False).entrants[0].row()


def main():
    results, trials, totals = {}, {}, defaultdict(Counter)
    for name in SCENARIOS:
        results[name], trials[name] = entrants(name)
    # A car has one calibration, whatever it is driven through.
    shared = sorted(set.intersection(*map(set, trials.values())))
    best = min(shared, key=lambda key: sum(cost_wh(tried[key]) for tried in trials.values()))
    for name in SCENARIOS:
        results[name] = {"thermostat, one tuning for all": trials[name][best], **results[name]}
    for rows in results.values():
        for label, row in rows.items():
            totals[label].update({kpi: row[kpi] for kpi in KPIS})
    cells = [
        [
            name,
            label,
            *(number(row[kpi], 1) for kpi in KPIS),
            *(
                f"{100 * (row['cooling_wh'] / rows[base]['cooling_wh'] - 1):+.0f} %"
                for base in ("thermostat, one tuning for all", "thermostat, tuned", "optimum")
            ),
        ]
        for name, rows in {**results, "All three": totals}.items()
        for label, row in rows.items()
        if label != "mpc" or name == "All three"
    ]
    headers = [", ".join(KPI_FORMATS[kpi][:2]) for kpi in KPIS]
    against = ("Cooling against one tuning", "Against tuned", "Against optimum")
    title = "Plain `mpc` is as shipped: with preview in the last two scenarios"
    record("control_value", Table(("Scenario", "Controller", *headers, *against), cells, title))


if __name__ == "__main__":
    main()
