"""The work of `cosim validate`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.files.records import Floats, Log
from cosim.foundations.progress import Report
from cosim.foundations.results.versions import versions
from cosim.foundations.text_table import TextTable, counted, number
from cosim.workflows.calibration.subjects import Subject
from cosim.workflows.calibration.traces import trace_from

FORMAT_VERSION = 1

# A row stands for the time since the last one, but not for a gap.
_LONGEST_ROW_S = 120.0
_MOST_LISTED = 60


@dataclass(frozen=True, slots=True)
class Conditions:
    """What the user said. `series` and `parallel` describe whichever side is a pack."""

    ambient_c: float | None = None
    initial_soc: float | None = None
    series: int | None = None
    parallel: int | None = None


@dataclass(frozen=True, slots=True, eq=False)
class ReplayedLog:
    name: str
    rows: pd.DataFrame
    initial_soc: float
    notes: list[str]


def compare(
    logs: Sequence[Log], subject: Subject, conditions: Conditions, show: Report
) -> list[ReplayedLog]:
    found = []
    for done, log in enumerate(logs):

        def show_part(fraction: float, done: int = done) -> None:
            show((done + fraction) / len(logs))

        found.append(_compare_one(log, subject, conditions, show_part))
        show_part(1.0)
    return found


def summarise(replays: Sequence[ReplayedLog], subject: Subject) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "plant": subject.label,
        **errors([each.rows for each in replays]),
        "records": [
            {"name": each.name, **errors([each.rows]), "initial_soc": each.initial_soc}
            | {"notes": each.notes}
            for each in replays
        ],
        "notes": subject.notes,
        "versions": versions(),
    }


def errors(tables: Sequence[pd.DataFrame]) -> dict[str, Any]:
    """Over the whole log and, as rests flatter a model, over its discharging alone."""
    rows = pd.concat(tables)
    steps_s = np.concatenate([np.gradient(table["time_s"]) for table in tables])
    weights = steps_s.clip(max=_LONGEST_ROW_S)
    current_a = rows["current_a"].to_numpy()
    error_mv = 1000 * (rows["voltage_v"] - rows["measured_voltage_v"]).to_numpy()
    error_k = (rows["temperature_c"] - rows["measured_temperature_c"]).to_numpy()

    def over(weight: Floats) -> dict[str, float | None]:
        (volts_rms, volts_most), (heat_rms, heat_most) = (
            _rms_and_worst(error, weight) for error in (error_mv, error_k)
        )
        return {
            "voltage_rmse_mv": volts_rms,
            "temperature_rmse_c": heat_rms,
            "voltage_worst_mv": volts_most,
            "temperature_worst_c": heat_most,
        }

    discharging = current_a > 0.01 * np.abs(current_a).max()
    measured = [table["measured_temperature_c"].bfill().to_numpy() for table in tables]
    unmoved_k = np.concatenate([celsius - celsius[0] for celsius in measured])
    return over(weights) | {
        "voltage_rmse_percent": _rms_and_worst(
            error_mv / 10 / rows["measured_voltage_v"].to_numpy(), weights
        )[0],
        "held_temperature_rmse_c": _rms_and_worst(unmoved_k, weights)[0],
        "discharging": over(weights * discharging),
    }


def summary_table(summary: dict[str, Any], title: str) -> TextTable:
    """A row for each record, unless they are too many to read."""
    records = summary["records"]
    whole = summary | {"name": f"All {len(records):,} records"}
    return error_table([whole] if len(records) > _MOST_LISTED else records, title)


def validation_verdicts(summary: dict[str, Any]) -> list[str]:
    records = summary["records"]
    said = [
        f"On {counted(len(records), 'record')}, the model's voltage is off by "
        f"{number(summary['voltage_rmse_mv'], 1, 'mV')} RMS, which is "
        f"{number(summary['voltage_rmse_percent'], 2)} %."
    ]
    if (own_k := summary["temperature_rmse_c"]) is not None:
        held_k = summary["held_temperature_rmse_c"]
        said.append(
            f"Its temperature is off by {number(own_k, 2, 'K')}. Holding the first temperature "
            f"would be off by {number(held_k, 2, 'K')}"
            + ", so the thermal model adds nothing here" * (own_k >= held_k)
            + "."
        )
    if records[1:]:
        worst = max(records, key=lambda each: each["voltage_rmse_mv"] or 0.0)
        said.append(f"Look first at {worst['name']}, where the voltage is furthest off.")
    return said


def error_table(records: Sequence[dict[str, Any]], title: str) -> TextTable:
    def pair(figures: dict[str, Any]) -> list[str]:
        return [number(figures["voltage_rmse_mv"], 1), number(figures["temperature_rmse_c"], 2)]

    return TextTable(
        ("Record", "RMSE, mV", "RMSE, K", "RMSE in discharge, mV", "RMSE in discharge, K"),
        [[record["name"], *pair(record), *pair(record["discharging"])] for record in records],
        title,
        sortable=len(records) > 1,
    )


def _compare_one(log: Log, subject: Subject, conditions: Conditions, show: Report) -> ReplayedLog:
    trace, notes = trace_from(log, conditions.ambient_c)
    volts, amps = _log_over_plant(log, subject, conditions)
    model = subject.replay(trace.shared_by(volts, amps), conditions.initial_soc, show)
    if model.refused_s:
        notes.append(
            f"for {model.refused_s:.0f} s the model could not carry the current, and is scored "
            "at its cut-off voltage"
        )
    rows = pd.DataFrame(
        {
            "time_s": trace.time_s,
            "current_a": trace.current_a,
            "measured_voltage_v": trace.voltage_v,
            "voltage_v": volts * model.voltage_v,
            "measured_temperature_c": trace.temperature_c,
            "temperature_c": model.temperature_c,
            "ambient_c": trace.ambient_c,
        }
    )
    return ReplayedLog(log.name, rows, model.initial_soc, [*log.notes, *notes])


def _log_over_plant(log: Log, subject: Subject, conditions: Conditions) -> tuple[float, float]:
    """Return the factors from the plant's voltage and current to the log's."""
    ratio = float(np.median(log.voltage_v)) / subject.nominal_voltage_v
    apart = max(ratio, 1 / ratio)
    if apart < 1.6 and not conditions.series:
        return 1.0, conditions.parallel or 1.0
    if ratio > 1 and subject.pack:
        return conditions.series or subject.pack[0], conditions.parallel or subject.pack[1]
    if not (conditions.series and conditions.parallel):
        raise InputError(
            f"{log.name} is at {ratio * subject.nominal_voltage_v:.4g} V and {subject.label} at "
            f"{subject.nominal_voltage_v:.4g} V, so one of them is a pack. Give its --series "
            f"(about {apart:.0f}) and --parallel."
        )
    power = 1 if ratio > 1 else -1
    return conditions.series**power, conditions.parallel**power


def _rms_and_worst(error: Floats, weight: Floats) -> tuple[float | None, float | None]:
    scored = np.isfinite(error) & (weight > 0)
    if not scored.any():
        return None, None
    mean_square = np.average(error[scored] ** 2, weights=weight[scored])
    return float(np.sqrt(mean_square)), float(np.abs(error[scored]).max())
