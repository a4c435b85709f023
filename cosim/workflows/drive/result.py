"""A finished run, as scripts and notebooks hold it."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from cosim.foundations.results.folder import result_folder, write_json
from cosim.foundations.results.junit import write_junit
from cosim.foundations.results.stored_run import StoredRun


@dataclass(frozen=True, slots=True, eq=False)
class Result(StoredRun):
    """`timeseries` and `summary` hold what `timeseries.csv` and `summary.json` do."""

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
                from cosim.workflows.drive.report import write_run_report

                write_run_report(self, staging)
