"""What an FMU says about itself. Reading it loads none of its code."""

import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fmpy.model_description import read_model_description
from lxml import etree

from plant_models.errors import PlantInputError
from plant_models.fmu.archive import DESCRIPTION, Archive
from plant_models.fmu.declared_types import apply_declared_types, declarations, item_values
from plant_models.fmu.variables import Variable, flatten

CO_SIMULATION, MODEL_EXCHANGE = "co-simulation", "model-exchange"
OUR_TOOL = "battery-cosim"

_BUILD_DESCRIPTION = "sources/buildDescription.xml"


@dataclass(frozen=True, slots=True)
class Sources:
    """Paths are relative to the FMU's `sources` folder."""

    files: tuple[str, ...]
    include: tuple[str, ...] = ()
    definitions: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Interface:
    """One kind of FMU that the file offers."""

    identifier: str
    needs_tool: bool
    can_save_state: bool
    can_serialize_state: bool
    has_event_mode: bool
    sources: Sources | None


@dataclass(frozen=True, slots=True)
class Clock:
    """`timing` is FMI's intervalVariability. `interval_s` is None where the XML gives none."""

    name: str
    reference: int
    causality: str
    timing: str
    interval_s: float | None
    shift_s: float


@dataclass(frozen=True, slots=True)
class Description:
    """`files` is None where only the XML was given. `step_is_fixed` means that a communication
    step must be a whole multiple of `step_s`, and `step_may_vary` that it may change in a run."""

    path: Path
    model_name: str
    fmi_version: str
    tool: str
    token: str
    interfaces: dict[str, Interface]
    needs_matlab: bool
    step_s: float | None
    step_is_fixed: bool
    step_may_vary: bool
    tolerance: float | None
    state_count: int
    indicator_count: int
    log_categories: tuple[str, ...]
    variables: tuple[Variable, ...]
    clocks: tuple[Clock, ...]
    files: tuple[str, ...] | None
    warnings: tuple[str, ...]

    @property
    def is_fmi3(self) -> bool:
        return self.fmi_version.startswith("3")

    @property
    def platforms(self) -> list[str]:
        parts = (name.split("/") for name in self.files or ())
        return sorted({part[1] for part in parts if part[0] == "binaries" and len(part) > 2})

    def uses_event_mode(self, kind: str) -> bool:
        """Co-simulation needs it only for clocks."""
        return bool(self.clocks) and self.interfaces[kind].has_event_mode

    def having(self, causality: str) -> list[Variable]:
        return [variable for variable in self.variables if variable.causality == causality]


def read_description(path: Path) -> Description:
    archive = Archive(path)
    roots = {
        name: _parse(archive.read_xml(name), f"{path}: {name}")
        for name in (DESCRIPTION, _BUILD_DESCRIPTION)
        if name in archive.names
    }
    root = roots[DESCRIPTION]
    version = root.get("fmiVersion") or ""
    if not version.startswith(("2.", "3.")):
        found = f"is FMI {version}" if version else "is not an FMI model description"
        raise PlantInputError(f"{path} {found}. Export the model as FMI 2.0 or 3.0.")
    apply_declared_types(root)
    model, warnings = _read_leniently(roots, path)
    tool, experiment = model.generationTool or "", model.defaultExperiment
    internal_s = _positive(getattr(model.coSimulation, "fixedInternalStepSize", None))
    units, base_units = _port_units(root), _base_units(model)
    elements, items = dict(declarations(root)), item_values(root)
    return Description(
        path=path,
        model_name=model.modelName or path.stem,
        fmi_version=version,
        tool=tool,
        token=model.guid or "",
        interfaces={
            kind: _interface(declared, model.buildConfigurations)
            for kind, declared in (
                (CO_SIMULATION, model.coSimulation),
                (MODEL_EXCHANGE, model.modelExchange),
            )
            if declared is not None
        },
        needs_matlab=any(
            element.get("requireMATLABOnPath", "").strip().lower() in ("yes", "true", "1")
            for element in root.iter("{*}ImportCompatibility")
        ),
        step_s=internal_s or _positive(getattr(experiment, "stepSize", None)),
        # MathWorks' exports fail off their grid, and FMI Kit's round to it without a word.
        step_is_fixed=bool(internal_s or re.search("(?i)simulink|fmi kit", tool)),
        step_may_vary=getattr(model.coSimulation, "canHandleVariableCommunicationStepSize", True),
        tolerance=_positive(getattr(experiment, "tolerance", None)),
        state_count=model.numberOfContinuousStates,
        indicator_count=model.numberOfEventIndicators,
        log_categories=tuple(category.name for category in model.logCategories),
        variables=tuple(
            element
            for declared in model.modelVariables
            for element in flatten(
                declared,
                elements[declared.name].attrib,
                items.get(elements[declared.name].get("declaredType"), ()),
                units.get(declared.name.partition("[")[0], ""),
                base_units,
            )
        ),
        clocks=tuple(map(_clock, root.iterfind("ModelVariables/Clock"))),
        files=None if archive.description_only else tuple(archive.names),
        warnings=warnings,
    )


def _parse(content: bytes, place: str) -> Any:
    parser = etree.XMLParser(resolve_entities=False, load_dtd=False, no_network=True)
    try:
        tree = etree.parse(io.BytesIO(content), parser)
    except etree.XMLSyntaxError as error:
        raise PlantInputError(f"{place} is not valid XML ({error.msg}). Export it again.") from None
    definitions = tree.docinfo.internalDTD
    if tree.docinfo.system_url or (definitions is not None and definitions.entities()):
        raise PlantInputError(
            f"{place} declares XML entities or an external DTD, which can read other files and "
            "which no FMU needs. It was not read; do not trust this file."
        )
    return tree.getroot()


def _read_leniently(roots: dict[str, Any], path: Path) -> tuple[Any, tuple[str, ...]]:
    """Genuine exports can fail validation, so that is only a warning."""

    def read(validate: bool) -> Any:
        checked = io.BytesIO()
        with zipfile.ZipFile(checked, "w") as archive:
            for name, root in roots.items():
                archive.writestr(name, etree.tostring(root))
        return read_model_description(checked, validate=validate)

    # FMPy raises plain Exception, and whatever else it trips over.
    try:
        return read(validate=True), ()
    except Exception as error:
        problems = getattr(error, "problems", None) or [str(error)]
    # FMPy gives up on a variable whose default `initial` it cannot work out.
    for variable in roots[DESCRIPTION].iterfind("ModelVariables/*[@name]"):
        variable.set("initial", variable.get("initial", "exact"))
    try:
        model = read(validate=False)
    except Exception as error:
        raise PlantInputError(
            f"{path}: its model description cannot be read ({problems[0]}). Export it again."
        ) from error
    return model, (
        "The model description fails validation, as genuine exports can, and is used anyway. "
        f"Fault 1 of {len(problems)}: {problems[0]}",
    )


def _interface(declared: Any, builds: list[Any]) -> Interface:
    own = [build for build in builds if build.modelIdentifier == declared.modelIdentifier]
    sets = (own or builds)[0].sourceFileSets if builds else []
    sources = Sources(
        tuple(file for group in sets for file in group.sourceFiles),
        tuple(folder for group in sets for folder in group.includeDirectories),
        tuple(
            definition.name + (f"={definition.value}" if definition.value else "")
            for group in sets
            for definition in group.preprocessorDefinitions
            if not definition.optional
        ),
    )
    return Interface(
        declared.modelIdentifier or "",
        bool(declared.needsExecutionTool),
        bool(declared.canGetAndSetFMUstate),
        bool(declared.canSerializeFMUstate),
        bool(getattr(declared, "hasEventMode", False)),
        sources if sources.files else None,
    )


def _clock(element: Any) -> Clock:
    def seconds(what: str) -> float | None:
        count, per_s = (_positive(element.get(key)) for key in (f"{what}Counter", "resolution"))
        return count / per_s if count and per_s else _positive(element.get(f"{what}Decimal"))

    return Clock(
        element.get("name"),
        int(element.get("valueReference")),
        element.get("causality", "local"),
        element.get("intervalVariability", "triggered"),
        seconds("interval"),
        seconds("shift") or 0.0,
    )


def _base_units(model: Any) -> dict[str, tuple[float, ...]]:
    """Some tools write an empty definition for every unit, which says nothing."""
    bases = {unit.name: unit.baseUnit for unit in model.unitDefinitions if unit.baseUnit}
    return {
        name: (*powers, base.factor, base.offset)
        for name, base in bases.items()
        if any(powers := (base.kg, base.m, base.s, base.A, base.K))
    }


def _port_units(root: Any) -> dict[str, str]:
    """Simulink states the units of ports and bus elements only in its own annotations."""
    buses = {bus.get("name"): bus for bus in root.iter("{*}BusObject")}
    units = {}

    def visit(element: Any, name: str, within: tuple[str, ...]) -> None:
        kind = element.get("dataType", "").removeprefix("Bus: ")
        if kind in buses and kind not in within:
            for member in buses[kind].iter("{*}BusElement"):
                visit(member, f"{name}.{member.get('name')}", (*within, kind))
        elif element.get("unit", "inherit") != "inherit":
            units[name] = element.get("unit")

    for port in root.iter("{*}Inport", "{*}Outport"):
        visit(port, port.get("uniquePortName") or port.get("portName", ""), ())
    return units


def _positive(text: str | float | None) -> float | None:
    try:
        number = float(text or 0)
    except ValueError:
        return None
    return number if 0 < number < float("inf") else None
