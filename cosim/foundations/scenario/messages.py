"""One plain message for a table of settings that does not validate."""

import difflib
import re
import typing
from collections.abc import Collection, Iterator

from pydantic import BaseModel, ValidationError

from cosim.foundations.errors import InputError


def explain(
    error: ValidationError, schema: type[BaseModel], source: str, overridden: Collection[str] = ()
) -> InputError:
    # A misspelt key also makes its proper spelling go missing; the misspelling is the cause.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    key = ".".join(map(str, problem["loc"]))
    # A map's signal is held as a list, however it was written.
    key = re.sub(r"^((?:in|out)puts\.\w+)\.0\b", r"\1", key)
    typed = next((k for k in overridden if k == key or k.startswith(f"{key}.")), None)
    place = f"override of {source}" if typed else source
    if problem["type"] == "extra_forbidden":
        value = problem["input"]
        if isinstance(value, dict) and value:
            key = f"{key}.{next(iter(value))}"
        return InputError(f"{place}: unknown key {key!r}. {_nearest_key(key, schema)}")
    if problem["type"] == "missing":
        return InputError(f"{place}: {key} is missing. Add it.")
    reason = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "model_type":
        reason = "Input should be a table of keys"
    if isinstance(problem["input"], dict):
        return InputError(f"{place}: {f'[{key}] ' if key else ''}{reason}.")
    reason = reason.replace("Input should", "it should")
    return InputError(f"{place}: {key} is {problem['input']!r}, but {reason}.")


def dotted_keys(schema: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in schema.model_fields.items():
        kinds = (field.annotation, *typing.get_args(field.annotation))
        tables = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if tables:
            yield from dotted_keys(tables[0], f"{prefix}{name}.")
        else:
            yield prefix + name


def _nearest_key(key: str, schema: type[BaseModel]) -> str:
    known = list(dotted_keys(schema))
    wanted = ".".join(part for part in key.lower().split(".") if not part.isdecimal())
    table, _, name = wanted.rpartition(".")
    misplaced = [other for other in known if other.rpartition(".")[2] == name]
    near = difflib.get_close_matches(wanted, misplaced, n=1, cutoff=0) or difflib.get_close_matches(
        wanted, known, n=1, cutoff=0.5
    )
    hint = f"Did you mean {near[0]!r}?" if near else "The manual lists every key."
    if f"{table}.options" in known and table != "plant":
        hint += f" A {table}'s own settings go under {table}.options."
    return hint
