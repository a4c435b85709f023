"""A log's own evidence settles how it is read, or stops the reading."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_ageing, read_cycle, read_log, read_logs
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
