"""Many cells of one type, stepped together: in vector lanes, or else one after another."""

import ctypes
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plant_models.cell.buffers import Buffers
from plant_models.cell.fast import CompiledStepper
from plant_models.cell.protocol import ROW, CellFacts, Perturbations, TunableCell, Wear
from plant_models.cell.shortcut import Shortcut
from plant_models.errors import PlantError
from plant_models.stateful import Stateful

Floats = NDArray[np.float64]


class Bank(Protocol):
    """As a `TunableCell`, with an array of one value a cell wherever cells may differ.

    Readings have a row for each field of a `CellReading`, and a column for each cell.
    """

    facts: CellFacts

    def reset(self, socs: Floats, temperature_c: float) -> Floats: ...

    def try_step(
        self, currents_a: Floats, sinks_c: Floats, conductance_w_k: float, dt_s: float
    ) -> Floats | None:
        """None if any cell cannot carry its current."""

    def accept(self) -> None: ...

    def perturb(
        self, cause: str, capacity: ArrayLike = 1.0, extra_ohm: ArrayLike = 0.0
    ) -> None: ...

    def tune(self, inputs: Floats) -> None:
        """A row for each cell."""

    def health(self) -> list[tuple[float, Wear]]: ...


class InLanes(Stateful):
    _state_names = ("_buffers", "_perturbations", "_shortcut")
    compiled = True

    def __init__(self, facts: CellFacts, code: ctypes.CDLL, state_count: int, count: int) -> None:
        self.facts, self._count, lanes = facts, count, code.cosim_lanes()
        blocks = -(-count // lanes)
        # The last block's spare lanes repeat the last cell.
        self._cell_in = np.minimum(np.arange(blocks * lanes), count - 1).reshape(blocks, lanes)
        self._buffers = buffers = Buffers(state_count, blocks * lanes, lanes)
        self._stepper = CompiledStepper(code, buffers, blocks)
        self._state, self._load, self._after, self._report = (
            np.asarray(each).reshape(blocks, -1, lanes).swapaxes(0, 1)
            for each in (buffers.state, buffers.load, buffers.after, buffers.report)
        )
        self._perturbations, self._shortcut = (
            Perturbations(),
            Shortcut(buffers, self._stepper.advance),
        )

    def reset(self, socs: Floats, temperature_c: float) -> Floats:
        self._shortcut.forget()
        self._state[-2], self._state[-1] = socs[self._cell_in], temperature_c
        self._load[:], self._load[1] = 0.0, temperature_c
        if not self._stepper.rest():
            raise PlantError(f"a cell has no rest state at {temperature_c} °C and its SOC")
        self.accept()
        return self._reported()

    def try_step(
        self, currents_a: Floats, sinks_c: Floats, conductance_w_k: float, dt_s: float
    ) -> Floats | None:
        load, cell_in = self._load, self._cell_in
        load[0], load[1] = currents_a[cell_in], sinks_c[cell_in]
        load[2], load[3] = conductance_w_k, dt_s
        # Between two tries of one step, every cell's current changes alike.
        others = float(sinks_c[0]), conductance_w_k, dt_s
        return self._reported() if self._shortcut.advance(float(currents_a[0]), others) else None

    def machine(self) -> tuple[Any, Buffers]:
        """The compiled function that tries a step, and its memory, for other compiled code."""
        return self._stepper.advance.func, self._buffers

    def tried(self, currents_a: Floats | float, dt_s: float) -> Floats:
        """The readings of a step that other code has tried through the `machine`."""
        return self._reported()

    def accept(self) -> None:
        self._state[:] = self._after
        self._shortcut.moved_on()

    def perturb(self, cause: str, capacity: ArrayLike = 1.0, extra_ohm: ArrayLike = 0.0) -> None:
        self._shortcut.forget()
        self._perturbations[cause] = np.asarray(capacity), np.asarray(extra_ohm)
        for row, values in zip((-4, -3), self._perturbations.together(), strict=True):
            self._state[row] = self._after[row] = np.broadcast_to(values, self._count)[
                self._cell_in
            ]

    def tune(self, inputs: Floats) -> None:
        self._state[-4 - inputs.shape[1] : -4] = inputs.T[:, self._cell_in]

    def health(self) -> list[tuple[float, Wear]]:
        self._shortcut.moved_on()
        self._stepper.inspect()
        healths = self._reported(1 + len(Wear._fields))
        return [(soh, Wear(*wear)) for soh, *wear in healths.T.tolist()]

    def _reported(self, rows: int = len(ROW)) -> Floats:
        return self._report[:rows].copy().reshape(rows, -1)[:, : self._count]


class OneByOne(Stateful):
    """For PyBaMM's own solver, and for machines with no compiler."""

    _state_names = ("_cells",)

    def __init__(self, cells: Sequence[TunableCell]) -> None:
        self._cells, self.facts = list(cells), cells[0].facts

    def reset(self, socs: Floats, temperature_c: float) -> Floats:
        pairs = zip(self._cells, socs.tolist(), strict=True)
        return np.transpose([cell.reset(soc, temperature_c) for cell, soc in pairs])

    def try_step(
        self, currents_a: Floats, sinks_c: Floats, conductance_w_k: float, dt_s: float
    ) -> Floats | None:
        loads = zip(self._cells, currents_a.tolist(), sinks_c.tolist(), strict=True)
        readings = np.transpose(
            [cell.try_step(i, sink, conductance_w_k, dt_s) for cell, i, sink in loads]
        )
        return None if np.isnan(readings[ROW["voltage_v"]]).any() else readings

    def accept(self) -> None:
        for cell in self._cells:
            cell.accept()

    def perturb(self, cause: str, capacity: ArrayLike = 1.0, extra_ohm: ArrayLike = 0.0) -> None:
        shares, ohms = (
            np.broadcast_to(x, len(self._cells)).tolist() for x in (capacity, extra_ohm)
        )
        for cell, share, ohm in zip(self._cells, shares, ohms, strict=True):
            cell.perturb(cause, share, ohm)

    def tune(self, inputs: Floats) -> None:
        for cell, own in zip(self._cells, inputs.tolist(), strict=True):
            cell.tune(own)

    def health(self) -> list[tuple[float, Wear]]:
        return [cell.health() for cell in self._cells]
