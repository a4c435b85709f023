"""Translated steps as a library, which runs on a copy of the live objects' numbers."""

import ctypes
import pickle
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial, reduce
from pathlib import Path as File
from typing import Any, NamedTuple

import casadi

from cosim.codegen.copying import reader, writer
from cosim.codegen.layout import Field, Fixed, Node, member, outline
from cosim.codegen.native import address_of
from cosim.codegen.scalars import constants, encoded
from cosim.codegen.shapes import MisfitError, Path, Shape
from cosim.codegen.translation import Entry, preamble, translate
from plant_models.cache import cache_folder, digest, entries_of, find, optional_library, store

_SUBJECT = "steps"
# Without these, C would round a square and a sum of products otherwise than Python does.
AS_PYTHON_ROUNDS = ("-fno-builtin-pow", "-ffp-contract=off")
_RUN = """
#ifdef _WIN32
__declspec(dllexport)
#else
__attribute__((visibility("default")))
#endif
int cosim_run(State *s, int first, int end) {
  while (first < end && !ENTRIES[first](s)) first++;
  return first;
}
"""


class Program(NamedTuple):
    """It serves any objects that fit its `nodes`. Each entry has the paths that it `touched`."""

    source: str
    nodes: dict[Path, Node]
    touched: list[list[Path]]
    changed: set[Path]
    size: int
    constants: list[object]


class Machine:
    """`run(first, end)` runs those entries, and gives the first that was left to Python, or `end`.

    Arrays are shared with the objects. All else is copied by `push` and by `pull`.
    """

    def __init__(self, program: Program, root: Any) -> None:
        self.program, self._root = program, root
        self._numbers = memoryview(array("d", bytes(8 * program.size)))
        self._pointers = self._numbers.cast("B").cast("Q")
        for each in program.constants:
            encoded(each)
        self.push(program.nodes)

    def load(self) -> bool:
        """Return whether there is machine code."""
        if library := _library(self.program.source):
            state = (ctypes.c_double * len(self._numbers)).from_buffer(self._numbers)
            self.run: Callable[[int, int], int] = partial(library.cosim_run, state)
        return library is not None

    def follow(self, path: Path) -> Any:
        return reduce(member, path, self._root)

    def push(self, paths: Iterable[Path]) -> None:
        """Each path comes after its owner's. A `MisfitError` says that the C no longer serves."""
        nodes, lives = self.program.nodes, {(): self._root}
        for path in paths:
            node, lives[path] = nodes[path], (live := member(lives[path[:-1]], path[-1]))
            if isinstance(node, Field) and node.shape:
                leaves = node.shape.flatten(live)
                self._numbers_of(node)[: len(leaves)] = array("d", map(encoded, leaves))
            elif not isinstance(node, Field | Fixed):
                if live is not self.follow(node.path):
                    raise MisfitError(f"{path} is no longer {node.path}")
            elif outline(live) != node.outline:
                raise MisfitError(f"{path} is no longer {node.outline}")
            elif isinstance(node, Field):
                self._pointers[node.offset] = address = address_of(live)
                if not address:
                    raise MisfitError(f"{path} has no machine code")

    def pull(self, paths: Iterable[Path]) -> None:
        nodes, changed = self.program.nodes, self.program.changed
        for path in paths:
            if path in changed and isinstance(node := nodes.get(path), Field) and node.shape:
                owner, step = self.follow(path[:-1]), path[-1]
                value = self.reader(node)()
                if isinstance(held := member(owner, step), deque):
                    held.clear()
                    held.extend(value)
                elif isinstance(owner, list | dict):
                    owner[step] = value
                else:
                    setattr(owner, step, value)

    def reader(self, field: Field) -> Callable[[], Any]:
        assert field.shape
        return partial(reader(field.shape), self._numbers_of(field), self.follow)

    def writer(self, field: Field) -> Callable[[Any], None]:
        assert field.shape
        return partial(writer(field.shape), self._numbers_of(field))

    def _numbers_of(self, field: Field) -> "memoryview[Any]":
        return self._numbers[field.offset : field.offset + field.size]


_programs: dict[str, list[Program]] = {}


def machine_for(
    root: Any, entries: Mapping[str, Entry], declared: Mapping[Path, Shape], identity: object
) -> Machine | None:
    """None where nothing can be compiled. The `identity` tells what the entries do."""
    key = digest(_sources(), repr((identity, declared)).encode())
    known, folder = _programs.setdefault(key, []), cache_folder(_SUBJECT)
    stored = (pickle.loads(file.read_bytes()) for file in entries_of(folder, key, ".pickle"))
    for programs in (known, stored):
        for program in programs:
            try:
                machine = Machine(program, root)
            except MisfitError:
                continue
            known += [program] * (programs is stored)
            return machine if machine.load() else None
    known.append(program := _program(root, entries, declared))
    store(folder, key, ".pickle", pickle.dumps(program))
    machine = Machine(program, root)
    return machine if machine.load() else None


def _program(root: Any, entries: Mapping[str, Entry], declared: Mapping[Path, Shape]) -> Program:
    signed = {f"static int {name}(State *s)": entry for name, entry in entries.items()}
    memory, functions, touched = translate(root, signed, declared)
    fields = sorted(
        (each for each in memory.nodes.values() if isinstance(each, Field) and each.size),
        key=lambda each: each.offset,
    )
    members = (f"{each.name}[{each.size}]" if each.shape else f"*{each.name}" for each in fields)
    source = [
        *preamble(memory),
        "typedef struct {",
        *(f"  double {each};" for each in members),
        "} State;",
        "typedef char each_field_takes_8_bytes[sizeof(void *) == 8 ? 1 : -1];",
        *functions,
        f"static int (*const ENTRIES[])(State *) = {{{', '.join(entries)}}};",
        _RUN,
    ]
    changed = memory.learned.changed
    return Program("\n".join(source), memory.nodes, touched, changed, memory.size, constants())


@cache
def stored_trace(build: Callable[..., Any], **options: Any) -> Any:
    """A CasADi function of ours, which is quicker to load than to trace again."""
    name = repr((casadi.__version__, build.__module__, build.__name__, options))
    folder, key = cache_folder("functions"), digest(_sources(), name.encode())
    file = find(folder, key, ".casadi") or store(
        folder, key, ".casadi", build(**options).serialize().encode()
    )
    return casadi.Function.deserialize(file.read_text(encoding="ascii"))


@cache
def _library(source: str) -> ctypes.CDLL | None:
    return optional_library(_SUBJECT, source, lambda: source, AS_PYTHON_ROUNDS)


@cache
def _sources() -> bytes:
    """A stored program is of the code as it was."""
    ours = File(__file__).parents[1]
    folders = [ours.parent / package for package in ("controllers", "plant_models")]
    folders += [ours / name for name in ("codegen", "loop", "foundations")]
    files = sorted(file for folder in folders for file in folder.rglob("*.py"))
    return digest(*(file.read_bytes() for file in files)).encode()
