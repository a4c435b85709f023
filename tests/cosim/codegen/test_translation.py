"""Translated steps against Python's own run of the same code."""

import copy
import math
import sys
from bisect import bisect, insort
from collections import deque
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from cosim.codegen import syntax
from cosim.codegen.library import machine_for
from cosim.codegen.scalars import TranslationError
from cosim.codegen.shapes import MisfitError
from plant_models.compiler import find_compiler, in_python

pytestmark = pytest.mark.skipif(find_compiler() is None, reason="it takes a C compiler")
# MinGW has a `pow` of its own, whose last digit may differ from that of Windows.
POWER = 2.0 if sys.platform == "win32" else 1.3
KNOTS = (-1.0, 0.0, 0.5, 4.0)
AWKWARD = [0.0, -0.0, 0.5, 1.5, 2.5, -2.5, 4.0, 7.25, -3.0, math.nan, 1e-9, 0.5]


@pytest.fixture(autouse=True)
def _these_functions_count_as_ours(monkeypatch):
    monkeypatch.setattr(syntax, "_OUR_PACKAGES", (*syntax._OUR_PACKAGES, __name__))


class Pair(NamedTuple):
    low: float
    high: float | None


def first_above(values, level):
    for value in values:
        if value > level:
            return Pair(level, value)
    return None


class Steps:
    def __init__(self):
        self.given, self.found = np.zeros(1), None
        self.last, self.label, self.gain = 1.0, None, 2.0
        self.recent, self.ordered = deque(maxlen=4), deque(maxlen=20)

    def arithmetic(self):
        x, before, self.last = self.given[0], self.last, self.given[0]
        whole = round(x) if math.isfinite(x) else 0
        self.found = min(x, before), max(before, x), x % 1.5, whole, abs(x) ** POWER, x or before

    def branches(self):
        x = self.given[0]
        self.label = "low" if x < 0 else None if math.isnan(x) else "high"
        self.found = (
            self.label in ("low", "lower"),
            bool(self.label),
            -1 < x <= 2.5,
            bisect(KNOTS, x),
        )

    def loops(self):
        first, second, turns = 1.0, self.given[0], 0
        while turns < 9:
            turns += 1
            if second == 0.5:
                continue
            first, second = second, first + second
            if abs(first) > 20:
                break
        self.found = first, second, turns

    def queues(self):
        if not math.isnan(x := self.given[0]):
            self.recent.append(x)
            insort(self.ordered, x)
        if len(self.ordered) > 5:
            del self.ordered[2]
        self.found = first_above(self.recent, self.gain)

    def rarely_python(self):
        if self.given[0] > 4:
            in_python()
        self.found = self.gain * self.given[0]

    def grows_a_list(self):
        found = [1.0]
        if self.given[0] > 0:
            found.append(2.0)
        self.found = sum(found)

    def mixes_shapes(self):
        self.found = (1.0, 2.0) if self.given[0] > 0 else (1.0, 2.0, 3.0)


def machine_of(steps, name):
    def entry(code):
        return code.call(code.attribute(code.memory.root, name))

    # A stored program is known by our own sources, and this file is not among them.
    return machine_for(steps, {"entry": entry}, {}, (name, Path(__file__).read_bytes()))


@pytest.mark.parametrize("name", ["arithmetic", "branches", "loops", "queues"])
def test_c_does_as_python_does(name):
    translated, python = Steps(), Steps()
    machine = machine_of(translated, name)
    for value in AWKWARD:
        translated.given[0] = value
        python.given = [value]
        getattr(python, name)()
        assert machine.run(0, 1) == 1
        machine.pull(machine.program.nodes)
        for attribute in ("found", "label", "last", "recent", "ordered"):
            own = (copy.copy(getattr(each, attribute)) for each in (translated, python))
            np.testing.assert_equal(*([*x] if isinstance(x, deque) else x for x in own))


def test_a_rare_path_is_left_to_python_and_figures_are_not_built_in():
    steps = Steps()
    machine = machine_of(steps, "rarely_python")
    steps.gain, steps.given[0] = 3.0, 2.0
    machine.push(machine.program.nodes)
    assert machine.run(0, 1) == 1
    machine.pull(machine.program.nodes)
    assert steps.found == 6.0
    steps.given[0] = 5.0
    assert machine.run(0, 1) == 0
    steps.given = np.zeros(2)
    with pytest.raises(MisfitError):
        machine.push(machine.program.nodes)


@pytest.mark.parametrize(
    ("name", "reason"), [("grows_a_list", "cannot be changed"), ("mixes_shapes", "can be both")]
)
def test_what_has_no_form_in_c_is_refused_with_its_place(name, reason):
    with pytest.raises(TranslationError, match=rf"{reason}.*in Steps.{name}, line \d+"):
        machine_of(Steps(), name)
