"""The exported FMU's variables, and the XML that declares them."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import NamedTuple

from lxml import etree

IDENTIFIER = "battery_pack"


class Exported(NamedTuple):
    name: str
    causality: str
    unit: str
    description: str


# A variable's value reference is its place here.
VARIABLES = (
    Exported("current_a", "input", "A", "Pack current; positive discharges"),
    Exported("cooling", "input", "1", "Cooling command: share of the chiller's capacity"),
    Exported("heating", "input", "1", "Heating command: share of the heater's power"),
    Exported("ambient_c", "input", "degC", "Ambient temperature"),
    Exported("initial_soc", "parameter", "1", "Initial state of charge"),
    Exported("initial_temperature_c", "parameter", "degC", "Initial cell and coolant temperature"),
    Exported("voltage_v", "output", "V", "Pack terminal voltage"),
    Exported("soc", "output", "1", "State of charge"),
    Exported("temperature_c", "output", "degC", "Cell temperature"),
    Exported("coolant_c", "output", "degC", "Coolant temperature"),
    Exported("cooling_power_w", "output", "W", "Electrical power of cooling; add it to the load"),
    Exported("heating_power_w", "output", "W", "Electrical power of heating; add it to the load"),
    Exported("capacity_ah", "local", "A.h", "Rated capacity of the pack"),
    Exported("cells_in_series", "local", "1", "Cells in series"),
    Exported("nominal_voltage_v", "local", "V", "Mean open-circuit voltage of the pack"),
    Exported("min_voltage_v", "local", "V", "Lowest voltage allowed; the importer must keep to it"),
    Exported(
        "max_voltage_v", "local", "V", "Highest voltage allowed; the importer must keep to it"
    ),
)
_ANODE = Exported("anode_mv", "output", "mV", "Anode potential; lithium plates below 0")
_VARIABILITY = {"parameter": "fixed", "local": "constant"}
_RANGES = dict.fromkeys(("cooling", "heating", "initial_soc"), ("0", "1"))
_BASE_UNITS: dict[str, dict[str, str]] = {
    "A": {"A": "1"},
    "A.h": {"A": "1", "s": "1", "factor": "3600"},
    "V": {"kg": "1", "m": "2", "s": "-3", "A": "-1"},
    "mV": {"kg": "1", "m": "2", "s": "-3", "A": "-1", "factor": "0.001"},
    "W": {"kg": "1", "m": "2", "s": "-3"},
    "degC": {"K": "1", "offset": "273.15"},
    "1": {},
}


def exported_variables(*, anode: bool) -> tuple[Exported, ...]:
    return (*VARIABLES, _ANODE) if anode else VARIABLES


def model_description(
    guid: str, about: str, variables: Sequence[Exported], starts: Mapping[str, float]
) -> bytes:
    add = etree.SubElement
    root = etree.Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=IDENTIFIER,
        guid=guid,
        description=about,
        generationTool=f"battery-cosim {version('battery-cosim')}",
        variableNamingConvention="flat",
    )
    co_simulation = add(
        root,
        "CoSimulation",
        modelIdentifier=IDENTIFIER,
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
        canSerializeFMUstate="true",
    )
    add(add(co_simulation, "SourceFiles"), "File", name=f"{IDENTIFIER}.c")
    units = add(root, "UnitDefinitions")
    for name, base in _BASE_UNITS.items():
        add(add(units, "Unit", name=name), "BaseUnit", **base)
    add(add(root, "LogCategories"), "Category", name="logStatusError")
    add(root, "DefaultExperiment", startTime="0", stopTime="600", stepSize="1")
    declared = add(root, "ModelVariables")
    for reference, (name, causality, unit, description) in enumerate(variables):
        scalar = add(
            declared,
            "ScalarVariable",
            name=name,
            valueReference=str(reference),
            description=description,
            causality=causality,
            variability=_VARIABILITY.get(causality, "continuous"),
        )
        real = add(scalar, "Real", unit=unit)
        if name in _RANGES:
            real.attrib.update(zip(("min", "max"), _RANGES[name], strict=True))
        if causality != "output":
            real.set("start", repr(float(starts[name])))

    def indices(causality: str) -> list[str]:
        return [str(n) for n, v in enumerate(variables, start=1) if v.causality == causality]

    structure = add(root, "ModelStructure")
    # No output follows an input at once, so the FMU closes no algebraic loop in its host.
    for section, needs in (("Outputs", []), ("InitialUnknowns", indices("parameter"))):
        unknowns = add(structure, section)
        for index in indices("output"):
            add(unknowns, "Unknown", index=index, dependencies=" ".join(needs))
    xml: bytes = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return xml
