"""What a program can rely on, as lines of text, for whichever `cosim` is on the path.

A later release offers every line that an earlier one did, and demands nothing more.
"""

import csv
import enum
import inspect
import json
import re
import typing
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

import controllers.policies
import controllers.temperature
import cosim
import cosim.cli
import cosim.gym
import scenarios

DEMAND, ANY_TEXT = "needs ", "any text"
_PACKAGES = "cosim", "controllers", "plant_models"
_SCALARS = bool, int, float, str


def python_interface():
    exported = {name: getattr(cosim, name) for name in cosim.__all__}
    for name, thing in (exported | {"BatteryEnv": cosim.gym.BatteryEnv}).items():
        yield name
        yield from _class(name, thing) if inspect.isclass(thing) else _call(name, thing)


def _class(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name}" for member in kind)
        return
    if issubclass(kind, Exception):
        yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-3])
        return
    is_protocol = typing.Protocol in kind.__bases__
    if issubclass(kind, tuple):
        yield f"{DEMAND}{name} unpacked into {len(kind._fields)}"
    if not (is_protocol or issubclass(kind, BaseModel)):
        yield from _call(name, kind)
    ours = [base for base in kind.__mro__ if base.__module__.split(".")[0] in _PACKAGES]
    members = {m for base in ours for m in (*vars(base), *inspect.get_annotations(base))}
    for member in sorted(m for m in members if not m.startswith(("_", "model_"))):
        yield f"{DEMAND * is_protocol}{name}.{member}"
        if inspect.isroutine(method := getattr(kind, member, None)):
            yield from _call(f"{name}.{member}", method)


def _call(name, function):
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(given):
        line = f"{name}({parameter.name})"
        yield line
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{line} at {place}"
        if parameter.default is parameter.empty:
            yield DEMAND + line
        elif isinstance(parameter.default, _SCALARS):
            yield f"{line} = {parameter.default!r}"


def command_line(command=None, name="cosim"):
    command = command or get_command(cosim.cli.app)
    yield name
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        flags = [*each.opts, *each.secondary_opts]
        for flag in [f"#{arguments.index(each)}"] if each in arguments else flags:
            line = f"{name} {flag}"
            yield line + " VALUE" * (not getattr(each, "is_flag", False))
            yield from [f"{line} repeated"] * (each.multiple or each.nargs == -1)
            yield from [DEMAND + line] * each.required
            yield from (f"{line} {choice}" for choice in _choices(command, each))
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_line(inner, f"{name} {word}")


def _choices(command, parameter):
    hint = typing.get_type_hints(command.callback).get(parameter.name) if command.callback else None
    return typing.get_args(hint) if typing.get_origin(hint) is typing.Literal else ()


def scenario_keys(kind=cosim.Scenario, key=""):
    if inspect.isclass(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield (inner := f"{key}.{name}".lstrip("."))
            yield from [DEMAND + inner] * field.is_required()
            yield from scenario_keys(field.annotation, inner) if name != "format_version" else ()
    elif typing.get_origin(kind) is typing.Literal:
        yield from (f"{key} = {choice}" for choice in typing.get_args(kind))
    elif kind is str:
        yield f"{key} = {ANY_TEXT}"
    else:
        for part in typing.get_args(kind):
            yield from scenario_keys(part, key)


def built_ins():
    shipped = Path(scenarios.__file__).parent
    for file in shipped.rglob("*"):
        if file.suffix in (".toml", ".csv", ".json"):
            yield file.relative_to(shipped).with_suffix("").as_posix()
    yield from (f"predictor {name}" for name in controllers.temperature.PREDICTOR_NAMES)
    for name, policy in controllers.policies.POLICIES.items():
        yield f"controller {name}"
        options = *inspect.signature(policy).parameters, *getattr(policy, "option_aliases", ())
        yield from (f"controller {name}.{key}" for key in options)


PARTS = {
    "python": python_interface,
    "commands": command_line,
    "scenario keys": scenario_keys,
    "built-ins": built_ins,
}


def breaks(then, now):
    """What was offered and is gone, and what is newly demanded by something that was there."""
    then, now = set(then), set(now)
    gone = {
        line
        for line in then - now
        if not line.startswith(DEMAND) and f"{line.partition(' = ')[0]} = {ANY_TEXT}" not in now
    }
    demanded = {line for line in now - then if line.startswith(DEMAND) and _owner(line) in then}
    return sorted(gone | demanded)


def _owner(demand):
    """The function of an argument, the command of a flag, or the class or table of a member."""
    return re.sub(r"(\(\w+\)|\.\w+| [-#]\S+| unpacked .*)$", "", demand.removeprefix(DEMAND))


def results(folder, inputs):
    """The files that an example left in its folder, with their keys and columns."""
    for file in sorted(folder.rglob("*")):
        path = file.relative_to(folder)
        private = any(part.startswith((".", "__")) or part == "plots" for part in path.parts)
        if private or not file.is_file() or (inputs / path).exists() or len(path.parts) > 3:
            continue
        names = []
        if file.name == "summary.json":
            names = _keys(json.loads(file.read_bytes()))
        elif file.suffix == ".csv":
            with file.open(encoding="utf-8", newline="") as opened:
                names = next(csv.reader(opened))
        yield path.as_posix(), sorted(set(names))


def _keys(value, key=""):
    if isinstance(value, dict):
        for name, inner in value.items():
            yield (dotted := f"{key}.{name}".lstrip("."))
            yield from _keys(inner, dotted)
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, key)
