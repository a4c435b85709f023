"""Memory shared with the kernels, so that a step allocates nothing."""

from array import array


class Buffers:
    """`outcome` is `after` and then `report`."""

    def __init__(self, state_count: int, cells: int = 1) -> None:
        self.state = memoryview(array("d", [0.0] * state_count * cells))
        self.load = memoryview(array("d", [0.0] * 4 * cells))
        self.outcome = memoryview(array("d", [0.0] * (state_count + 5) * cells))
        self.after, self.report = self.outcome[: len(self.state)], self.outcome[len(self.state) :]
