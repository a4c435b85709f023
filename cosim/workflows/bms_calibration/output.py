"""What `cosim calibrate` prints and writes."""

import json
import re
from pathlib import Path
from typing import Any

from controllers.calibration import Calibration
from cosim.foundations.errors import InputError
from cosim.foundations.results.folder import finite_or_none
from cosim.workflows.bms_calibration.fitting import scores
from cosim.workflows.bms_calibration.records import Calibrated
from cosim.workflows.bms_calibration.report import write_report

_LIST_OF_NUMBERS = re.compile(r"\[\n[-+\d.e,\s]+\]")


def report_beside(file: Path) -> Path:
    if file.suffix.lower() == ".html" or not file.name:
        raise InputError(f"--out names the calibration file, such as bms.json, and not {file}.")
    return file.with_suffix(".html")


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
