import pytest

from plant_models.cell.buffers import Buffers
from plant_models.cell.shortcut import MOST_USES, Shortcut


class Resistor:
    """10 mΩ behind 4 V, which counts its real steps."""

    def __init__(self):
        self.buffers, self.real_steps, self.current_a = Buffers(1), 0, 0.0
        self.shortcut = Shortcut(self.buffers, self.advance)

    def advance(self):
        self.real_steps += 1
        self.buffers.report[0] = 4 - 0.01 * self.current_a
        return True

    def step(self, correction_a):
        """Return how many of a guess and its correction were real steps."""
        before = self.real_steps
        for self.current_a in (1.0, 1.0 + correction_a):
            assert self.shortcut.advance(self.current_a, (1.0,))
        assert self.buffers.report[0] == pytest.approx(4 - 0.01 * self.current_a, abs=1e-12)
        self.shortcut.moved_on()
        return self.real_steps - before


def test_an_old_slope_is_learnt_again_unless_the_correction_is_too_slight_to_teach_it():
    cell = Resistor()
    assert [cell.step(0.05) for _ in range(MOST_USES + 2)] == [2, *[1] * MOST_USES, 2]
    assert {cell.step(0.001) for _ in range(3 * MOST_USES)} == {1}
    assert cell.step(0.05) == 2
    cell.shortcut.forget()
    assert cell.step(0.001) == 2
