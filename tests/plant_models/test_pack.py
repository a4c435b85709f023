import numpy as np
import pytest

from plant_models.cell import open_cell
from plant_models.cell.protocol import CellSpec
from plant_models.compiler import find_compiler
from plant_models.pack.compiled import CompiledPack, kind_of_pack
from plant_models.pack.limits import PackLimits
from plant_models.pack.pack import Pack
from plant_models.protocols import Demand, Limit
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.model import ThermalModel

SERIES, PARALLEL = 96, 20


def make_pack(soc=0.7, celsius=25.0, cooling=None, model="SPMe", kind=None, **limits):
    cell = open_cell(CellSpec(model, "Chen2020"), compiled=model != "DFN")
    thermal = ThermalModel.of(cooling or CoolingSystem())
    return (kind or kind_of_pack(cell))(
        cell, SERIES, PARALLEL, PackLimits(**limits), thermal, soc, celsius
    )


@pytest.mark.parametrize("power_w", [0.0, 370.0, 80e3, -30e3])
def test_delivers_the_power_asked(power_w):
    state = make_pack().step(Demand(power_w, 25.0), 1.0)
    assert state.current_a * state.voltage_v == pytest.approx(power_w, rel=2e-4, abs=0.1)
    assert state.limit is None


def test_delivers_the_current_asked():
    assert make_pack().step(Demand(0.0, 25.0, current_a=-42.0), 1.0).current_a == -42.0


def test_current_is_capped_at_what_the_bms_allows():
    pack = make_pack()
    pack.allowed = pack.allowed._replace(discharge_a=100.0)
    state = pack.step(Demand(1e5, 25.0), 1.0)
    assert (state.current_a, state.limit) == (100.0, Limit.CURRENT)


def test_a_full_pack_takes_no_charge():
    state = make_pack(1.0).step(Demand(-50e3, 25.0), 1.0)
    assert state.current_a == pytest.approx(0, abs=1e-3)
    assert state.limit is not None


@pytest.mark.slow
@pytest.mark.parametrize("model", ["SPM", "SPMe", "DFN", "Thevenin"])
def test_a_cut_off_limits_power_and_never_freezes(model):
    pack = make_pack(0.12, 0.0, model=model, min_soc=0.0, discharge_c_rate=10.0)
    states = [pack.step(Demand(400e3, 0.0), 1.0) for _ in range(60)]
    assert min(state.voltage_v for state in states) > SERIES * 2.499
    assert states[-1].limit is Limit.LOW_VOLTAGE
    assert (np.diff([state.soc for state in states]) < 0).all()
    assert pack.step(Demand(0.0, 0.0), 1.0).voltage_v > states[-1].voltage_v + 1


def test_stops_exactly_when_empty():
    pack = make_pack(0.0005, min_cell_voltage_v=2.0)
    states = [pack.step(Demand(4e3, 25.0), 1.0) for _ in range(30)]
    assert states[-1].soc == pytest.approx(0.0, abs=1e-9)
    assert states[-1].limit is Limit.EMPTY


def test_charge_and_energy_are_conserved():
    """Chemical energy lost equals electrical energy out plus heat, stored or chilled away."""
    cooling = CoolingSystem(pack_to_air_w_k=1e-9, coolant_to_air_w_k=0.0)
    pack = make_pack(0.8, 35.0, cooling)
    powers_w = [*np.repeat(np.tile([70e3, 20e3, -25e3], 12), 20), *[0.0] * 9000]
    chilling = [0.3] * 720 + [0.0] * 9000
    states = [pack.step(Demand(w, 35.0, c), 1.0) for w, c in zip(powers_w, chilling, strict=True)]
    end = states[-1]

    probe = open_cell(CellSpec("SPMe", "Chen2020"))
    capacity_as = PARALLEL * 5.1532 * 3600  # PyBaMM's electrode balance for this cell
    assert sum(s.current_a for s in states) == pytest.approx((0.8 - end.soc) * capacity_as, 1e-4)
    socs = np.linspace(end.soc, 0.8, 300)
    ocv_v = [SERIES * probe.reset(soc, 35.0).voltage_v for soc in socs]
    chemical_j = np.trapezoid(ocv_v, socs) * capacity_as
    electrical_j = sum(state.current_a * state.voltage_v for state in states)
    heat_j = (
        SERIES * PARALLEL * probe.facts.heat_capacity_j_k * (end.temperature_c - 35)
        + cooling.coolant_j_k * (end.coolant_c - 35)
        + 0.3 * cooling.chiller_w * 720
    )
    assert heat_j > 0.05 * chemical_j
    assert electrical_j + heat_j == pytest.approx(chemical_j, rel=0.005)


def test_the_heater_s_energy_ends_up_in_cells_and_coolant():
    cooling = CoolingSystem(pack_to_air_w_k=1e-9, coolant_to_air_w_k=0.0)
    pack = make_pack(0.5, 0.0, cooling)
    for _ in range(300):
        end = pack.step(Demand(0.0, 0.0, heating=1.0), 1.0)
    cells_j_k = SERIES * PARALLEL * open_cell(CellSpec("SPMe", "Chen2020")).facts.heat_capacity_j_k
    stored_j = cells_j_k * end.temperature_c + cooling.coolant_j_k * end.coolant_c
    assert stored_j == pytest.approx(300 * cooling.heater_w, rel=1e-3)


def test_chilling_costs_more_on_a_hot_day():
    pack = make_pack(cooling=CoolingSystem(pump_w=0.0))
    mild_w, hot_w = (pack.thermal_load_w(1.0, 0.0, air_c)[0] for air_c in (20.0, 45.0))
    assert hot_w == pytest.approx(4000 / (0.4 * 298.15 / 50))
    assert mild_w == pytest.approx(hot_w / 2)


@pytest.mark.skipif(not find_compiler(), reason="no C compiler")
@pytest.mark.parametrize(("soc", "celsius"), [(0.7, 25.0), (0.1, -5.0), (0.99, 25.0)])
def test_the_compiled_step_is_the_python_one(soc, celsius):
    powers_w = np.random.default_rng(0).normal(20e3, 90e3, 200)
    found = []
    for kind in (Pack, CompiledPack):
        pack = make_pack(soc, celsius, kind=kind)
        pack.allowed = pack.allowed._replace(discharge_a=450.0, charge_a=200.0)
        found.append([pack.step(Demand(w, 30.0, 0.5, 0.1), 1.0) for w in powers_w])
    assert [state.limit for state in found[0]] == [state.limit for state in found[1]]
    assert len({state.limit for state in found[0]}) > 1
    numbers = [[state[:5] for state in states] for states in found]
    np.testing.assert_allclose(*numbers, rtol=1e-7, atol=1e-7)


def test_a_corrected_current_gives_what_a_real_step_at_that_current_does():
    pack = make_pack(cooling=CoolingSystem(plate_w_k=0, pack_to_air_w_k=1e-9))
    cell = open_cell(CellSpec("SPMe", "Chen2020"))
    cell.reset(0.7, 25.0)
    for power_w in np.random.default_rng(1).normal(20e3, 30e3, 300):
        state = pack.step(Demand(power_w, 25.0), 1.0)
        real = cell.try_step(state.current_a / PARALLEL, 25.0, 0.0, 1.0)
        cell.accept()
        assert state.voltage_v / SERIES == pytest.approx(real.voltage_v, abs=5e-4)
    assert (state.soc, state.temperature_c) == pytest.approx(
        (real.soc, real.temperature_c), abs=0.02
    )
    assert state.soc == pytest.approx(real.soc, abs=1e-9)
