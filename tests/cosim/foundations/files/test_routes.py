"""A drive's speed, checked against its odometer, its positions and what a car can do."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_cycle, read_drive
from cosim.foundations.files.describe import describe
from cosim.foundations.files.records import running_integral

START = pd.Timestamp("2025-03-04 08:00")
KM_PER_DEGREE = 111.19508
DRIVE_KM = 11.2


def speed_kmh(time_s):
    return np.interp(time_s, [0, 40, 560, 600], [0, 72, 72, 0])


def driven_km(time_s):
    fine_s = np.arange(0, 600.05, 0.1)
    return np.interp(time_s, fine_s, running_integral(fine_s, speed_kmh(fine_s)))


def dates(time_s, form="%Y-%m-%d %H:%M:%S"):
    return (START + pd.to_timedelta(time_s, unit="s")).strftime(form)


@pytest.fixture
def track(write):
    def save(time_s, stamped_s=None, aside_m=()):
        east = np.zeros(len(time_s))
        for point, metres in dict(aside_m).items():
            east[point] = metres / 1000 / KM_PER_DEGREE
        stamps = dates(time_s if stamped_s is None else stamped_s, "%Y-%m-%dT%H:%M:%SZ")
        points = "".join(
            f'<trkpt lat="{north:.7f}" lon="{lon:.7f}"><time>{stamp}</time></trkpt>'
            for north, lon, stamp in zip(
                driven_km(time_s) / KM_PER_DEGREE, east, stamps, strict=True
            )
        )
        return write(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>", "a.gpx")

    return save


def assert_is_the_drive(cycle, note):
    assert cycle.distance_km == pytest.approx(DRIVE_KM, abs=0.01)
    assert cycle.speed_kmh.max() == pytest.approx(72, abs=0.5)
    assert note in " ".join(cycle.notes)


EVERY_2_S = np.arange(0.0, 601, 2)


def test_a_tunnel_is_driven_through(track):
    cycle = read_cycle(track(EVERY_2_S[(EVERY_2_S <= 200) | (EVERY_2_S >= 320)]))
    assert_is_the_drive(cycle, "driven through: the car moved 2.4 km")


def test_a_track_that_stays_put_across_a_gap_was_parked(track):
    time_s = np.append(EVERY_2_S, 600)
    cycle = read_cycle(track(time_s, np.append(EVERY_2_S, 4000)))
    assert_is_the_drive(cycle, "3,400 s in all, taken as standstill")


@pytest.mark.parametrize(
    "aside_m",
    [{100: 80, 200: 80}, {100: 300}, {0: 5e5}, {300: 2000}, {100: 400, 101: 400, 102: 400}],
)
def test_stray_points_are_put_back(track, aside_m):
    assert_is_the_drive(
        read_cycle(track(EVERY_2_S, aside_m=aside_m)),
        "stray point" if 101 in aside_m else f"{len(aside_m)} stray point",
    )


def test_stamps_that_stick_are_spread(track):
    stuck_s = np.where((EVERY_2_S > 300) & (EVERY_2_S < 310), 300, EVERY_2_S)
    assert_is_the_drive(read_cycle(track(EVERY_2_S, stuck_s)), "spread 4 points")


@pytest.mark.parametrize("first", [0, 3])
def test_five_points_a_second_with_whole_second_stamps(track, first):
    tenths = np.arange(2 * first, 6001, 2)
    assert_is_the_drive(read_cycle(track(tenths / 10, tenths // 10)), "under a repeated stamp")


def test_a_planned_route_with_made_up_stamps_is_refused(track):
    with pytest.raises(InputError, match="times that no car could keep"):
        read_cycle(track(EVERY_2_S, EVERY_2_S // 100))


@pytest.mark.parametrize("has_odometer", [True, False])
def test_an_empty_speed_is_a_parked_car(write, has_odometer):
    mph = np.r_[0, 30, 30, 30, 30, np.zeros(60), 20, 30, 30, 30, 0]
    miles = 1000 + running_integral(60.0 * np.arange(len(mph)), mph)
    mph[5:65] = np.nan
    columns = {"Date": dates(60 * np.arange(len(mph))), "speed": mph}
    columns |= {"odometer": miles} if has_odometer else {}
    path = write(pd.DataFrame(columns).to_csv(index=False))
    cycle = read_cycle(path, ReadOptions(speed_unit="mph"))
    true_km = 1.609344 * (miles[-1] - 1000)
    assert cycle.distance_km == pytest.approx(true_km, rel=0.001 if has_odometer else 0.1)
    assert np.interp(2000, cycle.time_s, cycle.speed_kmh) == 0
    assert "taken as standstill" in cycle.notes[-1]


def table_of(time_s=EVERY_2_S, **columns):
    return pd.DataFrame({"time_s": time_s, **columns}).to_csv(index=False)


def test_distance_that_was_not_logged_is_named(write):
    late = EVERY_2_S > 300
    odometer_km = driven_km(EVERY_2_S) + 8 * late
    text = table_of(EVERY_2_S + 36_000 * late, kph=speed_kmh(EVERY_2_S), odo_km=odometer_km)
    assert "the car moved 8.04 km there, which is left out" in read_cycle(write(text)).notes[-1]


def test_a_stated_unit_that_the_positions_deny_is_refused(write):
    north = 48 + driven_km(EVERY_2_S) / KM_PER_DEGREE
    path = write(table_of(speed_kmh=speed_kmh(EVERY_2_S) / 1.609344, lat=north, lon=11))
    with pytest.raises(InputError, match=r"moves 1\.609 times as far.*--speed-unit"):
        read_cycle(path)
    assert read_cycle(path, ReadOptions(speed_unit="mph")).distance_km == pytest.approx(DRIVE_KM)


def test_minutes_at_a_high_rate_are_not_taken_for_seconds(write):
    time_s = np.arange(0, 600, 0.2)
    rows = (f"{t / 60},{kmh}" for t, kmh in zip(time_s, speed_kmh(time_s), strict=True))
    with pytest.raises(InputError, match=r"faster than any car's.*--time-unit"):
        read_cycle(write(["time,speed_kmh", *rows]))


def test_a_lone_leap_of_speed_is_interpolated(write):
    text = table_of(speed_kmh=np.where(EVERY_2_S == 300, 255, speed_kmh(EVERY_2_S)))
    assert_is_the_drive(read_cycle(write(text)), "1 stray speed (first: 255 km/h, line 152)")


def test_a_cars_other_columns_do_not_pass_for_something_else(write):
    others = {"charge_rate": 0, "vin": "5YJSA1", "Speed2": 4000 + EVERY_2_S}
    text = table_of(Speed=speed_kmh(EVERY_2_S), **others)
    figures = describe(write(text), ReadOptions(speed_unit="km/h"))
    assert (figures["kind"], figures["distance_km"]) == ("cycle", pytest.approx(DRIVE_KM))
    assert figures["unread"] == ["charge_rate", "vin"]
    assert "left out 'Speed2'" in figures["notes"][0]


def test_a_route_by_distance_has_no_clock(write):
    rows = (f"{100 * n},{40 * bool(n % 10)},{10 * (n % 10 == 0)}" for n in range(31))
    with pytest.raises(InputError, match=r"no time column: 'stop time \(s\)' goes up and down"):
        read_cycle(write(["distance (m),speed (km/h),stop time (s)", *rows]))


@pytest.mark.parametrize("column", ["speed_kmh", "current_a"])
def test_a_stamp_decades_later_is_refused(write, column):
    with pytest.raises(InputError, match=r"lasts 53\.8 years.*line 5"):
        read_drive(write(f"time_s,{column}\n0,0\n1,5\n2,5\n1700000000,5\n"))


S_IN = {"s": 1, "ms": 1e-3, "min": 60, "h": 3600}
KMH_IN = {"km/h": 1, "mph": 1.609344, "m/s": 3.6}
KM_IN = {"km": 1, "mi": 1.609344, "m": 1e-3}


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    step_s=st.sampled_from([0.5, 2, 4, 5]),
    units=st.tuples(*(st.sampled_from(list(each)) for each in (S_IN, KMH_IN, KM_IN))),
    stated=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    witnesses=st.sets(st.sampled_from(["date", "odometer", "positions"])),
    gap=st.sampled_from(["", "parked", "parked and polled", "tunnel"]),
    newest_first=st.booleans(),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    order=st.randoms(use_true_random=False),
)
def test_any_layout_of_a_route_reads_back_right_or_names_the_unit_to_give(
    tmp_path_factory, step_s, units, stated, witnesses, gap, newest_first, dialect, order
):
    once_s = np.arange(0, 600.1, step_s)
    pause_s = 1800 if gap.startswith("parked") else step_s
    polled_s = np.arange(660, 2400, 60) if gap == "parked and polled" else np.empty(0)
    time_s = np.r_[once_s, polled_s, once_s + 600 + pause_s]
    kmh = np.r_[speed_kmh(once_s), np.nan * polled_s, speed_kmh(once_s)]
    km = np.r_[driven_km(once_s), DRIVE_KM + 0 * polled_s, DRIVE_KM + driven_km(once_s)]
    headers = [
        name + f" [{unit}]" * told
        for name, unit, told in zip(("Time", "Speed", "Odometer"), units, stated, strict=True)
    ]
    offered = {
        "date": {"Date": dates(time_s, "%Y-%m-%d %H:%M:%S.%f")},
        "odometer": {headers[2]: (5000 + km) / KM_IN[units[2]]},
        "positions": {"Latitude": 48 + km / KM_PER_DEGREE, "Longitude": 11.5},
    }
    columns = {headers[0]: time_s / S_IN[units[0]], headers[1]: kmh / KMH_IN[units[1]]}
    for witness in witnesses:
        columns |= offered[witness]
    frame = pd.DataFrame(columns)[order.sample(sorted(columns), len(columns))]
    # With nothing to measure the distance, a gap is taken as standstill.
    if gap == "tunnel" and witnesses - {"date"}:
        frame = frame[(time_s <= 200) | (time_s >= 320)]
    path = tmp_path_factory.getbasetemp() / "route.csv"
    frame[:: -1 if newest_first else 1].to_csv(
        path, sep=dialect[0], decimal=dialect[1], index=False
    )
    is_measured = "positions" in witnesses or ("odometer" in witnesses and stated[2])
    knows_time = stated[0] or "date" in witnesses
    try:
        cycle = read_cycle(path)
    except InputError as error:
        message = str(error)
    else:
        assert cycle.distance_km == pytest.approx(2 * DRIVE_KM, rel=0.002)
        assert cycle.time_s[-1] == pytest.approx(time_s[-1], abs=0.01)
        return
    assert not (knows_time and (stated[1] or is_measured))
    assert ("--time-unit" in message and not knows_time) or "--speed-unit" in message
