"""`cosim validate` and `cosim fit`."""

from typing import TYPE_CHECKING, Annotated

import typer

from cosim.cli.options import Force, OutFile, OutFolder
from cosim.cli.read_options import with_read_options
from cosim.foundations.errors import InputError
from cosim.foundations.files.options import NO_OPTIONS, ReadOptions

if TYPE_CHECKING:
    from cosim.workflows.calibration.subjects import Subject

Ambient = Annotated[
    float | None, typer.Option(min=-60, max=120, help="In °C; from the log unless told.")
]
_MODELS = ("SPM", "SPMe", "DFN", "Thevenin")


@with_read_options
def validate(
    log: Annotated[str, typer.Argument(metavar="LOG", help="PATH#PATTERN selects records.")],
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
    """Replay a measured current through a cell or an FMU, and report the errors."""
    from cosim.foundations.files import read_logs
    from cosim.foundations.progress import progress_bar
    from cosim.foundations.results.folder import check_folder
    from cosim.workflows.calibration.report import save_validation
    from cosim.workflows.calibration.validation import Conditions, compare, error_table

    check_folder(out, force=force)
    logs = read_logs(log, options)
    subject = _subject(cell, model, heat_transfer, fmu, fmu_map, step)
    with progress_bar("Replaying") as show:
        found = compare(logs, subject, Conditions(ambient, initial_soc, series, parallel), show)
    summary = save_validation(found, subject, out, force=force)
    error_table(summary["records"], subject.label).print()
    print(f"Saved {out / 'report.html'}, which lists what was assumed or repaired")


@with_read_options
def fit(
    logs: Annotated[
        list[str],
        typer.Argument(metavar="LOG...", help="Slow discharges, pulses and drives of one cell."),
    ],
    out: OutFile,
    base: Annotated[
        str | None, typer.Option(help="Calibrate this PyBaMM set instead of fitting a circuit.")
    ] = None,
    rated_ah: Annotated[
        float | None, typer.Option(min=1e-6, help="The nameplate; measured unless told.")
    ] = None,
    heat_capacity: Annotated[
        float | None, typer.Option(min=1e-6, help="In J/K, if the logs cannot show it.")
    ] = None,
    ambient: Ambient = None,
    note: Annotated[str | None, typer.Option(help="A remark to keep in the file.")] = None,
    force: Force = False,
    options: ReadOptions = NO_OPTIONS,
) -> None:
    """Turn measured logs into a cell file."""
    from cosim.foundations.results.folder import check_file
    from cosim.workflows.calibration.fitting import FitRequest, fit_to_file
    from cosim.workflows.calibration.validation import error_table

    check_file(out, force=force)
    request = FitRequest(logs, out, base, rated_ah, heat_capacity, ambient, note, options)
    cell, summary = fit_to_file(request)
    error_table(summary["records"], "On the fitted logs; validate on others").print()
    print(*cell.provenance.get("corrections", ()), cell.provenance["validity"], sep="\n")
    print(f"Saved {out}. Use it with: cosim run --set plant.parameters={out}")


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

        if model not in _MODELS:
            raise InputError(f"--model is one of {', '.join(_MODELS)}, not {model!r}.")
        return CellSubject(cell, model, chamber_w_k)
    if cell or not fmu:
        raise InputError("give one of --cell and --fmu. `cosim list` shows the built-in cells.")
    from cosim.foundations.scenario.scenario import Scenario
    from cosim.workflows.calibration.fmu_subject import FmuSubject

    keys = {"fmu.file": fmu, "fmu.map": fmu_map, "plant.period_s": step_s}
    return FmuSubject(Scenario().with_overrides(keys))
