"""A finished run's scenario, rows and summary, and reading them from a folder."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd

from controllers.protocols import Rating
from controllers.temperature.learning.records import Record
from cosim.foundations.errors import InputError
from cosim.foundations.results.columns import LEADING_COLUMNS
from cosim.foundations.results.run_forecasts import score_run
from cosim.foundations.scenario.scenario import Scenario
from plant_models.versioned import FileFormat

FORMAT_VERSION = 2
_FORMAT = FileFormat("the result of a run", FORMAT_VERSION, "Run its scenario again.", InputError)

STOP_REASONS = {
    "completed": "The run was completed.",
    "pack_empty": "The pack reached its lowest allowed state of charge.",
    "voltage_cutoff": "The pack reached its lowest voltage and could give no useful power.",
    "over_temperature": "The pack reached its shutdown temperature.",
    "interrupted": "The run was interrupted; this is the part computed.",
    "failed": "A component failed; this is the part computed.",
}
_FORMAT_1_WARNING = (
    "An earlier release stored this result. Its forecasts are scored afresh here, but its unmet "
    "energy counts all that a lagging car asked for, and its remaining life rests on the run's "
    "first voltage. Run its scenario.toml again to correct them."
)


def early_ending(stop_reason: str) -> list[str]:
    """Whoever interrupts a run knows that they did, so that is no problem to report."""
    return [] if stop_reason in ("completed", "interrupted") else [STOP_REASONS[stop_reason]]


@dataclass(frozen=True, slots=True, eq=False)
class StoredRun:
    """`timeseries`, `summary` and `cells` hold what the files of those names do."""

    scenario: Scenario
    timeseries: pd.DataFrame
    summary: dict[str, Any]
    cells: pd.DataFrame | None = None

    def brought_up_to_date(self) -> Self:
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

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """Read a result folder of this release or an earlier one."""
        root = Path(folder)
        for name in ("summary.json", "scenario.toml", "timeseries.csv"):
            if not (root / name).is_file():
                raise InputError(f"{root} has no {name}. Name a folder that `cosim run` wrote.")
        summary = _FORMAT.parse((root / "summary.json").read_bytes(), root / "summary.json")
        try:
            rows = pd.read_csv(root / "timeseries.csv")
            rows[list(LEADING_COLUMNS)].astype(float)
            has_cells = (root / "cells.parquet").is_file()
            cells = pd.read_parquet(root / "cells.parquet") if has_cells else None
        except (ValueError, KeyError, TypeError, OSError) as error:
            raise _FORMAT.damaged(root, error) from error
        return cls(Scenario.load(root / "scenario.toml"), rows, summary, cells)


def record_of_run(result: StoredRun) -> Record:
    return record_of_rows(
        result.scenario.name, Rating(**result.summary["rating"]), result.timeseries
    )


def record_of_rows(name: str, rating: Rating, rows: pd.DataFrame) -> Record:
    """What a predictor was given in the loop, and the true temperature that it was scored on."""
    rows = rows.dropna(subset=["measured_voltage_v", "measured_current_a"])
    read = rows[["time_s", "measured_voltage_v", "measured_current_a", "measured_temperature_c"]]
    time_s, volts, amps, celsius = read.to_numpy(float).T
    commands = rows[["cooling", "derate", "heating"]].to_numpy(float)
    optional = (
        rows[column].to_numpy(float) if column in rows and rows[column].notna().any() else None
        for column in ("measured_coolant_c", "measured_ambient_c", "estimated_soc", "temperature_c")
    )
    return Record(name, name, rating, time_s, volts, amps, celsius, commands, *optional)
