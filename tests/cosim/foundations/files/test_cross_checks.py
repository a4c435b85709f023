"""A log's own evidence settles how it is read, or stops the reading."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.foundations.errors import InputError
from cosim.foundations.files import (
    ReadOptions,
    read_ageing,
    read_cycle,
    read_drive,
    read_log,
    read_logs,
)
from cosim.foundations.files.describe import describe

# In C-rates, a minute at a time: 0.6 of the capacity comes out, and 0.2 goes back in.
RATES = np.repeat([0.0, 0.6, 0.0, -0.4, 0.0], [10, 60, 10, 30, 10])
TIME_S = 60.0 * np.arange(len(RATES))
OUT = np.r_[0, np.cumsum(RATES[1:] + RATES[:-1]) / 120]
CELL_V = 4.1 - 0.8 * OUT - 0.1 * RATES
START = pd.Timestamp("2025-03-09 01:00")


def stamps(time_s, form="%Y-%m-%d %H:%M:%S"):
    return (START + pd.to_timedelta(time_s, unit="s")).strftime(form)


@pytest.fixture
def saved(tmp_path):
    """The test of a 5 Ah cell, with columns added, replaced or, by None, removed."""

    def save(changes=(), rows=slice(None)):
        plain = {"time_s": TIME_S, "voltage_v": CELL_V, "current_a": -5 * RATES} | dict(changes)
        columns = {header: values for header, values in plain.items() if values is not None}
        pd.DataFrame(columns).iloc[rows].to_csv(tmp_path / "log.csv", index=False)
        return tmp_path / "log.csv"

    return save


def assert_is_the_test(path, options=None):
    log = read_log(path, options or ReadOptions())
    assert log.time_s == pytest.approx(TIME_S, abs=0.01)
    assert log.voltage_v == pytest.approx(CELL_V)
    assert log.current_a == pytest.approx(5 * RATES)
    return log


ONE_HOUR_ON = TIME_S + 3600 * (TIME_S > 3600)
SETTLED = {
    "minutes by the date": {"time_s": None, "TestTime": TIME_S / 60, "Date": stamps(TIME_S)},
    "a wrong unit by the date": {"time_s": 1000 * TIME_S, "DateTime": stamps(TIME_S)},
    "hours by Unix time": {"time_s": None, "Time": TIME_S / 3600, "Timestamp": 1.7e9 + TIME_S},
    "daylight saving": {"time_s": None, "Test (Sec)": TIME_S, "DPt Time": stamps(ONE_HOUR_ON)},
    "minutes by the counter": {"time_s": None, "Time": TIME_S / 60, "Capacity [Ah]": -5 * OUT},
    "mA by the counter": {"current_a": None, "Current": -5000 * RATES, "Q [mAh]": -5000 * OUT},
    "digits run together": {"time_s": None, "time": stamps(TIME_S, "%m%d%H%M%S").astype(int)},
    "a three-electrode cell": {"voltage_v": None, "Ewe/V": CELL_V + 0.1, "Ewe-Ece/V": CELL_V},
    "a dead twin": {"voltage_v": None, "Voltage 1 [V]": 0 * CELL_V, "Voltage 2 [V]": CELL_V},
    "a deaf rival": {"voltage_v": None, "Voltage [V]": 3 + np.sin(TIME_S), "U_V": CELL_V},
}


@pytest.mark.parametrize("case", SETTLED)
def test_a_witness_settles_it(saved, case):
    assert_is_the_test(saved(SETTLED[case]))


REFUSED = {
    "clocks disagree.*--column time=": {"Date": stamps(1.5 * TIME_S)},
    "counts 1000 times.*--current-unit": {"Capacity [Ah]": -5000 * OUT},
    "counts 2 times.*counter=none": {"Capacity [Ah]": -10 * OUT},
    "rest voltage moves.*--time-unit": {"time_s": None, "Time": TIME_S / 60},
    "temperature moves.*--time-unit": {"time_s": TIME_S / 3600, "temp_c": 25 + 15 * OUT},
    "SOC moves.*--time-unit": {"time_s": TIME_S / 3600, "SOC [%]": 90 - 100 * OUT},
    "says negative.*--discharge-sign": {"SOC [%]": 10 + 100 * OUT},
    "too high for volts.*--voltage-unit mV": {"voltage_v": 1000 * CELL_V},
}


@pytest.mark.parametrize("message", REFUSED)
def test_evidence_that_disagrees_stops_the_reading(saved, message):
    with pytest.raises(InputError, match=message):
        read_log(saved(REFUSED[message]))


def test_the_named_option_then_settles_it(saved):
    assert_is_the_test(
        saved({"Capacity [Ah]": -10 * OUT}), ReadOptions(columns={"counter": "none"})
    )
    assert_is_the_test(
        saved({"time_s": TIME_S / 3600, "SOC": 0.9 - OUT}), ReadOptions(time_unit="h")
    )


@pytest.mark.parametrize(
    "witness",
    [
        {"Step Type": np.select([RATES > 0, RATES < 0], ["CC DChg", "CC Chg"], "Rest")},
        {"SoC": np.round(90 - 100 * OUT)},
        {
            "Charge Capacity (Ah)": 5 * np.cumsum(-RATES.clip(max=0)) / 60,
            "Discharge Capacity (Ah)": 5 * np.cumsum(RATES.clip(min=0)) / 60,
        },
    ],
    ids=["state", "soc", "counters"],
)
def test_the_sign_under_a_flat_voltage(saved, witness):
    log = read_log(saved({"voltage_v": np.full(len(RATES), 3.3)} | witness))
    assert log.current_a == pytest.approx(5 * RATES)


def test_a_zero_stamp_at_each_step_is_dropped(saved):
    steps = np.cumsum(np.diff(RATES, prepend=0) != 0)
    zeroed = np.diff(steps, prepend=0) > 0
    log = read_log(saved({"time_s": TIME_S * ~zeroed, "step_index": steps}))
    assert log.time_s == pytest.approx(TIME_S[~zeroed])


@pytest.mark.parametrize("decoy", [{"Cycle C": 1}, {"temp_1_C": 0}, {"AuxTemp/dC": "-"}])
def test_what_is_no_temperature(saved, decoy):
    assert assert_is_the_test(saved(decoy)).temperature_c is None


@pytest.mark.parametrize("lost_v", [0.0, -3.27, 65.535])
def test_runs_of_impossible_voltage_are_dropped(saved, lost_v):
    log = read_log(saved({"voltage_v": np.where(TIME_S > 6800, lost_v, CELL_V)}))
    assert log.voltage_v == pytest.approx(CELL_V[TIME_S <= 6800])
    assert "6 impossible voltages" in " ".join(log.notes)


def test_a_half_cell_may_come_down_to_zero(saved):
    volts = np.round(CELL_V - CELL_V.min() - 0.01, 2)
    assert len(read_log(saved({"voltage_v": volts})).time_s) == len(TIME_S)


def test_a_bus_that_drops_its_temperature(saved):
    log = read_log(saved({"temp_c": np.where((TIME_S > 600) & (TIME_S < 1800), -40, 21)}))
    assert set(log.temperature_c) == {21}


@pytest.mark.parametrize("header", ["12v Bat Volts", "Battery terminal voltage [V]"])
def test_the_12_volt_battery_is_not_the_pack(saved, header):
    columns = {"voltage_v": None, header: 14 - RATES, "Volts": 96 * CELL_V}
    assert read_log(saved(columns)).voltage_v == pytest.approx(96 * CELL_V)


def test_on_a_dynamometer_the_cell_is_the_room(saved):
    log = read_log(saved({"Dyno_Spd[mph]": 30, "Cell_Temp[C]": -7, "HVBatt_temp_tb1__C": 15}))
    assert (log.temperature_c[0], log.ambient_c[0]) == (15, -7)


def test_nothing_is_counted_while_the_logger_was_off(saved):
    path = saved({"time_s": TIME_S + 28_800 * (TIME_S > 2000), "voltage_v": 96 * CELL_V})
    figures = describe(path, ReadOptions())
    assert (len(figures["records"]), figures["duration_s"]) == (2, TIME_S[-1] - 60)
    assert (figures["charge_out_ah"], figures["charge_in_ah"]) == pytest.approx((2.95, 1.0))


def test_a_testers_sparse_rows_are_no_gap(saved):
    assert read_log(saved(rows=np.r_[0:12, 22, 38, 54, 68:120])).discharged_ah == pytest.approx(2)


def test_of_speeds_that_agree_the_cars_own_is_taken_and_an_odometer_gives_the_unit(write):
    speeds = ["time_s,Speed (GPS)(km/h),Speed (OBD)(km/h)", *(f"{t},50.4,50" for t in range(9))]
    cycle = read_cycle(write(speeds))
    assert (cycle.speed_kmh[0], "since its name fits best" in cycle.notes[0]) == (50, True)
    bare = ["time_s,Speed,Odo(km)", *(f"{t},50,{100 + t * 50 * 1.609 / 3600}" for t in range(9))]
    assert read_cycle(write(bare)).speed_kmh[0] == pytest.approx(80.47, abs=0.01)


S_IN, A_IN = {"s": 1, "ms": 1e-3, "min": 60, "h": 3600}, {"A": 1, "mA": 1e-3}


@pytest.mark.slow
@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(
    capacity_ah=st.sampled_from([0.0004, 0.003, 0.1, 5.0, 60.0, 900.0]),
    series=st.sampled_from([1, 1, 13, 96, 200]),
    units=st.tuples(st.sampled_from(list(S_IN)), st.sampled_from(list(A_IN))),
    stated=st.tuples(st.booleans(), st.booleans()),
    sign=st.sampled_from([1, -1]),
    witnesses=st.sets(st.sampled_from(["date", "unix", "counter", "soc"])),
    decoys=st.sets(
        st.sampled_from(["Step Time (s)", "Cycle C", "12V battery [V]", "Aux Temp [C]"])
    ),
    off_s=st.sampled_from([0, 0, 5000, 90_000]),
    order=st.randoms(use_true_random=False),
)
def test_any_scale_units_clocks_gaps_and_decoys_give_the_truth_or_a_refusal(
    tmp_path_factory, capacity_ah, series, units, stated, sign, witnesses, decoys, off_s, order
):
    # Only a counter can tell a few unlabelled mA from A, so then the header must.
    stated = stated[0], stated[1] or (units[1] == "mA" and "counter" not in witnesses)
    # The logger stops as the load changes, since an unchanged load may just be sparsely logged.
    time_s, rates = TIME_S + off_s * (TIME_S > 2000), RATES * np.where(TIME_S == 2040, 2, 1)
    steps = (rates[1:] + rates[:-1]) / 120 * (np.diff(time_s) == 60)
    out = np.r_[0, np.cumsum(steps)]
    columns = {
        "Time" + f" [{units[0]}]" * stated[0]: time_s / S_IN[units[0]],
        "Current" + f" [{units[1]}]" * stated[1]: sign * capacity_ah * rates / A_IN[units[1]],
        "Voltage [V]": series * (4.1 - 0.8 * out - 0.1 * rates),
    }
    offered = {
        "date": ("Date Time", stamps(time_s)),
        "unix": ("Timestamp", 1.7e9 + time_s),
        "counter": ("Capacity [mAh]", 1000 * sign * capacity_ah * out),
        "soc": ("SOC [%]", 95 - 100 * out),
    }
    lures = {"Step Time (s)": TIME_S % 600, "Cycle C": 1, "12V battery [V]": 13 - rates}
    columns |= dict(map(offered.get, witnesses)) | {name: lures.get(name, 0) for name in decoys}
    path = tmp_path_factory.getbasetemp() / "mixed.csv"
    pd.DataFrame(columns)[order.sample(sorted(columns), len(columns))].to_csv(path, index=False)
    try:
        logs = read_logs(path)
    except InputError:
        assert not (stated[1] and (stated[0] or witnesses & {"date", "unix"}))
        return
    assert sum(log.discharged_ah for log in logs) == pytest.approx(capacity_ah * out[-1], rel=1e-3)
    assert logs[0].voltage_v[0] == pytest.approx(4.1 * series)
    assert logs[0].temperature_c is None


def capacities(path):
    (cell,) = read_ageing(path)
    return [cycle.capacity_ah for cycle in cell.cycles if cycle.capacity_ah]


def test_capacity_checks_are_told_from_pulses_and_ageing_cycles(cli, write, tmp_path):
    kinds = ["Capacity check", "HPPC", "Ageing", "Ageing"] * 4
    ah = np.tile([3.0, 0.26, 2.76, 2.75], 4) * np.repeat([1, 0.99, 0.98, 0.97], 4)
    rows = [
        f"{n + 1},{q},{q / 3},{kind}" for n, (q, kind) in enumerate(zip(ah, kinds, strict=True))
    ]
    path = write(["Cycle_Index,Q_dis,q_dis,Cycle_Label", *rows])
    assert capacities(path) == pytest.approx([3.0, 2.97, 2.94, 2.91])
    assert cli("health", path, "--out", tmp_path / "o").status == 0
    assert json.loads((tmp_path / "o/summary.json").read_bytes())["soh"] == pytest.approx(0.97)
    unlabelled = write(["Cycle_Index,Q_dis", *(row.rsplit(",", 2)[0] for row in rows)])
    assert min(capacities(unlabelled)) > 2.6
    refused = cli("health", path, "--rated-ah", 0.003, "--out", tmp_path / "p")
    assert (refused.status, "--capacity-unit" in refused.err) == (2, True)


def test_a_residual_discharge_is_no_part_of_the_capacity(write):
    parts = [(-6, 3.5, 4.1), (6, 3.95, 3.0), (0, 3.1, 3.4)] * 2 + [(0.6, 3.39, 3.0)]
    rows = [
        f"{1800 * (n + k / 10) + 0.01 * (k == 0)},{amps},{first + (last - first) * k / 10}"
        for n, (amps, first, last) in enumerate(parts)
        for k in range(11)
    ]
    assert capacities(write(["time_s,current_a,voltage_v", *rows])) == pytest.approx(
        [3, 3], abs=1e-3
    )


def test_the_power_shows_the_units_of_voltage_and_current(saved):
    bare = {"voltage_v": None, "Voltage": 1000 * CELL_V, "Power [W]": -5 * RATES * CELL_V}
    assert "read as mV, as 'Power [W]' shows" in " ".join(assert_is_the_test(saved(bare)).notes)
    with pytest.raises(InputError, match=r"0\.001 times voltage times current.*power=none"):
        read_log(saved({"current_a": -5000 * RATES, "Power [W]": -5 * RATES * CELL_V}))


def test_milliseconds_in_a_sparse_log_are_not_taken_for_seconds(write):
    rows = (
        f"{1000 * t},{380 - t / 100},46,,\n{1000 * t + 20},,,{80 - t / 100:.1f},\n"
        f"{1000 * t + 45},,,,24"
        for t in range(601)
    )
    path = write(["Time,Battery voltage,Battery current,SOC,Cell temp", *rows])
    with pytest.raises(InputError, match=r"7,667 Ah flow for 6 points of SOC.*--time-unit ms"):
        read_log(path)
    assert read_log(path, ReadOptions(time_unit="ms")).discharged_ah == pytest.approx(46 / 6)


def test_an_open_probe_gives_way_to_a_sound_one_or_to_none(saved):
    dead = {"Warm Temp": 0, "Cell Temperature": -67 - TIME_S // 60 % 2}
    log = read_log(saved(dead | {"T5 [C]": 25 + OUT}))
    assert log.temperature_c == pytest.approx(25 + OUT)
    assert any("left out 'Cell Temperature': it reads -67.5 °C" in note for note in log.notes)
    assert read_log(saved(dead)).temperature_c is None


def test_a_probe_is_no_clock(saved):
    with pytest.raises(InputError, match="no time column: 'T1' reads like a temperature"):
        read_log(saved({"time_s": None, "T1": 25 + TIME_S // 600}))


def test_a_small_steady_current_is_no_rest(saved):
    path = saved({"voltage_v": 3.3, "current_a": -1e-4}, slice(61))
    with pytest.raises(InputError, match="--discharge-sign"):
        read_log(path)
    told = ReadOptions(discharge_sign="negative")
    assert read_log(path, told).discharged_ah == pytest.approx(1e-4)
    noise = saved({"voltage_v": 3.3, "current_a": 1e-4 * np.sin(TIME_S)})
    assert "this is a rest" in read_log(noise).notes[-1]


def test_a_profile_that_sustains_its_charge_needs_its_sign_or_a_speed(saved):
    amps = np.tile(np.repeat([1.3, 40, 1.3, -50], [8, 12, 10, 10]), 3)
    columns = {"time_s": TIME_S / 60, "voltage_v": None, "current_a": amps}
    with pytest.raises(InputError, match="--discharge-sign"):
        read_drive(saved(columns))
    path = saved(columns | {"speed_kmh": np.sqrt(2000 + 5 * np.cumsum(amps))})
    assert read_drive(path, ReadOptions(columns={"current": "current_a"})).load[10] == 40


def test_joules_are_not_taken_for_megawatts(write):
    rows = [f"{t},{2e8 - 15_000 * t:.0f},15000" for t in range(0, 601, 5)]
    figures = describe(write(["time,battery_power,dc_power", *rows]), ReadOptions())
    assert (figures["columns"]["power"], figures["energy_wh"]) == ("dc_power", 2500)
    with pytest.raises(InputError, match=r"hardly the power: it reaches 199,9.* W"):
        read_drive(write(["time,battery_power,other", *rows]))


@pytest.mark.parametrize("header", ["C-rate", "c_rate", "Crate [1/h]", "Current [C]"])
def test_a_profile_in_c_rate(write, header):
    figures = describe(write([f"Time [s],{header}", "0,0.5", "150,0.5", "300,0.5"]), ReadOptions())
    assert (figures["kind"], figures["discharged_soc"]) == ("profile", pytest.approx(1 / 24))


@pytest.mark.slow
def test_a_c_rate_runs_as_a_share_of_the_packs_capacity(cli, write, tmp_path):
    path = write(["Time [s],C-rate", *(f"{t},0.6" for t in range(61))])
    assert cli("run", "--cycle", path, "--out", tmp_path / "o").status == 0
    soc = pd.read_csv(tmp_path / "o/timeseries.csv")["soc"]
    assert soc.iloc[0] - soc.iloc[-1] == pytest.approx(0.01, rel=0.05)


def test_every_column_is_read_or_named(saved):
    others = {"speed_kmh": 30, "Capacity [Ah]": -5 * OUT, "Humidity": 40, "Remark": "fine"}
    figures = describe(saved(others), ReadOptions())
    assert figures["unread"] == ["Humidity", "Remark"]
    assert figures["notes"][-1] == "columns not read: 'Humidity', 'Remark'"


@pytest.mark.parametrize("row", ["Total,460,-180,7000", "7140,3.78,0,255"])
def test_a_total_or_a_lost_soc_does_not_rescale_the_rest(saved, row):
    path = saved({"SOC": 90 - 100 * OUT}, slice(-1))
    path.write_text(f"{path.read_text()}{row}\n")
    assert read_log(path).soc[[0, -1]] == pytest.approx([0.9, 0.5])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "odd",
    [
        {"time_s": np.where(TIME_S == 300, 1e308, TIME_S)},
        {"current_a": np.where(TIME_S == 300, -1e308, -5 * RATES)},
        {"time_s": None, "Date": np.where(TIME_S == 300, "0001-01-01 00:00:00", stamps(TIME_S))},
    ],
)
def test_the_largest_number_and_the_first_date_stand_for_no_value(saved, odd):
    log = read_log(saved(odd))
    assert log.discharged_ah == pytest.approx(2)
    assert "dropped 1 row with a value missing (first: line 7)" in log.notes


def test_a_second_probe_on_the_pack_is_not_its_coolant(saved):
    assert read_log(saved({"pack_c": 25, "pack_max_c": 26})).coolant_c is None


def test_a_date_shows_the_unit_of_time_in_rows_that_run_newest_first(saved):
    hours = {"time_s": None, "Time": TIME_S / 3600, "Date": stamps(TIME_S)}
    assert_is_the_test(saved(hours, slice(None, None, -1)))
