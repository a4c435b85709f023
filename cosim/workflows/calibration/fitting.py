"""The work of `cosim fit`."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_measurements
from cosim.foundations.files.fingerprint import fingerprint, short_name
from cosim.foundations.files.limits import refuse_beyond_rating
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
from cosim.workflows.calibration.road_logs import (
    cells_in_series,
    is_a_trip,
    is_of_a_pack,
    on_logged_soc,
    thermal_remarks,
)
from cosim.workflows.calibration.subjects import CellSubject
from cosim.workflows.calibration.traces import has_ambient, trace_from
from cosim.workflows.calibration.validation import Conditions, compare, summarise, summary_table
from plant_models.fitting.ageing_tests import AgeingTest
from plant_models.fitting.calibration import calibrate
from plant_models.fitting.circuit import fit_circuit
from plant_models.fitting.coverage import limits_of_validity, what_is_missing, widest_swing_ah
from plant_models.fitting.trace import Trace

_OWN_DATA = "On the fitted data; validate on other data"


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
    series: int | None = None
    parallel: int | None = None

    def provenance(self) -> dict[str, Any]:
        words = ["cosim", "fit", *map(short_name, self.logs), "--out", self.out.name]
        words += ["--base", Path(self.base).name] if self.base else []
        for field in ("rated_ah", "heat_capacity", "series", "parallel"):
            if (value := getattr(self, field)) is not None:
                words += [f"--{field.replace('_', '-')}", str(value)]
        if self.ambients_c:
            words += ["--ambient", ",".join("" if c is None else str(c) for c in self.ambients_c)]
        return {
            "command": shlex.join([*words, *self.reading.as_flags()]),
            "data": [fingerprint(path) for path in self.logs],
        } | ({"note": self.note} if self.note else {})


class Fitted(NamedTuple):
    """The errors on the very data of the fit, and what its user should know.

    `keys` are those of a scenario that make the logged pack.
    """

    errors: TextTable
    remarks: list[str]
    keys: Mapping[str, int] = {}


class CellTraces(NamedTuple):
    """The logs that are of use, and one cell's part of each.

    `logged_ah` is a cell's capacity, where the traces lie on the SOC axis of a car's BMS.
    """

    logs: Sequence[tuple[Log, float | None]]
    traces: list[Trace]
    series: int
    parallel: int
    logged_ah: float | None
    remarks: list[str]


def read_request(request: FitRequest) -> tuple[list[tuple[Log, float | None]], list[AgeingTest]]:
    """Each log has its ambient, if that was given."""
    ambients_c = list(request.ambients_c or [None])
    if len(ambients_c) not in (1, len(request.logs)):
        raise InputError(
            f"--ambient has {len(ambients_c)} temperatures for {len(request.logs)} logs. Give one "
            "for all, or one for each."
        )
    read = [read_measurements(path, request.reading) for path in request.logs]
    logs = [(log, c) for (found, _), c in zip(read, cycle(ambients_c)) for log in found]
    tests = [test for _, found in read for test in found]
    return logs, tests


def fit_to_file(request: FitRequest) -> Fitted:
    if request.base and (request.rated_ah or request.heat_capacity):
        raise InputError("--rated-ah and --heat-capacity do not go with --base. Remove them.")
    logs, tests = read_request(request)
    if tests and (logs or not request.base):
        raise InputError(
            "ageing tests are fitted on their own, to a cell that --base names: a shipped cell, a "
            "PyBaMM set, a BPX file, or the cell file from a fit of your logs."
        )
    return _fit_tests(request, tests) if tests else fit_logs(request, logs)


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


def cell_traces(request: FitRequest, logs: Sequence[tuple[Log, float | None]]) -> CellTraces:
    """Refuse logs that do not identify a cell."""
    own = [log for log, _ in logs]
    series, parallel, remarks = _pack_of(request, own)
    unplaced = [log.name for log, c in logs if c is None and not has_ambient(log)]
    # Any ambient will do for finding out what else is missing.
    traces = [trace_from(log, 25.0 if log.name in unplaced else c)[0] for log, c in logs]
    traces, logged_ah = [trace.shared_by(series, parallel) for trace in traces], None
    if series > 1 and not request.base and any(map(is_a_trip, own)):
        traces, logged_ah, said = on_logged_soc(own, traces)
        logs, remarks = [pair for pair in logs if is_a_trip(pair[0])], remarks + said
    if request.rated_ah:
        refuse_beyond_rating("a log", widest_swing_ah(traces), request.rated_ah, "--rated-ah")
    from_nothing = not (request.base or logged_ah)
    missing = what_is_missing(traces, circuit=from_nothing, thermal=not request.heat_capacity)
    if missing and from_nothing and series > 1:
        missing[0] += " (of a car, its SOC will do: name that with --column soc=HEADER)"
    if unplaced:
        missing.append(f"the ambient of {listed(unplaced)}, as --ambient with one for each log")
    if missing:
        raise InputError(f"these logs do not identify the cell. Add {'; and '.join(missing)}.")
    return CellTraces(logs, traces, series, parallel, logged_ah, remarks)


def fit_logs(request: FitRequest, logs: Sequence[tuple[Log, float | None]]) -> Fitted:
    """Each log has its ambient, if that was given."""
    if request.base and Path(request.base).is_file():
        raise InputError("--base names a PyBaMM parameter set, such as Chen2020, and not a file.")
    logs, traces, series, parallel, logged_ah, remarks = cell_traces(request, logs)
    with progress_bar("Fitting") as show:
        if request.base:
            cell = calibrate(traces, request.base, show)
        else:
            cell = fit_circuit(traces, request.rated_ah, request.heat_capacity, show, logged_ah)
    if logged_ah:
        remarks += thermal_remarks(
            cell, series * parallel, [log for log, c in logs if c is None], traces
        )
    pack = {"series": series, "parallel": parallel} if series * parallel > 1 else {}
    provenance = request.provenance() | {"validity": limits_of_validity(traces)} | cell.provenance
    provenance |= {"pack": pack, "remarks": remarks} if pack else {}
    cell.model_copy(update={"provenance": provenance}).write(request.out)
    subject, replays = CellSubject(str(request.out.absolute()), "SPMe", None), []
    with progress_bar("Replaying") as show:
        for log, ambient_c in logs:
            conditions = Conditions(ambient_c, series=series, parallel=parallel)
            replays += compare([log], subject, conditions, lambda _: None)
            show(len(replays) / len(logs))
    remarks += [*provenance.get("corrections", ()), provenance["validity"]]
    keys = {f"plant.{name}": count for name, count in pack.items()}
    return Fitted(summary_table(summarise(replays, subject), _OWN_DATA), remarks, keys)


def _pack_of(request: FitRequest, logs: Sequence[Log]) -> tuple[int, int, list[str]]:
    """The cells in series and in parallel, and a remark if they had to be guessed."""
    packs = [log.name for log in logs if is_of_a_pack(log)]
    if 0 < len(packs) < len(logs):
        raise InputError(
            f"{listed(packs, 3)} are of a pack, and the rest of a cell. Fit them apart."
        )
    series, parallel = request.series or (cells_in_series(logs) if packs else 1), request.parallel
    guess = f"From the voltage, the pack is taken to have {series} cells in series; see --series."
    return series, parallel or 1, [guess] * (bool(packs) and not request.series)
