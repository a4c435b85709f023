import itertools

import c_fmu
import pytest
import toy_fmu

import cosim
from plant_models.compiler import find_compiler


@pytest.fixture(scope="session", autouse=True)
def _with_a_compiler():
    if find_compiler() is None:
        pytest.skip("these tests build FMUs, which takes a C compiler")


@pytest.fixture(scope="session")
def toy(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("toys"), itertools.count()
    return lambda *names, **changes: toy_fmu.build(
        folder / f"toy{next(numbers)}.fmu", *names, **changes
    )


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    """An FMU from ports and C."""
    return lambda *source, name="mine", **changes: c_fmu.build(
        tmp_path_factory.mktemp("written") / f"{name}.fmu", *source, **changes
    )


@pytest.fixture(scope="session")
def hot():
    """Two US06 cycles on a small hot pack. Keys use `__` for dots, and `maps` are by table."""

    def run(maps=(), **changes):
        keys = {"drive.repeat": 2, "controller.name": "thermostat", "fmu.in_process": True}
        keys |= {"predictor.name": "linear-trend", "plant.initial_temperature_c": 42.0}
        keys |= {key.replace("__", "."): value for key, value in changes.items()}
        for table, text in dict(maps).items():
            fmu = keys[f"{table}.name" if table == "controller" else f"{table}.file"]
            keys[f"{table}.map"] = fmu.with_suffix(".toml")
            fmu.with_suffix(".toml").write_text(text, encoding="utf-8")
        return cosim.run(cosim.Scenario.load("hot-highway", keys))

    return run


@pytest.fixture(scope="session")
def loop(cli, tmp_path_factory):
    """Our cooling circuit, exported."""
    file = tmp_path_factory.mktemp("loop") / "loop.fmu"
    assert cli("fmu", "export", "--part=cooling", "--platform=here", "--out", file).status == 0
    return file
