"""What the FMI standard asks of an importer: ranges, declared types, guesses and clocks."""

import json
import re
import zipfile
from pathlib import Path

import c_fmu
import fmpy
import numpy as np
import pandas as pd
import pytest

import cosim
from plant_models.compiler import LIBRARY_SUFFIX, compile_library, find_compiler
from plant_models.fmu.description import read_description
from plant_models.fmu.running.opening import open_instance
from plant_models.fmu.running.protocol import Setup
from plant_models.fmu.running.ranges import InputRanges
from plant_models.fmu.running.sources import FMI_HEADERS

CLOCKED = """<fmiModelDescription fmiVersion="3.0" modelName="clocked" instantiationToken="c">
<CoSimulation modelIdentifier="clocked" hasEventMode="true" canGetAndSetFMUState="true"
  canHandleVariableCommunicationStepSize="true"/>
<TypeDefinitions><ClockType name="Fast" intervalVariability="constant" intervalDecimal="0.25"/>
</TypeDefinitions>
<ModelVariables>
<Float64 name="temperature_c" valueReference="0" causality="input" variability="discrete"
  clocks="5" start="0"/>
<Float64 name="cooling" valueReference="1" causality="output" variability="discrete" clocks="5"/>
<Float64 name="ticks" valueReference="2" causality="output" variability="discrete"/>
<Float64 name="last_tick_s" valueReference="3" causality="output" variability="discrete"/>
<Float64 name="alarm_s" valueReference="4" causality="output" variability="discrete" clocks="6"/>
<Clock name="sample" valueReference="5" causality="input" TIMING/>
<Clock name="alarm" valueReference="6" causality="output" intervalVariability="triggered"/>
<Float64 name="time" valueReference="9" causality="independent"/>
</ModelVariables>
<ModelStructure><Output valueReference="1"/><Output valueReference="2"/><Output valueReference="3"/>
<Output valueReference="4"/><Output valueReference="6"/></ModelStructure>
</fmiModelDescription>"""
EVERY_TWO_S = 'intervalVariability="constant" intervalDecimal="2"'


def edited(file, *changes):
    """A copy of the FMU, with pairs of texts replaced in its description."""
    copy = file.with_name(f"edited-{file.name}")
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            for before, after in changes if name.endswith(".xml") else ():
                assert before.encode() in content
                content = content.replace(before.encode(), after.encode(), 1)
            new.writestr(name, content)
    return copy


def described(tmp_path, variables, types=""):
    (file := tmp_path / "modelDescription.xml").write_text(
        f"""<fmiModelDescription fmiVersion="3.0" modelName="m" instantiationToken="m">
        <CoSimulation modelIdentifier="m"/><TypeDefinitions>{types}</TypeDefinitions>
        <ModelVariables>{variables}</ModelVariables><ModelStructure/></fmiModelDescription>""",
        encoding="utf-8",
    )
    return read_description(file)


@pytest.fixture
def open_loop(cli, tmp_path):
    def run(file, *flags):
        out = tmp_path / "rows.csv"
        done = cli("fmu", "run", file, "--stop", 4, "--step", 1, *flags, "--out", out, "--force")
        assert done.status == 0, done.err
        # A slow machine also prints its progress.
        return pd.read_csv(out), re.sub(r"(?m)^.*\.fmu: \d+%\n", "", done.err)

    return run


@pytest.fixture
def short(scenario, cycle_file):
    keys = {"drive__cycle": cycle_file(range(0, 100, 5)), "fmu__in_process": True}
    return lambda **more: cosim.run(scenario(**keys | more))


@pytest.mark.parametrize(
    ("declared", "given", "kept"),
    [
        ("Int16", 33_121, 32_767),
        ("Int16", -100_000, -32_768),
        ("Int8", 127.4, 127),
        ("UInt8", -3, 0),
        ("UInt64", 1e30, 2**64 - 1),
        ("Float32", 1e300, 3.4028234e38),
        ('UInt16 max="500"', 70_000, 500),
        ('Int8 max="500" min="0"', 300, 127),
        ('UInt8 declaredType="Percent"', 120, 100),
        ('UInt8 declaredType="Percent" max="110"', 120, 110),
        ('Enumeration declaredType="Mode"', 0, 1),
        ('Float64 min="-5"', -7.5, -5),
        ('Float64 min="0" max="0"', 7.5, 7.5),
    ],
)
def test_an_input_keeps_to_its_type_and_its_range(tmp_path, declared, given, kept):
    types = """<UInt8Type name="Percent" max="100"/><BinaryType name="Blob" mimeType="a/b"/>
    <EnumerationType name="Mode"><Item name="a" value="1"/><Item name="b" value="2"/>
    </EnumerationType>"""
    fmu = described(
        tmp_path, f'<{declared} name="u" valueReference="0" causality="input" start="1"/>', types
    )
    (port,) = fmu.variables
    ranges = InputRanges(Setup(fmu, "co-simulation", 1.0, {port: given}, [port], []))
    assert ranges.within([given]) == [ranges.setup.values[port]] == [kept]
    assert len(ranges.warnings) == (abs(given - kept) > 0.5)


def test_an_integer_does_not_wrap_in_the_fmu(written, open_loop):
    rows, said = open_loop(written("in int u, out y", "y = u"), "--input", "u=3e9")
    assert rows["y"].iloc[-1] == 2**31 - 1
    assert "u takes at most 2147483647" in said


@pytest.mark.slow
def test_a_controller_is_told_the_longest_life_that_its_port_holds(written, short):
    file = written("in temperature_c, in int rul max 32767, out cooling", "cooling = rul / 65534")
    result = short(controller__name=file)
    assert result.timeseries["cooling"].iloc[1] == pytest.approx(0.5)
    assert any("rul takes at most 32767" in each for each in result.summary["warnings"])


@pytest.mark.slow
def test_a_pack_carries_no_more_than_its_port_takes(written, short):
    ports, *code = c_fmu.BATTERY
    result = short(fmu__file=written(ports.replace("I_batt", "I_batt max 60"), *code))
    rows = result.timeseries
    assert rows["current_a"].max() == 60
    assert rows["soc"].iloc[0] - rows["soc"].iloc[-1] == pytest.approx(
        rows["current_a"].sum() / 36e4
    )
    assert rows["unmet_pack_w"].max() > 0
    assert any("I_batt takes at most 60" in each for each in result.summary["warnings"])


@pytest.mark.slow
def test_a_declared_type_gives_the_full_command(written, short):
    file = written("in temperature_c, out cooling max 4", "cooling = 1")
    kind = '<SimpleType name="Level"><Real max="4"/></SimpleType>'
    typed = edited(
        file,
        ('max="4"', 'declaredType="Level"'),
        ("<ModelVariables>", f"<TypeDefinitions>{kind}</TypeDefinitions><ModelVariables>"),
    )
    assert short(controller__name=typed).timeseries["cooling"].iloc[-1] == 0.25


def test_a_variable_s_own_attribute_overrules_its_type_s(tmp_path):
    ports = """<Float64 name="a" valueReference="0" declaredType="Heat"><Alias name="c"/></Float64>
    <Float64 name="b" valueReference="1" declaredType="Heat" unit="W" max="9"/>"""
    fmu = described(tmp_path, ports, '<Float64Type name="Heat" unit="kW" max="5"/>')
    assert {each.name: (each.unit, each.maximum) for each in fmu.variables} == {
        "a": ("kW", 5),
        "b": ("W", 9),
        "c": ("kW", 5),
    }


@pytest.mark.slow
def test_a_guess_is_set_before_initialisation_mode_alone(toy, open_loop):
    # Like Simulink's exports, the toy wipes this value as it enters initialisation mode.
    file, flags = toy({"gain": "x"}), ("--input", "x=7", "--output", "x")
    for initial, left in (("exact", 7), ("approx", 0)):
        port = 'name="x" causality="input"', f'name="x" causality="local" initial="{initial}"'
        assert open_loop(edited(file, port), *flags)[0]["x"].iloc[-1] == left
    port = 'causality="parameter" description="SOC0" variability="fixed"', 'initial="approx"'
    assert open_loop(edited(file, port), "--input", "SOC0=0.3")[0]["SOC"].iloc[0] == 0.3


@pytest.fixture(scope="module")
def clocked(tmp_path_factory):
    library = tmp_path_factory.mktemp("clocked") / f"clocked{LIBRARY_SUFFIX}"
    source = Path(__file__).parents[3] / "clocked_fmu.c"
    compile_library(find_compiler(), [source], library, [FMI_HEADERS])

    def build(timing):
        with zipfile.ZipFile(file := library.with_suffix(".fmu"), "w") as archive:
            archive.writestr("modelDescription.xml", CLOCKED.replace("TIMING", timing))
            archive.write(library, f"binaries/{fmpy.platform_tuple}/{library.name}")
        return file

    return build


@pytest.mark.parametrize(
    ("timing", "ticks", "last_s"),
    [
        (EVERY_TWO_S, [0, 1, 1, 2, 2], 2.0),
        ('declaredType="Fast"', [0, 4, 8, 12, 16], 3.75),
        (
            'intervalVariability="fixed" intervalDecimal="1" shiftDecimal="1.5"',
            [0, 0, 1, 2, 3],
            3.5,
        ),
        ('intervalVariability="tunable"', [0, 3, 5, 8, 10], 3.7),
    ],
)
def test_a_periodic_clock_ticks_on_time(clocked, open_loop, timing, ticks, last_s):
    rows, said = open_loop(clocked(timing), "--input", "temperature_c=40")
    assert rows["ticks"].tolist() == ticks
    assert rows["last_tick_s"].iloc[-1] == pytest.approx(last_s)
    assert rows["cooling"].tolist() == np.sign(ticks).tolist()
    assert rows["alarm_s"].tolist() == [0, 0, 0, 2.25, 2.25]
    assert said == ""


def test_clocked_signals_are_held_between_ticks_and_through_a_restored_state(clocked):
    fmu = read_description(clocked(EVERY_TWO_S))
    setup = Setup(fmu, "co-simulation", 1.0, {}, fmu.variables[:1], fmu.variables[1:3])
    with open_instance(setup, in_process=True) as instance:
        assert instance.step([40.0]) == [1, 1]
        saved = instance.get_state(())
        for _ in range(2):
            assert [instance.step([20.0]) for _ in range(2)] == [[1, 1], [0, 2]]
            instance.set_state(saved)


@pytest.mark.slow
def test_a_clocked_controller_cools_a_hot_pack(clocked, short):
    rows = short(controller__name=clocked(EVERY_TWO_S), ambient_c=40.0).timeseries
    assert (rows["cooling"][1:] == 1).all()


@pytest.mark.parametrize(
    ("timing", "changes", "reason"),
    [
        ('intervalVariability="triggered"', (), "input clock sample is triggered"),
        ('intervalVariability="countdown"', (), "input clock sample is countdown"),
        (EVERY_TWO_S, [('hasEventMode="true"', "")], "sample can be driven only in co-simulation"),
    ],
)
def test_any_other_clock_is_refused_by_name(clocked, cli, timing, changes, reason):
    file = edited(clocked(timing), *changes)
    facts = json.loads(cli("fmu", "inspect", file, "--json").out)
    assert (facts["runs_here"], reason in facts["obstacle"]) == (False, True)
    done = cli("fmu", "run", file, "--stop", 1, "--out", file.with_suffix(".csv"))
    assert (done.status, reason in " ".join(done.err.split())) == (2, True)
