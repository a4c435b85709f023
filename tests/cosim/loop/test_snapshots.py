import threading
from dataclasses import dataclass

import c_fmu
import pandas as pd
import pytest

import cosim
from plant_models.compiler import find_compiler

FAULTS = [
    {"kind": "spike", "start_s": 20.0},
    {"kind": "chiller", "start_s": 150.0},
    {"kind": "resistance", "start_s": 60.0},
    {"kind": "predictor-raises", "start_s": 200.0},
]
TRIP = {"until_km": 3.0, "then": [{"charge_to_soc": 0.55}, {"rest_s": 30.0}]}
needs_a_compiler = pytest.mark.skipif(find_compiler() is None, reason="an FMU takes a C compiler")


def finish(session):
    while not session.done:
        session.step()
    return session.result()


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.timeseries, second.timeseries, check_exact=True)
    assert first.summary | {"timing": 0} == second.summary | {"timing": 0}
    assert first.cells is None or first.cells.equals(second.cells)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"faults": FAULTS, "plant__groups": [{"capacity": 0.9}, {"resistance": 1.4}]},
        {"sensors__period_s": 2.0, "controller__period_s": 3.0, "sensors__delay_s": 4.0},
        pytest.param(
            {"controller__name": "mpc", "predictor__shadows": ["wst-lstm", "adaptive-residual"]},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_restored_snapshot_repeats_the_rest_exactly(scenario, keys):
    hot = {"ambient_c": 43.0, "sensors__grade": "production", "predictor__name": "adaptive"}
    trip = scenario(drive=TRIP, plant__initial_soc=0.5, controller__preview=True, **hot, **keys)
    with cosim.Session(trip) as session, cosim.Session(trip) as other:
        while session.time_s < 111:
            session.step()
        early = session.snapshot()
        whole, end = finish(session), session.snapshot()
        session.restore(early)
        for _ in range(120):
            session.step(cosim.Command(heating=1.0, derate=0.1))
        for each in (session, other):
            each.restore(early)
            assert each.time_s == 111
            assert_same(finish(each), whole)
        session.restore(early)
        session.restore(end)
        assert_same(session.result(), whole)
    assert_same(whole, cosim.run(trip))


def test_the_users_own_object_is_restored_in_place(scenario):
    @dataclass(slots=True)
    class Counting:
        calls: int = 0

        def decide(self, seen):
            self.calls += 1
            return cosim.Command()

    with cosim.Session(scenario(), controller=(mine := Counting())) as session:
        session.step()
        saved = session.snapshot()
        session.step()
        session.restore(saved)
        assert mine.calls == 1
        session.step()
        assert mine.calls == 2


def test_what_cannot_be_copied_is_named_and_may_save_itself(scenario):
    class Locked:
        def __init__(self):
            self.lock = threading.Lock()

        def decide(self, seen):
            return cosim.Command()

    class SavesItself(Locked):
        def get_state(self):
            return "mine"

        def set_state(self, state):
            self.restored = state

    with pytest.raises(cosim.InputError, match=r"Locked cannot be copied.*get_state"):
        cosim.Session(scenario(), controller=Locked()).snapshot()
    session = cosim.Session(scenario(), controller=(mine := SavesItself()))
    session.restore(saved := session.snapshot())
    assert mine.restored == "mine"
    with pytest.raises(cosim.InputError, match="another scenario"):
        cosim.Session(scenario(seed=1)).restore(saved)


@pytest.mark.slow
@needs_a_compiler
def test_a_controller_fmu_is_saved_or_refused_by_name(scenario, tmp_path):
    ramp = "in temperature_c, out cooling", "cooling = fmin(1, cooling + 0.002)"
    able = c_fmu.build(tmp_path / "able.fmu", *ramp, SAVES_STATE=1)
    with cosim.Session(scenario(controller__name=able)) as session:
        start = session.snapshot()
        session.step()
        later, whole = session.snapshot(), finish(session)
        for saved in (start, later):
            session.restore(saved)
            assert_same(finish(session), whole)
    unable = scenario(controller__name=c_fmu.build(tmp_path / "unable.fmu", *ramp))
    with cosim.Session(unable) as session, pytest.raises(cosim.InputError, match=r"unable\.fmu"):
        session.snapshot()
