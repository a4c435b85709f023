"""Real files against figures that their publishers give."""

import numpy as np
import pytest

from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_ageing, read_cycle, read_log, read_logs
from cosim.foundations.files.describe import describe


@pytest.mark.parametrize(
    ("name", "unit", "distance_km"),
    [
        ("uddscol.txt", None, 11.99),
        ("us06col.txt", None, 12.89),
        ("wltc_3b.csv", None, 23.27),
        ("sc03col.csv", "mph", 5.76),
        ("EUROPE_ARTEMIS_URBAN.mat", "m/s", 4.87),
    ],
)
def test_published_cycles(data, name, unit, distance_km):
    path = data / "cycles/as_published" / name
    cycle = read_cycle(path, ReadOptions(speed_unit=unit))
    assert cycle.distance_km == pytest.approx(distance_km, abs=0.01)
    if unit:
        with pytest.raises(InputError, match="--speed-unit"):
            read_cycle(path)


def test_mountain_drive_climbs_from_5619_to_8264_feet(data):
    figures = describe(data / "cycles/as_published/CYC_NREL2VAIL.mat", ReadOptions())
    assert figures["net_climb_m"] == pytest.approx((8264 - 5619) * 0.3048, rel=0.005)
    assert figures["grade_max"] < 0.09


@pytest.mark.parametrize("trip", ["TripA01.csv", "TripB11.csv"])
def test_road_trips_are_cycles_and_logs(data, trip):
    path = data / "bmw_i3" / trip
    raw = np.loadtxt(path, delimiter=";", skiprows=1, usecols=(1, 8, 9), encoding="cp1252")
    figures = describe(path, ReadOptions())
    assert (figures["kind"], figures["also"]) == ("cycle", "log")
    assert figures["distance_km"] == pytest.approx(raw[:, 0].sum() / 36000, rel=1e-3)
    assert figures["discharged_ah"] == pytest.approx(-raw[:, 1].sum() / 36000, rel=1e-3)
    assert figures["temperature_max_c"] == raw[:, 2].max()


def test_dynamometer_energy_from_two_currents(data):
    path = data / "dyno_bev/06_US06 1.xlsx"
    options = ReadOptions(speed_unit="km/h", columns={"current": "REESSCurrent+REESSCurrent2"})
    log = read_log(path, options)
    energy_wh = np.trapezoid(log.voltage_v * log.current_a, log.time_s) / 3600
    assert energy_wh / read_cycle(path, options).distance_km == pytest.approx(161.0, rel=0.005)


def test_digatron_drive_cycle_is_a_log_that_agrees_with_its_counter(data):
    figures = describe(data / "lg_18650hg2/601_US06.csv", ReadOptions())
    assert figures["kind"] == "log"
    assert figures["discharged_ah"] == pytest.approx(2.12984, rel=0.005)


def test_cold_pulse_test_has_its_counter_and_its_true_ambient(data):
    log = read_log(next(data.glob("panasonic_18650pf/n10degC/*HPPC*")))
    assert log.counted_ah[-1] > 2.3 > 1 > log.discharged_ah
    assert read_log(next(data.glob("panasonic_18650pf/n10degC/*US06*"))).ambient_c[0] == -10


def test_lg_m50_rates(data):
    path = data / "lg_m50/LGM50_5Ah_RateTest.mat"
    assert len(read_logs(path)) == 16
    log = read_log(f"{path}#T10 2C")
    assert (log.ambient_c[0], log.temperature_c[0]) == (10, 9.6)
    assert log.current_a.max() == pytest.approx(10, abs=0.02)


def test_oxford_is_in_milliamperes(data):
    log = read_log(f"{data}/oxford/ExampleDC_C1.mat#dc")
    assert log.discharged_ah == pytest.approx(0.48344, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cells", "cycles", "first_ah"),
    [
        ("nasa/nasa_B0005_6_7_18.tar.xz", 4, 168 * 3 + 132, 1.8565),
        ("nasa/mat/B0047.mat", 1, 72, 1.6743),
        ("calce/CS2_35.zip", 1, 880, 1.138),
        ("hnei/Battery_RUL.csv", 14, 15064, None),
        ("severson/b2c13.npz", 1, 483, 1.080),
        ("oxford/charge_curves_1C", 8, 503, 0.715),
    ],
)
def test_ageing_sets(data, name, cells, cycles, first_ah):
    found = read_ageing(data / name)
    assert (len(found), sum(len(cell.cycles) for cell in found)) == (cells, cycles)
    assert found[0].cycles[0].capacity_ah == pytest.approx(first_ah, abs=1e-3)


@pytest.mark.slow
def test_the_fleet_cars_month_has_its_clock_and_no_dropouts(data):
    logs = read_logs(data / "fleet_scut")
    assert 10 < sum(log.time_s[-1] for log in logs) / 86_400 < 11
    assert min(log.temperature_c.min() for log in logs) == 19
    charge = min(logs, key=lambda log: log.discharged_ah)
    assert charge.discharged_ah / (charge.soc[0] - charge.soc[-1]) == pytest.approx(150, rel=0.1)


def test_the_parked_cars_hours_are_not_taken_for_seconds(data):
    pytest.importorskip("matio")
    with pytest.raises(InputError, match="--time-unit h"):
        read_log(data / "vw_id3/VW_ID3.mat")
    log = read_log(data / "vw_id3/VW_ID3.mat", ReadOptions(time_unit="h"))
    decoded = read_log(data / "vw_id3/cooldown.csv")
    assert log.time_s == pytest.approx(decoded.time_s, abs=0.01)
    assert log.temperature_c == pytest.approx(decoded.temperature_c, abs=0.05)
