"""The room that compiled code makes for a signal that may come from Python."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import Any

from controllers.plans import Rule
from controllers.protocols import Command, Health, RouteSegment, Sample
from controllers.route import MOST_SEGMENTS
from cosim.codegen.shapes import Rows, Shape, join, shape_of
from cosim.loop import signals
from cosim.loop.bms.limits import Limits
from cosim.loop.part import Part
from cosim.loop.sensors import AtSensors
from plant_models.pack.limits import UNLIMITED
from plant_models.protocols import Limit, PlantState

_MOST_PLAN_ENTRIES = 64


def _holding(*examples: Any) -> Shape:
    return reduce(join, map(shape_of, examples))


_NUMBER = _holding(0.0)
_COMMANDS = Command(), Command(pump=0.0, parked_limit_c=0.0)
_SEGMENT = RouteSegment(0.0, 0.0, 0.0, 0.0)
ROUTE_SHAPE = Rows(_holding(_SEGMENT, replace(_SEGMENT, charge_to_soc=0.0)), MOST_SEGMENTS)
_SHAPES = {
    signals.BREAKDOWN: _holding(None, ""),
    signals.PLANT_STATE: _holding(PlantState(0.0, 0.0, 0.0, 0.0, 0.0, Limit.EMPTY)),
    signals.AT_SENSORS: _holding(AtSensors(0.0, 0.0, 0.0)),
    signals.SAMPLE: _holding(*(Sample(0.0, 0.0, 0.0, 0.0, each) for each in _COMMANDS)),
    signals.BMS_SOC: _NUMBER,
    signals.HEALTH: _holding(None, Health(0.0, 0.0, (0.0, 0.0))),
    signals.LIMITS: _holding(Limits(UNLIMITED, 0.0, 0.0)),
    signals.ROUTE: ROUTE_SHAPE,
    signals.COMMAND: _holding(*_COMMANDS),
    signals.GIVEN_COMMAND: _holding(None, *_COMMANDS),
}
_FOREIGN_PLAN = Rows(
    _holding((0.0, Rule(reads_warning=0.0, keeps_cooling=0.0))), _MOST_PLAN_ENTRIES
)


def shapes_of(parts: Iterable[Part]) -> dict[str, Shape]:
    """By name. The rest come from compiled code alone, which shows their shapes."""
    found = {}
    for part in parts:
        for signal in (*part.inputs, *part.outputs):
            if signal.unit or signal in _SHAPES:
                found[signal.name] = _SHAPES.get(signal, _NUMBER)
        if signals.PLAN in part.outputs and not part.compiles:
            found[signals.PLAN.name] = _FOREIGN_PLAN
    return found
