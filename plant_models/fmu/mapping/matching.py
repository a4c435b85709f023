"""Telling what a variable is from its name, unit and description."""

import re
from dataclasses import dataclass
from typing import Any

from plant_models.fmu.description import Description
from plant_models.fmu.mapping.units import UNITS, hinted_unit, unit_named
from plant_models.fmu.variables import Variable

# For each quantity, the words that name it and the symbols that stand for it.
_QUANTITIES = {
    "current": ("current curr cur amps", "i"),
    "voltage": ("voltage volt volts", "v u"),
    "power": ("power pwr pow", "p"),
    "temperature": ("temperature temperatures temp temps tmp", "t"),
    "soc": ("soc", ""),
}
_BATTERY = "bat batt battery pack terminal term"
_AMBIENT = "amb ambient env environment air outside ext external"
_COOLANT = "coolant cool clnt inlet outlet fluid water liquid"
_COOLING = "cool cooling coolant cooler chill chiller fan pump"
_HEATING = "heater heating ptc"
_INITIAL = "init initial ini start 0"
_NOT_A_READING = "ref reference limit lim setpoint nominal nom rated target pv grid"
_EXTREME = "max min maximum minimum"
_GLUED = re.compile(
    r"([ivuptq]|soc|temp)"
    r"(bat|batt|cell|cells|pack|amb|ambient|cool|coolant|term|core|surf|max|init|in|out|load|oc)"
)


@dataclass(frozen=True, slots=True)
class Role:
    """A variable must be of the `quantity` and have one of the words in `needs`, if given."""

    causalities: tuple[str, ...]
    quantity: str = ""
    needs: str = ""
    never: str = ""


_IN, _SETTABLE, _OUT = ("input",), ("input", "parameter"), ("output",)
_NOT_THE_LOAD = f"{_COOLING} {_HEATING} heat q loss aux {_NOT_A_READING} {_EXTREME} {_INITIAL}"
# In the order in which they claim variables.
ROLES = {
    "inputs.initial_soc": Role(_SETTABLE, "soc", _INITIAL),
    "inputs.initial_temperature": Role(
        _SETTABLE, "temperature", _INITIAL, f"{_AMBIENT} {_COOLANT}"
    ),
    "inputs.ambient": Role(_SETTABLE, "temperature", _AMBIENT, f"{_COOLANT} {_NOT_A_READING}"),
    "inputs.heating": Role(_IN, "", _HEATING, _EXTREME),
    "inputs.cooling": Role(
        _IN, "", f"{_COOLING} {_COOLANT} flow flowrate mdot heat q qdot", _EXTREME
    ),
    "inputs.current": Role(_IN, "current", "", _NOT_THE_LOAD),
    "inputs.power": Role(_IN, "power", "", _NOT_THE_LOAD),
    "outputs.soc": Role(_OUT, "soc", "", _NOT_A_READING),
    "outputs.coolant": Role(_OUT, "temperature", _COOLANT),
    "outputs.temperature": Role(
        _OUT, "temperature", "", f"{_AMBIENT} {_COOLANT} {_NOT_A_READING} delta d rise diff spread"
    ),
    "outputs.anode": Role(_OUT, "voltage", "anode", f"ocp ocv over eta {_NOT_A_READING}"),
    "outputs.voltage": Role(_OUT, "voltage", "", f"ocv oc open rc {_NOT_A_READING} {_EXTREME}"),
    "outputs.current": Role(_OUT, "current", "", _NOT_THE_LOAD),
    "outputs.cooling_power": Role(_OUT, "power", _COOLING, "heat q removed"),
    "outputs.heating_power": Role(_OUT, "power", _HEATING, "q"),
}
# A tie among these only leaves the signal out.
_DISPENSABLE = ("current", "coolant", "cooling_power", "heating_power", "anode")


@dataclass(frozen=True, slots=True)
class Match:
    """By dotted key: the variables chosen, and the candidates where none stands out."""

    chosen: dict[str, list[Variable]]
    undecided: dict[str, list[Variable]]

    def map_keys(self) -> dict[str, Any]:
        keys: dict[str, Any] = {"inputs": {}, "outputs": {}}
        for dotted, variables in self.chosen.items():
            side, role = dotted.split(".")
            keys[side][role] = [variable.name for variable in variables]
        return keys


def words_in(text: str) -> list[str]:
    text = re.sub(r"\[[\d, ]+\]", "", re.sub(r"(?i)state.?of.?charge|(?-i:S[oO]C)", " soc ", text))
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", text)
    split = [(word, _GLUED.fullmatch(word)) for word in map(str.lower, words)]
    return [part for word, glued in split for part in (glued.groups() if glued else [word])]


def has_word(words: list[str], wanted: str) -> bool:
    return not set(wanted.split()).isdisjoint(words)


def quantity_of(variable: Variable) -> str | None:
    """What the variable's unit measures, where it has one."""
    unit = unit_named(variable.unit) or hinted_unit(variable)
    return UNITS[unit].quantity if unit else None


def match(fmu: Description) -> Match:
    chosen, undecided = {}, {}
    free = [variable for variable in fmu.variables if variable.type.startswith(("Real", "Float"))]
    free += [v for v in fmu.having("input") if v.numeric and v not in free]
    best_scores = {}
    for key, role in ROLES.items():
        scores = {v: _score(v, role) for v in free if v.causality in role.causalities}
        fitting = [variable for variable, score in scores.items() if score > 0]
        best_scores[key] = max(scores.values(), default=0)
        best = [variable for variable in fitting if scores[variable] == best_scores[key]]
        if key in ("outputs.temperature", "inputs.cooling"):
            best = fitting
        elif len(best) > 1 and not _one_array(best):
            if key.removeprefix("outputs.") not in _DISPENSABLE:
                undecided[key] = best
            continue
        if best:
            chosen[key] = best
            free = [variable for variable in free if variable not in best]
    _choose_the_load(fmu, chosen, undecided, best_scores)
    if not any(key.startswith("outputs.") for key in chosen | undecided):
        undecided["outputs.voltage"] = fmu.having("output")
    return Match(chosen, undecided)


def _choose_the_load(
    fmu: Description,
    chosen: dict[str, list[Variable]],
    undecided: dict[str, list[Variable]],
    scores: dict[str, int],
) -> None:
    loads = "inputs.current", "inputs.power"
    if scores[loads[0]] == scores[loads[1]]:
        tied = [v for key in loads for v in chosen.pop(key, []) + undecided.pop(key, [])]
        taken = {variable for variables in chosen.values() for variable in variables}
        undecided[loads[0]] = tied or [v for v in fmu.having("input") if v not in taken]
    else:
        weaker = min(loads, key=scores.__getitem__)
        chosen.pop(weaker, None)
        undecided.pop(weaker, None)
    if "inputs.current" in chosen:
        # It would only echo the input, and perhaps a step late.
        chosen.pop("outputs.current", None)


def _one_array(variables: list[Variable]) -> bool:
    return len({variable.name.partition("[")[0] for variable in variables}) == 1


def _score(variable: Variable, role: Role) -> int:
    """A name says more than a description, which counts in full only beside a bare port name."""
    name, leaf = words_in(variable.name), words_in(variable.name.rpartition(".")[2])
    described = words_in(variable.description) if variable.description != variable.name else []
    bare_port = not has_word(leaf, " ".join(" ".join(pair) for pair in _QUANTITIES.values())) and (
        re.fullmatch(r"(?i)(in|out|input|output|u|y)_?\d*(\[.*\])?", variable.name)
    )
    telling = described if bare_port or re.fullmatch(r"[uy]\d+", variable.name) else name
    if has_word(telling, role.never) or (role.needs and not has_word(telling, role.needs)):
        return 0
    preference = has_word(leaf, _BATTERY) + has_word(telling, _BATTERY)
    preference += variable.causality == "input"
    if not role.quantity:
        electrical = quantity_of(variable) in ("current", "voltage")
        return 0 if electrical else 1 + preference
    measured = "fraction" if role.quantity == "soc" else role.quantity
    declared = unit_named(variable.unit)
    if declared and declared != "1" and UNITS[declared].quantity != measured:
        return 0
    words, symbols = _QUANTITIES[role.quantity]
    others = " ".join(words for key, (words, _) in _QUANTITIES.items() if key != role.quantity)
    if has_word(leaf, others) and not has_word(leaf, words):
        return 0
    # Only a symbol that stands first, or after "batt", is not a unit or an index.
    leading = [word for word in leaf if not has_word([word], f"{_BATTERY} cell {_INITIAL}")][:1]
    named = has_word(telling, words) or (telling is name and has_word(leading, symbols))
    evidence = 2 * named + has_word(described, words)
    evidence += quantity_of(variable) == role.quantity
    return evidence + preference if named or (declared and role.quantity != "soc") else 0
