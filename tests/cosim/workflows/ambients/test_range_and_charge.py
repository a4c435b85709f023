from pathlib import Path

import pandas as pd
import pytest

import cosim

CAR = Path(__file__).parents[3] / "format_3" / "car.toml"


@pytest.mark.slow
def test_a_data_sheet_s_car_charges_as_its_sheet_says(cli, tmp_path):
    assert cli("charge", "--car", CAR, "--ambient=-7,23", "--out", tmp_path).status == 0
    cold, mild = pd.read_csv(tmp_path / "charge.csv").itertuples()
    assert mild.charging_s / 60 == pytest.approx(30, rel=0.1)
    assert mild.peak_power_w == pytest.approx(90_000, rel=0.1)
    assert cold.charging_s > 1.25 * mild.charging_s
    assert (tmp_path / "plots" / "charge.png").is_file()
    again = cosim.run(cosim.Scenario.load(tmp_path, {"ambient_c": 23})).summary["kpis"]
    assert again["charging_s"] == mild.charging_s
    assert again["min_anode_mv"] > 0


@pytest.mark.slow
def test_a_charger_s_current_limit_holds(cli, tmp_path):
    flags = "--ambient=23", "--to", "0.2", "--charger-a", "60", "--out", tmp_path
    done = cli("charge", "--car", CAR, *flags)
    assert (done.status, "Warning" in done.out) == (0, False)
    assert pd.read_csv(tmp_path / "curves.csv")["current_a"].min() == pytest.approx(-60)


@pytest.mark.slow
def test_range_is_the_usable_energy_over_the_energy_used(cli, tmp_path):
    done = cli("range", "--car", "bmw-i3", "--cycle", "hwfet", "--ambient=23", "--out", tmp_path)
    assert (done.status, "Warning" in done.out) == (0, False)
    (row,) = pd.read_csv(tmp_path / "range.csv").itertuples()
    assert 0.93 * 18_800 < row.range_km * row.energy_wh_per_km < 18_800
    assert (tmp_path / "plots" / "range.png").is_file()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["range", "--ambient=cold"], "--ambient is 'cold'"),
        (["range", "--ambient=296"], "from -60 to 70"),
        (["range", "--car", "vw-id4"], "Did you mean 'vw-id3'"),
        (["range", "--set", "drive.until_km=0.01"], "too little distance"),
        (["charge", "--from", "10", "--to", "80"], "shares from 0 to 1"),
        (["charge", "--from", "0.9"], "the lower one first"),
    ],
)
def test_bad_input_is_refused(cli, tmp_path, words, message):
    done = cli(*words, "--out", tmp_path)
    assert done.status == 2
    assert message in done.err
