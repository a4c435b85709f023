"""The work of `cosim fit`."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_logs
from cosim.foundations.files.fingerprint import fingerprint, short_name
from cosim.foundations.progress import progress_bar
from cosim.workflows.calibration.subjects import CellSubject
from cosim.workflows.calibration.traces import trace_from
from cosim.workflows.calibration.validation import Conditions, compare, summarise
from plant_models.cell.cell_file import CellFile
from plant_models.fitting.calibration import calibrate
from plant_models.fitting.circuit import fit_circuit
from plant_models.fitting.coverage import limits_of_validity

_HIGHEST_CELL_V = 5.0


@dataclass(frozen=True, slots=True)
class FitRequest:
    """With a `base`, that PyBaMM set is calibrated; without, a circuit is fitted."""

    logs: Sequence[str]
    out: Path
    base: str | None
    rated_ah: float | None
    heat_capacity: float | None
    ambient: float | None
    note: str | None
    reading: ReadOptions

    def command(self) -> str:
        words = ["cosim", "fit", *map(short_name, self.logs), "--out", self.out.name]
        for field in ("base", "rated_ah", "heat_capacity", "ambient"):
            if (value := getattr(self, field)) is not None:
                words += [f"--{field.replace('_', '-')}", str(value)]
        return shlex.join([*words, *self.reading.as_flags()])


def fit_to_file(request: FitRequest) -> tuple[CellFile, dict[str, Any]]:
    """Write the cell file. Return it, and its errors on the very logs that it was fitted to."""
    if request.base and Path(request.base).is_file():
        raise InputError("--base names a PyBaMM parameter set, such as Chen2020, and not a file.")
    if request.base and (request.rated_ah or request.heat_capacity):
        raise InputError("--rated-ah and --heat-capacity do not go with --base. Remove them.")
    logs = [log for path in request.logs for log in read_logs(path, request.reading)]
    if pack := next((log for log in logs if np.median(log.voltage_v) > _HIGHEST_CELL_V), None):
        raise InputError(
            f"{pack.name} is at {np.median(pack.voltage_v):.0f} V, so it is a pack's log. A fit "
            "takes logs of one cell."
        )
    traces = [trace_from(log, request.ambient)[0] for log in logs]
    with progress_bar("Fitting") as show:
        if request.base:
            cell = calibrate(traces, request.base, show)
        else:
            cell = fit_circuit(traces, request.rated_ah, request.heat_capacity, show)
    provenance = {
        "command": request.command(),
        "data": [fingerprint(path) for path in request.logs],
        "validity": limits_of_validity(traces),
    } | ({"note": request.note} if request.note else {})
    cell = cell.model_copy(update={"provenance": provenance | cell.provenance})
    cell.write(request.out)
    subject = CellSubject(str(request.out.absolute()), "SPMe", None)
    with progress_bar("Replaying") as show:
        return cell, summarise(compare(logs, subject, Conditions(request.ambient), show), subject)
