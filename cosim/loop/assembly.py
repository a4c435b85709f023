"""From a scenario to the parts of its loop, in the order in which they act."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path

from controllers.calibration import Calibration
from controllers.policies import AS_STEPS
from controllers.protocols import Controller, Health, Rating
from controllers.supervisor.supervisor import Supervisor
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.user_classes import names_an_fmu
from cosim.loop.bms.calibrations import calibration_for
from cosim.loop.bms.configuring import configuration_for
from cosim.loop.bms.control import Control, Observing
from cosim.loop.bms.forecasts import Forecasts, Predictors
from cosim.loop.bms.health import HealthModel, HealthMonitor, HealthSlots
from cosim.loop.bms.limits import Limiter
from cosim.loop.bms.navigation import Navigation
from cosim.loop.bms.soc import PlantGauge, SocEstimation
from cosim.loop.bms.vetting import Vetting, VirtualSensor
from cosim.loop.car import Car
from cosim.loop.cell_recorder import CellRecorder
from cosim.loop.charge_maps import charge_map
from cosim.loop.driver import Driver
from cosim.loop.faults import SensorFaults
from cosim.loop.master import Master
from cosim.loop.part import Part
from cosim.loop.plugins import (
    Plugins,
    make_controller,
    make_estimator,
    make_plant,
    make_predictors,
    short_label,
)
from cosim.loop.python_plant import PythonPlant
from cosim.loop.recorder import Recorder
from cosim.loop.route import Route
from cosim.loop.sensors import SensorLag, Sensors
from cosim.loop.signals import GIVEN_COMMAND, HEALTH_FIGURES, LIFE_PROTECTION, STOP_REASON
from cosim.loop.starting import starting
from cosim.loop.surroundings import Surroundings
from cosim.loop.system import System
from plant_models.base import BasePlant
from plant_models.signals import COOLING, HEATING

# A shorter run is over in a tenth of a second, and building its C would take ten times that.
_FEWEST_COMPILED_STEPS = 1000


def assemble(
    scenario: Scenario,
    given: Plugins,
    health_model: HealthModel | None = None,
    stored_health: Health | None = None,
    running_plant: BasePlant | None = None,
    watchers: Sequence[Part] = (),
) -> System:
    """Return the system at time 0. With no `health_model`, the BMS holds the `stored_health`.

    A `running_plant` goes on from where it is, and is left open. `watchers` act last but for the
    controller.
    """
    plant_s, sensors_s, predictor_s, control_s, _ = (p / TICKS_PER_S for p in scenario.periods)
    # The plant comes last: it is slow to build, and the rest may hold a mistake.
    route = Route(scenario)
    surroundings = Surroundings(scenario, route.first_ambient_c)
    if surroundings.varies:
        scenario = scenario.model_copy(update={"ambient_c": surroundings.at(0.0)[0]})
    control = _control(scenario, given.controller, control_s)
    predictors = Predictors(scenario, make_predictors(scenario, given.predictor), sensors_s)
    soc_estimator = given.soc_estimator or make_estimator(scenario, "soc")
    slots = health_slots(scenario, given) if health_model else HealthSlots(None, None, 0.0)
    with ExitStack() as held:
        plant = running_plant or held.enter_context(closing(make_plant(scenario, given.plant)))
        held.callback(control.close)
        rating, is_users = Rating(**asdict(plant.nameplate)), isinstance(plant, PythonPlant)
        own_pack = scenario.has_built_in_pack and not is_users
        calibration = calibration_for(scenario, rating, own_pack=own_pack)
        limit, limit_note = charge_map(scenario, calibration, own_pack=own_pack)
        supervisor = _supervisor(scenario, rating, calibration)
        limited = bool(calibration) or not is_users
        bms = configuration_for(scenario, calibration, limit, limited=limited)
        control.start(rating, bms, supervisor, predictor_s)
        predictors.start(rating, bms, supervisor)
        if health_model:
            health_model.start(rating, bms)
        slots.start(rating, scenario.plant.least_soh)

        car = Car(scenario, plant, surroundings, route.initial_speed_ms, limited=limited)
        faults = SensorFaults(scenario) if scenario.faults else None
        sensors = Sensors(scenario.sensors, scenario.seed, sensors_s, faults)
        vetting: Part = Vetting(supervisor, sensors_s)
        if not bms.has_thermometer:
            vetting = VirtualSensor(supervisor, rating, bms, sensors_s)
        soc: SocEstimation | PlantGauge = PlantGauge(plant_s)
        if calibration or soc_estimator:
            start = scenario.sensors, plant.state.soc, sensors_s
            soc = SocEstimation(soc_estimator, rating, calibration, *start)
        health = HealthMonitor(rating, sensors_s, health_model, slots, stored_health)
        driver = Driver(route, rating.capacity_ah, plant_s)
        whole_pack_a = 3600 * (calibration or rating).capacity_ah / soc.period_s
        sizes = rating.capacity_ah, whole_pack_a
        forecasts = Forecasts(predictors, predictor_s)
        each_step = (
            *driver.outputs,
            *car.outputs,
            *sensors.outputs,
            COOLING,
            HEATING,
            *vetting.outputs,
            *soc.outputs,
        )
        recorders = (
            Recorder(each_step, plant_s),
            Recorder(forecasts.outputs, predictor_s),
            Recorder((*HEALTH_FIGURES, *LIFE_PROTECTION), predictor_s, held=True),
        )
        unequal = plant.cell_readings is not None
        cells = CellRecorder(plant_s, every=scenario.plant.record_cells) if unequal else None
        observing = Observing(scenario.controller, rating, limit, control_s)
        parts = [
            car,
            SensorLag(scenario.sensors, plant_s),
            sensors,
            vetting,
            soc,
            health,
            predictors,
            # Only now, since a charge ends on the estimate that this step's reading has renewed.
            driver,
            Limiter(scenario.limits, limit, limit_note, *sizes, plant_s),
            recorders[0],
            *filter(None, [cells]),
            Navigation(scenario, route, rating, limit, control_s),
            forecasts,
            *recorders[1:],
            *watchers,
            observing,
            control,
        ]
        master = Master(parts, STOP_REASON, [GIVEN_COMMAND])
        master.start()
        is_brief = route.steps(route.expected_s) < _FEWEST_COMPILED_STEPS and not running_plant
        if scenario.plant.compile and not is_brief:
            # A supervisor that acts changes what several parts do, so then they all stay in Python.
            acts = bool(supervisor and supervisor.acts)
            learns = bool(supervisor and supervisor.is_learning and bms.has_thermometer)
            vetting.compiles = not (acts or learns)
            # The user may look into a predictor of theirs between two steps.
            forecasts.compiles = predictors.compiles = predictors.compiles and not (
                acts or given.predictor
            )
            observing.compiles = control.compiles = control.compiles and predictors.compiles
            master.compile()
        held.callback(master.sync)
        return System(
            master=master,
            rating=rating,
            plant=plant,
            route=route,
            driver=driver,
            supervisor=supervisor,
            soc_estimator=type(soc_estimator).__name__ if soc_estimator else None,
            health=health,
            predictors=predictors,
            observing=observing,
            control=control,
            recorders=recorders,
            cells=cells,
            close=held.pop_all().close,
        )


def health_slots(scenario: Scenario, given: Plugins) -> HealthSlots:
    return HealthSlots(
        given.soh_estimator or make_estimator(scenario, "soh"),
        given.rul_predictor or make_estimator(scenario, "rul"),
        scenario.life.end_of_life,
    )


def _control(scenario: Scenario, given: Controller | None, period_s: float) -> Control:
    if given:
        return Control(given, type(given).__name__, period_s)
    name, kind = scenario.controller.name, Control
    if names_an_fmu(name):
        from cosim.loop.fmus.controller import FmuControl
        from cosim.loop.fmus.exported_bms import ExportedBms, ExportedBmsControl, is_our_bms
        from plant_models.fmu.description import read_description

        with starting("the controller"):
            fmu = read_description(Path(name))
        if is_our_bms(fmu) and not scenario.controller.map:
            return ExportedBmsControl(ExportedBms(scenario, fmu), short_label(name), period_s)
        kind = FmuControl
    return kind(make_controller(scenario), short_label(name), period_s, is_ours=name in AS_STEPS)


def _supervisor(
    scenario: Scenario, rating: Rating, calibration: Calibration | None
) -> Supervisor | None:
    """With no fault injected it only watches, so that it hides no mistake of the user's."""
    table = scenario.supervisor
    if table.mode == "off":
        return None
    step_k = scenario.sensors.temperature_resolution_k
    acts = table.mode == "act" or (table.mode == "auto" and bool(scenario.faults))
    return Supervisor(rating, calibration, table.tolerance_k + step_k, acts=acts)
