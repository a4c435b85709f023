import tracemalloc

import numpy as np
import pytest

from controllers.protocols import Rating
from controllers.temperature.learning.protocol import Reads
from controllers.temperature.learning.records import Record, Stretch, Windowing, cut_windows


def record(count):
    time_s = np.cumsum(np.random.default_rng(0).uniform(0.2, 3.0, count))
    rating = Rating(3.0, 3.6, 30.0, 1)
    return Record("log", "log", rating, time_s, 3.6 + 0 * time_s, np.sin(time_s), 20 + time_s / 1e3)


@pytest.mark.parametrize("causal", [True, False])
def test_every_window_of_a_long_uneven_record_holds_its_own_seconds(causal):
    log = record(12_000)
    windowing = Windowing(hop_s=7.0, causal=causal)
    windows = cut_windows([Stretch(log, 0.3, 0.95)], windowing, Reads(("current_a",), 50))
    expected_a = np.interp(windows.end_s[:, None] + np.arange(-49, 1), log.time_s, log.current_a)
    assert len(expected_a) > 1500
    np.testing.assert_allclose(windows.inputs[..., 0], expected_a, atol=1e-6)


def test_cutting_windows_takes_little_more_memory_than_they_do():
    stretch, reads = Stretch(record(8_000)), Reads(("c_rate", "current_a", "temperature_c"), 90)
    tracemalloc.start()
    windows = cut_windows([stretch], Windowing(hop_s=1.0), reads)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * windows.inputs.nbytes
