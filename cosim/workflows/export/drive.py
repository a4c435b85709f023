"""A scenario's drive, with all that an exported part is checked on or has to replay."""

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

from controllers.protocols import Health, Rating, RouteSegment
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.columns import Columns
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.assembly import assemble
from cosim.loop.bms.route_ports import route_numbers
from cosim.loop.part import Part
from cosim.loop.plugins import Plugins
from cosim.loop.route import Route, Waypoint
from cosim.loop.signals import ROUTE, WAYPOINT
from cosim.workflows.health.outlook import LifeOutlook


class RecordedDrive(NamedTuple):
    """The `scenario` has the ambient that the drive began in, and `health` is that at its end.

    Each step of the plant has one of the `waypoints`, and in `previewed` which of the `previews`.
    """

    scenario: Scenario
    rating: Rating
    route: Route
    waypoints: list[Waypoint]
    previews: list[list[float]]
    previewed: list[int]
    columns: Columns
    health: Health | None


class _Watcher(Part):
    inputs = (WAYPOINT, ROUTE)

    def __init__(self, period_s: float) -> None:
        self.period_s, self._route = period_s, object()
        self.waypoints, self.previews, self.previewed = (
            list[Waypoint](),
            list[list[float]](),
            list[int](),
        )

    def step(self, time_s: float, coming: Waypoint | None, route: Sequence[RouteSegment]) -> None:
        if route is not self._route:
            self._route = route
            self.previews.append(route_numbers(route))
        if coming:
            self.waypoints.append(coming)
            self.previewed.append(len(self.previews) - 1)


def record_drive(scenario: Scenario) -> RecordedDrive:
    outlook = LifeOutlook(scenario, own_pack=scenario.has_built_in_pack)
    seen = _Watcher(scenario.plant.period_s)
    system = assemble(scenario, Plugins(), outlook, watchers=[seen])
    with closing(system), progress_bar(scenario.name) as show:
        while not system.stop_reason:
            system.step()
            show(min(0.99, system.master.time_s / system.route.expected_s))
        columns, settled = system.columns(), outlook.settled(system.health)
    began = scenario.model_copy(update={"ambient_c": float(columns["ambient_c"][0])})
    steps = seen.waypoints, seen.previews, seen.previewed
    return RecordedDrive(
        began, system.rating, system.route, *steps, columns, settled and settled.ours
    )
