"""What `cosim fit` writes: a circuit or an adjusted PyBaMM parameter set, and how it ages."""

import json
import tomllib
from functools import lru_cache
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import Field, PositiveFloat, model_validator

from plant_models.cell.circuit_tables import CircuitTables
from plant_models.errors import PlantInputError
from plant_models.fade_law import FadeLaw
from plant_models.settings import Settings
from plant_models.versioned import FileFormat

# Versions 2 and 3 added keys, whose defaults leave an older cell as it was.
FORMAT_VERSION = 3
_FORMAT = FileFormat(
    "a cell file or a BPX file", FORMAT_VERSION, "Correct it, or fit it again.", PlantInputError
)


class Adjustments(Settings):
    """Factors hold at 25 °C. Activation energies and entropic coefficients add to the set's own.

    An entropic coefficient is the cell's dU/dT where the negative electrode is that many percent
    lithiated. A slope is that of the diffusivity's logarithm against the lithiation, about 50 %.
    The films are a resistance in series that rises in the cold.
    """

    electrode_area_factor: PositiveFloat = 1.0
    heat_capacity_factor: PositiveFloat = 1.0
    negative_diffusivity_factor: PositiveFloat = 1.0
    positive_diffusivity_factor: PositiveFloat = 1.0
    electrolyte_diffusivity_factor: PositiveFloat = 1.0
    exchange_current_factor: PositiveFloat = 1.0
    negative_diffusivity_j_mol: float = 0.0
    positive_diffusivity_j_mol: float = 0.0
    electrolyte_j_mol: float = 0.0
    entropic_5_v_k: float = 0.0
    entropic_30_v_k: float = 0.0
    entropic_55_v_k: float = 0.0
    entropic_80_v_k: float = 0.0
    contact_resistance_ohm: float = Field(default=0.0, ge=0)
    positive_capacity_factor: PositiveFloat = 1.0
    electrolyte_conductivity_factor: PositiveFloat = 1.0
    electrolyte_activity_factor: PositiveFloat = 1.0
    film_resistance_ohm: float = Field(default=0.0, ge=0)
    film_j_mol: float = Field(default=0.0, ge=0)
    negative_diffusivity_slope: float = 0.0
    positive_diffusivity_slope: float = 0.0


class CellFile(Settings):
    """`chamber_w_k` is the heat transfer in the test chamber; in a pack the circuit sets that."""

    format_version: int = FORMAT_VERSION
    chamber_w_k: PositiveFloat
    circuit: CircuitTables | None = None
    base: str | None = None
    bpx: dict[str, Any] | None = None
    adjustments: Adjustments = Adjustments()
    ageing: FadeLaw | None = None
    provenance: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_kind(self) -> "CellFile":
        if sum(kind is not None for kind in (self.circuit, self.base, self.bpx)) != 1:
            raise ValueError("it needs exactly one of circuit, base and bpx")
        return self

    def write(self, file: Path) -> None:
        keys = self.model_dump(exclude_none=True, exclude=None if self.base else {"adjustments"})
        text = tomli_w.dumps(keys) if file.suffix.lower() == ".toml" else _compact_json(keys)
        partial = file.with_name(f"{file.name}.part")
        partial.write_text(text, encoding="utf-8")
        partial.replace(file)


def read_cell_file(source: str) -> CellFile | None:
    """Return None for a PyBaMM set's name or a BPX file."""
    return _parsed(source, Path(source).read_bytes()) if Path(source).is_file() else None


@lru_cache(maxsize=8)
def _parsed(source: str, content: bytes) -> CellFile | None:
    """Kept, since each run asks a dozen times."""
    try:
        text = content.decode(json.detect_encoding(content), errors="replace")
        keys = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
    except ValueError as error:
        raise _FORMAT.damaged(source, error) from None
    if "format_version" not in keys and "chamber_w_k" not in keys:
        return None
    _FORMAT.check_version(keys.get("format_version", 1), source)
    return _FORMAT.validate(CellFile, keys, source)


def _compact_json(value: Any, indent: str = "") -> str:
    """One line for each row of a table."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(k)}: {_compact_json(v, inner)}" for k, v in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}" + "\n" * (not indent)
    if isinstance(value, list) and value and not isinstance(value[0], int | float):
        return "[\n" + ",\n".join(inner + _compact_json(v, inner) for v in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)
