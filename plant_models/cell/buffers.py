"""Memory shared with the kernels, so that a step allocates nothing."""

from plant_models.cell.protocol import LOAD_NAMES, REPORT_NAMES
from plant_models.stateful import Stateful


class Buffers(Stateful):
    """`outcome` is `after` and then `report`. Each holds the cells in blocks of `lanes`."""

    _state_names = ("state", "load", "outcome")

    def __init__(self, state_count: int, cells: int = 1, lanes: int = 1) -> None:
        self.lanes = lanes
        self.state, self.load = _zeros(state_count * cells), _zeros(len(LOAD_NAMES) * cells)
        self.outcome = _zeros((state_count + len(REPORT_NAMES)) * cells)
        self.after, self.report = self.outcome[: len(self.state)], self.outcome[len(self.state) :]


def _zeros(count: int) -> "memoryview[float]":
    return memoryview(bytearray(8 * count)).cast("d")
