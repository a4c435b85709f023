"""Telling what a variable is from its name, unit and description."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from plant_models.fmu.description import OUR_TOOL, Description
from plant_models.fmu.mapping.roles import (
    AMBIENT,
    BATTERY,
    COOLANT,
    FORECAST,
    INITIAL,
    THINGS,
    Role,
    Slot,
    roles_of,
)
from plant_models.fmu.mapping.units import UNITS, declared_unit, hinted_unit, is_foreign
from plant_models.fmu.variables import Variable
from plant_models.signals import OF_A_PLANT

_GLUED = re.compile(
    r"([ivuptq]|soc|temp)(bat|batt|cell|cells|pack|amb|ambient|cool|coolant|term|core|surf|max"
    r"|init|in|out|load|oc|lim|limit|meas|pred|gen|loss)"
)
_ALL_WORDS = " ".join(f"{words} {symbols}" for _, words, symbols in THINGS.values())
# In our own export, any further port belongs to a thermal effect, and is none of the cells'.
_OUR_PORTS = {signal.name for signal in OF_A_PLANT}


@dataclass(frozen=True, slots=True)
class Match:
    """By dotted key: the variables chosen, and the candidates where none stands out."""

    chosen: dict[str, list[Variable]]
    undecided: dict[str, list[Variable]]

    def map_keys(self) -> dict[str, Any]:
        keys: dict[str, Any] = {"inputs": {}, "outputs": {}}
        for dotted, variables in self.chosen.items():
            side, role = dotted.split(".")
            keys[side][role] = {"variable": [variable.name for variable in variables]}
        return keys

    def drop(self, key: str) -> list[Variable]:
        return self.chosen.pop(key, []) + self.undecided.pop(key, [])

    def need(self, keys: list[str], among: list[Variable]) -> None:
        """Where none of the keys has a candidate, every variable that is left is one."""
        if not any(key in self.chosen or key in self.undecided for key in keys):
            taken = {variable for variables in self.chosen.values() for variable in variables}
            self.undecided[keys[0]] = [variable for variable in among if variable not in taken]


def words_in(text: str) -> list[str]:
    text = re.sub(r"(?i)state.?of.?charge|(?-i:S[oO]C)", " soc ", re.sub(r"\[[\d, ]+\]", "", text))
    text = re.sub(r"(?i)state.?of.?health|(?-i:S[oO]H)", " soh ", text)
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", text)
    split = [(word, _GLUED.fullmatch(word)) for word in map(str.lower, words)]
    return [part for word, glued in split for part in (glued.groups() if glued else [word])]


def has_word(words: list[str], wanted: str) -> bool:
    return not set(wanted.split()).isdisjoint(words)


def quantity_of(variable: Variable) -> str | None:
    """What the variable's unit measures, where it has one."""
    unit = declared_unit(variable) or hinted_unit(variable)
    return UNITS[unit].quantity if unit else None


def horizons_in(names: Iterable[str]) -> set[int]:
    """The last number in the name of each forecast."""
    forecasts = [words for words in map(words_in, names) if has_word(words, FORECAST)]
    return {int(n) for words in forecasts for n in [w for w in words if w.isdecimal()][-1:]}


def match(fmu: Description, slot: Slot = "plant") -> Match:
    found, best_scores = Match({}, {}), {}
    # Of a model of physics, a whole number that comes out is a flag or a count.
    free = [
        v
        for v in fmu.variables
        if v.real or (v.numeric and (v.causality == "input" or slot == "controller"))
    ]
    if fmu.tool.startswith(OUR_TOOL) and slot != "controller":
        free = [v for v in free if v.name in _OUR_PORTS]
    inputs, outputs = fmu.having("input"), fmu.having("output")
    roles = roles_of(slot, horizons_in(v.name for v in inputs))
    for key, role in roles.items():
        sides = ["output"] if key.startswith("outputs.") else ["input"]
        sides += ["parameter"] * role.settable
        scores = {v: _score(v, role) for v in free if v.causality in sides}
        # Of aliases, the best name speaks for all.
        by_storage = {v.storage: v for v in sorted(scores, key=scores.__getitem__)}
        fitting = [v for v, score in scores.items() if score > 0 and by_storage[v.storage] is v]
        best_scores[key] = max(scores.values(), default=0)
        best = [v for v in fitting if role.many == "all" or scores[v] == best_scores[key]]
        if best and (role.many == "all" or _one_array(best)):
            found.chosen[key] = best
            taken = {(v.causality, v.storage) for v in best}
            free = [v for v in free if (v.causality, v.storage) not in taken]
        elif best and role.many == "ask":
            found.undecided[key] = best
    if slot == "plant":
        _finish_plant(found, best_scores, inputs)
        found.need(["outputs.voltage", *(key for key in roles if "outputs." in key)], outputs)
    elif slot == "thermal":
        found.need(["inputs.heat"], inputs)
        found.need(["outputs.coolant", "outputs.temperature"], outputs)
    else:
        found.need(["outputs.cooling", *(key for key in roles if "outputs." in key)], outputs)
        if inputs:
            found.need(["inputs.temperature", *(key for key in roles if "inputs." in key)], inputs)
    if slot != "controller":
        _add_start_values(found, roles)
    return found


def _finish_plant(found: Match, scores: dict[str, int], inputs: list[Variable]) -> None:
    loads = ["inputs.current", "inputs.power"]
    if scores[loads[0]] != scores[loads[1]]:
        found.drop(min(loads, key=scores.__getitem__))
    elif tied := found.drop(loads[0]) + found.drop(loads[1]):
        found.undecided[loads[0]] = tied
    found.need(loads, inputs)
    if "inputs.current" in found.chosen:
        # It would only echo the input, and perhaps a step late.
        found.drop("outputs.current")
    if "outputs.temperature" in found.chosen:
        found.undecided.pop("inputs.temperature", None)
    if "inputs.temperature" not in found.chosen | found.undecided:
        found.drop("outputs.ocv")
        # Its heat is then only recorded, so one that is in any doubt is left alone.
        if not all(map(_is_heat_made, found.chosen.get("outputs.heat", ()))):
            found.drop("outputs.heat")


def _is_heat_made(variable: Variable) -> bool:
    words = words_in(f"{variable.name} {variable.description}")
    passed_on = has_word(words, f"{AMBIENT} {COOLANT} flow transfer rejected")
    return quantity_of(variable) == "power" and not (passed_on or is_foreign(variable))


def _add_start_values(found: Match, roles: dict[str, Role]) -> None:
    """An output that is a state may be started by setting it."""
    for role in ("soc", "temperature", "coolant"):
        key = "inputs.initial_soc" if role == "soc" else "inputs.initial_temperature"
        states = [v for v in found.chosen.get(f"outputs.{role}", ()) if v.starts_as_set]
        already = found.chosen.get(key, [])
        if states and key in roles and key not in found.undecided:
            found.chosen[key] = already + states * all(v.starts_as_set for v in already)


def _one_array(variables: list[Variable]) -> bool:
    return len({variable.name.partition("[")[0] for variable in variables}) == 1


def _score(variable: Variable, role: Role) -> int:
    """A name says more than a description, which counts in full only beside a bare port name."""
    name, leaf = words_in(variable.name), words_in(variable.name.rpartition(".")[2])
    described = words_in(variable.description) if variable.description != variable.name else []
    bare_port = not has_word(leaf, _ALL_WORDS) and (
        re.fullmatch(r"(?i)(in|out|input|output|u|y)_?\d*(\[.*\])?", variable.name)
    )
    telling = described if bare_port or re.fullmatch(r"[uy]\d+", variable.name) else name
    if has_word(telling, role.never) or not all(has_word(telling, each) for each in role.needs):
        return 0
    preference = has_word(leaf, BATTERY) + has_word(telling, BATTERY)
    preference += (variable.causality == "input") + has_word(telling, role.prefers)
    if not role.thing:
        electrical = quantity_of(variable) in ("current", "voltage")
        return 0 if electrical else 1 + preference
    quantity, words, symbols = THINGS[role.thing]
    declared = declared_unit(variable)
    if declared and declared != "1" and UNITS[declared].quantity != quantity:
        return 0
    others = " ".join(words for key, (_, words, _) in THINGS.items() if key != role.thing)
    if has_word(leaf, others) and not has_word(leaf, words):
        return 0
    # Only a symbol that stands first, or after "batt", is not a unit or an index.
    leading = [word for word in leaf if not has_word([word], f"{BATTERY} cell {INITIAL}")][:1]
    if role.implied and has_word(leading, _ALL_WORDS) and not has_word(leading, f"{words} t"):
        return 0
    # T in N.m is a torque, and Q in A.h a charge.
    by_symbol = telling is name and has_word(leading, symbols) and not is_foreign(variable)
    named = role.implied or by_symbol or has_word(telling, words)
    evidence = 2 * named + has_word(described, words)
    evidence += quantity_of(variable) == quantity != "fraction"
    # A bare C may be coulombs, a bare F farads, and a fraction anything.
    by_unit = declared not in (None, "1") and quantity not in ("fraction", "time")
    by_unit &= variable.unit not in ("C", "F") or variable.base_unit is not None
    by_unit &= role.thing != "heat"
    # Beside the words that a role needs, a hint is enough, as in `ambient_c` or just `ambient`.
    if role.needs and quantity != "fraction":
        by_unit |= quantity_of(variable) == quantity or (role.thing, len(leaf)) == (
            "temperature",
            1,
        )
    return evidence + preference if named or by_unit else 0
