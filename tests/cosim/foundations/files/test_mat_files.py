"""What MATLAB and Simulink save."""

import numpy as np
import pandas as pd
import pytest
from known_log import CURRENT_A, TIME_S, VOLTAGE_V, instance, save_to_mat, timeseries, write_hdf5
from scipy.io import savemat

from cosim.foundations.errors import InputError
from cosim.foundations.files import (
    ReadOptions,
    read_log,
    read_logs,
)
from cosim.foundations.files.describe import describe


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
