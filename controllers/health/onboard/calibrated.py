"""The calibrated models of life: a folder with `life.json` and two ONNX graphs."""

from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel, PositiveFloat

from controllers.errors import PredictorInputError
from controllers.health.onboard.stress import Stress
from controllers.versioned import read_card

FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("models")
CARD, CAPACITY_NETWORK, RUL_NETWORK = "life.json", "capacity-network.onnx", "mts-bilstm.onnx"


class LifeCard(BaseModel, frozen=True, allow_inf_nan=False, extra="forbid"):
    format_version: int = FORMAT_VERSION
    stress: dict[str, float]
    # The standard deviation of the logarithm of a life's wear over the model's.
    stress_spread: PositiveFloat
    capacity_rmse: PositiveFloat
    rul_reach: PositiveFloat
    provenance: dict[str, Any] = {}


class LifeModels:
    def __init__(self, folder: Path) -> None:
        self.folder, remedy = folder, "Name a folder that `cosim calibrate-life` wrote."
        try:
            self.card = read_card(LifeCard, (folder / CARD).read_bytes(), folder / CARD, remedy)
            self.stress = Stress(**self.card.stress)
        except (OSError, TypeError) as error:
            raise PredictorInputError(
                f"life.models: no readable {CARD} in {folder}. {remedy}"
            ) from error

    @property
    def cell(self) -> str:
        """The cell whose lives these were fitted to."""
        return Path(str(self.card.provenance.get("command", "")).partition("--cell ")[2]).stem


@cache
def shipped_models() -> LifeModels:
    return LifeModels(SHIPPED)


def load_life_models(folder: str | None) -> LifeModels:
    return LifeModels(Path(folder)) if folder else shipped_models()
