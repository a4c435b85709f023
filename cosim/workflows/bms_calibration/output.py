"""What `cosim calibrate` prints and writes."""

import json
import math
import re
from pathlib import Path
from typing import Any

from controllers.calibration import Calibration
from cosim.foundations.errors import InputError
from cosim.foundations.results.folder import finite_or_none
from cosim.foundations.text_table import number
from cosim.workflows.bms_calibration.fitting import scores
from cosim.workflows.bms_calibration.records import Calibrated
from cosim.workflows.bms_calibration.report import heat_capacity, write_report

_LIST_OF_NUMBERS = re.compile(r"\[\n[-+\d.e,\s]+\]")


def report_beside(file: Path) -> Path:
    if file.suffix.lower() == ".html" or not file.name:
        raise InputError(f"--out names the calibration file, such as bms.json, and not {file}.")
    return file.with_suffix(".html")


def summary(found: Calibrated) -> list[str]:
    calibration = found.calibration
    score, thermal = scores(found.replays), calibration.thermal
    figures = f"{calibration.capacity_ah:.4g} Ah"
    if thermal:
        figures += f" and {heat_capacity(thermal.cells_j_k + thermal.coolant_j_k)} in all"
    lines = [
        f"Calibrated from {found.subject}: {figures}.",
        f"On {found.scored_on}:",
        f"  Voltage RMSE      {number(score['voltage_rmse_mv'], 1, 'mV')} a cell; the OCV alone "
        f"would be off by {number(score['ocv_alone_rmse_mv'], 0, 'mV')}",
    ]
    if math.isfinite(score["temperature_rmse_k"]):
        lines.append(
            f"  Temperature RMSE  {number(score['temperature_rmse_k'], 2, 'K')}; holding the first "
            f"would be off by {number(score['held_temperature_rmse_k'], 2, 'K')}"
        )
    return [*lines, found.about_charging]


def save(found: Calibrated, file: Path) -> None:
    provenance = {"source": found.subject, "scored_on": found.scored_on}
    keys = found.calibration.model_dump()
    keys["provenance"] = (
        provenance | scores(found.replays) | found.provenance | {"assumptions": found.assumptions}
    )
    keys = _rounded(finite_or_none(keys))
    Calibration.model_validate(keys)
    text = json.dumps(keys, indent=2, ensure_ascii=False)
    text = _LIST_OF_NUMBERS.sub(lambda each: json.dumps(json.loads(each[0])), text)
    file.write_text(text + "\n", encoding="utf-8")
    write_report(found, report_beside(file))


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [*map(_rounded, value)]
    return float(f"{value:.6g}") if isinstance(value, float) else value
