"""From a scenario to its BMS in C, checked."""

import re
from pathlib import Path
from typing import NamedTuple

from controllers.protocols import Predictor
from controllers.temperature import DEFAULT_PREDICTOR, model_file_of
from controllers.temperature.learned import LearnedPredictor
from controllers.temperature.model_file import Model as TrainedModel
from controllers.temperature.observer.predictor import ObserverPredictor
from cosim.codegen.scalars import TranslationError
from cosim.codegen.standalone import Extras, standalone_c
from cosim.foundations.errors import InputError
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.user_classes import names_a_class
from cosim.loop.plugins import make_predictor, short_label
from cosim.loop.signal_shapes import ROUTE_SHAPE
from cosim.workflows.export.bms import Bms
from cosim.workflows.export.check import BothNetworks, Checked, CompiledBms, check, inputs_of
from cosim.workflows.export.drive import RecordedDrive
from cosim.workflows.export.learned import InFixedMemory, network_extras
from cosim.workflows.export.stepped import stepped_model
from plant_models.fmu.export.models import Model

_CONTROLLERS = ("thermostat", "pid", "precondition", "predictive")
_TRAINED = ("ridge", "wst-lstm", "wst-lstm-sensorless")


class BmsExport(NamedTuple):
    """`constant_bytes` are its tables and weights."""

    model: Model
    checked: Checked
    constant_bytes: int

    def described(self) -> str:
        checked, network_k = self.checked, self.checked.network_difference_k
        lines = [
            f"Checked against the Python BMS over {checked.steps:,} steps of the drive. The "
            f"largest difference in any output is {checked.difference:.1g}.",
            f"Memory: {checked.state_bytes / 1000:,.0f} kB of state, "
            f"{self.constant_bytes / 1000:,.0f} kB of constants, and here "
            f"{checked.stack_bytes / 1000:,.0f} kB of stack.",
            f"A step takes {1e6 * checked.mean_step_s:,.1f} µs on this machine, and "
            f"{1e6 * checked.longest_step_s:,.0f} µs at the most, with a forecast.",
        ]
        if network_k is not None:
            lines.insert(1, f"Its network is within {network_k:.1g} K of ONNX Runtime's.")
        return "\n".join(lines)


def as_exported(scenario: Scenario) -> Scenario:
    """The scenario without what only the testbed has. It refuses what cannot be left out."""
    name, periods = scenario.controller.name, scenario.periods
    if name not in _CONTROLLERS:
        why = "its solver runs in NumPy" if name == "mpc" else "it has no form in C here"
        raise InputError(
            f"controller.name: {short_label(name)} cannot be exported, since {why}. Export one of "
            f"{', '.join(_CONTROLLERS)} with --controller. To join another controller to the "
            "forecasts, export with any of these and leave its commands unconnected."
        )
    for key in ("bms.soc_estimator", "life.soh_estimator", "life.rul_estimator"):
        if names_a_class(own := getattr(getattr(scenario, key.split(".")[0]), key.split(".")[1])):
            raise InputError(
                f"{key}: {short_label(own)} cannot be exported, since it is Python. Remove that "
                "key to export the built-in one."
            )
    changes: dict[str, object] = {"faults": [], "predictor.shadows": []}
    if trained := _trained_model(scenario):
        changes["predictor.horizons_s"] = trained.card.horizons_s
        if periods.predictor % TICKS_PER_S or periods.predictor % periods.sensors:
            raise InputError(
                f"{trained.card.predictor} reads a row each second, so to be exported it must "
                "forecast at whole seconds on which there is a reading. Change predictor.period_s."
            )
    return scenario.with_overrides(changes)


def export_bms(drive: RecordedDrive) -> BmsExport:
    scenario = drive.scenario
    trained, extras, constant_bytes = _trained_model(scenario), Extras(), 0
    predictor: Predictor = ObserverPredictor()
    try:
        if trained:
            predictor = InFixedMemory(trained.card, scenario.periods.sensors / TICKS_PER_S)
            extras, constant_bytes = network_extras(
                model_file_of(scenario.predictor.name), trained.card
            )
        bms = Bms(drive, predictor)
        sources = standalone_c(bms, extras._replace(declared={("route",): ROUTE_SHAPE}))
    except TranslationError as error:
        name = Path(scenario.predictor.name).name
        raise InputError(
            f"predictor.name: {name} cannot be exported: {error}. Train it with `cosim train`."
        ) from error
    compiled, both = CompiledBms(sources, has_network=bool(trained)), None
    predictor = ObserverPredictor()
    if trained:
        both = BothNetworks(trained.graph, compiled)
        predictor = LearnedPredictor(TrainedModel(both, trained.card))  # type: ignore[arg-type]
    checked = check(compiled, Bms(drive, predictor), inputs_of(bms, drive), both)
    tables = re.findall(r"static const double \w+\[\] = \{(.*)\}", sources["bms.c"])
    constant_bytes += 8 * sum(each.count(",") + 1 for each in tables)
    model = stepped_model(bms, sources, acts_last=False, ready_when="values[0] > 0")
    return BmsExport(model, checked, constant_bytes)


def _trained_model(scenario: Scenario) -> TrainedModel | None:
    table = scenario.predictor
    name = short_label(table.name)
    if table.name == DEFAULT_PREDICTOR:
        return None
    if not names_a_class(table.name):
        predictor = make_predictor(table.name, table.options)
        if isinstance(predictor, LearnedPredictor):
            if (kind := predictor.model.card.predictor) in _TRAINED:
                return predictor.model
            name += f" ({kind})" * (kind != name)
    raise InputError(
        f"predictor.name: {name} cannot be exported. Export {DEFAULT_PREDICTOR}, ridge or wst-lstm "
        "with --predictor, or a model file that `cosim train` made of one of the last two."
    )
