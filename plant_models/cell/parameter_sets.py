"""From a name, a calibrated cell file or a BPX file to PyBaMM parameter values."""

import copy
import difflib
import json
import warnings
from pathlib import Path
from typing import Any

import bpx

from plant_models.cell.adjusting import adjust
from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.hysteresis import fill_placeholders, hysteresis_options
from plant_models.cell.quiet_pybamm import pybamm
from plant_models.errors import PlantInputError

_THERMAL_FIELDS = ("Density [kg.m-3]", "Specific heat capacity [J.K-1.kg-1]", "Volume [m3]")


def load_parameters(source: str) -> Any:
    if source in pybamm.parameter_sets:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return pybamm.ParameterValues(source)
    if fitted := read_cell_file(source):
        if fitted.bpx:
            return _load_bpx(source, fitted.bpx)
        if fitted.base not in pybamm.parameter_sets:
            raise PlantInputError(f"{source}: base {fitted.base!r} is not a PyBaMM parameter set.")
        values = load_parameters(str(fitted.base))
        adjust(values, fitted.adjustments.model_dump())
        return values
    if Path(source).is_file():
        # Bytes, so that json works out the encoding and drops a byte-order mark.
        return _load_bpx(source, Path(source).read_bytes())
    names = sorted(pybamm.parameter_sets)
    near = difflib.get_close_matches(source, names, n=1)
    hint = f"Did you mean {near[0]!r}?" if near else f"PyBaMM's sets are {', '.join(names)}."
    raise PlantInputError(
        f"plant.parameters: {source!r} is neither a PyBaMM parameter set nor a file. {hint}"
    )


def _load_bpx(file: str, content: bytes | dict[str, Any]) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            keys = json.loads(content) if isinstance(content, bytes) else copy.deepcopy(content)
            _refuse_what_is_not_modelled(keys, file)
            keys = bpx.convert_v0_to_v1(keys) if bpx.is_legacy_bpx(keys) else keys
            _require_thermal_fields(keys, file)
            # A run sets its own, and PyBaMM would look for it on a placeholder's curve.
            keys.get("State", {}).get("Initial conditions", {}).pop("Initial state-of-charge", None)
            values = pybamm.ParameterValues.create_from_bpx_obj(keys)
            fill_placeholders(values)
            return values
    except PlantInputError:
        raise
    except Exception as error:  # The BPX parser raises whatever it trips over.
        reason = " ".join(str(error).split())[:300]
        raise PlantInputError(
            f"{file}: not a readable BPX file ({reason}). Check it against the BPX standard."
        ) from error


def _refuse_what_is_not_modelled(keys: dict[str, Any], file: str) -> None:
    worn = keys.get("State", {}).get("Degradation") or {}
    if any(any(loss.values()) if isinstance(loss, dict) else loss for loss in worn.values()):
        raise PlantInputError(
            f"{file}: its State.Degradation is not modelled. Remove that section, and give the "
            "cell's health as plant.initial_soh."
        )
    if (
        keys.get("Header", {}).get("Model") == "SPM"
        and "Electrolyte" not in keys["Parameterisation"]
    ):
        raise PlantInputError(
            f"{file} is an SPM-only BPX file. Our thermal models also need the electrolyte, the "
            "separator and the porosities: use the cell's SPMe or DFN file."
        )


def _require_thermal_fields(keys: dict[str, Any], file: str) -> None:
    cell = keys["Parameterisation"]["Cell"]
    if lacking := [f'"{name}"' for name in _THERMAL_FIELDS if cell.get(name) is None]:
        raise PlantInputError(
            f"{file} has no thermal mass, which BPX leaves optional and our models need. Add "
            f"{' and '.join(lacking)} under Parameterisation, in Cell."
        )


def model_options(values: Any) -> dict[str, Any]:
    """Choose the model options that a parameter set was written for."""
    names = set(values.keys())
    options: dict[str, Any] = {"thermal": "lumped", "heat of mixing": "true"}
    phases = tuple(
        "2" if f"Secondary: Maximum concentration in {side} electrode [mol.m-3]" in names else "1"
        for side in ("negative", "positive")
    )
    if "2" in phases:
        options["particle phases"] = phases
    if values.get("Contact resistance [Ohm]", 0) != 0:
        options["contact resistance"] = "true"
    return options | hysteresis_options(values, phases)
