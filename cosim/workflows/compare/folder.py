"""The result folder of a comparison."""

from pathlib import Path

import pandas as pd

from cosim.foundations.results.folder import (
    record_files,
    result_folder,
    write_csv,
    write_json,
    write_scenario,
)
from cosim.foundations.results.junit import write_junit
from cosim.foundations.results.versions import versions
from cosim.foundations.text_table import Link
from cosim.workflows.compare.comparison import Comparison
from cosim.workflows.compare.front import front_table
from cosim.workflows.compare.report import comparison_warnings, run_folder, write_comparison_report
from cosim.workflows.drive.report import write_run_report

FORMAT_VERSION = 1
_BACK = Link("The controllers compared", "../../report.html")


def save_comparison(comparison: Comparison, out: Path, *, force: bool) -> None:
    scenario, candidates, bound = comparison.scenario, comparison.candidates, comparison.bound
    with result_folder(out, force=force) as staging:
        write_scenario(staging, scenario)
        write_csv(staging / "comparison.csv", pd.DataFrame(each.row for each in candidates))
        front = front_table(comparison.trials, scenario.cost)
        write_csv(staging / "front.csv", front)
        for each in comparison.everyone:
            each.results[0].save(
                folder := staging / run_folder(each.label), report=False, force=True
            )
            write_run_report(each.results[0], folder, parent=_BACK)
            record_files(folder, [folder / "report.html", *(folder / "plots").iterdir()])
        summary = {
            "format_version": FORMAT_VERSION,
            "scenario": scenario.name,
            "tuned": {
                each.label: each.setting.options
                for each in candidates
                if comparison.tuned and each.setting.name in ("thermostat", "pid")
            },
            "verdicts": [verdict.summary() for verdict in comparison.verdicts],
            "warnings": comparison_warnings(comparison),
            "bound": bound and bound.row,
            "versions": versions(),
        }
        write_json(staging / "summary.json", summary)
        if scenario.requirements:
            outcomes = {
                f"{each.label}, seed {result.scenario.seed}": (
                    result.summary["requirements"],
                    result.summary["failure"],
                )
                for each in candidates
                for result in each.results
            }
            write_junit(staging / "junit.xml", outcomes)
        write_comparison_report(comparison, front, staging)
