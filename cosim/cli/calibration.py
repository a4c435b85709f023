"""`cosim validate`, `cosim fit` and `cosim calibrate`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cosim.cli.options import (
    Assignments,
    Fmu,
    FmuMap,
    Force,
    OutFile,
    OutFolder,
    ScenarioName,
    Thermal,
    ThermalMap,
    fmu_flags,
    load_scenario,
)
from cosim.cli.read_options import with_read_options
from cosim.foundations.errors import InputError
from cosim.foundations.files.options import NO_OPTIONS, ReadOptions

if TYPE_CHECKING:
    from cosim.workflows.calibration.subjects import Subject
    from plant_models.fitting.ageing_tests import AgeingTest

Ambient = Annotated[
    float | None, typer.Option(min=-60, max=120, help="In °C; from the log unless told.")
]
_MODELS = ("SPM", "SPMe", "DFN", "Thevenin")


@with_read_options
def validate(
    log: Annotated[
        str,
        typer.Argument(metavar="LOG", help="Or ageing tests. PATH#PATTERN selects records."),
    ],
    out: OutFolder,
    cell: Annotated[
        str | None, typer.Option(metavar="NAME|CELL_FILE", help="Also a PyBaMM set or BPX file.")
    ] = None,
    model: Annotated[str, typer.Option(help="SPM, SPMe, DFN or Thevenin.")] = "SPMe",
    fmu: Annotated[str | None, typer.Option(metavar="FILE", help="Instead of --cell.")] = None,
    fmu_map: Annotated[str | None, typer.Option("--map", metavar="FILE")] = None,
    step: Annotated[float, typer.Option(metavar="S", help="The FMU's step.")] = 1.0,
    ambient: Ambient = None,
    initial_soc: Annotated[
        float | None, typer.Option(min=0, max=1, help="From the first voltage unless told.")
    ] = None,
    heat_transfer: Annotated[
        float | None, typer.Option(min=1e-6, help="Cell to ambient, in W/K.")
    ] = None,
    series: Annotated[int | None, typer.Option(min=1, help="If log or FMU is a pack.")] = None,
    parallel: Annotated[int | None, typer.Option(min=1, help="Likewise.")] = None,
    force: Force = False,
    options: ReadOptions = NO_OPTIONS,
) -> None:
    """Replay a log or ageing tests through a cell or an FMU, and report the errors."""
    from cosim.foundations.files import read_measurements
    from cosim.foundations.progress import progress_bar
    from cosim.foundations.results.folder import check_folder
    from cosim.workflows.calibration.report import save_validation
    from cosim.workflows.calibration.validation import (
        Conditions,
        compare,
        summary_table,
        validation_verdicts,
    )

    check_folder(out, force=force)
    if model not in _MODELS:
        raise InputError(f"--model is one of {', '.join(_MODELS)}, not {model!r}.")
    logs, tests = read_measurements(log, options)
    if tests:
        _validate_ageing(tests, None if fmu else cell, model, out, force=force)
        return
    subject = _subject(cell, model, heat_transfer, fmu, fmu_map, step)
    with progress_bar("Replaying") as show:
        found = compare(logs, subject, Conditions(ambient, initial_soc, series, parallel), show)
    summary = save_validation(found, subject, out, force=force)
    print(*validation_verdicts(summary), sep="\n")
    summary_table(summary, subject.label).print()
    print(f"Saved {out / 'report.html'}, which lists what was assumed or repaired")


@with_read_options
def fit(
    logs: Annotated[
        list[str],
        typer.Argument(
            metavar="LOG...", help="Logs of one cell or car, or tables of ageing tests."
        ),
    ],
    out: OutFile,
    base: Annotated[
        str | None,
        typer.Option(help="The PyBaMM set to calibrate, or the cell that ageing tests are of."),
    ] = None,
    rated_ah: Annotated[
        float | None, typer.Option(min=1e-6, help="One cell's nameplate; measured unless told.")
    ] = None,
    heat_capacity: Annotated[
        float | None, typer.Option(min=1e-6, help="In J/K, if the logs cannot show it.")
    ] = None,
    ambient: Annotated[
        list[str] | None,
        typer.Option(metavar="°C,...", help="One for all logs or one for each; else their own."),
    ] = None,
    series: Annotated[
        int | None, typer.Option(min=1, help="Of a pack's logs; from the voltage unless told.")
    ] = None,
    parallel: Annotated[int | None, typer.Option(min=1, help="Likewise; 1 unless told.")] = None,
    note: Annotated[str | None, typer.Option(help="A remark to keep in the file.")] = None,
    force: Force = False,
    options: ReadOptions = NO_OPTIONS,
) -> None:
    """Turn measured logs, or storage and cycling tests, into a cell file."""
    from cosim.foundations.results.folder import check_file
    from cosim.workflows.calibration.fitting import FitRequest, fit_to_file

    check_file(out, force=force)
    ambients_c = [_celsius(word) for given in ambient or () for word in given.split(",")]
    request = FitRequest(
        logs, out, base, rated_ah, heat_capacity, ambients_c, note, options, series, parallel
    )
    fitted = fit_to_file(request)
    fitted.errors.print()
    print(*fitted.remarks, sep="\n")
    keys = " ".join(f"--set {k}={v}" for k, v in {"plant.parameters": out, **fitted.keys}.items())
    print(f"Saved {out}. Use it with: cosim run {keys}")


@with_read_options
def calibrate(
    out: OutFile,
    scenario: ScenarioName = "hot-highway",
    fmu: Fmu = None,
    fmu_map: FmuMap = None,
    thermal: Thermal = None,
    thermal_map: ThermalMap = None,
    assignments: Assignments = None,
    log: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Use logs in place of a plant; repeatable."),
    ] = None,
    rated_ah: Annotated[
        float | None, typer.Option(min=1e-6, help="One logged cell's; measured unless told.")
    ] = None,
    heat_capacity: Annotated[
        float | None, typer.Option(min=1e-6, help="One cell's in J/K, if the logs cannot show it.")
    ] = None,
    ambient: Annotated[
        list[str] | None,
        typer.Option(metavar="°C,...", help="One for all logs or one for each; else their own."),
    ] = None,
    series: Annotated[
        int | None, typer.Option(min=1, help="Of the logged pack, or of a pack of the logged cell.")
    ] = None,
    parallel: Annotated[int | None, typer.Option(min=1, help="Likewise; 1 unless told.")] = None,
    force: Force = False,
    options: ReadOptions = NO_OPTIONS,
) -> None:
    """Write the BMS's calibration file, from tests of a plant or from logs."""
    from cosim.foundations.results.folder import check_file
    from cosim.foundations.text_table import print_verdicts
    from cosim.workflows.bms_calibration import output
    from cosim.workflows.bms_calibration.from_logs import calibrate_logs
    from cosim.workflows.bms_calibration.from_plant import calibrate_plant
    from cosim.workflows.bms_calibration.report import calibration_verdicts
    from cosim.workflows.calibration.fitting import FitRequest

    ambients_c = [_celsius(word) for given in ambient or () for word in given.split(",")]
    if log and (fmu or thermal):
        raise InputError("give either an FMU or --log. `cosim validate` compares the two.")
    if not log and (rated_ah or heat_capacity or ambient or series or parallel):
        raise InputError(
            "--rated-ah, --heat-capacity, --ambient, --series and --parallel describe logs. Add "
            "--log, or change the plant with --set."
        )
    loaded = load_scenario(scenario, assignments, fmu_flags(fmu, fmu_map, thermal, thermal_map))
    report = output.report_beside(out)
    for file in (out, report):
        check_file(file, force=force)
    if log:
        request = FitRequest(
            log, out, None, rated_ah, heat_capacity, ambients_c, None, options, series, parallel
        )
        found = calibrate_logs(request, loaded)
    else:
        found = calibrate_plant(loaded)
    output.save(found, out)
    print_verdicts(calibration_verdicts(found), found.assumptions)
    print(f"Saved {out} and {report}. Use it with: --set bms.calibration={out}")


def _celsius(word: str) -> float | None:
    """A log whose place in the list is empty keeps its own ambient."""
    if not word.strip():
        return None
    with suppress(ValueError):
        if -60 <= (celsius := float(word)) <= 120:
            return celsius
    raise InputError(f"--ambient takes temperatures from -60 to 120 °C, and not {word!r}.")


def _validate_ageing(
    tests: "list[AgeingTest]", cell: str | None, model: str, out: Path, *, force: bool
) -> None:
    from cosim.foundations.progress import progress_bar
    from cosim.foundations.text_table import print_verdicts
    from cosim.workflows.calibration import ageing
    from cosim.workflows.calibration.ageing_report import ageing_verdicts, save_ageing_validation

    if not cell or cell.lower().endswith(".fmu"):
        raise InputError("ageing tests are replayed through a --cell, and not through an FMU.")
    subject = ageing.AgeingSubject(cell, model)
    with progress_bar("Replaying") as show:
        rows = ageing.replay_tests(tests, subject.cell, show)
    summary = ageing.summarise_tests(tests, rows, subject)
    save_ageing_validation(rows, summary, out, force=force)
    print_verdicts(ageing_verdicts(rows, summary), summary["warnings"])
    ageing.ageing_table(summary, subject.label).print()
    print(f"Saved {out / 'report.html'}")


def _subject(
    cell: str | None,
    model: str,
    chamber_w_k: float | None,
    fmu: str | None,
    fmu_map: str | None,
    step_s: float,
) -> "Subject":
    if cell and cell.lower().endswith(".fmu"):
        cell, fmu = None, cell
    if cell and not fmu:
        from cosim.workflows.calibration.subjects import CellSubject

        return CellSubject(cell, model, chamber_w_k)
    if cell or not fmu:
        raise InputError("give one of --cell and --fmu. `cosim list` shows the built-in cells.")
    from cosim.foundations.scenario.scenario import Scenario
    from cosim.workflows.calibration.fmu_subject import FmuSubject

    keys = {"fmu.file": fmu, "fmu.map": fmu_map, "plant.period_s": step_s}
    return FmuSubject(Scenario().with_overrides(keys))
