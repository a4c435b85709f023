import itertools

import pytest
import toy_fmu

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
