"""Driving any FMU with constants or a table of inputs."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files import read_table
from cosim.foundations.files.records import Floats
from cosim.foundations.progress import Report
from cosim.foundations.scenario.overrides import parse_assignments
from plant_models.errors import PlantError
from plant_models.fmu.description import Description, read_description
from plant_models.fmu.readiness import check_step, choose_kind
from plant_models.fmu.running.opening import open_instance
from plant_models.fmu.running.protocol import Setup, absurd_output
from plant_models.fmu.running.ranges import InputRanges
from plant_models.fmu.variables import Variable, assigned, find_variables

_TIME_HEADER = re.compile(r"(?i)(time|t)[\s_]*[\[(]?(s|sec|seconds)?[\])]?")
REMEDY = "Set them with --input NAME=VALUE."


@dataclass(frozen=True, slots=True)
class OpenLoop:
    """`table` has a column for each driven input, and a row for each of `times_s`."""

    setup: Setup
    steps: int
    times_s: Floats
    table: Floats

    def write(self, out: Path, timeout_s: float, show: Report) -> list[str]:
        """Each row is written as it comes, so a failure leaves the rows before it.

        Return the warnings.
        """
        ranges = InputRanges(self.setup)
        setup = ranges.setup
        with (
            open_instance(setup, timeout_s=timeout_s) as instance,
            out.open("w", newline="", encoding="utf-8") as stream,
        ):
            rows = csv.writer(stream)
            rows.writerow(["time_s", *(variable.name for variable in setup.outputs)])
            rows.writerow([0, *(value + 0 for value in instance.initial)])
            for step in range(self.steps):
                reached = np.searchsorted(self.times_s, (step + 1e-6) * setup.step_s, "right")
                inputs = self.table[max(int(reached) - 1, 0)].tolist()
                outputs = instance.step(ranges.within(inputs))
                if problem := absurd_output(setup, outputs, instance, REMEDY, largest=math.inf):
                    raise PlantError(problem)
                time_s = f"{(step + 1) * setup.step_s:.12g}"
                rows.writerow([time_s, *(value + 0 for value in outputs)])
                show((step + 1) / self.steps)
        return ranges.warnings


def plan_open_loop(
    file: Path,
    inputs: Sequence[str],
    outputs: Sequence[str],
    step_s: float | None,
    stop_s: float,
    kind: str | None,
    fixed_step_s: float | None = None,
) -> OpenLoop:
    fmu = read_description(file)
    kind = choose_kind(fmu, kind)
    step_s = fmu.step_s or 1.0 if step_s is None else step_s
    if not 0 < step_s <= stop_s < math.inf:
        raise InputError(f"--step ({step_s:g}) must be above 0 and at most --stop ({stop_s:g}).")
    check_step(fmu, kind, step_s, "--step ")
    tables = [given for given in inputs if "=" not in given or Path(given).is_file()]
    if len(tables) > 1:
        raise InputError(f"--input {tables[1]}: write it as NAME=VALUE; only one may be a file.")
    times_s, driven, table = _input_table(fmu, tables[0]) if tables else _NO_TABLE
    values: dict[Variable, float | str] = dict(zip(driven, table[0].tolist(), strict=True))
    constants = parse_assignments((given for given in inputs if given not in tables), "--input")
    for name, value in constants.items():
        given = assigned(fmu.variables, name, value, "--input")
        if not set(driven).isdisjoint(given):
            raise InputError(f"--input: {name} is also a column of {tables[0]}. Remove one.")
        values |= given
    wanted = [v for name in outputs for v in find_variables(fmu.variables, name, (), "--output")]
    if wrong := [variable for variable in wanted if not variable.numeric]:
        raise InputError(f"--output: {wrong[0].name} is not a number, so it cannot be recorded.")
    wanted = wanted or [variable for variable in fmu.having("output") if variable.numeric]
    setup = Setup(fmu, kind, step_s, values, driven, wanted, fixed_step_s=fixed_step_s)
    return OpenLoop(setup, math.floor(stop_s / step_s + 1e-6), times_s, table)


_NO_TABLE: tuple[Floats, list[Variable], Floats] = np.zeros(1), [], np.zeros((1, 0))


def _input_table(fmu: Description, file: str) -> tuple[Floats, list[Variable], Floats]:
    if not Path(file).is_file():
        raise InputError(f"--input {file}: write it as NAME=VALUE, or name a CSV file.")
    frame = read_table(file)
    clock = next((header for header in frame.columns if _TIME_HEADER.fullmatch(header)), None)
    if clock is None:
        raise InputError(f"{file} has no time column. Head it time_s, in seconds.")
    # An empty cell means that the input keeps its value.
    frame = frame.dropna(subset=clock).ffill()
    times_s = frame.pop(clock).to_numpy(float)
    if (np.diff(times_s) < 0).any() or not np.isfinite(frame.to_numpy(float)).all():
        raise InputError(f"{file}: time must not go back, and the first row must be complete.")
    by_lower = {variable.name.lower(): variable.name for variable in fmu.having("input")}
    exact = set(by_lower.values())
    driven, columns = [], []
    for header in frame.columns:
        name = header if header in exact else by_lower.get(header.lower(), header)
        for variable in find_variables(fmu.variables, name, ("input",), file):
            driven.append(variable)
            columns.append(header)
    return times_s, driven, frame[columns].to_numpy(float)
