"""What a car's bus logger saves."""

import numpy as np
import pytest
from known_log import CURRENT_A, TIME_S, VOLTAGE_V

from cosim.foundations.files import (
    ReadOptions,
    read_log,
)


@pytest.fixture
def mdf(tmp_path):
    """A file with the voltage and the current, and a group for each further signal."""
    asammdf = pytest.importorskip("asammdf")

    def save(*more, amps=(CURRENT_A, TIME_S)):
        signals = (VOLTAGE_V, TIME_S, "V", "BattVoltage"), (*amps, "A", "BattCurrent"), *more
        with asammdf.MDF(version="4.10") as file:
            for values, time_s, unit, name, *texts in signals:
                conversion = texts[0] if texts else None
                file.append([asammdf.Signal(values, time_s, unit, name, conversion=conversion)])
            return file.save(tmp_path / "a.mf4", overwrite=True)

    return save


def test_of_a_channel_recorded_twice_the_longer_is_taken(mdf):
    path = mdf((CURRENT_A[90:150], TIME_S[90:150], "A", "BattCurrent"))
    log = read_log(path)
    assert log.current_a == pytest.approx(CURRENT_A)
    assert "'BattCurrent [A]' is recorded 2 times" in log.notes[0]
    other = ReadOptions(columns={"current": "copy 2 of BattCurrent [A]"})
    assert len(read_log(path, other).time_s) == 60


@pytest.mark.parametrize("scale", [{}, {"default_addr": {"a": 0.5, "b": -40.0}}])
def test_a_value_table_names_only_some_readings(mdf, scale):
    raw = np.where(TIME_S == 50, 255, 130 if scale else 25).astype(np.uint8)
    log = read_log(mdf((raw, TIME_S, "degC", "BattTemp", {"val_0": 255, "text_0": "SNA"} | scale)))
    assert set(log.temperature_c) == {25}


def test_whole_numbers_logged_on_change_are_held(mdf):
    cooling = np.array([0, 1, 0], np.uint8), np.array([0.0, 150, 170]), "", "cooling"
    log = read_log(mdf(cooling, amps=(CURRENT_A[::100].astype(np.int16), TIME_S[::100])))
    assert log.current_a == pytest.approx(CURRENT_A)
    assert log.cooling == pytest.approx(1.0 * ((TIME_S >= 150) & (TIME_S < 170)))


def test_decoded_signals_are_read_beside_raw_frames(mdf):
    log = read_log(mdf((np.arange(400, dtype=np.uint32), TIME_S + 0.5, "", "CAN_DataFrame.ID")))
    assert log.current_a == pytest.approx(CURRENT_A)
    assert "passed over the raw bus frames" in log.notes
