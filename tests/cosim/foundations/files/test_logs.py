import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_cycle, read_log, read_logs

# A rest, a discharge, a rest and a charge of a cell with 50 mΩ.
CURRENT_A = np.repeat([0.0, 2.0, 0.0, -1.0], 15)
TIME_S = np.arange(60)
OUT_AH = np.cumsum(CURRENT_A) / 3600
VOLTAGE_V = 3.9 - 0.05 * CURRENT_A - OUT_AH
TEMPERATURE_C = 25 + TIME_S / 20


def rows(row):
    return [
        row(*sample) for sample in zip(TIME_S, VOLTAGE_V, CURRENT_A, TEMPERATURE_C, strict=True)
    ]


def state(current_a, names="RDC"):
    return names[int(np.sign(current_a))]


EXPORTS = {
    "symbols": [
        "t_s,U/mV,I/mA,T_K",
        *rows(lambda t, v, i, c: f"{t},{v * 1e3},{i * 1e3},{c + 273.15}"),
    ],
    "bare symbols": ["t,V,I,T", *rows(lambda t, v, i, c: f"{t},{v},{-i},{c}")],
    "fahrenheit": [
        "Time (min),Cell voltage (V),Current (A),Ambient temp (°F),Cell temp (°F)",
        *rows(lambda t, v, i, c: f"{t / 60},{v},{-i},70,{c * 1.8 + 32}"),
    ],
    "pybamm": [
        "Time [s],Current [A],Voltage [V],Volume-averaged cell temperature [K]",
        *rows(lambda t, v, i, c: f"{t},{i},{v},{c + 273.15}"),
    ],
    "arbin": [
        "Data Point,Date Time,Test Time (s),Step Time (s),Cycle Index,Current (A),Voltage (V),"
        "dV/dt (V/s),Aux_Voltage_1(V),Aux_Temperature_1 (C),Aux_dT/dt_1 (C/s)",
        *rows(
            lambda t, v, i, c: (
                f"{t},\t03/01/2024 10:00:{t:02}.000,{t},{t % 15},1,{-i},{v},0,1,{c},0"
            )
        ),
    ],
    "maccor": [
        "Today's Date 03/01/2024\tDate of Test:\t02/28/2024\tFilename:\tcell.001",
        "Rec#\tCyc#\tStep\tTestTime\tStepTime\tAmp-hr\tWatt-hr\tAmps\tVolts\tState\tES\tTemp 1",
        *rows(
            lambda t, v, i, c: (
                f"{t}\t0\t1\t  0d 00:00:{t:02}.00\t  0d 00:00:{t % 15:02}.00\t0\t0"
                f"\t{abs(i)}\t{v}\t{state(i)}\t0\t{c}"
            )
        ),
    ],
    "maccor in seconds": [
        "Rec#,Cyc#,Step,Step (Sec),Test (Sec),Amps,Volts,MD,Temp 1",
        *rows(lambda t, v, i, c: f"{t},0,1,{t % 15},{t},{abs(i)},{v},{state(i)},{c}"),
    ],
    "neware": [
        "DataPoint,Step Type,Time,Total Time,Current(mA),Voltage(V),Capacity(mAh),T1(℃)",
        *rows(
            lambda t, v, i, c: (
                f"{t},{state(i, ['Rest', 'CC DChg', 'CC Chg'])},00:00:{t % 15:02},"
                f"00:00:{t:02},{-i * 1e3},{v},0,{c}"
            )
        ),
    ],
    "neware in layers": [
        "Cycle ID,Cap_Chg(mAh),Cap_DChg(mAh),Efficiency",
        ",Step ID,Step Type,Step Time,Cap(mAh),Start Vol(V)",
        ",,Record ID,Time(h:min:s.ms),Vol(mV),Cur(mA),Temperature(C),Cap(mAh)",
        "1,8,16,200",
        *rows(
            lambda t, v, i, c: (
                ",1,Rest,0:00:15.000,8,3.9\n" * int(t % 15 == 0)
                + f",,{t},0:00:{t % 15 + 1:02}.000,{v * 1e3},{-i * 1e3},{c},0"
            )
        ),
    ],
    "biologic": [
        "EC-Lab ASCII FILE",
        "Nb header lines : 65",
        *(f"Setting {n}\t{n},000\t0,500" for n in range(62)),
        "mode\tox/red\ttime/s\tcontrol/V/mA\tEwe/V\t<I>/mA\t(Q-Qo)/mA.h\tTemperature/°C\t",
        *rows(
            lambda t, v, i, c: f"1\t0\t{t:E}\t0\t{v:.9E}\t{-i * 1e3:E}\t0\t{c}".replace(".", ",")
        ),
    ],
    "basytec": [
        "~Resultfile from Basytec Battery Test System",
        "~Time[h] DataSet t-Step[h] Command U[V] I[A] Ah[Ah] T1[°C]",
        *rows(lambda t, v, i, c: f"{t / 3600} {t} {t % 15 / 3600} Pause {v} {-i} 0 {c}"),
    ],
}


@pytest.mark.parametrize("tester", EXPORTS)
def test_testers_exports_give_the_same_log(write, tester):
    log = read_log(write(EXPORTS[tester]))
    assert log.time_s == pytest.approx(TIME_S)
    assert log.voltage_v == pytest.approx(VOLTAGE_V)
    assert log.current_a == pytest.approx(CURRENT_A)
    assert log.temperature_c == pytest.approx(TEMPERATURE_C)


@pytest.mark.parametrize("file_sign", [1, -1])
@pytest.mark.parametrize("true_a", [2, -2])
def test_sign_of_a_constant_current_comes_from_the_drift(write, file_sign, true_a):
    samples = (f"{t},{3.8 - true_a * t / 1e3:.4f},{file_sign * true_a}" for t in TIME_S)
    assert read_log(write(["time_s,voltage_v,current_a", *samples])).current_a[0] == true_a


def test_a_flat_voltage_needs_the_sign_stated(write):
    path = write(["time_s,voltage_v,current_a", *(f"{t},3.3,-2" for t in TIME_S)])
    with pytest.raises(InputError, match="--discharge-sign"):
        read_log(path)
    assert read_log(path, ReadOptions(discharge_sign="negative")).current_a[0] == 2


@pytest.mark.parametrize("told", [None, "positive"])
def test_a_current_without_sign_or_state_follows_the_voltage(write, told):
    path = write(["t,V,I", *rows(lambda t, v, i, c: f"{t},{v},{abs(i)}")])
    assert read_log(path, ReadOptions(discharge_sign=told)).current_a == pytest.approx(CURRENT_A)


def test_without_rests_it_is_refused_or_warned_of(write):
    path = write(["t,V,I", *(f"{60 * t},{3.0 + abs(t - 40) / 40},2" for t in TIME_S)])
    with pytest.raises(InputError, match=r"has no sign.*--column mode="):
        read_log(path)
    assert "has no sign" in read_log(path, ReadOptions(discharge_sign="positive")).notes[-1]


def test_discharges_without_the_charges_between_them_keep_their_sign(write):
    path = write(["t,V,I", *(f"{60 * t},{4.1 - t % 30 / 30},2" for t in TIME_S)])
    log = read_log(path, ReadOptions(discharge_sign="positive"))
    assert (set(log.current_a), "no sign" in " ".join(log.notes)) == ({2}, False)


def test_a_current_too_large_for_amperes_needs_its_unit(write):
    path = write(["t,V,I", *rows(lambda t, v, i, c: f"{t},{v},{i * 1e3}")])
    with pytest.raises(InputError, match="--current-unit"):
        read_log(path)
    assert read_log(path, ReadOptions(current_unit="mA")).current_a.max() == 2


def test_a_step_logged_at_one_instant_stays_a_step(write):
    log = read_log(write("time_s,U_V,I_A\n0,4,0\n1800,4,0\n1800,3.9,-2\n3600,3.7,-2\n"))
    assert log.discharged_ah == pytest.approx(1.0, rel=1e-5)
    assert np.all(np.diff(log.time_s) > 0)


def test_a_clock_coarser_than_the_samples_is_spread(write):
    log = read_log(write(["time,V,I", *rows(lambda t, v, i, c: f"10:00:{t // 10:02},{v},{i}")]))
    assert log.time_s == pytest.approx(TIME_S / 10)


def test_glitches_and_open_thermocouples_are_bridged(write):
    samples = rows(lambda t, v, i, c: f"{t},{8.4 if t == 5 else v},{i},{-999 if t == 7 else c}")
    log = read_log(write(["t,V,I,T", *samples]))
    assert log.voltage_v == pytest.approx(VOLTAGE_V)
    assert log.temperature_c == pytest.approx(TEMPERATURE_C)
    assert sum(note.startswith("interpolated 1") for note in log.notes) == 2


def test_a_restarting_clock_parts_records(write):
    path = write(EXPORTS["symbols"] + EXPORTS["symbols"])
    assert [log.name for log in read_logs(path)] == ["file part 1", "file part 2"]
    assert read_log(f"{path}#part 2").current_a == pytest.approx(CURRENT_A)
    with pytest.raises(InputError, match=r"2 records.*#file part 1"):
        read_log(path)


def test_counter_covers_what_was_not_logged(write):
    samples = rows(
        lambda t, v, i, c: f"{t + 900 * (t > 35)},{v},{-i},{-OUT_AH[t] - 0.5 * (t > 35)}"
    )
    log = read_log(write(["t,V,I,Ah", *samples]))
    assert log.counted_ah[-1] == pytest.approx(0.5 + 15 / 3600)
    assert "not in the log" in log.notes[-1]


def test_own_results_are_both_log_and_cycle(write):
    header = (
        "time_s,speed_target_kmh,speed_kmh,power_request_w,power_w,current_a,voltage_v,soc,"
        "temperature_c,measured_temperature_c,cooling,derate,heating,forecast_20s_c,soh,rul_cycles"
    )
    samples = rows(lambda t, v, i, c: f"{t},50,{t},1,1,{i},{v * 96},0.8,40,{c},0.5,0.9,0.1,,1,")
    path = write([header, *samples], "timeseries.csv")
    log = read_log(path)
    assert log.temperature_c == pytest.approx(TEMPERATURE_C)
    assert log.current_a == pytest.approx(CURRENT_A)
    assert (log.cooling[0], log.derate[0], log.heating[0]) == (0.5, 0.9, 0.1)
    assert read_cycle(path).speed_kmh == pytest.approx(TIME_S)


def test_nested_structs_are_named_and_selected_by_whole_words(tmp_path):
    record = {"timeVec": TIME_S, "volVec": VOLTAGE_V, "currVec": -CURRENT_A}
    tests = {ambient: {"cRate_1C": record, "cRate_0p1C": record} for ambient in ("T0", "T25")}
    savemat(path := tmp_path / "rates.mat", {"rates": tests})
    log = read_log(f"{path}#T25 1C")
    assert (log.name, log.ambient_c[0]) == ("rates T25 cRate_1C", 25)
    assert len(read_logs(f"{path}#T0")) == 2
    with pytest.raises(InputError, match="no record that matches 'T45'"):
        read_logs(f"{path}#T45")


def test_overflow_sheets_are_joined_and_summaries_left_out(tmp_path):
    book = openpyxl.Workbook()
    samples = rows(lambda t, v, i, c: [t, v, -i])
    parts = {"Channel_1": samples[:40], "Channel_1_1": samples[40:], "Statistics_1": samples[::20]}
    for name, part in parts.items():
        sheet = book.create_sheet(name)
        for row in (["Test_Time(s)", "Voltage(V)", "Current(A)"], *part):
            sheet.append(row)
    book.save(path := tmp_path / "arbin.xlsx")
    assert read_log(path).current_a == pytest.approx(CURRENT_A)


def test_a_folder_gives_its_logs_and_says_what_it_passed_over(write, tmp_path):
    write(EXPORTS["symbols"], "run10.csv")
    write(EXPORTS["maccor"], "run2.001")
    write("Nothing to see here.", "notes.txt")
    logs = read_logs(tmp_path)
    assert [log.name for log in logs] == ["run2", "run10"]
    assert "notes.txt" in logs[0].notes[-1]
