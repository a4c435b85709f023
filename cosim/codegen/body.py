"""The statements of one C function, and the places where its branches meet again."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from textwrap import wrap
from typing import Any, NamedTuple

from cosim.codegen.scalars import Number, code_of, kind_of
from cosim.codegen.shapes import Follow, MisfitError, join, shape_of

Variables = dict[str, Any]
_LOCAL = re.compile(r"\b[a-z]\w*_\d+\b")


class _Assignment(NamedTuple):
    name: str
    code: str


class Body:
    """A list among the `lines` is a gap that is filled in later."""

    def __init__(self) -> None:
        self.lines: list[Any] = []
        self._count = 0

    def add(self, line: str) -> None:
        self.lines.append(line)

    def name(self, stem: str) -> str:
        self._count += 1
        return f"{re.sub(r'^[^a-z]+|[^a-z0-9_]', '', stem.lower()) or 'value'}_{self._count}"

    def assign(self, name: str, value: object, gap: list[Any] | None = None) -> None:
        (self.lines if gap is None else gap).append(_Assignment(name, code_of(value)))

    def copy(self, stem: str, value: object) -> Number:
        self.assign(name := self.name(stem), value)
        return Number(name, kind_of(value))

    def named(self, stem: str, value: Any) -> Any:
        """The value, with a name for each expression, so that none is written out twice."""
        if isinstance(value, Number) and not value.code.isidentifier():
            return self.copy(stem, value)
        return value

    def text(self, signature: str) -> str:
        """Without the assignments that nothing reads."""
        lines, count = [*_flattened(self.lines)], -1
        # An emptied block takes its test along, which may have been all that read a local.
        while count != (count := len(lines)):
            needed = _needed(lines)
            lines = _without_empty_blocks(
                [each for each in lines if isinstance(each, str) or each.name in needed]
            )
        declared = wrap(f"double {', '.join(f'{name}=0' for name in reversed(needed))};", 96)
        statements = [
            f"{line.name} = {_bare(line.code)};" if isinstance(line, _Assignment) else line
            for line in lines
        ]
        whole = [f"{signature} {{", *declared * bool(needed), *statements, "}"]
        return "\n".join(_indented(whole)) + "\n"


class Join:
    """Where several paths meet. A variable that differs among them gets a local of its own."""

    def __init__(self, body: Body, stem: str) -> None:
        self._body, self._label, self._jumps = body, body.name(stem), 0
        self._paths: list[tuple[list[Any], Variables]] = []

    def arrive(self, variables: Variables) -> None:
        self._paths.append((gap := list[Any](), variables))
        self._body.lines.append(gap)

    def jump(self, variables: Variables) -> None:
        self.arrive(variables)
        self._body.add(f"goto {self._label};")
        self._jumps += 1

    def close(self, follow: Follow) -> Variables | None:
        """None if no path gets here. A variable that cannot be merged holds the error."""
        lines = self._body.lines
        if self._jumps and lines[-1] == f"goto {self._label};":
            lines.pop()
            self._jumps -= 1
        if self._jumps:
            lines.append(f"{self._label}:;")
        if not self._paths:
            return None
        merged = {}
        for name, first in self._paths[0][1].items():
            if all(name in variables for _, variables in self._paths):
                values = [variables[name] for _, variables in self._paths]
                try:
                    is_same = all(each is first for each in values)
                    merged[name] = first if is_same else self._merged(name, values, follow)
                except MisfitError as error:
                    merged[name] = error
        return merged

    def _merged(self, stem: str, values: list[Any], follow: Follow) -> Any:
        shape, leaves = reduce(join, map(shape_of, values)), []
        for each in zip(*map(shape.flatten, values), strict=True):
            if len({*map(code_of, each)}) == 1:
                leaves.append(each[0])
                continue
            leaves.append(Number(name := self._body.name(stem)))
            for (gap, _), leaf in zip(self._paths, each, strict=True):
                self._body.assign(name, leaf, gap)
        return shape.build(iter(leaves), follow)


def _flattened(lines: list[Any]) -> Iterator[Any]:
    for line in lines:
        yield from _flattened(line) if isinstance(line, list) else [line]


def _bare(code: str) -> str:
    """Every compound expression comes in brackets of its own."""
    return code[1:-1] if code.startswith("(") else code


def _needed(lines: list[Any]) -> dict[str, None]:
    reads = defaultdict[str, list[str]](list)
    for line in lines:
        key, code = line if isinstance(line, _Assignment) else ("", line)
        reads[key] += _LOCAL.findall(code)
    needed, waiting = dict[str, None](), [*reads.pop("", ())]
    while waiting:
        if (name := waiting.pop()) in reads:
            needed[name] = None
            waiting += reads.pop(name)
    return needed


def _without_empty_blocks(lines: list[Any]) -> list[Any]:
    kept: list[Any] = []
    for line in lines:
        if line == "}" and kept[-1] == "} else {":
            kept.pop()
        if line == "}" and kept[-1][:4] == "if (" and kept[-1].endswith("{"):
            kept.pop()
        else:
            kept.append(line)
    return kept


def _indented(lines: list[str]) -> Iterator[str]:
    depth = 0
    for line in lines:
        depth -= line.startswith("}")
        yield "  " * depth + line
        depth += line.endswith("{")
