"""Result folders: never silently overwritten, and never silently half-written."""

import csv
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.foundations.errors import InputError
from cosim.foundations.interrupts import interrupt_deferred

if TYPE_CHECKING:
    import pandas as pd

    from cosim.foundations.scenario.scenario import Scenario

UNFINISHED = "UNFINISHED.txt"
_MANIFEST, _STAGING = ".cosim-files", ".staging"
_ROWS_AT_ONCE = 5000


def check_folder(folder: Path, *, force: bool) -> None:
    """Refuse an unusable folder before any long work is done."""
    _check_writable(folder, folder)
    if folder.exists() and any(folder.iterdir()) and not force:
        raise InputError(f"{folder} is not empty. Choose another --out, or add --force.")


def check_file(file: Path, *, force: bool) -> None:
    """Refuse an unusable output file before any long work is done."""
    if os.path.isdir(file):  # noqa: PTH112 - Path's own raises on a name that cannot exist
        raise InputError(f"{file} is a folder. Give --out a file name.")
    if not os.path.lexists(file):
        _check_writable(file, file)
    elif not force:
        raise InputError(f"{file} exists. Choose another --out, or add --force.")
    elif file.is_file():
        _check_writable(file.parent, file)
        if not os.access(file, os.W_OK):
            raise InputError(f"{file} cannot be written: it is read-only. Choose another --out.")
    file.parent.mkdir(parents=True, exist_ok=True)


def _check_writable(path: Path, out: Path) -> None:
    """Try it, since permissions say nothing of a full disk, a read-only mount or a bad name."""
    whole = path.absolute()
    existing = next(filter(os.path.lexists, (whole, *whole.parents)), Path(whole.anchor))
    if os.path.lexists(existing) and not existing.is_dir():
        raise InputError(f"{existing} is a file. Give --out a folder.")
    # In a folder of its own, so that runs which start together do not disturb each other.
    trial = existing / f".{uuid.uuid4().hex[:8]}"
    inner = trial.joinpath(*(part for part in whole.relative_to(existing).parts if part != ".."))
    try:
        inner.mkdir(parents=True)
        (inner / "trial").write_bytes(b"0")
    except OSError as error:
        raise InputError(
            f"{out} cannot be written: {error.strerror}. Choose another --out."
        ) from None
    finally:
        shutil.rmtree(trial, ignore_errors=True)


@contextmanager
def result_folder(folder: Path, *, force: bool, long_work: bool = False) -> Iterator[Path]:
    """Yield a folder to write into. Its files replace an earlier result only once complete.

    Files that the user keeps beside a result are left alone. Ctrl-C waits for the writing to end,
    unless that is `long_work`.
    """
    check_folder(folder, force=force)
    with nullcontext() if long_work else interrupt_deferred(f"All is saved in {folder}."):
        staging = folder / _STAGING
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(parents=True)
        marker = folder / UNFINISHED
        notice = "Writing stopped early. What was written is in .staging.\n"
        marker.write_text(notice, encoding="utf-8")
        yield staging
        _remove_earlier_result(folder)
        files = (file for file in staging.rglob("*") if file.is_file())
        names = sorted(file.relative_to(staging).as_posix() for file in files)
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).replace(folder / name)
        (folder / _MANIFEST).write_text("\n".join(names), encoding="utf-8")
        shutil.rmtree(staging)
        marker.unlink()


def mark_resumable(folder: Path) -> None:
    """Say that long work is under way; writing its result takes the notice down."""
    folder.mkdir(parents=True, exist_ok=True)
    notice = "This is still running, or was stopped. Run the same command again to resume.\n"
    (folder / UNFINISHED).write_text(notice, encoding="utf-8")


def record_files(folder: Path, files: Iterable[Path]) -> None:
    """Count files added later as part of the result, so that `--force` replaces them too."""
    with (folder / _MANIFEST).open("a", encoding="utf-8") as manifest:
        manifest.writelines(f"\n{file.relative_to(folder).as_posix()}" for file in files)


def _remove_earlier_result(folder: Path) -> None:
    manifest = folder / _MANIFEST
    if not manifest.is_file():
        return
    for name in manifest.read_text(encoding="utf-8").splitlines():
        file = (folder / name).resolve()
        if file.is_file() and file.is_relative_to(folder.resolve()):
            file.unlink()


def scenario_text(scenario: "Scenario", folder: Path) -> str:
    """With its paths relative to where the folder will be once it is complete."""
    return scenario.to_toml(Path(*(part for part in folder.parts if part != _STAGING)))


def write_scenario(folder: Path, scenario: "Scenario") -> None:
    (folder / "scenario.toml").write_text(scenario_text(scenario, folder), encoding="utf-8")


def write_json(file: Path, content: Mapping[str, Any]) -> None:
    """Write strict JSON, with `null` for whatever is not a finite number."""
    text = json.dumps(finite_or_none(content), indent=2, allow_nan=False)
    file.write_text(text + "\n", encoding="utf-8")


def write_csv(file: Path, table: "pd.DataFrame") -> None:
    """Text that a spreadsheet would run as a formula is marked as text."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    texts = {
        name: table[name].map(inert)
        for name in table.select_dtypes(["object", "string", "category"])
    }
    safe = table.assign(**{str(name): cells for name, cells in texts.items()}).rename(columns=inert)
    with file.open("w", encoding="utf-8", newline="") as opened:
        writer = csv.writer(opened, lineterminator=os.linesep)
        writer.writerow(safe.columns)
        for start in range(0, len(safe), _ROWS_AT_ONCE):
            part = safe.iloc[start : start + _ROWS_AT_ONCE]
            writer.writerows(zip(*(_cells(column) for _, column in part.items()), strict=True))


def _cells(column: "pd.Series[Any]") -> list[Any]:
    """As pandas would write them, in a third of its time."""
    if column.dtype.kind == "f":
        return [f"{x:.10g}" if x == x else "" for x in column.astype(float).tolist()]
    return column.astype(object).where(column.notna(), "").tolist()


def finite_or_none(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: finite_or_none(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite_or_none(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
