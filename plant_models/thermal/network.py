"""A thermal network over one step, and the effects that build it.

It is plain arithmetic, so the same lines run on numbers and on CasADi's symbols.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

from plant_models.settings import Settings
from plant_models.signals import TEMPERATURE_C, Signal

# The cells' mean temperature as the step begins. Their own model moves it, given a `Sink`.
CELLS = TEMPERATURE_C
CHILLER_SHARE = Signal("chiller_share", "1", "Share of the chiller's capacity that a fault leaves")
PUMP_WORKS = Signal("pump_works", "1", "1 while the pump works, and 0 once it has failed")
SURFACE_C = Signal("cell_surface_c", "degC", "Mean temperature of the cells' surfaces")
CORE_C = Signal("core_temperature_c", "degC", "Temperature of the hottest cell's core")
HVAC_POWER_W = Signal("hvac_power_w", "W", "Electrical power of the cabin's climate control")
VEHICLE_SPEED_KMH = Signal("vehicle_speed_kmh", "km/h", "The car's speed")

# With all four at 0, the car's own logic decides.
PUMP_MANUAL = Signal("pump_manual", "1", "1 to run the pump as `pump` says")
PUMP = Signal("pump", "1", "Commanded flow, as a share of the pump's most")
PASSIVE_ONLY = Signal("passive_only", "1", "1 to deny the pack the compressor and the heater")
ACTIVE_ONLY = Signal("active_only", "1", "1 to deny the pack the radiator and the waste heat")
OPTIONAL_COMMANDS = (PUMP_MANUAL, PUMP, PASSIVE_ONLY, ACTIVE_ONLY)

_Table = TypeVar("_Table", bound=Settings)
Pick = Callable[[Any, Any], Any]


class Sink(NamedTuple):
    """All that surrounds the cells over a step, as one temperature behind one conductance.

    Both balances use the trapezoid rule, so the network gains exactly what the cells lose.
    """

    sink_c: Any
    sink_w_k: Any

    def cells_after_c(self, began_c: Any, heat_w: Any, cells_j_k: Any, dt_s: Any) -> Any:
        """For cells that are a thermal mass and nothing more."""
        gained_j = (heat_w - self.sink_w_k * (began_c - self.sink_c)) * dt_s
        return began_c + gained_j / (cells_j_k + self.sink_w_k * dt_s / 2)

    def heat_made_w(self, began_c: Any, ended_c: Any, cells_j_k: Any, dt_s: Any) -> Any:
        lost_w = self.sink_w_k * (0.5 * (began_c + ended_c) - self.sink_c)
        return lost_w + cells_j_k * (ended_c - began_c) / dt_s


class _Link(NamedTuple):
    first: str
    second: str
    w_k: Any
    flow: Signal | None


class Network:
    """Indexed by a signal, it gives an input, a state, or what an earlier effect has set.

    A node is a state, the cells, or a temperature that is held, such as the ambient. States are
    stepped explicitly, unless they are stored as `implicit`.
    """

    def __init__(
        self, values: Mapping[str, Any], tables: Sequence[Settings], least: Pick, most: Pick
    ) -> None:
        self._values, self.least, self.most = dict(values), least, most
        self._capacities: dict[str, Any] = {}
        self._sources_w: dict[str, Any] = defaultdict(float)
        self._links: list[_Link] = []
        self._implicit: list[str] = []
        self._tables = tables

    def __contains__(self, signal: Signal) -> bool:
        return signal.name in self._values

    @property
    def cell_surface(self) -> Signal:
        """The node to which whatever touches the cells is joined."""
        return SURFACE_C if SURFACE_C in self else CELLS

    def table(self, kind: type[_Table]) -> _Table:
        """The figures of another effect."""
        return next(table for table in self._tables if type(table) is kind)

    def __getitem__(self, signal: Signal) -> Any:
        return self._values[signal.name]

    def __setitem__(self, signal: Signal, value: Any) -> None:
        self._values[signal.name] = value

    def add(self, signal: Signal, amount: Any) -> None:
        """For a total to which several effects contribute."""
        self[signal] = self._values.get(signal.name, 0.0) + amount

    def share(self, value: Any) -> Any:
        """Held between 0 and 1."""
        return self.most(0.0, self.least(1.0, value))

    def store(self, state: Signal, j_k: Any, *, implicit: bool = False) -> None:
        """Every state needs a capacity. With 1, its `heat` is simply its rate of change.

        An `implicit` state is stable at any step, so long as no other touches it.
        """
        self._implicit += [state.name] * implicit
        self._capacities[state.name] = self._capacities.get(state.name, 0.0) + j_k

    def heat(self, node: Signal, into_w: Any) -> None:
        self._sources_w[node.name] += into_w

    def conduct(self, first: Signal, second: Signal, w_k: Any, flow: Signal | None = None) -> None:
        """`flow` is set to the heat from the first to the second, when the step has ended."""
        self._links.append(_Link(first.name, second.name, w_k, flow))

    def enclose_cells(self, w_k: Any) -> None:
        """Put the cells behind this conductance from their surface."""
        self._core_w_k = w_k

    def sink(self, dt_s: Any) -> Sink:
        surface = self.cell_surface.name
        around = self._neighbours(surface)
        total_w_k, first_c = sum(w_k for _, w_k in around), self._values[around[0][0]]
        pull_w = sum(w_k * (self._values[node] - first_c) for node, w_k in around[1:])
        outer = Sink(first_c + (pull_w + self._sources_w[surface]) / total_w_k, total_w_k)
        if SURFACE_C not in self:
            return outer
        # The flow is that which the surface's implicit step gives. The conductance is the steady
        # one, so that unequal cells are not evened out through a surface that they do not share.
        held_w_k = self._capacities[surface] / dt_s
        both_w_k = held_w_k + total_w_k
        behind_c = (held_w_k * self[SURFACE_C] + total_w_k * outer.sink_c) / both_w_k
        flow_w = (self[CELLS] - behind_c) / (1 / self._core_w_k + 1 / both_w_k)
        steady_w_k = 1 / (1 / self._core_w_k + 1 / total_w_k)
        return Sink(self[CELLS] - flow_w / steady_w_k, steady_w_k)

    def after(self, ended_c: Any, dt_s: Any) -> dict[str, Any]:
        """Every value by name, with the states at the end of a step that left the cells so warm."""
        found, gains_w = self._values | {CORE_C.name: ended_c}, defaultdict(float, self._sources_w)
        held_c = self._values | {CELLS.name: 0.5 * (self[CELLS] + ended_c)}
        if SURFACE_C in self:
            sink_c, sink_w_k = self.sink(dt_s)
            gains_w[SURFACE_C.name] += sink_w_k * (held_c[CELLS.name] - sink_c)
        for state in self._implicit:
            around, began_c = self._neighbours(state), held_c[state]
            gain_w = gains_w[state] + sum(w_k * (held_c[node] - began_c) for node, w_k in around)
            total_w_k = self._capacities[state] / dt_s + sum(w_k for _, w_k in around)
            held_c[state] = began_c + gain_w / total_w_k
        for first, second, w_k, flow in self._links:
            flow_w = w_k * (held_c[first] - held_c[second])
            gains_w[first] -= flow_w
            gains_w[second] += flow_w
            if flow:
                found[flow.name] = flow_w
        for state, j_k in self._capacities.items():
            found[state] = found[state] + gains_w[state] * dt_s / j_k
        return found

    def has_capacity(self, state: Signal) -> bool:
        return state.name in self._capacities

    def shortest_time_constant_s(self) -> float:
        """Of a network of numbers."""
        return min(
            float(j_k / max(sum(w_k for _, w_k in self._neighbours(state)), 1e-9))
            for state, j_k in self._capacities.items()
            if state not in self._implicit
        )

    def _neighbours(self, node: str) -> list[tuple[str, Any]]:
        touching = (link for link in self._links if node in (link.first, link.second))
        return [(second if first == node else first, w_k) for first, second, w_k, _ in touching]


class Effect(ABC):
    """One piece of physics, which is in every plant that is given its `table` of figures.

    `ThermalModel.of` takes the tables, and `act` is given its own as `figures`.
    It acts after those in `after`, whose signals it may read. A subclass takes its parent's place.
    Its `states` and `outputs` are columns of a run and ports of the exported FMU. Its `inputs` are
    ports too, and are 0 until the plant is told to `hold` them. Its `flows` are outputs only in a
    car, that is, where there are more tables than the cooling system's.
    """

    table: ClassVar[type[Settings]]
    after: ClassVar[tuple[type["Effect"], ...]] = ()
    states: ClassVar[tuple[Signal, ...]] = ()
    inputs: ClassVar[tuple[Signal, ...]] = ()
    outputs: ClassVar[tuple[Signal, ...]] = ()
    flows: ClassVar[tuple[Signal, ...]] = ()

    @abstractmethod
    def act(self, net: Network, figures: Any) -> None:
        """Signals and the table's floats may be symbols, so never branch on them."""

    def start(self, state: Signal, initial_c: Any, figures: Any) -> Any:
        """The first value of one of its states, given the cells' first temperature."""
        return initial_c
