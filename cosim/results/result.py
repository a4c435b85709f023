"""A finished run, in memory and on disk."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.results.columns import LEADING_COLUMNS
from cosim.results.folder import result_folder, write_json
from cosim.results.summary import FORMAT_VERSION
from cosim.results.verdicts import write_junit
from cosim.scenario.scenario import Scenario


@dataclass(frozen=True, slots=True, eq=False)
class Result:
    """`timeseries` and `summary` hold what `timeseries.csv` and `summary.json` do."""

    scenario: Scenario
    timeseries: pd.DataFrame
    summary: dict[str, Any]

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
        if version != FORMAT_VERSION:
            raise InputError(
                f"{root}: format_version is {version!r}, and this release reads "
                f"{FORMAT_VERSION}. Upgrade battery-cosim."
            )
        return cls(Scenario.load(root / "scenario.toml"), rows, summary)
