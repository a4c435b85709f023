"""The work of `cosim fit` and `cosim validate` on a table of storage and cycling tests."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.foundations.progress import Report
from cosim.foundations.results.folder import finite_or_none
from cosim.foundations.results.versions import versions
from cosim.foundations.text_table import TextTable, number
from cosim.loop.packs import cell_spec, with_fade_law
from cosim.loop.problems import outside_ageing_tests
from cosim.workflows.calibration.subjects import usual_chamber_w_k
from plant_models.cell import open_cell
from plant_models.cell.cell_file import CellFile, read_cell_file
from plant_models.cell.wearing import WearingCell
from plant_models.fitting.ageing_fit import fit_ageing
from plant_models.fitting.ageing_tests import AgeingTest
from plant_models.fitting.tester import Tester

FORMAT_VERSION = 1


class AgeingSubject:
    """A cell as `cosim life` builds it."""

    def __init__(self, cell: str, model: str = "SPMe") -> None:
        self.spec = spec = with_fade_law(cell_spec(model, cell))
        opened = open_cell(spec)
        assert isinstance(opened, WearingCell)
        self.cell, self.label = opened, f"{Path(cell).stem} ({spec.model})"
        self.borrows = spec.fade_law != spec.parameters


def with_fitted_ageing(
    tests: Sequence[AgeingTest], base: str, provenance: dict[str, Any], show: Report
) -> CellFile:
    subject = AgeingSubject(base)
    file, fitted = _as_cell_file(subject), fit_ageing(tests, subject.cell, show)
    kinds = {"cycling" if test.cycling else "storage" for test in tests}
    provenance = provenance | {
        "form": fitted.form,
        "misfits_left_out": {form: round(each, 3) for form, each in fitted.misfits.items()},
        "assumed": [
            f"No {kind} test was given, so that wear is "
            + ("borrowed from the LG M50." if subject.borrows else "the base cell's.")
            for kind in sorted({"cycling", "storage"} - kinds)
        ],
    }
    # Six digits keep the file readable.
    law = json.loads(fitted.law.model_dump_json(), parse_float=lambda x: float(f"{float(x):.6g}"))
    keys = {"ageing": law, "provenance": file.provenance | {"ageing": provenance}}
    return CellFile.model_validate(file.model_dump(exclude={"format_version"}) | keys)


def _as_cell_file(subject: AgeingSubject) -> CellFile:
    source = subject.spec.parameters
    if file := read_cell_file(source):
        return file
    chamber_w_k = usual_chamber_w_k(source, subject.cell)
    if Path(source).is_file():
        return CellFile(chamber_w_k=chamber_w_k, bpx=json.loads(Path(source).read_bytes()))
    return CellFile(chamber_w_k=chamber_w_k, base=source)


def replay_tests(tests: Sequence[AgeingTest], cell: WearingCell, show: Report) -> pd.DataFrame:
    """A row for each check-up. Resistances are over the new cell's."""
    tester, parts = Tester(cell), []
    for done, test in enumerate(tests, start=1):
        lost, growth = tester.replay(test)
        columns = {
            "record": done,
            "test": test.name,
            "cycles" if test.cycling else "days": test.ages,
            "measured_loss_points": 100 * test.lost,
            "loss_points": 100 * lost,
            "measured_resistance_ratio": test.resistance_growth,
            "resistance_ratio": growth,
        }
        parts.append(pd.DataFrame(columns).rename_axis("check_up").reset_index())
        show(done / len(tests))
    return pd.concat(parts, ignore_index=True)


def ageing_errors(rows: pd.DataFrame) -> dict[str, float]:
    """Pooled over the later check-ups."""
    later = rows[rows["check_up"] > 0]
    capacity, resistance = (
        float(np.sqrt(((later[name] - later[f"measured_{name}"]) ** 2).mean()))
        for name in ("loss_points", "resistance_ratio")
    )
    return {"capacity_rmse_points": capacity, "resistance_rmse_percent": 100 * resistance}


def summarise_tests(
    tests: Sequence[AgeingTest], rows: pd.DataFrame, subject: AgeingSubject
) -> dict[str, Any]:
    records = []
    for test, (_, own) in zip(tests, rows.groupby("record"), strict=True):
        known = own.dropna(subset="measured_resistance_ratio")
        last: dict[Any, Any] = own.iloc[-1].filter(like="loss_points").to_dict()
        last |= (known if len(known) > 1 else own).iloc[-1].filter(like="ratio").to_dict()
        records.append({"name": test.name, **ageing_errors(own), **last, "notes": test.notes})
    celsius = [test.temperature_c for test in tests]
    c_rate = max((test.cycling.charge_c_rate for test in tests if test.cycling), default=0.0)
    warnings = ["This cell has no ageing of its own, and borrows the LG M50's."] * subject.borrows
    warnings += outside_ageing_tests(subject.cell.law.tested, min(celsius), max(celsius), c_rate)
    summary: dict[str, Any] = finite_or_none(
        {"format_version": FORMAT_VERSION, "plant": subject.label, **ageing_errors(rows)}
        | {"records": records, "warnings": warnings, "versions": versions()}
    )
    return summary


def ageing_table(summary: dict[str, Any], title: str) -> TextTable:
    def pair(record: dict[str, Any], name: str, digits: int) -> list[str]:
        return [number(record.get(key), digits) for key in (f"measured_{name}", name)]

    return TextTable(
        ("Test", "RMSE, points", "Last loss, measured", "Model", "Resistance, ×", "Model"),
        [
            [
                record.get("name", "All"),
                number(record["capacity_rmse_points"], 2),
                *pair(record, "loss_points", 1),
                *pair(record, "resistance_ratio", 2),
            ]
            for record in (*summary["records"], summary)
        ],
        title,
    )
