"""The same log in each format that a simulator, a tester or a car writes."""

import io
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from cosim.foundations import errors
from cosim.foundations.errors import InputError
from cosim.foundations.files import (
    ReadOptions,
    read_cycle,
    read_drive,
    read_log,
    read_logs,
    table,
    text,
)
from cosim.foundations.files.describe import describe

TIME_S = np.arange(400.0)
CURRENT_A = np.repeat([0.0, 2.0, 0.0, -1.0], 100)
VOLTAGE_V = 3.9 - 0.05 * CURRENT_A
SLOW_S = TIME_S[::7]


def warm_c(time_s):
    return 25 + time_s / 100


def structure(time_s, *signals):
    fields = [("values", object), ("label", object)]
    rows = np.array([(values[:, None], label) for label, values in signals], dtype=fields)
    return {"time": time_s, "signals": rows, "blockName": "model/To Workspace"}


def save_to_mat(path, variables, version):
    pytest.importorskip("matio").save_to_mat(str(path), variables, version=version)


def instance(classname, **properties):
    opaque = pytest.importorskip("matio.utils.matclass").MatlabOpaque
    arrays = {k: v if isinstance(v, opaque) else np.atleast_2d(v) for k, v in properties.items()}
    return opaque(properties=arrays, classname=classname, type_system="MCOS")


def timeseries(name, time, values, unit="", time_unit="seconds"):
    clock = instance("tsdata.timemetadata", Units=time_unit, Time_=time[:, None])
    about = instance("tsdata.datametadata", Units=unit)
    return instance("timeseries", Name=name, TimeInfo=clock, DataInfo=about, Data_=values[:, None])


def write_structures(path):
    both = structure(TIME_S, ("V_batt", VOLTAGE_V), ("<I_batt>", CURRENT_A))
    savemat(path, {"simout": both, "T_cell": structure(SLOW_S, ("", warm_c(SLOW_S)))})


def write_beside_tout(path):
    untimed = structure(np.empty(0), ("", VOLTAGE_V))
    columns = {"current": CURRENT_A, "temp": warm_c(TIME_S)}
    savemat(path, {"tout": TIME_S, "voltage": untimed, **columns}, oned_as="column")


def write_timeseries(path, version="v7"):
    series = {
        "a": timeseries("Pack voltage", TIME_S / 60, 1000 * VOLTAGE_V, "mV", "minutes"),
        "I_batt": timeseries("unnamed", TIME_S / 60, CURRENT_A, "A", "minutes"),
        "b": timeseries("Cell temperature", SLOW_S, warm_c(SLOW_S) + 273.15, "K"),
    }
    save_to_mat(path, series, version=version)


def write_hdf5(path):
    signals = {"t": TIME_S, "V": VOLTAGE_V, "I": CURRENT_A, "T": warm_c(TIME_S)}
    save_to_mat(path, signals, version="v7.3")


def write_mdf(path):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF(version="4.10") as file:
        file.append([asammdf.Signal(CURRENT_A, TIME_S, "A", "BMS_PackCurrent")])
        halves_s = np.arange(0, 399.5, 0.5)
        volts = np.interp(halves_s, TIME_S, VOLTAGE_V)
        file.append([asammdf.Signal(volts, halves_s, "V", "BMS_PackVoltage")])
        file.append([asammdf.Signal(warm_c(SLOW_S), SLOW_S, "degC", "BMS_CellTemp")])
        file.append([asammdf.Signal(SLOW_S, SLOW_S + 0.1, "", f"Door{n}") for n in range(30)])
        file.save(path)


def write_nda(path):
    """Version 29: a header that says where the records are, and 86 bytes for each."""
    pytest.importorskip("fastnda")
    records = b""
    for n, (volts, amps) in enumerate(zip(VOLTAGE_V, CURRENT_A, strict=True)):
        step, state = 1 + n // 100, {0: 4, 2: 2, -1: 1}[int(amps)]
        since_ms, readings = 1000 * (n % 100 + (n >= 100)), (round(1e4 * volts), int(-1e4 * amps))
        records += struct.pack("<BxIIHBBQii", 85, n + 1, 0, step, state, step, since_ms, *readings)
        records += struct.pack("<40xH5Bxi4x", 2025, 3, 4, 9, n // 60, n % 60, 6000)
        records += struct.pack("<BBI28xh50x", 101, 1, n + 1, round(10 * warm_c(n)))
    header = bytearray(b"NEWARE".ljust(4096, b"\0"))
    header[14] = 29
    struct.pack_into("<I", header, 16, 2048)
    struct.pack_into("<II", header, 64, len(header), len(records))
    path.write_bytes(header + records)


def write_bdf(path):
    labels = "Test Time / s", "Voltage / V", "Current / A", "Surface Temperature T1 / degC"
    columns = TIME_S, VOLTAGE_V, -CURRENT_A, warm_c(TIME_S)
    pd.DataFrame(dict(zip(labels, columns, strict=True))).to_csv(path, index=False)


def write_quoted(path):
    write_bdf(path)
    path.write_text("[Data]\n" + "".join(f'"{line}"\n' for line in path.read_text().splitlines()))


def write_long(path):
    channels = {
        ("Battery voltage", "V"): (TIME_S, VOLTAGE_V),
        ("Battery current", "A"): (TIME_S, CURRENT_A),
        ("Battery temperature", "℃"): (SLOW_S + 0.3, warm_c(SLOW_S + 0.3)),
        **{(f"Door {n}", ""): (SLOW_S, SLOW_S) for n in range(20)},
    }
    rows = [
        (t, name, x, unit) for (name, unit), each in channels.items() for t, x in np.transpose(each)
    ]
    frame = pd.DataFrame(sorted(rows), columns=["SECONDS", "PID", "VALUE", "UNITS"])
    frame.to_csv(path, sep=";", index=False, quoting=1)


WRITERS = {
    "structures.mat": write_structures,
    "tout.mat": write_beside_tout,
    "timeseries.mat": write_timeseries,
    "timeseries-73.mat": lambda path: write_timeseries(path, "v7.3"),
    "plain-73.mat": write_hdf5,
    "car.mf4": write_mdf,
    "cell.nda": write_nda,
    "cell.bdf": write_bdf,
    "quoted.csv": write_quoted,
    "long.csv": write_long,
}
BINARY = [name for name in WRITERS if name.endswith((".mat", ".mf4", ".nda"))]


@pytest.mark.parametrize("name", WRITERS)
def test_each_gives_the_same_log(tmp_path, name):
    WRITERS[name](tmp_path / name)
    log = read_log(tmp_path / name)
    assert log.time_s == pytest.approx(TIME_S, abs=1e-3)
    assert log.voltage_v == pytest.approx(VOLTAGE_V)
    assert log.current_a == pytest.approx(CURRENT_A)
    assert log.temperature_c == pytest.approx(warm_c(TIME_S), abs=0.07)
    assert not any("dropped" in note for note in log.notes)


@pytest.mark.parametrize("share", [0.05, 0.5, 0.8])
@pytest.mark.parametrize("name", BINARY)
def test_a_truncated_file_gets_one_clear_error(cli, tmp_path, name, share):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    done = cli("data", "show", path)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert f"{name} is not a readable" in done.err


@pytest.mark.parametrize("name", BINARY)
def test_the_limit_on_rows_holds(tmp_path, monkeypatch, name):
    WRITERS[name](tmp_path / name)
    monkeypatch.setattr(table, "MAX_ROWS", 300)
    with pytest.raises(InputError, match="the limits are 300 rows"):
        read_log(tmp_path / name)


@pytest.mark.parametrize("name", ["a.mat", "a-73.mat", "a.ndax"])
def test_a_file_that_unpacks_past_the_limit_is_not_unpacked(tmp_path, monkeypatch, name):
    if name.endswith(".ndax"):
        pytest.importorskip("fastnda")
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("data.ndc", bytes(800_000))
    else:
        version = "v7.3" if "73" in name else "v7"
        save_to_mat(tmp_path / name, {"t": np.zeros(100_000)}, version=version)
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 200_000)
    with pytest.raises(InputError, match=r"unpacked, is \d+ MB"):
        read_log(tmp_path / name)


def test_a_matrix_beside_tout_is_read_by_column_numbers(tmp_path):
    savemat(tmp_path / "a.mat", {"tout": TIME_S, "yout": np.c_[CURRENT_A, VOLTAGE_V]})
    options = ReadOptions(columns={"current": "yout 1", "voltage": "yout 2"})
    assert read_log(tmp_path / "a.mat", options).current_a == pytest.approx(CURRENT_A)


def test_a_dataset_names_its_signals_and_two_runs_stay_apart(tmp_path):
    def dataset():
        elements = np.empty((1, 2), dtype=object)
        for n, (name, values) in enumerate({"V_batt": VOLTAGE_V, "I_batt": CURRENT_A}.items()):
            logged = timeseries("", TIME_S, values)
            elements[0, n] = instance("Simulink.SimulationData.Signal", Name=name, Values=logged)
        storage = instance("Simulink.SimulationData.Storage.RamDatasetStorage", Elements=elements)
        return instance("Simulink.SimulationData.Dataset", Storage_=storage)

    save_to_mat(tmp_path / "runs.mat", {"cold": dataset(), "hot": dataset()}, version="v7")
    assert [log.name for log in read_logs(tmp_path / "runs.mat")] == ["runs cold", "runs hot"]


def test_a_track_gives_its_length_and_its_climb(write):
    point = '<trkpt lat="60" lon="{}"><ele>{}</ele><time>2025-03-04T09:{:02}:{:02}Z</time></trkpt>'
    seconds = np.cumsum(np.tile([1, 3, 2], 40))
    points = "".join(point.format(t / 3600, 100 + t / 10, *divmod(t, 60)) for t in seconds)
    gpx = (
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'
    )
    cycle = read_cycle(write(gpx, "a.gpx"))
    # A second of longitude at 60° north is half of a nautical mile's sixtieth.
    assert cycle.speed_kmh == pytest.approx(1853.25 / 120 * 3.6, rel=1e-4)
    assert cycle.grade == pytest.approx(0.1 / (1853.25 / 120), rel=0.01)
    with pytest.raises(InputError, match="not a readable GPX"):
        read_cycle(write(gpx[:-200], "a.gpx"))


def test_a_long_log_pads_its_names_and_may_not_change_a_unit(write):
    names = [" Vehicle speed ", "Vehicle\xa0speed", "Vehicle speed", "Vehicle speed"]
    rows = ["SECONDS;PID;VALUE;UNITS", *(f"{10 * n};{x};36;km/h" for n, x in enumerate(names))]
    assert read_cycle(write(rows)).distance_km == pytest.approx(0.3)
    with pytest.raises(InputError, match="changes its unit to mph"):
        read_cycle(write([*rows, "40;Vehicle speed;22;mph"], "changed.csv"))


@pytest.mark.parametrize("spelled", ["(1.5)", "1.5-"])
def test_a_spreadsheets_negatives_keep_their_rows(write, spelled):
    rows = [f"{t},{2.5 if t % 3 else spelled}" for t in range(30)]
    profile = read_drive(write(["time [s],current [A]", *rows]))
    assert sorted(profile.load) == [-1.5] * 10 + [2.5] * 20


def test_a_phones_dates(write):
    rows = (f"Tue Mar 04 09:00:{t:02} GMT+01:00 2025,36" for t in range(0, 60, 10))
    assert read_cycle(write(["GPS Time,Speed (OBD)(km/h)", *rows])).distance_km == 0.5


def test_a_scratch_sheet_is_passed_over(tmp_path):
    frame = pd.DataFrame({"Time": TIME_S, "Voltage": VOLTAGE_V, "Current": CURRENT_A})
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        frame.to_excel(book, sheet_name="Data", index=False)
        frame.assign(Current2=1.0)[:50].to_excel(book, sheet_name="Scratch", index=False)
    assert "passed over" in read_log(tmp_path / "a.xlsx").notes[-1]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mpr", b"BIO-LOGIC MODULAR FILE", "BioLogic.*export it as text"),
        ("a.res", b"\0\1\0\0Standard Jet DB", "Arbin.*MITS Pro"),
        ("a.h5", b"\x89HDF\r\n", "HDF5.*Parquet"),
        ("a.cex", b"\1\2", "Landt.*Excel"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_log(tmp_path / name)


def test_an_empty_ndax_is_named_and_so_is_a_missing_extra(tmp_path, monkeypatch):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("TestInfo.xml", "<root/>")
    (path := tmp_path / "a.ndax").write_bytes(packed.getvalue())
    with pytest.raises(InputError, match=r"Neware \.ndax"):
        read_log(path)
    monkeypatch.setattr(errors, "find_spec", lambda package: None)
    with pytest.raises(InputError, match=r'pip install ".\[neware\]"'):
        read_log(path)


def test_a_profiles_sign_is_that_of_its_net_flow_unless_it_only_charges(write):
    rows = [f"{t},{-amps}" for t, amps in zip(TIME_S, CURRENT_A, strict=True)]
    profile = read_drive(write(["time_s,power_kw", *rows]))
    assert (profile.unit, profile.load) == ("W", pytest.approx(1000 * CURRENT_A))
    with pytest.raises(InputError, match=r"drive\.discharge_sign"):
        read_drive(write(["time_s,current_a", *rows[:300]]))


def add_streams(path, *streams):
    """As "Log data to file" keeps samples, in a group that is no MATLAB variable."""
    with pytest.importorskip("h5py").File(path, "r+") as file:
        file["#sigstream#/#nRecords#"] = [len(streams)]
        for number, values in enumerate(streams):
            stream = file.create_group(f"#sigstream#/{number}")
            stream["#data#"] = np.frombuffer(values.tobytes(), np.uint8)
            stream["#length#"], stream["#sampleSize#"] = [len(values)], [values.itemsize]


def streamed(name, number, kind, unit, **clock):
    values = {
        "ElementType": "timeseries",
        "TimeUnits": {"Value": "seconds"},
        "DataUnits": {"Value": unit},
        "DataR2": float(number),
        "SignalAttributes": {"ClassName": kind, "Dimension": 1.0, "Complexity": False},
    }
    return {"ElementType": "signal", "Name": name, "Values": values | clock}


def test_simulinks_own_log_file(tmp_path):
    even = streamed("V_batt", 0, "double", "V", CompressedTime=np.array([0.0, 1, 400]))
    logged = {"a": even, "b": streamed("I_batt", 2, "single", "A")}
    save_to_mat(path := tmp_path / "out.mat", {"logsout": logged}, version="v7.3")
    add_streams(path, VOLTAGE_V, TIME_S, CURRENT_A.astype(np.float32))
    log = read_log(path)
    assert (log.time_s, log.voltage_v) == (pytest.approx(TIME_S), pytest.approx(VOLTAGE_V))
    assert log.current_a == pytest.approx(CURRENT_A)
    assert not any("passed over" in note for note in log.notes)


def test_streams_that_no_signal_names_are_passed_over_aloud(tmp_path):
    write_hdf5(path := tmp_path / "out.mat")
    add_streams(path, TIME_S)
    assert "passed over 1 logged stream without a name" in read_log(path).notes
    save_to_mat(path := tmp_path / "cut.mat", {"stop_s": 10.0}, version="v7.3")
    add_streams(path, TIME_S)
    with pytest.raises(InputError, match="Load it in MATLAB"):
        read_log(path)


def test_an_object_that_cannot_be_decoded_is_passed_over(tmp_path):
    write_hdf5(path := tmp_path / "a.mat")
    with pytest.importorskip("h5py").File(path, "r+") as file:
        file.require_group("#subsystem#")
        file["run"] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32)
        file["run"].attrs.update(MATLAB_class=np.bytes_("Run"), MATLAB_object_decode=3)
    log = read_log(path)
    assert log.current_a == pytest.approx(CURRENT_A)
    assert "passed over 'run', which only MATLAB can decode" in log.notes


def test_a_to_file_array_has_its_signals_in_rows(tmp_path):
    variables = {"y": np.array([TIME_S, CURRENT_A, VOLTAGE_V]), "gains": np.ones(3)}
    savemat(tmp_path / "a.mat", variables)
    figures = describe(tmp_path / "a.mat", ReadOptions(columns={"current": "2", "voltage": "3"}))
    assert (figures["samples"], figures["duration_s"]) == (400, 399)
    assert figures["charge_out_ah"] == pytest.approx(200 / 3600)


@pytest.mark.filterwarnings("ignore:duration_to_mat")
def test_a_timetables_durations_keep_their_fractions(tmp_path):
    times = pd.to_timedelta(TIME_S * 250, unit="ms").rename("Time")
    frame = pd.DataFrame({"Voltage": VOLTAGE_V, "Current": CURRENT_A}, index=times)
    save_to_mat(tmp_path / "a.mat", {"log": frame}, version="v7")
    assert read_log(tmp_path / "a.mat").time_s == pytest.approx(TIME_S / 4)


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


def test_a_testers_probes_on_a_sheet_of_their_own(tmp_path):
    points = {"DataPoint": 1 + TIME_S}
    sheets = {
        "cycle": {"Cycle Index": [1, 2], "DChg. Cap.(Ah)": [3, 2.9]},
        "record": points | {"Time(s)": TIME_S, "Voltage(V)": VOLTAGE_V, "Current(A)": CURRENT_A},
        "auxTemp": points | {"T1(℃)": warm_c(TIME_S)},
        "auxVol": points | {"V1(V)": VOLTAGE_V},
    }
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    log = read_log(tmp_path / "a.xlsx")
    assert log.temperature_c == pytest.approx(warm_c(TIME_S))
    assert all(repr(name) in " ".join(log.notes) for name in ("cycle", "auxTemp", "auxVol"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.nda", "a.ndax"])
def test_a_bad_neware_file_gets_one_line(tmp_path, name):
    pytest.importorskip("fastnda")
    if name.endswith("x"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("data.ndc", bytes(range(256)) * 40)
    else:
        (tmp_path / name).write_bytes(b"NEWARE" + bytes(5000))
    command = [sys.executable, "-m", "cosim", "data", "show", tmp_path / name]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "is not a readable Neware" in done.stderr
