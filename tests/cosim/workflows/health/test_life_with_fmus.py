"""Lives of FMUs: as the pack, as its thermal system and as the controller."""

import json

import pytest
from c_fmu import THERMOSTAT, build

import cosim
from cosim.foundations.errors import InputError
from cosim.workflows.health.life.calibration import live

pytestmark = pytest.mark.slow

DAY = {
    "ambient_c": 30.0,
    "drive": {
        "cycle": "hwfet",
        "then": [{"rest_s": 1800.0}, {"charge_to_soc": 0.8, "charger_w": 7e3}],
    },
    "plant": {"capacity_ah": 100.0, "period_s": 5.0},
    "vehicle.name": "city-car",
    "controller.name": "thermostat",
    "fmu.in_process": True,
    "life.end_of_life": 0.96,
}
# It loses 0.2 % for each full cycle.
BATTERY = """SOC -= I_batt * h / 360000 / {held};
    V_batt = 96 * (3.3 + 0.5 * SOC + 0.3 * SOC * SOC) - 0.1 * I_batt"""
WEARING = "SOH -= 0.002 * fabs(I_batt) * h / 720000; " + BATTERY.format(held="SOH")
PORTS = "in I_batt, in T_cell, par SOC0=0.5, out V_batt, out SOC"
PLANTS = {
    "both": (f"{PORTS}, par SOH0=1, out SOH", WEARING, "SOC = SOC0; SOH = SOH0"),
    "output": (f"{PORTS}, out SOH", WEARING, "SOC = SOC0; SOH = 1"),
    "parameter": (f"{PORTS}, par SOH=100", BATTERY.format(held="(SOH / 100)"), "SOC = SOC0"),
    "none": (PORTS, BATTERY.format(held="1"), "SOC = SOC0"),
}


def with_plant(tmp_path, kind, **keys):
    return cosim.Scenario.of(DAY | {"fmu.file": build(tmp_path / "pack.fmu", *PLANTS[kind])} | keys)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["both", "output"])
def test_an_fmu_that_ages_itself_lasts_as_its_own_equation_says(tmp_path, kind):
    lived = live(with_plant(tmp_path, kind, **{"life.end_of_life": 0.998}))
    assert lived.summary["life_cycles"] == pytest.approx(1.0, rel=0.03)
    assert (lived.rows["span_days"].max() > 1) == (kind == "both")
    assert lived.summary["borrowed_ageing"] is None


@pytest.mark.long
def test_an_fmu_whose_health_is_a_parameter_is_aged_by_the_law_and_feels_it(tmp_path):
    keys = {"ageing.law": "nmc", "ageing.factor": 30.0, "life.end_of_life": 0.9}
    lived = live(with_plant(tmp_path, "parameter", **keys))
    assert lived.days[0].intervals[-1].end_soc == pytest.approx(0.8, abs=0.01)
    assert "NMC" in lived.summary["assumption"]
    swings = [
        day.intervals[0].start_soc - min(i.end_soc for i in day.intervals) for day in lived.days
    ]
    assert swings[-1] == pytest.approx(swings[0] / 0.9, rel=0.03)
    assert lived.summary["soh_worst_points"] < 1.5


def test_an_fmu_with_no_health_is_refused(tmp_path):
    with pytest.raises(InputError, match="shows no health"):
        live(with_plant(tmp_path, "none"))


def test_a_thermal_fmu_that_keeps_the_pack_cooler_gives_a_longer_life(tmp_path):
    def lost(below_k):
        fmu = build(
            tmp_path / f"{below_k}.fmu",
            "in Q_batt, in T_amb, par T0=25, out T_coolant",
            f"T_coolant += (Q_batt + 200 * (T_amb - {below_k} - T_coolant)) * h / 60000",
            "T_coolant = T0",
        )
        keys = {"thermal.file": fmu, "life.horizon_days": 6}
        lived = live(cosim.Scenario.of(DAY | keys))
        assert lived.rows["coldest_c"].iloc[-1] == pytest.approx(30 - below_k, abs=2.5)
        return 1 - lived.summary["final_soh"]

    assert lost(15) < 0.8 * lost(0)


@pytest.mark.long
def test_a_comparison_ranks_a_class_and_an_fmu(cli, tmp_path):
    fmu = build(tmp_path / "stat.fmu", *THERMOSTAT)
    (tmp_path / "mine.py").write_text(
        "import cosim\nclass Late:\n    def decide(self, seen):\n"
        '        return cosim.Command(night_charge="late")\n',
        encoding="utf-8",
    )
    keys = {"ageing.factor": 60.0, "plant.period_s": 15.0, "plant.capacity_ah": 20.0}
    (day := tmp_path / "day.toml").write_text(cosim.Scenario.of(DAY | keys).to_toml(), "utf-8")
    both = f"--controllers={fmu},{tmp_path / 'mine.py'}:Late"
    done = cli("life", day, "--compare", both, "--workers=1", "--out", tmp_path / "out")
    assert done.out.startswith("At equal other costs, Late gives the most years")
    gains = json.loads((tmp_path / "out" / "summary.json").read_bytes())["gain_percent"]
    assert gains["stat"] < -5 < gains["Late"] < 1
