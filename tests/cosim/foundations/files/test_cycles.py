import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_cycle, read_table

SPEED_KMH = [0, 3.6, 7.2, 10.8, 7.2, 0]


def lines(header, form="{t},{v}", per_kmh=1):
    return [header, *(form.format(t=t, v=v * per_kmh) for t, v in enumerate(SPEED_KMH))]


def assert_is_the_trace(cycle):
    assert cycle.time_s == pytest.approx(range(6), abs=2e-3)
    assert cycle.speed_kmh == pytest.approx(SPEED_KMH)


@pytest.mark.parametrize(
    ("header", "per_kmh"),
    [
        ("time_s,speed_kmh", 1),
        ("Time (s),Speed [mph]", 1 / 1.609344),
        ("TIME_S,SPEED_KM_H", 1),
        ("t/s,v/(km/h)", 1),
        ("t [s],v [m/s]", 1 / 3.6),
        ("cycSecs,cycMps", 1 / 3.6),
        ("CYCSECS,CYCMPS", 1 / 3.6),
        ("time_seconds,speed_meters_per_second", 1 / 3.6),
        ("Zeit in s,Geschwindigkeit in km/h", 1),
        ("seconds,kph", 1),
        ("time,speed_ms", 1 / 3.6),
        ("TimeSec,VehicleSpeedKph", 1),
        ("Time,Speed\ns,km/h", 1),
        ("Time,Speed\n[s],[mph]", 1 / 1.609344),
        ("Time,Speed\n,km/h", 1),
        ("# time_s,speed_kmh", 1),
        ("My drive\nMass,1500\n\nTime (s),Speed (km/h)\n", 1),
        ("sep=,\nTime (s),Speed (km/h)", 1),
        ('"Time\n(s)","Speed\n(km/h)"', 1),
    ],
)
def test_headers(write, header, per_kmh):
    assert_is_the_trace(read_cycle(write(lines(header, per_kmh=per_kmh))))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Time [s]   Speed [km/h]", "  {t}   {v}"),
        ("Test Time, secs Target Speed, km/h", "{t}\t{v}"),
        ("time_s|speed_kmh", "{t}|{v}"),
        ("time_s, speed_kmh,", "{t}, {v},"),
        ("time_s,speed_kmh", "{t},{v},,\n"),
        (",time_s,speed_kmh", '{t},"{t}","{v}"'),
        ("time_ms,speed_kmh", "{t}000,{v}"),
        ("time,speed_kmh", "00:00:0{t},{v}"),
        ("time,speed_kmh", "00:0{t}.0,{v}"),
        ("time,speed_kmh", "1:15:0{t} PM,{v}"),
        ("time,speed_kmh", "0 days 00:00:0{t},{v}"),
        ("timestamp,speed_kmh", "2024-03-01T10:00:0{t}.250+01:00,{v}"),
        ("timestamp,speed_kmh", "2024/03/01 10:00:0{t},{v}"),
        ("timestamp,speed_kmh", "31.03.2024 10:00:0{t},{v}"),
        ("timestamp,speed_kmh", "3/1/24 10:00:0{t} AM,{v}"),
        ("timestamp,speed_kmh", "01-Mar-2024 10:00:0{t},{v}"),
        ("timestamp,speed_kmh", "170000000{t}000,{v}"),
        ("Date,Time,speed_kmh", "13/03/2024,10:00:0{t},{v}"),
        ("time_s,Motor speed [rpm],Target speed [km/h],Speed [km/h]", "{t},900,50,{v}"),
    ],
)
def test_layouts_and_clocks(write, header, form):
    assert_is_the_trace(read_cycle(write(lines(header, form))))


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    speeds=st.lists(st.integers(0, 4000), min_size=2, max_size=25),
    separator=st.sampled_from([",", ";", "\t"]),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\n\n"]),
    title=st.sampled_from(["", "Fahrt nach Köln\n", "Trip,12\nSpeed over time\n\n"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    units_row=st.booleans(),
    trailing=st.booleans(),
)
def test_any_mix_of_spellings_gives_the_clean_values(
    tmp_path_factory, speeds, separator, comma, encoding, line_end, title, case, units_row, trailing
):
    rows = [["Time", "Speed"], ["s", "km/h"]] if units_row else [["Time (s)", "Speed [km/h]"]]
    mark = "," if comma and separator != "," else "."
    rows += [[str(t), f"{v / 100:.2f}".replace(".", mark)] for t, v in enumerate(speeds)]
    text = line_end.join(case(separator.join(row)) + separator * trailing for row in rows)
    path = tmp_path_factory.getbasetemp() / "spelled.csv"
    path.write_bytes((title + text).encode(encoding))
    cycle = read_cycle(path)
    assert cycle.speed_kmh == pytest.approx(np.array(speeds) / 100)
    assert cycle.time_s.tolist() == list(range(len(speeds)))


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.text('0123456789,,,;.:-e" \t\n\n\n\0x/', max_size=60), st.booleans())
def test_garbage_gives_a_sound_cycle_or_a_message(tmp_path_factory, body, with_header):
    path = tmp_path_factory.getbasetemp() / "garbage.csv"
    path.write_text("time_s,speed_kmh\n" * with_header + body)
    try:
        cycle = read_cycle(path)
    except InputError as error:
        message = str(error)
    else:
        assert np.all(np.diff(cycle.time_s) > 0)
        assert np.all(cycle.speed_kmh >= 0)
        return
    assert "garbage.csv" in message


def test_workbook_with_title_clock_cells_and_two_sheets(tmp_path):
    book = openpyxl.Workbook()
    for name, factor in (("town", 1), ("fast", 2)):
        sheet = book.create_sheet(name)
        for row in (["Trip"], [], [None, "Time", "Speed (km/h)"]):
            sheet.append(row)
        for second, speed in enumerate(SPEED_KMH):
            sheet.append([None, datetime.time(9, 0, second), speed * factor])
    book.save(path := tmp_path / "trips.xlsx")
    assert_is_the_trace(read_cycle(path, ReadOptions(sheet="town")))
    assert read_cycle(f"{path}#fast").speed_kmh.max() == 21.6
    with pytest.raises(InputError, match="2 records"):
        read_cycle(path)


def test_parquet_matlab_and_gzip(tmp_path):
    frame = pd.DataFrame({"time_s": range(6), "speed_kmh": SPEED_KMH})
    frame.set_index("time_s").to_parquet(tmp_path / "a.parquet")
    frame.to_csv(tmp_path / "a.csv.gz")
    savemat(tmp_path / "a.mat", {"cyc_kph": frame.to_numpy()})
    savemat(tmp_path / "b.mat", {"trip": {name: frame[name].to_numpy() for name in frame}})
    for name in ("a.parquet", "a.csv.gz", "a.mat", "b.mat"):
        assert_is_the_trace(read_cycle(tmp_path / name))


@pytest.mark.parametrize("name", ["a.mat", "a.npz", "a.zip", "a.tar.xz", "a.csv.gz", "a.xlsx"])
def test_damaged_files_get_a_message(write, name):
    with pytest.raises(InputError, match=name):
        read_cycle(write("PK\x03\x04 cut short", name))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines("time,speed"), r"--speed-unit mph \(in a scenario, drive.speed_unit\)"),
        (lines("time,speed [furlongs]"), "no known unit.*--speed-unit"),
        (lines("time,speed_kmh,grade", "{t},{v},{t}"), "--grade-unit"),
        (lines("time,speed_kmh", "12:0{t},{v}"), "mm:ss or hh:mm.*--time-unit"),
        (lines("time,speed_kmh", "{t}00,{v}"), "--time-unit"),
        (lines("time,speed 1 [mph],speed 2 [mph]", "{t},{v},1"), "--column speed="),
        (lines("time,pace"), "no speed column.*'pace'"),
        (lines("time,speed_mps", per_kmh=20), "line 5.*778 km/h"),
        (lines("time,speed_kmh", "{t},{v}x"), "line 2.*'0x'"),
        ("time,speed_kmh\n0,0\n1,3,6\n2,7,2\n", "line 3.*more values"),
        ("time;speed_kmh\n0;1,250\n1;2,500\n", "--decimal"),
        ("time,speed_kmh\n0,0\n", "fewer than two"),
        ("", "is empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_cycle(write(content))


def test_options_settle_a_file_without_a_header(write):
    options = ReadOptions(speed_unit="m/s", columns={"time": "2", "speed": "1"})
    assert_is_the_trace(read_cycle(write(lines("", "{v},{t}", 1 / 3.6)), options))


def test_digit_groups_beside_decimal_commas(write):
    cycle = read_cycle(write("time_s;speed_kmh\n998;1,5\n999;2,5\n1.000;3,5\n1.001;4\n"))
    assert cycle.time_s.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "stamps",
    [
        ["23:59:58", "23:59:59", "00:00:00"],
        ["01/02/2024 23:59:58", "01/02/2024 23:59:59", "02/02/2024 00:00:00"],
        ["01/02/2024 23:59:58", "01/02/2024 23:59:59", "01/03/2024 00:00:00"],
        [f"{45352.5 + second / 86400:.9f}" for second in range(3)],
    ],
)
def test_midnight_and_serial_dates(write, stamps):
    assert read_cycle(write(["time,kph", *(f"{s},1" for s in stamps)])).time_s.tolist() == [0, 1, 2]


def test_repairs_are_counted_with_their_line(write):
    cycle = read_cycle(write("time_s,kph\n0,0\n1,1\n1,1\n2,ERR\n3,3\n900,9\n4,4\n5,-0.1\n"))
    assert cycle.time_s.tolist() == [0, 1, 3, 4, 5]
    assert cycle.notes == (
        "dropped 1 row with a value missing (first: line 5)",
        "dropped 1 row whose time runs backward (first: line 7)",
        "dropped 1 row repeating a time stamp (first: line 4)",
        "set 1 negative speed to zero",
    )


def test_a_gap_is_a_standstill_but_a_sparse_schedule_is_not(write):
    seconds = [*range(60), *range(3659, 3719)]
    cycle = read_cycle(write(["time_s,kph", *(f"{t},36" for t in seconds)]))
    assert np.interp([100, 3600], cycle.time_s, cycle.speed_kmh).tolist() == [0, 0]
    assert cycle.distance_km == pytest.approx(1.18, abs=0.07)
    sparse = read_cycle(write("time_s,kph\n0,0\n10,100\n3610,100\n3620,0\n"))
    assert sparse.distance_km == pytest.approx(100 + 100 / 360)


def test_grade_from_noisy_elevation_is_smooth_and_keeps_the_climb(write):
    time_s = np.arange(600)
    speed_mps = np.where((time_s > 200) & (time_s < 260), 0, 15)
    height_m = 0.04 * np.cumsum(speed_mps) + np.random.default_rng(0).normal(0, 1.5, 600)
    rows = (f"{t},{v},{h:.0f}" for t, v, h in zip(time_s, speed_mps, height_m, strict=True))
    cycle = read_cycle(write(["time_s,speed_mps,Altitude (m)", *rows]))
    assert cycle.grade == pytest.approx(0.04, abs=0.025)
    climb_m = np.trapezoid(np.sin(np.arctan(cycle.grade)) * speed_mps, time_s)
    assert climb_m == pytest.approx(height_m[-1] - height_m[0], abs=1.5)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("grade", "0.05"), ("Grade (%)", "5"), ("slope [°]", "2.8624"), ("grade", "5%")],
)
def test_grade_units(write, header, cell):
    cycle = read_cycle(write(lines(f"time_s,kph,{header}", "{t},{v}," + cell)))
    assert cycle.grade == pytest.approx(0.05, rel=1e-4)


def test_table_keeps_headers_and_refuses_a_typo(write):
    frame = read_table(write("Inputs\ntime;bus.I[1];note\n5;1,5;a\n\n6;2,5;b\n"))
    assert frame.to_dict("list") == {"time": [5, 6], "bus.I[1]": [1.5, 2.5]}
    with pytest.raises(InputError, match=r"line 3: '2\.o'"):
        read_table(write("time,u\n0,1\n1,2.o\n2,3\n"))
