"""What `predictive` and `mpc` gain over the best simple controller, at equal other costs."""

from recording import record

from cosim import Scenario
from cosim.foundations.text_table import TextTable, number
from cosim.workflows.compare.comparison import compare
from cosim.workflows.rivals.costs import COSTS

# The scenario, and whether the controller is given the route.
CASES = (("hot-highway", False), ("summer-road-trip", True))
SEEDS = 3


def main():
    costs, verdicts = [], []
    for name, preview in CASES:
        scenario = Scenario.load(name, {"controller.preview": preview})
        names = ["thermostat", "predictive", "mpc"]
        comparison = compare(scenario, names, SEEDS, tuned=True, bounded=True)
        case = name + (", with preview" if preview else "")
        for found in (verdict.summary() for verdict in comparison.verdicts):
            verdicts.append([case, found["text"]])
            costs.append([case, found["controller"], *cells(found["costs"])])
            costs.append([case, f"Its rival, {found['rival']}", *cells(found["rival_costs"])])
        costs.append([case, "The optimum of the weighted cost", *cells(comparison.bound.row)])
    headers = [f"{cost.label.capitalize()}, {cost.unit}" for cost in COSTS.values()]
    record(
        "control_value",
        TextTable(("Scenario", "Verdict"), verdicts),
        TextTable(("Scenario", "Controller", *headers), costs, f"Means over {SEEDS} seeds"),
    )


def cells(row):
    return [number(row[name], 1) for name in COSTS]


if __name__ == "__main__":
    main()
