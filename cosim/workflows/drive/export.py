"""A run's signals with their units, for MATLAB and for calibration tools."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.foundations.errors import InputError, require_extra
from cosim.foundations.results.stored_run import StoredRun
from cosim.loop.route import Phase

# By a column's last word. Any other is a pure number.
_UNITS = {
    "s": "s",
    "kmh": "km/h",
    "w": "W",
    "a": "A",
    "v": "V",
    "mv": "mV",
    "c": "degC",
    "cycles": "cycles",
}
_PHASES = {phase.name.lower(): phase.value for phase in Phase}
_LONGEST_MATLAB_NAME = 63


def export_signals(run: StoredRun, folder: Path, formats: Sequence[str]) -> list[Path]:
    """Write `timeseries.mat` or `timeseries.mf4`, and return the files."""
    wanted = list(dict.fromkeys(name.lower().lstrip(".") for name in formats))
    for name in (name for name in wanted if name not in _WRITERS):
        raise InputError(f"--export is one of {', '.join(_WRITERS)}, not {name!r}.")
    if "mf4" in wanted:
        require_extra("asammdf", "mdf", "--export mf4")
    rows = run.timeseries
    signals = rows.assign(phase=rows["phase"].astype(str).map(_PHASES)).astype(float)
    files = [folder / f"timeseries.{name}" for name in wanted]
    for name, file in zip(wanted, files, strict=True):
        partial = file.with_name(f"unfinished.{name}")
        _WRITERS[name](signals, partial)
        partial.replace(file)
    return files


def unit_of(column: str) -> str:
    return _UNITS.get(column.rpartition("_")[2], "1")


def _write_mat(signals: pd.DataFrame, file: Path) -> None:
    from scipy.io import savemat

    content: dict[str, Any] = {"units": {}, "phase_names": np.array(list(_PHASES), dtype=object)}
    for number, column in enumerate(signals.columns):
        name = re.sub(r"[^A-Za-z0-9_]", "_", column)
        if name in content or len(name) > _LONGEST_MATLAB_NAME:
            name = f"column{number + 1}_{name[-50:]}"
        content[name], content["units"][name] = signals[column].to_numpy(), unit_of(column)
    savemat(file, content, long_field_names=True, do_compression=True, oned_as="column")


def _write_mf4(signals: pd.DataFrame, file: Path) -> None:
    from asammdf import MDF, Signal

    time_s = signals["time_s"].to_numpy()
    comments = {"phase": ", ".join(f"{value} is {name}" for name, value in _PHASES.items())}
    channels = [
        Signal(signals[c].to_numpy(), time_s, unit=unit_of(c), name=c, comment=comments.get(c, ""))
        for c in signals.columns
    ]
    with MDF(version="4.10") as measurement:
        measurement.append(channels, comment="battery-cosim", common_timebase=True)
        measurement.save(file, overwrite=True, compression=1)


_WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {"mat": _write_mat, "mf4": _write_mf4}
