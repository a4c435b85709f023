"""Builds an FMU from a list of ports and a few lines of C, which use the ports by name.

As a script, it writes two stand-ins for Simulink exports: thermostat.fmu and battery.fmu.
"""

import re
import tempfile
import zipfile
from pathlib import Path

import fmpy

from plant_models.compiler import LIBRARY_SUFFIX, compile_library, find_compiler
from plant_models.fmu.running.sources import FMI_HEADERS

CAUSALITIES = {"in": "input", "out": "output", "par": "parameter", "var": "local"}
TYPES = {None: "Real", "int": "Integer", "bool": "Boolean"}
PORT = re.compile(r"(\w+) (?:(int|bool) )?(\w+)(?:\[(.*?)\])?(?:=(\S+))?(?: max (\S+))?")

# What the built-in thermostat does, at its defaults.
THERMOSTAT = (
    "in temperature_c, in limit_c, par on_margin_k=7, out cooling, out derate, out heating",
    """double room = limit_c - temperature_c, excess = fmax(0, fmin(1, (1 - room) / 2));
    cooling = room < on_margin_k + 3 * cooling;
    derate = 0.03 + 0.97 * (1 - excess) * (1 - excess);
    heating = temperature_c < 12 + 3 * heating""",
)
# 96s and 100 Ah. It has 0.1 Ω at 25 °C, and a pair of 0.05 Ω and 30 s.
BATTERY = (
    "in I_batt, in T_cell, par SOC0=0.5, out V_batt, out SOC, var pair",
    """double ohm = 0.1 * exp(2000 * (1 / (T_cell + 273.15) - 1 / 298.15));
    SOC -= I_batt * h / 360000;
    pair += (0.05 * I_batt - pair) * -expm1(-h / 30);
    double rest = 96 * (3.3 + 0.5 * SOC + 0.3 * SOC * SOC);
    V_batt = rest - ohm * I_batt - pair""",
    "SOC = SOC0",
)


def build(file, ports, step="", start="", *, step_s=None, units="", target=None, link=(), **macros):
    """A port reads `in int level[unit]=start max 3`. With a `RATE`, it is Model Exchange.

    With `SAVES_STATE`, its ports are all its state, and can be saved and restored.
    `target` is a compiler, a platform and a suffix, for another system than this one.
    """
    found = [PORT.fullmatch(port.strip()).groups() for port in ports.split(",")]
    macros = {"INDICATOR": 1, "EVENT": "", "STEP": step, "START": start} | macros
    macros |= {"STARTS": ", ".join(port[4] or "0" for port in found)}
    source = "".join(f"#define {k} {' '.join(str(text).split())}\n" for k, text in macros.items())
    names = "".join(f"#define {port[2]} v[{n}]\n" for n, port in enumerate(found))
    source += Path(__file__).with_suffix(".c").read_text(encoding="utf-8").replace("NAMES", names)
    compiler, platform, suffix = target or (find_compiler(), fmpy.platform, LIBRARY_SUFFIX)
    with zipfile.ZipFile(file, "w") as archive, tempfile.TemporaryDirectory() as scratch:
        archive.writestr("modelDescription.xml", _xml(found, step_s, units, macros))
        code, library = Path(scratch, "fmu.c"), Path(scratch, f"fmu{suffix}")
        code.write_text(source, encoding="utf-8")
        compile_library(compiler, [code, *link], library, [FMI_HEADERS])
        archive.write(library, f"binaries/{platform}/{library.name}")
    return file


def _xml(ports, step_s, units, macros):
    exchange, saves = "RATE" in macros, str("SAVES_STATE" in macros).lower()
    variables, outputs, rates = "", "", ""
    for n, (side, kind, name, unit, start, most) in enumerate(ports):
        outer = f'name="{name}" valueReference="{n}" causality="{CAUSALITIES[side]}"'
        outer += ' variability="fixed"' if side == "par" else ' variability="discrete"' * bool(kind)
        outer += ' initial="exact"' * (side in ("out", "var") and start is not None)
        inner = f'unit="{unit}"' * bool(unit) + f' max="{most}"' * bool(most)
        inner += f' start="{start or 0}"' * (side in ("in", "par") or start is not None)
        variables += f"<ScalarVariable {outer}><{TYPES[kind]} {inner}/></ScalarVariable>"
        outputs += f'<Unknown index="{n + 1}"/>' * (side == "out")
    if exchange:
        variables += '<ScalarVariable name="der" valueReference="99"><Real derivative="1"/>'
        variables += "</ScalarVariable>"
        rates = f'<Derivatives><Unknown index="{len(ports) + 1}"/></Derivatives>'
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="fmu" guid="fmu" numberOfEventIndicators="1">
<{"ModelExchange" if exchange else "CoSimulation"} modelIdentifier="fmu"
  canGetAndSetFMUstate="{saves}"/>
{f"<UnitDefinitions>{units}</UnitDefinitions>" * bool(units)}
{f'<DefaultExperiment stepSize="{step_s}"/>' * bool(step_s)}
<ModelVariables>{variables}</ModelVariables>
<ModelStructure><Outputs>{outputs}</Outputs>{rates}</ModelStructure>
</fmiModelDescription>"""


if __name__ == "__main__":
    print("Saved", build("thermostat.fmu", *THERMOSTAT), "and", build("battery.fmu", *BATTERY))
