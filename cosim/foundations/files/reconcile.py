"""The one way in which a reading is chosen: by checking it against all else that the file says.

A `Question` is what the file leaves open, such as a unit or a sign. A reading gives an answer to
each question, and a `Check` may object to it. The most ordinary reading that meets no objection is
taken. If there is none, or more than one, the user is asked.
"""

from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from functools import cache
from itertools import product
from typing import NamedTuple

from cosim.foundations.errors import InputError


class Answer(NamedTuple):
    """`factor` multiplies the column as it was read. A higher `rarity` loses a tie."""

    label: str
    factor: float
    rarity: int = 0


class Question(NamedTuple):
    """The first answer is the usual one. With a `doubt`, even that needs a witness."""

    answers: tuple[Answer, ...]
    doubt: str = ""
    remedy: str = ""
    told: bool = False


class Weight(Enum):
    # Another column measures the same thing, and so can bear out an answer.
    WITNESS = auto()
    # The same, but if no reading agrees with it, that earns only a note.
    WEAK_WITNESS = auto()
    # What batteries and cars do not do. It rules answers out, and bears out none.
    LIMIT = auto()
    # The same, and it holds even against what the user has told.
    HARD_LIMIT = auto()


class Check(NamedTuple):
    """`objection` gets a factor for each question that it is `about`, and is empty if they fit."""

    source: str
    weight: Weight
    about: tuple[str, ...]
    objection: Callable[..., str]
    remedy: str = ""


class Settled(NamedTuple):
    """`witness` is empty where the usual answer was merely not contradicted."""

    answer: Answer
    witness: str


FIXED = Question((Answer("", 1.0),))

_Reading = dict[str, Answer]


def reconcile(
    where: str, questions: Mapping[str, Question], checks: Iterable[Check], notes: list[str]
) -> dict[str, Settled]:
    """Answer every question, or raise an `InputError` with the cause and the option to give."""
    checks = [check._replace(objection=cache(check.objection)) for check in checks]
    questions = {name: FIXED for check in checks for name in check.about} | dict(questions)
    choices = product(*(question.answers for question in questions.values()))
    readings = [dict(zip(questions, answers, strict=True)) for answers in choices]
    unmet = [check for check in checks if all(_objection(check, each) for each in readings)]
    waived = [check for check in unmet if _gives_way(check, questions)]
    checks = [check for check in checks if check not in waived]
    sound = [each for each in readings if not any(_objection(check, each) for check in checks)]
    if not sound:
        raise _refusal(where, [c for c in unmet if c not in waived] or checks, readings)
    least = min(map(_rarity, sound))
    best, *rivals = (each for each in sound if _rarity(each) == least)
    settled = {}
    for name, question in questions.items():
        witness = _witness(name, question, best, checks)
        is_usual = best[name] == question.answers[0] and not question.doubt
        if any(rival[name] != best[name] for rival in rivals) or not (witness or is_usual):
            if any(_objection(check, readings[0]) for check in checks) and question.answers[2:]:
                raise _refusal(where, checks, readings[:1])
            raise InputError(f"{where}: {question.doubt}. {question.remedy}")
        settled[name] = Settled(best[name], witness)
    for check in waived:
        as_what = "as told" if any(questions[name].told for name in check.about) else "as it is"
        notes.append(f"read {as_what}, although {_objection(check, best)}")
    return settled


def _objection(check: Check, reading: _Reading) -> str:
    return check.objection(*(reading[name].factor for name in check.about))


def _rarity(reading: _Reading) -> int:
    return sum(answer.rarity for answer in reading.values())


def _gives_way(check: Check, questions: Mapping[str, Question]) -> bool:
    is_told = any(questions[name].told for name in check.about)
    return check.weight is Weight.WEAK_WITNESS or (is_told and check.weight != Weight.HARD_LIMIT)


def _witness(name: str, question: Question, best: _Reading, checks: list[Check]) -> str:
    """The first witness that would have objected to another answer."""
    for check in checks:
        if check.weight in (Weight.WITNESS, Weight.WEAK_WITNESS) and any(
            _objection(check, best | {name: answer}) for answer in question.answers
        ):
            return check.source
    return ""


def _refusal(where: str, checks: list[Check], readings: list[_Reading]) -> InputError:
    """Give each check's objection to the most usual of the readings that it objects to."""
    said = {}
    for check in sorted(checks, key=lambda check: not _objection(check, readings[0])):
        if objection := next(filter(None, (_objection(check, each) for each in readings)), ""):
            said[objection] = check.remedy
    first_two = list(said)[:2]
    remedies = dict.fromkeys(said[objection] for objection in first_two)
    return InputError(f"{where}: {', and '.join(first_two)}. {' '.join(remedies)}")
