"""The charging currents at which a cell's anode stays a margin above lithium's potential."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from plant_models.cache import cache_folder, digest, find, store
from plant_models.cell import open_cell
from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.protocol import Cell, CellSpec, held_step
from plant_models.cell.stepper_cache import CachedStepper
from plant_models.cell.wear import set_wear, wear_at
from plant_models.errors import PlantInputError

SOCS = [n / 40 for n in range(1, 40)]
TEMPERATURES_C = [float(celsius) for celsius in range(-30, 61, 10)]

_PULSE_S = 10.0
# A particle's surface fills with little warning, and sooner in a cell that was colder before. So
# a current must not take the anode over a cliff within this much more charge.
_AHEAD_SOC, _CLIFF_V = 0.03, 0.008
_LEAST_C_RATE, _MOST_C_RATE = 0.002, 12.0
_WIDENING = 1.2
_COLLAPSE, _GENTLER, _MOST_RETRIES = 0.1, 0.6, 6


class PlatingTables(NamedTuple):
    """C-rates, as [temperature][SOC]."""

    sustained: list[list[float]]
    pulse: list[list[float]]


def plating_tables(
    spec: CellSpec, soh: float, margin_v: float, most_c_rate: float, *, compiled: bool
) -> PlatingTables | None:
    """Return None for a circuit that stands for no electrochemical set. They are cached."""
    if (fitted := read_cell_file(spec.parameters)) and fitted.circuit:
        return None
    # A DFN would take minutes, so the SPMe stands in for it.
    spec = spec if spec.model == "SPM" else replace(spec, model="SPMe")
    try:
        stepper_key = CachedStepper(spec).key
    except PlantInputError:
        return None
    asked = repr((stepper_key, soh, margin_v, most_c_rate))
    key = digest(asked.encode(), Path(__file__).read_bytes())
    folder = cache_folder("charge-maps")
    if found := find(folder, key, ".json"):
        return PlatingTables(*json.loads(found.read_bytes()))
    cell = open_cell(spec, compiled=compiled)
    if spec.ages:
        set_wear(cell, wear_at(cell, soh))
    rows = [_limits_at(cell, soh, celsius, margin_v, most_c_rate) for celsius in TEMPERATURES_C]
    tables = PlatingTables(*map(list, zip(*rows, strict=True)))
    store(folder, key, ".json", json.dumps(tables).encode())
    return tables


def _limits_at(
    cell: Cell, soh: float, celsius: float, margin_v: float, most: float
) -> tuple[list[float], list[float]]:
    """The cell is held at one temperature. A pulse starts from rest.

    The sustained limit follows a charge from empty that is as fast as the margin and `most`
    allow. That leaves the steepest gradients, so any gentler past is safe too.
    """
    one_c_a = cell.facts.nominal_capacity_ah
    whole_s = 3600 * soh * cell.facts.capacity_ah / one_c_a

    def room_v(c_rate: float, seconds: float) -> float:
        return held_step(cell, -c_rate * one_c_a, celsius, seconds).anode_v - margin_v

    def limit(
        guess: float, seconds: float = 0.0, soc_gained: float = 0.0, slack_v: float = 0.0
    ) -> float:
        def room_at(c_rate: float) -> float:
            return slack_v + room_v(c_rate, seconds + soc_gained * whole_s / c_rate)

        c_rate, here_v = guess, room_at(guess)
        factor = _WIDENING if here_v > 0 else 1 / _WIDENING
        while _LEAST_C_RATE < c_rate * factor < _MOST_C_RATE:
            next_v = room_at(c_rate * factor)
            if (next_v > 0) != (here_v > 0):
                if math.isnan(here_v + next_v):
                    return min(c_rate, c_rate * factor)
                return float(c_rate * factor ** (here_v / (here_v - next_v)))
            c_rate, here_v = c_rate * factor, next_v
        return c_rate

    def charge_from_empty(ceiling: float) -> Iterator[float]:
        reached, found = cell.reset(0.0, celsius).soc, 1.0
        for soc in SOCS:
            gained, reached = soc - reached, soc
            further = gained + min(_AHEAD_SOC, 0.99 - soc)
            found = min(ceiling, limit(found, soc_gained=gained))
            if not room_v(found, further * whole_s / found) > -_CLIFF_V:
                found = min(found, limit(found, soc_gained=further, slack_v=_CLIFF_V))
            c_rate = min(found, most)
            if not math.isnan(room_v(c_rate, gained * whole_s / c_rate)):
                cell.accept()
            yield found

    pulse = [1.0]
    for soc in SOCS:
        cell.reset(soc, celsius)
        pulse.append(limit(pulse[-1], seconds=_PULSE_S))
    # Where a surface fills with no warning from the anode, the whole charge must be gentler.
    ceiling = _MOST_C_RATE
    for _ in range(_MOST_RETRIES):
        sustained = list(charge_from_empty(ceiling))
        before = next((a for a, b in pairwise(sustained) if b < _COLLAPSE * min(a, most)), None)
        if before is None:
            break
        ceiling = _GENTLER * min(before, most)
    return sustained, pulse[1:]
