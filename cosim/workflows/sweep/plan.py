"""From `--vary` to the keys of each run."""

import re
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.scenario.overrides import parse_value

_DRAW = re.compile(r"(uniform|normal|integer|choice)\((.*)\)", re.DOTALL)
_MOST_RUNS = 1_000_000


def plan_runs(varied: Sequence[str], samples: int | None, seed: int) -> list[dict[str, Any]]:
    """Every point of the grid is run with the same random draws, so that they compare fairly."""
    grid, draws = dict[str, list[Any]](), dict[str, tuple[str, list[Any]]]()
    for each in varied:
        key, text = _split(each, "KEY=a,b,c or KEY=uniform(low,high)")
        if key in grid or key in draws:
            raise InputError(f"--vary {key} is given twice. List all its values in one.")
        if drawn := _DRAW.fullmatch(text):
            draws[key] = drawn[1], _checked(key, drawn[1], _values(key, drawn[2]))
        else:
            grid[key] = _values(key, text)
    if draws and samples is None:
        raise InputError(f"--vary {next(iter(draws))} is random, so say how many: --samples N.")
    if not (grid or samples):
        raise InputError("give --vary KEY=a,b,c, or --samples N to vary the sensors' noise alone.")
    if np.prod([samples or 1, *map(len, grid.values())], dtype=float) > _MOST_RUNS:
        raise InputError(f"that is over {_MOST_RUNS:,} runs. Vary fewer values.")
    random = [_sample(draws, seed, number) for number in range(samples)] if samples else [{}]
    return [
        sample | dict(zip(grid, point, strict=True))
        for point in product(*grid.values())
        for sample in random
    ]


def listed_values(varied: str) -> tuple[str, list[Any]]:
    key, text = _split(varied, "KEY=a,b,c")
    return key, _values(key, text)


def _split(varied: str, form: str) -> tuple[str, str]:
    key, equals, text = (part.strip() for part in varied.partition("="))
    if not (key and equals and text):
        raise InputError(f"--vary {varied}: write it as {form}.")
    return key, text


def _sample(draws: dict[str, tuple[str, list[Any]]], seed: int, number: int) -> dict[str, Any]:
    random = np.random.default_rng([seed, number])
    keys: dict[str, Any] = {"seed": int(random.integers(2**31))}
    for key, (kind, given) in draws.items():
        if kind == "choice":
            keys[key] = given[random.integers(len(given))]
        elif kind == "integer":
            keys[key] = int(random.integers(given[0], given[1] + 1))
        else:
            keys[key] = float(f"{getattr(random, kind)(*given):.6g}")
    return keys


def _checked(key: str, kind: str, given: list[Any]) -> list[Any]:
    if kind == "choice":
        return given
    allowed = (int,) if kind == "integer" else (int, float)
    numbers = len(given) == 2 and all(type(x) in allowed and np.isfinite(x) for x in given)
    if not numbers or given[1] < (0 if kind == "normal" else given[0]):
        form = "mean,deviation" if kind == "normal" else "low,high"
        raise InputError(f"--vary {key}: write it as {kind}({form}).")
    return given


def _values(key: str, text: str) -> list[Any]:
    """Split at the commas that are outside brackets."""
    items, depth = [""], 0
    for letter in text:
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and depth == 0:
            items.append("")
        else:
            items[-1] += letter
    if not all(item.strip() for item in items):
        raise InputError(f"--vary {key}: one of its values is empty. Remove the spare comma.")
    return [parse_value(item.strip()) for item in items]
