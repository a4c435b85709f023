import pytest

from cosim.loop.master import Master
from cosim.loop.part import Part
from plant_models.signals import Kind, Signal

LEVEL = Signal("level", "1", "A truth")
READ = Signal("read", "1", "A reading of it", Kind.READING)
STOP = Signal("stop", None, "The end")


class Source(Part):
    outputs, period_s = (LEVEL, STOP), 1.0

    def step(self, time_s):
        return 10 * time_s, time_s >= 7


class Reader(Part):
    inputs, outputs = (LEVEL,), (READ,)

    def __init__(self, period_s):
        self.period_s, self.seen = period_s, []

    def step(self, time_s, level):
        self.seen.append(level)
        return (level,)


class Last(Reader):
    inputs, outputs = (READ,), (Signal("last", "1", "Unused"),)


def test_a_part_sees_what_the_others_last_gave_and_the_run_ends_between_decisions():
    master = Master([Source(), reader := Reader(2.0), last := Last(3.0)], STOP)
    master.start()
    while not master[STOP]:
        master.advance()
    assert (reader.seen, last.seen, master.time_s) == ([0, 20, 40, 60], [0, 20, 60], 7)


def test_a_restored_master_keeps_each_parts_phase():
    master = Master([Source(), reader := Reader(2.0), Last(3.0)], STOP)
    master.start()
    master.advance()
    saved = master.get_state()
    master.advance()
    master.set_state(saved)
    assert (reader.seen, master[READ], master.time_s) == ([0, 20], 20, 3)
    master.advance()
    assert reader.seen == [0, 20, 40, 60]


def test_the_bms_may_not_read_the_truth():
    peeking = Reader(1.0)
    peeking.in_bms = True
    with pytest.raises(ValueError, match="may not read the true level"):
        Master([Source(), peeking], STOP)


def test_a_signal_comes_from_exactly_one_part():
    with pytest.raises(ValueError, match="no part gives read"):
        Master([Source(), Last(1.0)], STOP)
    with pytest.raises(ValueError, match="read comes from two parts"):
        Master([Source(), Reader(1.0), Reader(1.0)], STOP)
