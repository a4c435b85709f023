from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import Scenario
from cosim.foundations.catalogue import shipped
from cosim.foundations.errors import InputError
from cosim.foundations.files import read_cycle
from cosim.foundations.files.weather import read_weather
from cosim.loop.surroundings import yearly_climate
from cosim.workflows.health.life.campaign import Campaign

STORED = Path(__file__).parents[2] / "format_3"
HOUR_S, DAY_S = 3600, 86_400
MIDSUMMER_S = 171 * DAY_S


@pytest.fixture
def written(tmp_path):
    def write(text, name="weather.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", ["weather.csv", "weather.epw", "weather-tmy3.csv"])
def test_each_format_gives_the_same_day(name):
    weather = read_weather(STORED / name)
    for hour in range(48):
        air_c, solar_w_m2 = weather.at(MIDSUMMER_S + hour * HOUR_S)
        assert air_c == pytest.approx(20 + 8 * np.sin((hour - 9) * np.pi / 12), abs=0.06)
        if 7 <= hour % 24 <= 17:
            assert solar_w_m2 == pytest.approx(800 * np.sin((hour - 6) * np.pi / 12), abs=8)


@pytest.mark.parametrize(
    ("text", "start_s"),
    [
        ("time_s,ambient_c\n0,10\n3600,20", 0),
        ("Time (min);Outside temperature (°F)\n0;50,0\n60;68,0", 0),
        ("hour,temp\n1,283.15\n2,293.15", HOUR_S),
        ("time,temperature_2m (°C)\n2024-06-21T03:00+02:00,10\n2024-06-21T04:00+02:00,20", None),
        ("time(UTC),T2m,RH,G(h)\n20070621:0300,10,50,0\n20070621:0400,20,50,0", None),
        ("Date,Time,Temp (C)\n21.06.2024,03:00,10\n21.06.2024,04:00,20", None),
        ("time,ambient_c\n45464.125,10\n45464.166667,20", None),
        ("Date,Hour,Temp (C)\n2024-06-21,3,10\n2024-06-21,4,20", None),
        (
            "Year,Month,Day,Hour,Minute,Dew Point,Temperature\n9,6,21,3,0,1,10\n9,6,21,4,0,1,20",
            None,
        ),
    ],
)
def test_tables_are_read_by_their_own_clocks_and_units(written, text, start_s):
    start_s = MIDSUMMER_S + 3 * HOUR_S if start_s is None else start_s
    weather = read_weather(written(text))
    assert weather.at(start_s + 900) == pytest.approx((12.5, 0))
    assert weather.at(start_s + DAY_S) == pytest.approx((20, 0))


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d/%m/%Y", "%Y-%m-%d"])
def test_a_typical_year_takes_its_months_from_different_years(written, form):
    hours = pd.date_range("2001-01-01", periods=8760, freq="h")
    years = np.array([1988, 1977, 1990, 1989, 2004, 1979, 1981, 2001, 1980, 1999, 1994, 1980])
    dates = [f"{day.replace(year=years[day.month - 1]):{form}}" for day in hours[::24]]
    rows = [f"{dates[n // 24]},{n % 24 + 1:02}:00,{n // 24 / 10}" for n in range(8760)]
    weather = read_weather(written("\n".join(["Date,Time,Dry-bulb (C)", *rows])))
    assert weather.period_s == 365 * DAY_S
    noons_c = [weather.at((day + 0.5) * DAY_S)[0] for day in range(365)]
    assert noons_c == pytest.approx(np.arange(365) / 10)


def test_a_record_may_run_over_new_year(written):
    file = written("time,ambient_c\n2024-12-31 22:00,0\n2025-01-01 02:00,8")
    assert Scenario.of({"weather": file}).ambient_c == 0
    assert Scenario.of({"weather": file, "departure": "01-01 01:00"}).ambient_c == 6
    with pytest.raises(InputError, match="runs from 12-31 22:00 to 01-01 02:00"):
        Scenario.of({"weather": file, "departure": "07-01"})


def test_missing_values_are_bridged_and_noted(written):
    text = (STORED / "weather.epw").read_text(encoding="utf-8").replace(",28.0,", ",99.9,")
    weather = read_weather(written(text, "weather.epw"))
    assert weather.ambient_c.max() == 27.7
    assert weather.notes == ("interpolated 1 missing temperature value",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,speed\n0,1\n1,2", "no air temperature"),
        ("ambient_c,ghi\n1,0\n2,0", "has no time"),
        ("time,ambient_c\n0,1\n1,2", "states no unit"),
        ("hour,temp\n1,70\n2,80", "add \\(F\\)"),
        ("hour,ambient_c\n1,5\n1,6\n1,7", "1 different time in 3 rows"),
        ("month,hour,ambient_c\n1,0,5\n1,12,6", "all twelve months"),
        ("month,day,hour,ambient_c\n13,1,0,5\n1,1,1,6", "no month 13"),
        ("hour,ambient_c,solar (MJ/m2)\n1,5,0\n2,6,1", "not joules"),
    ],
)
def test_what_is_not_weather_is_refused(written, text, message):
    with pytest.raises(InputError, match=message):
        Scenario.of({"weather": written(text)})


@pytest.mark.parametrize("name", shipped("weather"))
def test_a_climate_has_seasons_and_days(name):
    weather = read_weather(shipped("weather")[name])
    night, noon = (weather.at(196 * DAY_S + hour * HOUR_S) for hour in (3, 13))
    assert noon[0] > night[0] > weather.at(15 * DAY_S + 3 * HOUR_S)[0]
    assert noon[1] > 500 > night[1] == 0


def test_weather_and_a_fixed_ambient_replace_each_other():
    winter = Scenario.load("hot-highway", {"weather": "minneapolis", "departure": "1-15"})
    assert winter.initial_temperature_c < -10
    assert winter.with_overrides({"departure": "07-15 15:00"}).ambient_c > 25
    assert winter.with_overrides({"ambient_c": 3}).weather is None
    # NOAA's normals for the city: a mean of 8 °C, and months from -9 to 23 °C.
    assert yearly_climate(winter) == pytest.approx((8, 16), abs=1)
    for keys, message in (
        ({"weather": "miami", "ambient_c": 3}, "either it or ambient_c"),
        ({"departure": "01-15"}, "needs its weather"),
        ({"weather": "miami", "departure": "15-01"}, "a month, a day and a time"),
        ({"weather": "pheonix"}, "Did you mean 'phoenix'"),
    ):
        with pytest.raises(InputError, match=message):
            Scenario.of(keys)


def test_a_stored_scenario_opens_without_its_weather(written, tmp_path):
    file = written("time_s,ambient_c\n0,10\n3600,20")
    scenario = Scenario.of({"weather": file})
    stored = written(scenario.to_toml(tmp_path), "scenario.toml")
    file.unlink()
    assert Scenario.load(stored) == scenario


@pytest.mark.slow
def test_a_run_follows_its_weather(written):
    file = written("time_s,ambient_c,solar_w_m2\n0,10,0\n400,30,800")
    result = cosim.run(Scenario.of({"weather": file, "car": "vw-id3", "cabin.hvac": False}))
    rows = result.timeseries
    assert rows["ambient_c"].to_numpy() == pytest.approx(np.minimum(10 + rows["time_s"] / 20, 30))
    assert rows["temperature_c"][0] == pytest.approx(10)
    assert "The weather ends 400 s into the drive" in " ".join(result.summary["warnings"])
    shaded = cosim.run(result.scenario.with_overrides({"solar_w_m2": 0})).timeseries
    assert rows["cabin_c"].iloc[-1] > shaded["cabin_c"].iloc[-1] + 1


def route(written, header="Ambient Temperature [°C]"):
    rows = [f"{second},100,{-10 if second < 60 else -5}" for second in range(121)]
    return written("\n".join([f"time_s,speed_kmh,{header}", *rows]), "trip.csv")


@pytest.mark.parametrize("header", ["air conditioning", "Air density", "ambient light"])
def test_other_columns_about_the_air_are_no_ambient(written, header):
    assert read_cycle(route(written, header)).ambient_c is None


@pytest.mark.slow
def test_a_car_is_driven_in_the_ambient_that_its_route_logs(written):
    drive = {"cycle": str(route(written)), "then": [{"rest_s": 10.0}]}
    with_car, without, unlogged = (
        cosim.run(Scenario.of({"drive": drive, **keys}))
        for keys in ({"car": "vw-id3"}, {}, {"car": "vw-id3", "logged_ambient": False})
    )
    first, last = with_car.timeseries.iloc[0], with_car.timeseries.iloc[-1]
    assert [first["temperature_c"], first["cabin_c"], last["ambient_c"]] == pytest.approx(
        [-10, -10, -5]
    )
    for result in (without, unlogged):
        assert set(result.timeseries["ambient_c"]) == {25}
        assert "-10 to -5 °C, which was not used" in " ".join(result.summary["notes"])


@pytest.mark.slow
def test_drag_follows_the_air_s_density(written):
    keys = {"car": "vw-id3", "cabin.hvac": False, "controller.name": "none"}
    keys |= {"vehicle.rolling_coefficient": 0, "vehicle.auxiliary_w": 0}
    power_w = cosim.run(Scenario.of(keys | {"drive.cycle": route(written)})).timeseries["power_w"]
    assert power_w[30] / power_w[90] == pytest.approx(268.15 / 263.15, abs=0.003)


@pytest.mark.slow
def test_a_life_goes_through_the_weather_s_seasons():
    keys = {"weather": "minneapolis", "life.horizon_days": 200, "life.daily_km": 10}
    campaign = Campaign(Scenario.of(keys | {"controller.name": "none"}))
    progress = campaign.start()
    list(campaign.days(progress))
    summer, winter = progress.rows[0], progress.rows[-1]
    assert summer["ambient_c"] > 20 > -5 > winter["ambient_c"]
    assert summer["coldest_c"] > 15 > -5 > winter["coldest_c"]
