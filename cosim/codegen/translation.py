"""Reading the step functions again and again, until the shapes of their variables have settled."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from cosim.codegen.body import Body
from cosim.codegen.expressions import UnreachableError
from cosim.codegen.intrinsics import INTRINSICS
from cosim.codegen.memory import Learned, Memory
from cosim.codegen.native import NATIVE
from cosim.codegen.scalars import HELPERS, TranslationError
from cosim.codegen.shapes import Path, Shape
from cosim.codegen.statements import Translator

# Calls something on the translator, given the root of the objects.
Entry = Callable[[Translator], object]
_MOST_READINGS = 30


class Translation(NamedTuple):
    """For each entry, its C function and the paths that it touches."""

    memory: Memory
    functions: list[str]
    touched: list[list[Path]]


def translate(
    root: Any,
    entries: Mapping[str, Entry],
    declared: Mapping[Path, Shape],
    intrinsics: Mapping[Any, Callable[..., Any]] | None = None,
    *,
    standalone: bool = False,
) -> Translation:
    """The `entries` are by their signatures in C, in which the state is `s`."""
    learned, known = Learned(declared), {**INTRINSICS, **NATIVE, **(intrinsics or {})}
    for _ in range(_MOST_READINGS):
        learned.is_settled, memory = True, Memory(root, learned, standalone=standalone)
        bodies, touched, failure, assigned = [], [], None, len(learned.assigned)
        for entry in entries.values():
            memory.body, memory.touched = Body(), {}
            try:
                with suppress(UnreachableError):
                    entry(Translator(memory, known))
                    memory.body.add("return 0;")
            except Exception as error:
                # It may only be that a later entry has yet to show what a variable can hold.
                failure = failure or error
            bodies.append(memory.body)
            touched.append([path for path in memory.nodes if path in memory.touched])
        if learned.is_settled:
            break
        if len(learned.assigned) > assigned:
            learned.forget_links()
    if failure or not learned.is_settled:
        # The innermost statement of each function that was being read.
        notes = reversed(getattr(failure, "__notes__", []))
        where = [*{note.partition(",")[0]: note for note in notes}.values()][:-4:-1]
        raise TranslationError(", ".join([str(failure or "it never settles"), *where])) from failure
    return Translation(memory, [*map(Body.text, bodies, entries)], touched)


def preamble(memory: Memory, own: str = "") -> list[str]:
    """What the functions need before them, but for the `State`."""
    definitions = (source.replace("@", name) for source, name in memory.definitions.items())
    return ["#include <math.h>", "#include <string.h>", "", HELPERS, own, *definitions]
