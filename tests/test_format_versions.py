"""Every kind of stored file is refused alike when it is from a later release, or damaged."""

import re
import shutil
from pathlib import Path

import pytest

import cosim
from controllers.health.onboard.calibrated import LifeModels
from controllers.temperature.model_file import CARD_KEY, load_model
from cosim.foundations.scenario.sources import read_toml
from cosim.loop.bms.calibrations import read_calibration
from cosim.workflows.health.life.folder import live_to_folder
from cosim.workflows.sweep.journal import Journal
from plant_models.cell.cell_file import read_cell_file

READERS = {
    "scenario.toml": cosim.Scenario.load,
    "map.toml": read_toml,
    "circuit-cell.json": lambda file: read_cell_file(str(file)),
    "result/summary.json": lambda file: cosim.Result.load(file.parent),
    "sweep/runs.jsonl": lambda file: Journal(file.parent, cosim.Scenario(), force=False),
    "life/checkpoint.json": lambda file: live_to_folder(cosim.Scenario(), file.parent, force=False),
    "life-models/life.json": lambda file: LifeModels(file.parent),
    "calibration.json": read_calibration,
    "model.json": lambda file: load_model(file.with_suffix(".onnx")),
}


@pytest.fixture
def stored(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "stored")
    # The model's card moves beside it, where it can be edited.
    model = folder / "model.onnx"
    (folder / "model.json").write_text(load_model(model).card.model_dump_json(), encoding="utf-8")
    model.write_bytes(model.read_bytes().replace(CARD_KEY.encode(), CARD_KEY.upper().encode()))
    (folder / "calibration.json").write_text('{"format_version": 1}', encoding="utf-8")
    return folder


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(
    ("version", "message"),
    [
        ("99", r"format_version is 99, and this release reads up to \d\. Upgrade"),
        ('"1"', "in quotes"),
        ("0", "format_version is 0"),
        ("}", "damaged|not valid TOML"),
    ],
)
def test_a_bad_version_is_refused_with_the_file_and_a_remedy(stored, name, version, message):
    file = stored / name
    text = file.read_text(encoding="utf-8")
    file.write_text(
        re.sub(r'(format_version"? ?[:=] ?)1', rf"\g<1>{version}", text, count=1), encoding="utf-8"
    )
    with pytest.raises(ValueError, match=message) as refused:
        READERS[name](file)
    assert file.stem in str(refused.value)
    assert ("Upgrade" in str(refused.value)) == (version == "99")
