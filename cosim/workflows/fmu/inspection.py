"""What `cosim fmu inspect` says."""

from pathlib import Path
from typing import Any

from cosim.foundations.text_table import TextTable
from plant_models.fmu.description import read_description
from plant_models.fmu.readiness import choose_kind, needs_compiling, obstacle

_MOST_ROWS = 60
_GROUPS = {"inputs": "input", "outputs": "output", "parameters": "parameter"}


def inspect_fmu(file: Path) -> dict[str, Any]:
    fmu = read_description(file)
    reason = obstacle(fmu)
    interfaces = fmu.interfaces.values()
    return {
        "model_name": fmu.model_name,
        "fmi_version": fmu.fmi_version,
        "tool": fmu.tool,
        "kinds": list(fmu.interfaces),
        "platforms": fmu.platforms,
        "has_sources": any(interface.sources for interface in interfaces),
        "needs_matlab": fmu.needs_matlab,
        "can_save_state": any(interface.can_save_state for interface in interfaces),
        "step_s": fmu.step_s,
        "step_is_fixed": bool(fmu.step_s) and fmu.step_is_fixed,
        "runs_here": reason is None,
        "needs_compiling": reason is None and needs_compiling(fmu, choose_kind(fmu)),
        "obstacle": reason,
        "warnings": list(fmu.warnings),
    } | {
        group: [
            {
                key: getattr(variable, key)
                for key in ("name", "type", "unit", "start", "description")
            }
            for variable in fmu.having(causality)
        ]
        for group, causality in _GROUPS.items()
    }


def print_inspection(facts: dict[str, Any]) -> None:
    step = f"{facts['step_s']:g} s" if facts["step_s"] else "not stated"
    verdict = "yes" + ", once its sources are compiled" * facts["needs_compiling"]
    for label, text in (
        ("Model", facts["model_name"]),
        ("Standard", f"FMI {facts['fmi_version']}, {' and '.join(facts['kinds'])}"),
        ("Made by", facts["tool"] or "not stated"),
        ("Binaries", ", ".join(facts["platforms"]) or "none"),
        ("C sources", "yes" if facts["has_sources"] else "no"),
        ("Step", step + ", fixed: use a whole multiple" * facts["step_is_fixed"]),
        ("Runs here", verdict if facts["runs_here"] else f"no: {facts['obstacle']}"),
        *(("Warning", warning) for warning in facts["warnings"]),
    ):
        print(f"{label:<11}{text}")
    for group in _GROUPS:
        rows = [
            [
                variable["name"],
                variable["unit"],
                "" if variable["start"] is None else f"{variable['start']:g}",
                variable["description"] * (variable["description"] != variable["name"]),
            ]
            for variable in facts[group][:_MOST_ROWS]
        ]
        if rows:
            headers = f"{group.title()} ({len(facts[group])})", "Unit", "Start", "Description"
            TextTable(headers, rows).print(numeric=False)
        if len(facts[group]) > _MOST_ROWS:
            print(f"  The first {_MOST_ROWS} are shown; --json lists all.")
