"""The XML that declares an exported FMU, in FMI 2.0 or 3.0."""

from importlib.metadata import version
from typing import Any

from lxml import etree

from plant_models.fmu.description import OUR_TOOL
from plant_models.fmu.export.models import SHARES, Model

_VARIABILITY = {"parameter": "fixed", "local": "constant"}
_BASE_UNITS: dict[str, dict[str, str]] = {
    "A": {"A": "1"},
    "A.h": {"A": "1", "s": "1", "factor": "3600"},
    "V": {"kg": "1", "m": "2", "s": "-3", "A": "-1"},
    "mV": {"kg": "1", "m": "2", "s": "-3", "A": "-1", "factor": "0.001"},
    "W": {"kg": "1", "m": "2", "s": "-3"},
    "degC": {"K": "1", "offset": "273.15"},
    "K": {"K": "1"},
    "s": {"s": "1"},
    "1": {},
}


def descriptions(model: Model, guid: str, fmi: int) -> dict[str, bytes]:
    """The XML files of the archive, by name."""
    add, source = etree.SubElement, f"{model.identifier}.c"
    has_arrays = any("[" in each.name for each in model.variables)
    root = etree.Element(
        "fmiModelDescription",
        fmiVersion=f"{fmi}.0",
        modelName=model.identifier,
        description=model.about,
        generationTool=f"{OUR_TOOL} {version('battery-cosim')}",
        variableNamingConvention="structured" if has_arrays else "flat",
    )
    root.set("guid" if fmi == 2 else "instantiationToken", guid)
    co_simulation = add(root, "CoSimulation", modelIdentifier=model.identifier)
    state = "FMUstate" if fmi == 2 else "FMUState"
    abilities = "HandleVariableCommunicationStepSize", f"GetAndSet{state}", f"Serialize{state}"
    co_simulation.attrib.update({f"can{ability}": "true" for ability in abilities})
    units = add(root, "UnitDefinitions")
    for name in dict.fromkeys([*_BASE_UNITS, *(each.signal.unit for each in model.variables)]):
        unit = add(units, "Unit", name=name)
        if name in _BASE_UNITS:
            add(unit, "BaseUnit", **_BASE_UNITS[name])
    add(add(root, "LogCategories"), "Category", name="logStatusError")
    add(
        root, "DefaultExperiment", startTime="0", stopTime="600", stepSize=f"{model.usual_step_s:g}"
    )
    _add_variables(add(root, "ModelVariables"), model, fmi)
    _add_structure(add(root, "ModelStructure"), model, fmi)
    roots = {"modelDescription.xml": root}
    if fmi == 2:
        co_simulation.set("canNotUseMemoryManagementFunctions", "true")
        add(add(co_simulation, "SourceFiles"), "File", name=source)
    else:
        build = etree.Element("fmiBuildDescription", fmiVersion="3.0")
        configuration = add(build, "BuildConfiguration", modelIdentifier=model.identifier)
        add(add(configuration, "SourceFileSet", language="C99"), "SourceFile", name=source)
        roots["sources/buildDescription.xml"] = build
    return {
        name: etree.tostring(each, encoding="UTF-8", xml_declaration=True, pretty_print=True)
        for name, each in roots.items()
    }


def _add_variables(declared: Any, model: Model, fmi: int) -> None:
    for reference, (signal, causality, is_tunable) in enumerate(model.variables):
        scalar = etree.SubElement(
            declared,
            "ScalarVariable" if fmi == 2 else "Float64",
            name=signal.name,
            valueReference=str(reference),
            description=signal.meaning,
            causality=causality,
            variability="tunable" if is_tunable else _VARIABILITY.get(causality, "continuous"),
        )
        real = etree.SubElement(scalar, "Real") if fmi == 2 else scalar
        real.set("unit", signal.unit)
        if signal in SHARES:
            real.attrib.update({"min": "0", "max": "1"})
        if causality != "output":
            real.set("start", repr(float(model.starts.get(signal.name, 0))))
    if fmi == 3:
        clock = {"name": "time", "causality": "independent", "unit": "s", "description": "Time"}
        etree.SubElement(declared, "Float64", clock, valueReference=str(len(model.variables)))


def _add_structure(structure: Any, model: Model, fmi: int) -> None:
    """FMI 2 names a variable by its place from 1, and FMI 3 by its value reference."""

    def places(causality: str) -> list[str]:
        numbered = enumerate(model.variables, start=int(fmi == 2))
        return [str(n) for n, variable in numbered if variable.causality == causality]

    # No output follows an input at once, so the FMU closes no algebraic loop in its host.
    for kind, needs in (("Output", ""), ("InitialUnknown", " ".join(places("parameter")))):
        section = etree.SubElement(structure, f"{kind}s") if fmi == 2 else structure
        for place in places("output"):
            if fmi == 2:
                etree.SubElement(section, "Unknown", index=place, dependencies=needs)
            else:
                etree.SubElement(section, kind, valueReference=place, dependencies=needs)
