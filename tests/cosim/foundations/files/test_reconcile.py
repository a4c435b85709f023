"""The choice of a reading, apart from any file."""

import pytest

from cosim.foundations.errors import InputError
from cosim.foundations.files.reconcile import Answer, Check, Question, Weight, reconcile

UNITS = Question((Answer("A", 1), Answer("mA", 1e-3, 1), Answer("uA", 1e-6, 1)), "", "Say it.")
TOLD = Question((Answer("A", 1),), told=True)


def allowing(weight, *factors):
    return Check("the meter", weight, ("unit",), lambda x: "it is off" * (x not in factors), "Fix.")


def settled(question, *checks):
    notes = []
    answer, witness = reconcile("file", {"unit": question}, checks, notes)["unit"]
    return answer.label, witness, notes


def test_the_usual_answer_stands_until_a_witness_shows_another():
    assert settled(UNITS) == ("A", "", [])
    assert settled(UNITS, allowing(Weight.WITNESS, 1e-3)) == ("mA", "the meter", [])


@pytest.mark.parametrize(
    ("question", "checks", "message"),
    [
        (UNITS, [allowing(Weight.LIMIT, 1e-3)], "file: it is off. Fix."),
        (UNITS, [allowing(Weight.WITNESS, 1e-3, 1e-6)], "it is off"),
        (UNITS, [allowing(Weight.WITNESS, 1), allowing(Weight.WITNESS, 1e-3)], "it is off"),
        (UNITS._replace(doubt="it is odd"), [], "file: it is odd. Say it."),
        (TOLD, [allowing(Weight.HARD_LIMIT)], "it is off"),
    ],
    ids=["a limit bears out nothing", "a tie", "a conflict", "a doubt", "impossible"],
)
def test_what_stays_open_is_asked(question, checks, message):
    with pytest.raises(InputError, match=message):
        settled(question, *checks)


def test_an_objection_that_gives_way_is_noted():
    assert settled(TOLD, allowing(Weight.WITNESS))[2] == ["read as told, although it is off"]
    assert settled(UNITS, allowing(Weight.WEAK_WITNESS))[2] == ["read as it is, although it is off"]
