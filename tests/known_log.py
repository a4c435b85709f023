"""One short log with known values, and a writer of it for each format."""

import struct

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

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
