"""The work of `cosim fit`."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_measurements
from cosim.foundations.files.fingerprint import fingerprint, short_name
from cosim.foundations.files.records import Log
from cosim.foundations.files.table import listed
from cosim.foundations.progress import progress_bar
from cosim.foundations.text_table import TextTable
from cosim.workflows.calibration.ageing import (
    AgeingSubject,
    ageing_table,
    replay_tests,
    summarise_tests,
    with_fitted_ageing,
)
from cosim.workflows.calibration.subjects import CellSubject
from cosim.workflows.calibration.traces import has_ambient, trace_from
from cosim.workflows.calibration.validation import Conditions, compare, error_table, summarise
from plant_models.fitting.ageing_tests import AgeingTest
from plant_models.fitting.calibration import calibrate
from plant_models.fitting.circuit import fit_circuit
from plant_models.fitting.coverage import limits_of_validity, what_is_missing

_OWN_DATA = "On the fitted data; validate on other data"
_HIGHEST_CELL_V = 5.0


@dataclass(frozen=True, slots=True)
class FitRequest:
    """Logs give a circuit, or calibrate the PyBaMM set `base`. Tests give `base` its ageing.

    `ambients_c` has one for all of the `logs`, one for each, or none.
    """

    logs: Sequence[str]
    out: Path
    base: str | None
    rated_ah: float | None
    heat_capacity: float | None
    ambients_c: Sequence[float | None]
    note: str | None
    reading: ReadOptions

    def provenance(self) -> dict[str, Any]:
        words = ["cosim", "fit", *map(short_name, self.logs), "--out", self.out.name]
        words += ["--base", Path(self.base).name] if self.base else []
        for field in ("rated_ah", "heat_capacity"):
            if (value := getattr(self, field)) is not None:
                words += [f"--{field.replace('_', '-')}", str(value)]
        if self.ambients_c:
            words += ["--ambient", ",".join("" if c is None else str(c) for c in self.ambients_c)]
        return {
            "command": shlex.join([*words, *self.reading.as_flags()]),
            "data": [fingerprint(path) for path in self.logs],
        } | ({"note": self.note} if self.note else {})


class Fitted(NamedTuple):
    """The errors on the very data of the fit, and what its user should know."""

    errors: TextTable
    remarks: list[str]


def fit_to_file(request: FitRequest) -> Fitted:
    if request.base and (request.rated_ah or request.heat_capacity):
        raise InputError("--rated-ah and --heat-capacity do not go with --base. Remove them.")
    ambients_c = list(request.ambients_c or [None])
    if len(ambients_c) not in (1, len(request.logs)):
        raise InputError(
            f"--ambient has {len(ambients_c)} temperatures for {len(request.logs)} logs. Give one "
            "for all, or one for each."
        )
    read = [read_measurements(path, request.reading) for path in request.logs]
    logs = [(log, c) for (found, _), c in zip(read, cycle(ambients_c)) for log in found]
    tests = [test for _, found in read for test in found]
    if tests and (logs or not request.base):
        raise InputError(
            "ageing tests are fitted on their own, to a cell that --base names: a shipped cell, a "
            "PyBaMM set, a BPX file, or the cell file from a fit of your logs."
        )
    return _fit_tests(request, tests) if tests else _fit_logs(request, logs)


def _fit_tests(request: FitRequest, tests: Sequence[AgeingTest]) -> Fitted:
    with progress_bar("Fitting") as show:
        cell = with_fitted_ageing(tests, str(request.base), request.provenance(), show)
    cell.write(request.out)
    subject, found = AgeingSubject(str(request.out.absolute())), cell.provenance["ageing"]
    with progress_bar("Replaying") as show:
        summary = summarise_tests(tests, replay_tests(tests, subject.cell, show), subject)
    chosen = f"Of {len(found['misfits_left_out'])} forms, this did best on conditions left out"
    remarks = [f"{chosen}: {found['form']}."] if found["misfits_left_out"] else []
    remarks += [f"{test.name}: {note}" for test in tests for note in test.notes]
    return Fitted(ageing_table(summary, _OWN_DATA), remarks + found["assumed"])


def _fit_logs(request: FitRequest, logs: Sequence[tuple[Log, float | None]]) -> Fitted:
    if request.base and Path(request.base).is_file():
        raise InputError("--base names a PyBaMM parameter set, such as Chen2020, and not a file.")
    if pack := next((log for log, _ in logs if np.median(log.voltage_v) > _HIGHEST_CELL_V), None):
        raise InputError(
            f"{pack.name} is at {np.median(pack.voltage_v):.0f} V, so it is a pack's log. A fit "
            "takes logs of one cell."
        )
    unplaced = [log.name for log, c in logs if c is None and not has_ambient(log)]
    # Any ambient will do for finding out what else is missing.
    traces = [trace_from(log, 25.0 if log.name in unplaced else c)[0] for log, c in logs]
    missing = what_is_missing(traces, circuit=not request.base, thermal=not request.heat_capacity)
    if unplaced:
        missing.append(f"the ambient of {listed(unplaced)}, as --ambient with one for each log")
    if missing:
        raise InputError(f"these logs do not identify the cell. Add {'; and '.join(missing)}.")
    with progress_bar("Fitting") as show:
        if request.base:
            cell = calibrate(traces, request.base, show)
        else:
            cell = fit_circuit(traces, request.rated_ah, request.heat_capacity, show)
    provenance = request.provenance() | {"validity": limits_of_validity(traces)} | cell.provenance
    cell.model_copy(update={"provenance": provenance}).write(request.out)
    subject, replays = CellSubject(str(request.out.absolute()), "SPMe", None), []
    with progress_bar("Replaying") as show:
        for log, ambient_c in logs:
            replays += compare([log], subject, Conditions(ambient_c), lambda _: None)
            show(len(replays) / len(logs))
    remarks = [*provenance.get("corrections", ()), provenance["validity"]]
    return Fitted(error_table(summarise(replays, subject)["records"], _OWN_DATA), remarks)
