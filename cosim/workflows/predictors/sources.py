"""Training records from result folders and from any log that `cosim.files` reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from controllers.protocols import Command, Rating
from controllers.temperature.learning.records import Record
from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_logs
from cosim.foundations.files.contents import split_pattern
from cosim.foundations.files.fingerprint import short_name
from cosim.foundations.files.records import Log
from cosim.foundations.results.stored_run import record_of_rows
from cosim.foundations.text_table import counted
from cosim.workflows.predictors.ratings import GivenRating, infer_rating, recorded_rating


@dataclass(slots=True)
class Gathered:
    records: list[Record] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def gather_records(paths: Sequence[str], given: GivenRating, options: ReadOptions) -> Gathered:
    """Logs under one path are taken to be of one kind of cell or pack."""
    gathered = Gathered()
    for path in paths:
        if results := _result_series(path):
            for series in results:
                _add_result(gathered, series)
        else:
            _add_logs(gathered, path, given, options)
    _drop_repeats(gathered)
    return gathered


def record_from(log: Log, rating: Rating, group: str) -> Record:
    """Commands that the log lacks are taken as idle."""
    if log.temperature_c is None:
        raise InputError(
            f"{log.name} has no temperature. Name it with --column temperature=HEADER."
        )
    idle = Command()
    commands = [
        np.full(len(log.time_s), default) if logged is None else logged
        for logged, default in (
            (log.cooling, idle.cooling),
            (log.derate, idle.derate),
            (log.heating, idle.heating),
        )
    ]
    signals = log.time_s, log.voltage_v, log.current_a, log.temperature_c
    return Record(
        log.name, group, rating, *signals, np.column_stack(commands), log.coolant_c, log.ambient_c
    )


def _result_series(given: str) -> list[Path]:
    path, pattern = split_pattern(given)
    files = sorted(path.rglob("timeseries.csv")) if path.is_dir() else [path]
    return [
        file
        for file in files
        if file.name == "timeseries.csv"
        and file.with_name("summary.json").is_file()
        and ".staging" not in file.relative_to(path).parts
        and pattern in file.parent.name
    ]


def _add_result(gathered: Gathered, series: Path) -> None:
    rating = recorded_rating(series.with_name("summary.json"))
    group = _fresh_group(gathered, series.resolve().parent.name)
    try:
        record = record_of_rows(group, rating, pd.read_csv(series))
    except (ValueError, KeyError) as error:
        raise InputError(
            f"{series} is not as `cosim run` wrote it ({error}). Run that scenario again, or copy "
            "the file out of its folder to read it as a log."
        ) from error
    if len(record.time_s) > 1:
        gathered.records.append(record)
    else:
        gathered.notes.append(f"Left out {group}, which has no readings.")


def _add_logs(gathered: Gathered, path: str, given: GivenRating, options: ReadOptions) -> None:
    logs, name = read_logs(path, options), short_name(path)
    usable = [log for log in logs if log.temperature_c is not None]
    if not usable:
        raise InputError(
            f"{path} has no temperature to learn from. Name it with --column temperature=HEADER."
        )
    if len(usable) < len(logs):
        gathered.notes.append(f"{name}: left out {len(logs) - len(usable)} without a temperature.")
    rating, notes = infer_rating(usable, given, name)
    gathered.notes += notes
    for log in usable:
        gathered.records.append(record_from(log, rating, _fresh_group(gathered, log.name)))


def _fresh_group(gathered: Gathered, name: str) -> str:
    taken = any(record.group == name for record in gathered.records)
    return f"{name} ({len(gathered.records) + 1})" if taken else name


def _drop_repeats(gathered: Gathered) -> None:
    """A record given twice could land in both the training and the test set."""
    distinct: dict[bytes, Record] = {}
    for record in gathered.records:
        distinct.setdefault(record.current_a.tobytes() + record.temperature_c.tobytes(), record)
    if repeats := len(gathered.records) - len(distinct):
        gathered.notes.append(f"Left out {counted(repeats, 'repeated record')}.")
    gathered.records = list(distinct.values())
