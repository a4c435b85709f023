"""A finished run, in memory and on disk."""

import json
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.results.columns import LEADING_COLUMNS
from cosim.results.folder import result_folder, write_json
from cosim.results.forecasts import score_run
from cosim.results.summary import FORMAT_VERSION, early_ending
from cosim.results.verdicts import write_junit
from cosim.scenario.scenario import Scenario

_FORMAT_1_WARNING = (
    "An earlier release stored this result. Its forecasts are scored afresh here, but its unmet "
    "energy counts all that a lagging car asked for, and its remaining life rests on the run's "
    "first voltage. Run its scenario.toml again to correct them."
)


@dataclass(frozen=True, slots=True, eq=False)
class Result:
    """`timeseries` and `summary` hold what `timeseries.csv` and `summary.json` do."""

    scenario: Scenario
    timeseries: pd.DataFrame
    summary: dict[str, Any]

    def brought_up_to_date(self) -> "Result":
        """Format 1 scored skill against plain persistence. Its rows are enough to score again."""
        summary = self.summary
        if summary["format_version"] == FORMAT_VERSION:
            return self
        problems = early_ending(summary["stop_reason"])
        changes = score_run(self.timeseries, list(summary["shadows"])) | {
            "problems": problems,
            "warnings": [*problems, *summary["warnings"], _FORMAT_1_WARNING],
        }
        return replace(self, summary=summary | changes)

    def save(
        self, folder: str | PathLike[str], *, report: bool = True, force: bool = False
    ) -> None:
        with result_folder(Path(folder), force=force) as staging:
            (staging / "scenario.toml").write_text(self.scenario.to_toml(), encoding="utf-8")
            self.timeseries.to_csv(staging / "timeseries.csv", index=False, float_format="%.10g")
            write_json(staging / "summary.json", self.summary)
            if self.scenario.requirements:
                outcome = self.summary["requirements"], self.summary["failure"]
                write_junit(staging / "junit.xml", {self.scenario.name: outcome})
            if report:
                from cosim.report.run_report import write_run_report

                write_run_report(self, staging)

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> "Result":
        root = Path(folder)
        for name in ("summary.json", "scenario.toml", "timeseries.csv"):
            if not (root / name).is_file():
                raise InputError(f"{root} has no {name}. Name a folder that `cosim run` wrote.")
        try:
            summary = json.loads((root / "summary.json").read_bytes())
            version = summary["format_version"]
            rows = pd.read_csv(root / "timeseries.csv")
            rows[list(LEADING_COLUMNS)].astype(float)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{root} is damaged ({error}). Run its scenario again.") from error
        if version not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"{root}: format_version is {version!r}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade battery-cosim."
            )
        return cls(Scenario.load(root / "scenario.toml"), rows, summary)
