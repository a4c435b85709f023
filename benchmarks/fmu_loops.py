"""Stepping an FMU through our importer beside a bare FMPy loop, on one US06 current trace."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import fmpy
from timing import best_in_turns

import cosim
from cosim.foundations.text_table import TextTable
from cosim.loop.fmus.plant import make_fmu_plant
from cosim.workflows.export.export import export_fmu
from plant_models.fmu.description import CO_SIMULATION, read_description
from plant_models.fmu.running.opening import open_instance
from plant_models.fmu.running.protocol import Setup

ROUNDS = 10
SCENARIO = cosim.Scenario().with_overrides({"controller.name": "none"})
AMBIENT_C = SCENARIO.ambient_c


def timed_s(step: Callable[[int, float], object], current_a: list[float]) -> float:
    started_s = time.perf_counter()
    for second, amperes in enumerate(current_a):
        step(second, amperes)
    return time.perf_counter() - started_s


def bare_fmpy(file: Path, current_a: list[float]) -> float:
    description = fmpy.read_model_description(file)
    inputs, outputs = (
        [v.valueReference for v in description.modelVariables if v.causality == causality]
        for causality in ("input", "output")
    )
    fmu = fmpy.instantiate_fmu(fmpy.extract(file, file.with_suffix("")), description)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()

    def step(second: int, amperes: float) -> object:
        fmu.setReal(inputs, [amperes, 0.0, 0.0, AMBIENT_C])
        fmu.doStep(second, 1.0)
        return fmu.getReal(outputs)

    try:
        return timed_s(step, current_a)
    finally:
        fmu.freeInstance()


def our_instance(file: Path, current_a: list[float], in_process: bool) -> float:
    fmu = read_description(file)
    setup = Setup(fmu, CO_SIMULATION, 1.0, {}, fmu.having("input"), fmu.having("output"))
    with open_instance(setup, in_process=in_process) as instance:
        return timed_s(lambda _, amperes: instance.step([amperes, 0.0, 0.0, AMBIENT_C]), current_a)


def our_plant(file: Path, current_a: list[float]) -> float:
    plant = make_fmu_plant(SCENARIO.with_overrides({"fmu.file": file, "fmu.in_process": True}))
    demands = [cosim.Demand(0.0, AMBIENT_C, current_a=amperes) for amperes in current_a]
    try:
        return timed_s(lambda second, _: plant.step(demands[second], 1.0), current_a)
    finally:
        plant.close()


def fmu_table() -> TextTable:
    trace_a = cosim.run(SCENARIO).timeseries["current_a"][1:].tolist()
    with tempfile.TemporaryDirectory() as scratch:
        export_fmu(SCENARIO, pack := Path(scratch, "pack.fmu"))
        loops = {
            "Bare FMPy: set, step, get": lambda: bare_fmpy(pack, trace_a),
            "Ours, in process": lambda: our_instance(pack, trace_a, in_process=True),
            "Ours, in process, with map, limits and checks": lambda: our_plant(pack, trace_a),
            "Ours, in a worker": lambda: our_instance(pack, trace_a, in_process=False),
        }
        best_s = best_in_turns(loops, ROUNDS)
    bare_s = next(iter(best_s.values()))
    rows = [
        [name, f"{1e6 * seconds / len(trace_a):.1f}", f"{seconds / bare_s:.2f}×"]
        for name, seconds in best_s.items()
    ]
    return TextTable(
        ("Loop", "µs a step", "Cost against bare FMPy"), rows, "The exported SPMe pack"
    )
