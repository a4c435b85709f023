"""Builds FMUs from `toy_fmu.c`: a 96s, 100 Ah, 0.1 Ω pack unless told otherwise."""

import tempfile
import zipfile
from pathlib import Path

import fmpy

from plant_models.compiler import LIBRARY_SUFFIX, compile_library, find_compiler
from plant_models.fmu.running.sources import FMI_HEADERS

MACROS = {
    "FMI": 2,
    "MODEL_EXCHANGE": 0,
    "STEP_S": 0.1,
    "LAG": 0,
    "SILENT_START": 0,
    "ARRAY": 0,
    "BY_POWER": 0,
    "NEEDS_GAIN": 0,
    "HAS_AMBIENT": 1,
    "SERIES": 96,
    "OHM": 0.1,
    "CAPACITY_AH": 100.0,
    "HEAT_J_K": 100_000.0,
    "AIR_W_K": 20.0,
    "HEAT_REMOVED_W": "800 * cooling",
    "LOAD_TO_SI": 1.0,
    "VOLTAGE_FROM_SI": 1.0,
    "SOC_FROM_SI": 1.0,
    "INPUT_TO_KELVIN": 273.15,
    "FROM_KELVIN(k)": "((k) - 273.15)",
    "FAULT_AT_S": 1e9,
    "FAULT": "",
}
# Role: value reference, causality and usual name.
PORTS = {
    "load": (0, "input", "I_batt"),
    "cooling": (1, "input", "CoolingCmd"),
    "ambient": (2, "input", "T_amb"),
    "gain": (3, "input", None),
    "soc0": (4, "parameter", "SOC0"),
    "t0": (5, "parameter", "T_init"),
    "voltage": (6, "output", "V_batt"),
    "soc": (7, "output", "SOC"),
    "temperature": (8, "output", "T_cell"),
    "hotter": (9, "output", None),
    "current": (10, "output", None),
}


def build(file, names=(), *, binary=True, sources=False, link=(), edit=str, **changes):
    """`names` maps a role to "name", "name|unit|description" or None; `edit` changes the XML."""
    if "FROM_KELVIN" in changes:
        changes["FROM_KELVIN(k)"] = changes.pop("FROM_KELVIN")
    macros = MACROS | changes
    source = "".join(f"#define {name} {value}\n" for name, value in macros.items())
    source += Path(__file__).with_suffix(".c").read_text(encoding="utf-8")
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("modelDescription.xml", edit(_xml(macros, dict(names), sources)))
        if sources:
            archive.writestr("sources/toy.c", source)
        if not binary:
            archive.writestr("binaries/win32/toy.dll", b"MZ")
            return file
        with tempfile.TemporaryDirectory() as scratch:
            code, library = Path(scratch, "toy.c"), Path(scratch, f"toy{LIBRARY_SUFFIX}")
            code.write_text(source, encoding="utf-8")
            compile_library(find_compiler(), [code, *link], library, [FMI_HEADERS])
            platform = fmpy.platform_tuple if macros["FMI"] == 3 else fmpy.platform
            archive.write(library, f"binaries/{platform}/{library.name}")
    return file


def _xml(macros, names, sources):
    fmi3, exchange = macros["FMI"] == 3, macros["MODEL_EXCHANGE"]
    starts = {"soc0": 0.5 * macros["SOC_FROM_SI"], "t0": 298.15 - macros["INPUT_TO_KELVIN"]}
    variables, outputs = [], []

    def declare(reference, general, real, inside=""):
        general = f'valueReference="{reference}" {general}'
        variables.append(
            f"<Float64 {general} {real}>{inside}</Float64>"
            if fmi3
            else f"<ScalarVariable {general}><Real {real}/></ScalarVariable>"
        )
        return reference if fmi3 else len(variables)

    for role, (reference, causality, usual) in PORTS.items():
        if (given := names.get(role, usual)) is None:
            continue
        name, unit, description = [*given.split("|"), "", ""][:3]
        general = f'name="{name}" causality="{causality}" description="{description or name}"'
        general += ' variability="fixed"' * (causality == "parameter")
        real = f'unit="{unit}"' * bool(unit)
        real += f' start="{starts.get(role, 0)}"' * (causality != "output")
        inside = '<Dimension start="2"/>' * (role == "temperature" and macros["ARRAY"])
        place = declare(reference, general, real, inside)
        outputs += [place] * (causality == "output")
    states = [declare(11 + n, f'name="x{n}"', "") for n in range(2 * exchange)]
    rates = [
        declare(13 + n, f'name="der(x{n})"', f'derivative="{x}"') for n, x in enumerate(states)
    ]

    def unknowns(tag2, tag3, places):
        if fmi3:
            return "".join(f'<{tag3} valueReference="{place}"/>' for place in places)
        listed = "".join(f'<Unknown index="{place}"/>' for place in places)
        return f"<{tag2}>{listed}</{tag2}>" if places else ""

    kind = "ModelExchange" if exchange else "CoSimulation"
    files = '<SourceFiles><File name="toy.c"/></SourceFiles>' * sources
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="{macros["FMI"]}.0" modelName="toy" generationTool="Simulink (toy)"
  {"instantiationToken" if fmi3 else "guid"}="toy" variableNamingConvention="flat">
<{kind} modelIdentifier="toy">{files}</{kind}>
<DefaultExperiment stepSize="{macros["STEP_S"]}"/>
<ModelVariables>{"".join(variables)}</ModelVariables>
<ModelStructure>{unknowns("Outputs", "Output", outputs)}
{unknowns("Derivatives", "ContinuousStateDerivative", rates)}</ModelStructure>
</fmiModelDescription>"""
