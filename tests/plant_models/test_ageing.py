import numpy as np
import pytest

from cosim.loop.packs import cell_spec, with_fade_law
from plant_models.cell import open_cell
from plant_models.cell.protocol import CellSpec, Wear, held_step, pulse_resistance_ohm
from plant_models.cell.wear import set_wear, wear_at
from plant_models.fade_law import Steps, Term, depths

ALL = ("sei", "plating", "active_material")


def ageing_cell(mechanisms=("sei",), solver="fast", model="SPMe"):
    parameters = cell_spec(model, "lg-m50").parameters
    return open_cell(CellSpec(model, parameters, ageing=mechanisms), solver, compiled=False)


def wear_gained(cell, currents_a, soc, celsius, step_s, start=None):
    set_wear(cell, start or Wear())
    cell.reset(soc, celsius)
    before = np.array(cell.health()[1])
    for current_a in currents_a:
        cell.try_step(current_a, celsius, 0.3, step_s)
        cell.accept()
    return np.array(cell.health()[1]) - before


@pytest.mark.slow
@pytest.mark.parametrize("mechanisms", [("sei",), ALL])
def test_the_fade_is_that_of_pybamms_own_solver(mechanisms):
    day_a, start = [-5.0] * 30 + [0.0] * 20 + [5.0] * 30, Wear(0.05, 60.0, 0.0)
    ours, theirs = (
        wear_gained(ageing_cell(mechanisms, solver, "SPM"), day_a, 0.3, 35.0, 60.0, start)
        for solver in ("fast", "pybamm")
    )
    assert theirs[0] > 1e-6
    assert ours == pytest.approx(theirs, rel=0.02, abs=1e-12)


@pytest.mark.slow
def test_heat_and_a_high_soc_cost_lithium():
    cell = ageing_cell()
    mild, hot, full = (
        wear_gained(cell, [0.0] * 24, soc, celsius, 3600.0)[0]
        for soc, celsius in ((0.5, 25.0), (0.5, 45.0), (0.95, 25.0))
    )
    assert hot > 1.5 * mild > 0
    assert full > 1.2 * mild


@pytest.mark.slow
def test_a_worn_cell_gives_its_share_of_the_charge_at_a_higher_resistance():
    cell = ageing_cell()

    def discharge(soh):
        set_wear(cell, wear_at(cell, soh))
        ocv_v = cell.reset(0.6, 25.0).voltage_v
        drop_v = ocv_v - cell.try_step(5.0, 25.0, 1.0, 1.0).voltage_v
        cell.reset(1.0, 25.0)
        steps = 0
        while cell.try_step(0.1, 25.0, 1.0, 120.0).voltage_v > cell.facts.min_voltage_v:
            cell.accept()
            steps += 1
        return steps, drop_v

    (new_steps, new_v), (worn_steps, worn_v) = discharge(1.0), discharge(0.85)
    assert worn_steps / new_steps == pytest.approx(0.85, abs=0.005)
    assert worn_v > 1.05 * new_v


def fitted_cell(name="lg-m50"):
    return open_cell(with_fade_law(cell_spec("SPMe", name)))


def test_a_law_with_one_term_is_the_square_root_of_time():
    law = fitted_cell().law
    law = law.model_copy(
        update={"terms": [t.model_copy(update={"slowing": 1.0}) for t in law.terms]}
    )
    # With x = lost + 0.005, dx/dt is the exposure times 0.105 / x.
    expected = np.sqrt(0.005**2 + 2 * 0.105 * 0.08) - 0.005
    assert law.worn(0.0, 0.08 * np.eye(len(law.slowings))[0]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", ["lg-m50", "panasonic-18650pf"])
def test_fitted_wear_costs_capacity_and_resistance(name):
    cell, found = fitted_cell(name), []
    for soh in (1.0, 0.8):
        set_wear(cell, wear_at(cell, soh))
        cell.reset(0.9, 25.0)
        found.append((0.9 - cell.try_step(0.5, 25.0, 1.0, 3600.0).soc, pulse_resistance_ohm(cell)))
    (new_swing, new_ohm), (worn_swing, worn_ohm) = found
    assert new_swing / worn_swing == pytest.approx(0.8, abs=0.002)
    assert worn_ohm / new_ohm == pytest.approx(cell.law.resistance_growth(0.2), rel=0.02)


def test_a_charge_plates_only_where_it_takes_the_anode_low():
    cell = fitted_cell()

    def plating_share(amps, celsius, soc):
        set_wear(cell, wear_at(cell, 0.9))
        cell.reset(soc, celsius)
        for _ in range(20):
            held_step(cell, -amps, celsius, 180 / amps)
            cell.accept()
        return cell.plating_share()

    assert plating_share(1.5, -15.0, 0.65) > 0.8
    kinder = (0.75, 0.0, 0.55), (3.0, 40.0, 0.05)
    assert max(plating_share(*each) for each in kinder) < 0.05


@pytest.mark.parametrize("batch", [7, 50, 1000])
def test_the_depth_of_a_cycle_is_from_its_last_turn_whatever_the_batches(batch):
    down, up = np.linspace(0.9, 0.3, 121), np.linspace(0.3, 0.5, 41)[1:]
    socs = np.r_[down, up] + np.r_[0, 0.004 * (-1) ** np.arange(160)]
    found, turned = [], socs[0]
    for start in range(0, len(socs) - 1, batch):
        depth, turned = depths(socs[start : start + batch + 1], turned)
        found += depth.tolist()
    assert found[119] == pytest.approx(0.6, abs=0.01)
    assert found[-1] == pytest.approx(0.2, abs=0.02)


def test_shallow_cycles_wear_by_the_power_of_their_depth():
    keys = {"socs": [0.5], "rates": [1.0], "cold_per_k": 0.0, "warm_per_k": 0.0, "slowing": 0.0}
    term = Term(per="cycle", depth_power=0.5, **keys)

    def a_full_cycle(depth):
        socs = np.r_[np.linspace(depth, 0, 200), np.linspace(0, depth, 200)[1:]]
        moved = np.abs(np.diff(socs))
        rest = dict.fromkeys(Steps._fields, 25 + 0 * moved)
        steps = Steps(**rest | {"moved": moved, "depth": depths(socs, depth)[0]})
        return term.exposure(steps).sum() / depth

    assert (a_full_cycle(1.0), a_full_cycle(0.25)) == pytest.approx((1.0, 0.5), rel=0.01)
