"""The built-in parts as machine code, among parts that stay in Python."""

import logging
from array import array
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from cosim.codegen.layout import Field
from cosim.codegen.library import Machine, machine_for
from cosim.codegen.scalars import TranslationError
from cosim.codegen.shapes import MisfitError, Path
from cosim.codegen.statements import Translator
from cosim.loop.part import Part, Wired
from cosim.loop.signal_shapes import shapes_of

_log = logging.getLogger(__name__)


class _Root(NamedTuple):
    parts: list[Part]
    values: list[Any]
    time_s: "array[float]"


class CompiledParts:
    """Their numbers live in the `machine`, and their objects are out of date until `sync`.

    If a value turns up that the C has no room for, the rest of the run goes on in Python.
    """

    def __init__(
        self, machine: Machine, root: _Root, wiring: Mapping[Part, Wired], wanted: Collection[int]
    ) -> None:
        self._machine, self._root, self._wanted = machine, root, wanted
        self.parts, self._wired = root.parts, [wiring[part] for part in root.parts]
        program = machine.program
        self._signals = {
            path[1]: node
            for path, node in program.nodes.items()
            if len(path) == 2 and path[0] == "values" and isinstance(node, Field) and node.shape
        }
        self._readers = {
            place: machine.reader(field)
            for place, field in self._signals.items()
            if ("values", place) in program.changed
        }
        self._own = {place for each in self._wired for place in each.outputs}
        self._pushed = [*root.values]
        self.is_running, self._is_ahead = True, False

    def stepper(self, parts: Sequence[Part]) -> Callable[[float], None]:
        """One call for these, which are neighbours."""
        first = self.parts.index(parts[0])
        end, machine, signals = first + len(parts), self._machine, self._signals
        touched = {path for each in machine.program.touched[first:end] for path in each}
        pushes = [
            (n, machine.writer(field))
            for n, field in signals.items()
            if ("values", n) in touched and n not in self._own
        ]
        made = (place for each in self._wired[first:end] for place in each.outputs)
        pulls = [(n, self._readers[n]) for n in made if n in self._wanted and n in self._readers]
        (_, values, clock), run, pushed = self._root, machine.run, self._pushed

        def step(time_s: float) -> None:
            done = first
            try:
                for place, write in pushes:
                    if (value := values[place]) is not pushed[place]:
                        pushed[place] = value
                        write(value)
            except MisfitError as error:
                self._lapse(error)
            clock[0] = time_s
            while self.is_running:
                self._is_ahead = True
                if (done := run(done, end)) == end:
                    for place, read in pulls:
                        values[place] = read()
                    return
                self._step_in_python(done, time_s)
                done += 1
            for each in self._wired[done:end]:
                each.act(values, time_s)

        return step

    def renew(self, place: int) -> None:
        """Bring one signal up to date."""
        if self._is_ahead and place in self._readers:
            self._root.values[place] = self._readers[place]()

    def sync(self, part: Part | None = None) -> None:
        """Bring the objects up to date: one part's, or all."""
        program = self._machine.program
        if self._is_ahead and part is None:
            self._machine.pull(program.nodes)
            self._is_ahead = False
        elif self._is_ahead and part in self.parts:
            self._machine.pull(program.touched[self.parts.index(part)])

    def reload(self) -> None:
        """After the objects have been changed from outside."""
        self._pushed[:], self._is_ahead = self._root.values, False
        try:
            self._machine.push(self._machine.program.nodes)
        except MisfitError as error:
            self._lapse(error)

    def _step_in_python(self, number: int, time_s: float) -> None:
        machine, wired = self._machine, self._wired[number]
        machine.pull(touched := machine.program.touched[number])
        wired.act(self._root.values, time_s)
        own = [path for path in touched if path[0] != "values"]
        try:
            machine.push(own)
            for place in wired.outputs:
                if place in self._signals:
                    machine.writer(self._signals[place])(self._root.values[place])
        except MisfitError as error:
            self._lapse(error, {*own, *(("values", place) for place in wired.outputs)})

    def _lapse(self, error: MisfitError, newer: Collection[Path] = ()) -> None:
        _log.debug("Going on in Python: %s", error)
        if self._is_ahead:
            self._machine.pull(path for path in self._machine.program.nodes if path not in newer)
        self.is_running = self._is_ahead = False


def compile_parts(
    wiring: Mapping[Part, Wired], values: list[Any], places: Mapping[str, int], stop: int
) -> CompiledParts | None:
    """Those that can be, as they stand after their first step. `places` are the signals'."""
    root = _Root([part for part in wiring if part.compiles], values, array("d", [0.0]))
    entries = {
        f"step{n}_{type(part).__name__}": partial(_translate, n, wiring[part])
        for n, part in enumerate(root.parts)
    }
    declared = {("values", places[name]): shape for name, shape in shapes_of(wiring).items()}
    identity = [*entries], [wiring[part][1:] for part in root.parts]
    try:
        machine = machine_for(root, entries, declared, identity) if entries else None
    except TranslationError as error:
        _log.warning("Stepping the loop in Python, which is slower: %s", error)
        return None
    wanted = {stop, *(n for part in wiring if part not in root.parts for n in wiring[part].inputs)}
    return CompiledParts(machine, root, wiring, wanted) if machine else None


def _translate(number: int, wired: Wired, code: Translator) -> None:
    code.call(_act, code.memory.root, number, wired.inputs, wired.outputs)


def _act(root: _Root, number: int, inputs: Sequence[int], outputs: range) -> None:
    found = root.parts[number].step(root.time_s[0], *[root.values[n] for n in inputs])
    if found is not None:
        for place, value in zip(outputs, found, strict=True):
            root.values[place] = value
