"""Where a cell's fade law comes from: its own file, another cell's, or its chemistry."""

from functools import cache
from pathlib import Path

from pydantic import PositiveFloat

from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.protocol import CellSpec
from plant_models.fade_law import FadeLaw
from plant_models.settings import Settings

CHEMISTRIES = ("nmc", "nca", "lfp")
LAWS_FOLDER = Path(__file__).with_name("laws")


class AutomotiveLaw(Settings):
    """`spread` is the standard deviation of the logarithm of one car's wear over the law's."""

    rests_on: str
    spread: PositiveFloat
    law: FadeLaw


@cache
def automotive_law(chemistry: str) -> AutomotiveLaw:
    return AutomotiveLaw.model_validate_json((LAWS_FOLDER / f"{chemistry}.json").read_bytes())


def read_fade_law(spec: CellSpec) -> FadeLaw:
    if spec.fade_law in CHEMISTRIES:
        return automotive_law(spec.fade_law).law
    file = read_cell_file(spec.fade_law)
    assert file
    assert file.ageing
    return file.ageing if spec.has_own_law else file.ageing.lent()
