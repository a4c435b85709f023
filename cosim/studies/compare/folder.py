"""The result folder of a comparison."""

import re
from pathlib import Path

import pandas as pd

from cosim.report.comparison_report import write_comparison_report
from cosim.results.folder import result_folder, write_csv, write_json
from cosim.results.summary import versions
from cosim.results.verdicts import write_junit
from cosim.studies.compare.contest import Comparison

FORMAT_VERSION = 1


def save_comparison(comparison: Comparison, out: Path, *, force: bool) -> None:
    scenario, entrants, bound = comparison.scenario, comparison.entrants, comparison.bound
    with result_folder(out, force=force) as staging:
        (staging / "scenario.toml").write_text(scenario.to_toml(), encoding="utf-8")
        write_csv(staging / "comparison.csv", pd.DataFrame(each.row() for each in entrants))
        for each in comparison.everyone:
            folder = staging / "runs" / re.sub(r"[^\w-]", "-", each.label)
            each.results[0].save(folder, report=False, force=True)
        summary = {
            "format_version": FORMAT_VERSION,
            "scenario": scenario.name,
            "tuned": {each.label: each.trials[0].options for each in entrants if each.trials},
            "bound": bound and bound.row(),
            "versions": versions(),
        }
        write_json(staging / "summary.json", summary)
        if scenario.requirements:
            outcomes = {
                f"{each.label}, seed {result.scenario.seed}": (
                    result.summary["requirements"],
                    result.summary["failure"],
                )
                for each in entrants
                for result in each.results
            }
            write_junit(staging / "junit.xml", outcomes)
        write_comparison_report(comparison, staging)
