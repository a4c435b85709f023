"""The BMS's model of ageing: another cell of the type, taken through the use that was sensed."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controllers.charge_map import ChargeMap
from controllers.estimators import Interval
from controllers.health.linear import Floats
from controllers.health.onboard.calibrated import load_life_models
from controllers.health.onboard.stress import Ageing
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.bms.calibrations import stored_calibration
from cosim.loop.charge_maps import charge_map
from cosim.loop.packs import (
    DEFAULT_AGEING_CELL,
    cell_spec,
    mechanisms_of,
    named_law,
    spec_of,
    with_fade_law,
)
from cosim.loop.sheet_errors import SPREAD_OF_AGEING, SheetErrors
from plant_models.cell import open_cell
from plant_models.cell.fade_laws import CHEMISTRIES, automotive_law, read_fade_law
from plant_models.cell.protocol import CellReading, CellSpec, TunableCell, Wear, held_step
from plant_models.cell.wear import set_wear, wear_at
from plant_models.cell.wearing import WearingCell
from plant_models.fade_law import FadeLaw, Steps, Tested, depths, paces

_PIECE_SOC, _PIECE_H = 0.025, 1.0
_CHARGING_C_RATE, _LEAST_CHARGE, _BACK_OFF = 0.02, 0.02, 0.94
_LEAST_FADE = 1e-12
# A stress model knows no anode, so it misses lives that plate by more than this.
_MOST_STRESS_SPREAD = 0.5
# Types of cell differ about twofold in how fast they wear.
_SPREAD_OF_CELL_TYPES = 0.5
_SAFE_MARGIN_MV = 5.0


class KnownAgeing(NamedTuple):
    """`borrowed` names the cell that it is of, unless that is the scenario's own.

    `rests_on` is a sentence on the data behind an automotive law.
    """

    model: Ageing
    borrowed: str | None
    own_electrodes: bool = False
    tested: Tested | None = None
    rests_on: str | None = None


def known_ageing(scenario: Scenario, *, built_in: bool, exact: bool) -> KnownAgeing:
    """Unless it is `exact`, each rate of wear is off as one cell's is from another's."""
    ageing, name = scenario.ageing, Path(scenario.plant.parameters).stem
    models = load_life_models(scenario.life.models)
    fits = scenario.life.models and models.card.stress_spread < _MOST_STRESS_SPREAD
    if fits and (ageing.mechanisms or not built_in) and not ageing.law:
        stress = Ageing(models.stress.faster(ageing.factor).fade, models.card.stress_spread)
        own = built_in and name == models.cell
        return KnownAgeing(stress, None if own else _spoken(models.cell or "life.models"))
    errors = SheetErrors(scenario.bms.model_copy(update={"sheet_error": 0.0} if exact else {}))
    default, plant = cell_spec("SPMe", DEFAULT_AGEING_CELL), spec_of(scenario) if built_in else None
    spec = replace(plant, model=plant.model.replace("DFN", "SPMe")) if plant else default
    if ageing.law or not mechanisms_of(scenario, spec):
        spec = with_fade_law(replace(spec, ageing=()), named_law(scenario))
        return _by_a_law(scenario, spec, errors, built_in=built_in)
    rate, twin = ageing.factor * float(errors.ageing(1)[0]), None
    if built_in and spec.model != "Thevenin":
        # Not every parameter set can age, and PyBaMM raises whatever it trips over.
        with suppress(Exception):
            twin = _MechanisticTwin(scenario, replace(spec, ageing=ageing.mechanisms), rate)
    borrowed = None if twin and name == DEFAULT_AGEING_CELL else _spoken(DEFAULT_AGEING_CELL)
    electrodes = bool(twin)
    twin = twin or _MechanisticTwin(scenario, replace(default, ageing=ageing.mechanisms), rate)
    return KnownAgeing(Ageing(twin.fade, SPREAD_OF_AGEING), borrowed, electrodes)


def _by_a_law(
    scenario: Scenario, spec: CellSpec, errors: SheetErrors, *, built_in: bool
) -> KnownAgeing:
    law = read_fade_law(spec)
    law = law.scaled(scenario.ageing.factor * errors.ageing(len(law.terms) + 1))
    twin = _FittedTwin(scenario, spec, law, built_in=built_in)
    borrowed, rests_on, spread = None, None, SPREAD_OF_AGEING
    if spec.fade_law in CHEMISTRIES:
        rests_on, spread = (shipped := automotive_law(spec.fade_law)).rests_on, shipped.spread
    elif not (built_in and spec.has_own_law):
        borrowed, spread = _spoken(Path(spec.fade_law).stem), _SPREAD_OF_CELL_TYPES
    model = Ageing(twin.fade, spread, twin.is_untested)
    return KnownAgeing(model, borrowed, built_in and spec.model != "Thevenin", law.tested, rests_on)


def steps_of(intervals: Floats) -> Steps:
    """What a law needs of rows of `Interval`, but for the anode, which is taken to be safe."""
    hours, celsius, _, c_rate, _, magnitude, start_soc, end_soc = intervals.T
    socs = np.nan_to_num(np.r_[start_soc[0], end_soc], nan=0.5)
    mean_soc, charging = np.nan_to_num((start_soc + end_soc) / 2, nan=0.5), (-c_rate).clip(0)
    levels = celsius, mean_soc, depths(socs, socs[0])[0], 1 + 0 * hours, charging, 1 + 0 * hours
    return Steps(hours / 24, hours * magnitude, hours * charging, *levels)


def _spoken(cell: str) -> str:
    return "LG M50" if cell == DEFAULT_AGEING_CELL else cell


def _open(scenario: Scenario, spec: CellSpec) -> TunableCell:
    """These few long steps are not worth a minute of compiling, unless the plant needs that too."""
    table = scenario.plant
    stepped = scenario.has_built_in_pack and table.solver == "fast" and spec_of(scenario)
    shared = stepped and replace(stepped, fade_law="") == replace(spec, fade_law="")
    return open_cell(spec, compiled=table.compile and bool(shared))


class _FittedTwin:
    """Only plating needs the cell itself, whose anode tells how each charge would go.

    A charge by the cell's own map does not plate, and of another plant no anode is known.
    """

    def __init__(self, scenario: Scenario, spec: CellSpec, law: FadeLaw, *, built_in: bool) -> None:
        self._scenario, self._spec, self._law, limits = scenario, spec, law, scenario.limits
        is_mapped = limits.charge == "map" and not (limits.charge_map or scenario.bms.calibration)
        is_mapped &= spec.model != "Thevenin" and limits.anode_margin_mv >= _SAFE_MARGIN_MV
        starts_sooner = law.plating.worst_v_per_c_rate > 0
        self._may_plate = built_in and (starts_sooner or not is_mapped)

    def fade(self, intervals: Floats, faded: Floats) -> Floats:
        exposures = np.tile(self._law.exposures(steps_of(intervals)).sum(axis=0), (len(faded), 1))
        for charge in _charges(intervals) if self._may_plate else ():
            exposures[:, -1] += [self._plating(charge, lost) for lost in faded.tolist()]
        return np.asarray((paces(self._law.slowings, faded) * exposures).sum(axis=1) + _LEAST_FADE)

    def is_untested(self, intervals: Floats) -> NDArray[np.bool_]:
        _, celsius, _, c_rate, *_ = intervals.T
        return np.asarray(np.any(self._law.tested.exceeded(celsius, celsius, -c_rate), axis=0))

    @cached_property
    def _cell(self) -> WearingCell:
        cell = _open(self._scenario, self._spec)
        assert isinstance(cell, WearingCell)
        return cell

    @cached_property
    def _limit(self) -> ChargeMap:
        return charge_map(self._scenario, stored_calibration(self._scenario), own_pack=True)[0]

    def _plating(self, charge: list[Interval], lost: float) -> float:
        """The same charge, ending at the same SOC, within the BMS's limits at that age."""
        cell, limits = self._cell, self._scenario.limits
        rated_ah, top_v = cell.facts.nominal_capacity_ah, cell.facts.max_voltage_v
        held = (1 - lost) * cell.facts.capacity_ah / rated_ah
        amounts = [-piece.hours * piece.c_rate for piece in charge]
        squeeze = min(1.0, max(charge[-1].end_soc - 0.01, 0.01) * held / sum(amounts))
        soc = max(0.01, min(charge[-1].end_soc, 1.0) - squeeze * sum(amounts) / held)
        # A map that is derived from the cell shrinks with it.
        derived = limits.charge == "map" and not limits.charge_map
        shrunk = (1 - lost) / self._scenario.plant.least_soh if derived else 1.0

        def charged(piece: Interval, c_rate: float, amount: float) -> CellReading:
            return held_step(cell, -c_rate * rated_ah, piece.temperature_c, 3600 * amount / c_rate)

        ceiling = math.inf
        cell.tune([lost, 1.0])
        cell.reset(soc, charge[0].temperature_c)
        for piece, amount in zip(charge, (squeeze * each for each in amounts), strict=True):
            allowed = self._limit.c_rate(soc + amount / held / 2, piece.temperature_c)
            allowed *= shrunk if allowed < self._limit.most_c_rate else 1.0
            c_rate = min(-piece.c_rate, max(allowed, _CHARGING_C_RATE), ceiling)
            # The voltage halfway decides, since a held voltage tapers the current evenly.
            while c_rate > _CHARGING_C_RATE and not charged(piece, c_rate, amount / 2)[0] <= top_v:
                ceiling = c_rate = c_rate * _BACK_OFF
            if math.isfinite(reached := charged(piece, c_rate, amount).soc):
                cell.accept()
                soc = reached
        return float(self._law.plating.exposure(cell.taken()).sum())


class _MechanisticTwin:
    """For PyBaMM's mechanisms, the cell follows the sensed SOC and temperature at each age."""

    def __init__(self, scenario: Scenario, spec: CellSpec, rate: float) -> None:
        self._cell, self._rate = _open(scenario, spec), rate
        self._wears: dict[float, Wear] = {}

    def fade(self, intervals: Floats, faded: Floats) -> Floats:
        pieces = _pieces(np.nan_to_num(intervals, nan=0.5))
        return np.array([self._fade(pieces, round(lost, 4)) for lost in faded.tolist()])

    def _fade(self, pieces: list[Interval], lost: float) -> float:
        cell = self._cell
        if lost not in self._wears:
            self._wears[lost] = wear_at(cell, 1 - lost)
        soh = set_wear(cell, self._wears[lost], self._rate)
        soc = cell.reset(min(max(pieces[0].start_soc, 0.0), 1.0), pieces[0].temperature_c).soc
        for piece in pieces:
            amps = (soc - piece.end_soc) * soh * cell.facts.capacity_ah / piece.hours
            reading = held_step(cell, amps, piece.temperature_c, 3600 * piece.hours)
            if math.isfinite(reading.voltage_v):
                cell.accept()
                soc = reading.soc
        return max(soh - cell.health()[0], _LEAST_FADE)


def _charges(intervals: Floats) -> Iterator[list[Interval]]:
    """A long descent is a charge too."""
    hours, _, _, c_rate, *_, end_soc = intervals.T
    charging = (c_rate < -_CHARGING_C_RATE) & np.isfinite(end_soc)
    for start, stop in np.flatnonzero(np.diff(np.r_[0, charging, 0])).reshape(-1, 2):
        if -hours[start:stop] @ c_rate[start:stop] >= _LEAST_CHARGE:
            yield _pieces(intervals[start:stop])


def _pieces(intervals: Floats) -> list[Interval]:
    """Neighbours joined, up to a small step of SOC or an hour."""
    intervals = intervals[intervals[:, 0] > 0]
    hours, _, _, c_rate, *_ = intervals.T
    size = np.maximum(hours * np.abs(c_rate) / _PIECE_SOC, hours / _PIECE_H)
    starts = np.flatnonzero(np.diff((size.cumsum() - size / 2).astype(int), prepend=-1))
    spans_h = np.add.reduceat(hours, starts)
    means = np.add.reduceat(intervals[:, 1:-2] * hours[:, None], starts) / spans_h[:, None]
    ends = intervals[starts, -2], intervals[np.r_[starts[1:], 0] - 1, -1]
    return [*map(Interval._make, np.column_stack([spans_h, means, *ends]).tolist())]
