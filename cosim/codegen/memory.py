"""The objects that a step reads and changes, as the fields of a C struct.

What is stored to, and in what shape, shows only as the code is read. So it is read again with what
has been `Learned`, until that teaches nothing new.
"""

import re
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np

from cosim.codegen.arrays import Array, Queue
from cosim.codegen.body import Body
from cosim.codegen.layout import BUFFERS, MISSING, Field, Fixed, Node, Same, member, outline
from cosim.codegen.scalars import Number, TranslationError, code_of, is_scalar, kind_of
from cosim.codegen.shapes import (
    Path,
    Reference,
    Rows,
    Scalar,
    Shape,
    Table,
    is_record,
    join,
    shape_of,
    table_lengths,
)


@dataclass
class Learned:
    """`declared` are shapes that hold whatever the value is now.

    What is `changed` is either `assigned`, or an array or a queue that is written into.
    """

    declared: Mapping[Path, Shape]
    stored: dict[Path, Shape] = field(default_factory=dict)
    changed: set[Path] = field(default_factory=set)
    assigned: set[Path] = field(default_factory=set)
    in_loops: dict[Any, Shape] = field(default_factory=dict)
    is_settled: bool = False

    def widen(self, shapes: dict[Any, Shape], key: Any, value: Any) -> bool:
        """Return whether the value fitted already."""
        before = shapes.get(key)
        shapes[key] = join(before or shape_of(value), shape_of(value))
        self.is_settled &= shapes[key] == before
        return shapes[key] == before

    def change(self, path: Path) -> None:
        self.is_settled &= path in self.changed
        self.changed.add(path)

    def forget_links(self) -> None:
        """What was taken for a constant, and so was linked to, may have turned out to change."""
        for shapes in (self.stored, self.in_loops):
            for key in [key for key, shape in shapes.items() if shape.has_links]:
                del shapes[key]


class Place(Reference):
    """An object of the live program. Its members are read through the `memory`."""

    def __init__(self, memory: "Memory", path: Path, live: Any) -> None:
        self._memory, self.path, self.live = memory, path, live

    def __len__(self) -> int:
        return len(self.live)

    def __iter__(self) -> Iterator[Any]:
        if isinstance(self.live, dict):
            return iter(self.live)
        return (self[n] for n in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return [self[n] for n in range(len(self))[key]]
        if isinstance(key, Number):
            raise TranslationError("a variable can only index numbers, or a queue")
        if not isinstance(self.live, dict):
            key = getattr(self.live, "_fields", range(len(self)))[key]
        return self._memory.read(self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._memory.store(self, key, value)


class Memory:
    """In C that is `standalone`, what never changes is a constant, and nothing is a pointer."""

    def __init__(self, root: Any, learned: Learned, *, standalone: bool) -> None:
        self.learned, self.standalone, self.body = learned, standalone, Body()
        self.root = Place(self, (), root)
        self.nodes: dict[Path, Node] = {}
        self.lives: dict[Path, Any] = {}
        self.touched: dict[Path, None] = {}
        self.size = 0
        # C that the functions need before them, by name.
        self.definitions: dict[str, str] = {}
        self._first_paths: dict[int, Path] = {}

    def follow(self, path: Path) -> Any:
        return reduce(self.read, path, self.root)

    def read(self, owner: Place, step: Any) -> Any:
        path, live = (*owner.path, step), member(owner.live, step)
        is_array = isinstance(live, BUFFERS) or table_lengths(live)
        is_object = not (is_scalar(live) or is_record(live) or is_array)
        if is_object and (first := self._first_paths.setdefault(id(live), path)) != path:
            found = self.follow(first)
            self._note(path, live, Same(first))
            return found
        if shape := self._shape(path, live):
            return self._variable(path, live, shape)
        if is_array:
            return self._array(path, live)
        # Whole numbers in a list or a dict are places and keys, not quantities.
        is_named = isinstance(step, str) and not isinstance(owner.live, dict)
        is_whole = isinstance(live, int) and not isinstance(live, bool)
        if not self.standalone and (isinstance(live, float) or (is_whole and is_named)):
            return Number(f"{self.field(path, live, Scalar(kind_of(live)))}[0]", kind_of(live))
        self._note(path, live, Fixed(outline(live)))
        return live if is_scalar(live) else Place(self, path, live)

    def store(self, owner: Place, step: Any, value: Any) -> None:
        path, live, learned = (*owner.path, step), member(owner.live, step), self.learned
        if live is MISSING:
            raise TranslationError(f"{step} must be given a value before the first step")
        learned.change(path)
        learned.assigned.add(path)
        if learned.widen(learned.stored, path, value) and (shape := self._shape(path, live)):
            name = self.field(path, live, shape)
            for n, leaf in enumerate(shape.flatten(value)):
                self.body.add(f"{name}[{n}] = {code_of(leaf)};")

    def field(self, path: Path, live: Any, shape: Shape | None) -> str:
        if not isinstance(node := self.nodes.get(path), Field):
            words = [re.sub(r"\W", "", step).strip("_") for step in path if isinstance(step, str)]
            name = f"{'_'.join(words[-2:])}_at{self.size}".lower()
            node = Field(name, self.size, shape, None if shape else outline(live))
            self.size += node.size
        self._note(path, live, node)
        return f"s->{node.name}"

    def table(self, values: Any) -> Array:
        """Constants that a variable may index."""
        numbers = np.asarray(values, float)
        listed = ", ".join(map(code_of, numbers.ravel().tolist()))
        name = self.define("table", f"static const double @[] = {{{listed}}};")
        return Array(self.body, name, numbers.shape, _refuse_write)

    def define(self, stem: str, source: str) -> str:
        """Return the name that stands for each @ in the source."""
        return self.definitions.setdefault(source, f"{stem}{len(self.definitions)}")

    def _note(self, path: Path, live: Any, node: Node) -> None:
        if not isinstance(self.nodes.get(path), Field):
            self.nodes[path], self.lives[path] = node, live
        for end in range(1, len(path) + 1):
            self.touched[path[:end]] = None

    def _shape(self, path: Path, live: Any) -> Shape | None:
        """Of what is held by value and may change."""
        stored, declared = self.learned.stored.get(path), self.learned.declared.get(path)
        if isinstance(live, deque):
            if live.maxlen is None:
                raise TranslationError("a deque needs a maxlen")
            items = [*filter(None, [stored, getattr(declared, "item", None)]), *map(shape_of, live)]
            return Rows(reduce(join, items) if items else Shape(), live.maxlen)
        is_assigned = path in self.learned.assigned
        if isinstance(declared, Rows) or not (is_assigned or declared):
            return declared
        return reduce(
            partial(join, links_win=True), filter(None, [stored, declared]), shape_of(live)
        )

    def _variable(self, path: Path, live: Any, shape: Shape) -> Any:
        name, learned = self.field(path, live, shape), self.learned
        if isinstance(shape, Rows):

            def fits(item: Any) -> bool:
                learned.change(path)
                return learned.widen(learned.stored, path, item)

            return Queue(self.body, name, shape, path, self.follow, fits)
        stem = path[-1] if isinstance(path[-1], str) else "signal"
        leaves = [self.body.copy(stem, Number(f"{name}[{n}]")) for n in range(shape.size)]
        return shape.build(iter(leaves), self.follow)

    def _array(self, path: Path, live: Any) -> Array:
        lengths, on_write = np.shape(live), partial(self.learned.change, path)
        if self.standalone and path not in self.learned.changed:
            constants = self.table(live)
            constants.on_write = on_write
            return constants
        is_shared = isinstance(live, BUFFERS) and not self.standalone
        if is_shared and outline(live)[:2] != ("d", True):
            raise TranslationError("an array must hold doubles, in one piece")
        assert prod(lengths)
        name = self.field(path, live, None if is_shared else Table(lengths))
        return Array(self.body, name, lengths, on_write)


def _refuse_write() -> None:
    raise TranslationError("a module's constant cannot be changed")
