"""A Python object with ports, as C99 that needs nothing but the maths library."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from textwrap import fill
from typing import Any, NamedTuple, Protocol

from cosim.codegen.arrays import Array
from cosim.codegen.layout import Field
from cosim.codegen.memory import Memory
from cosim.codegen.scalars import code_of
from cosim.codegen.shapes import Path, Shape
from cosim.codegen.statements import Translator
from cosim.codegen.translation import preamble, translate
from plant_models.signals import Signal

_HEADER = """\
/* {about}
 *
 * Call {name}_start once, and then {name}_step every {NAME}_STEP_S seconds. Each returns NULL, or
 * else a sentence that says what is wrong. All state is in the {Name}State that you give them, and
 * they allocate nothing, so any number may run side by side. This is C99, and needs only libm.
 */

#ifndef {NAME}_H
#define {NAME}_H

#include "{name}_state.h"

#ifndef {NAME}_API
#define {NAME}_API
#endif

#define {NAME}_STEP_S {step_s!r}

{structs}
/* The parameters that it was exported with: {Name}Parameters parameters = {NAME}_DEFAULTS; */
#define {NAME}_DEFAULTS {{{defaults}}}

#ifdef __cplusplus
extern "C" {{
#endif

{NAME}_API const char *{name}_start({Name}State *state, const {Name}Parameters *parameters,
    {Name}Outputs *outputs);
{NAME}_API const char *{name}_step({Name}State *state, const {Name}Parameters *parameters,
    const {Name}Inputs *inputs, {Name}Outputs *outputs);

#ifdef __cplusplus
}}
#endif

#endif
"""
_ENTRIES = """\
{NAME}_API const char *{name}_start({Name}State *s, const {Name}Parameters *parameters,
    {Name}Outputs *outputs) {{
  memset(s, 0, sizeof *s);
{initial}
  return translated_start(s, (const double *)parameters, 0, (double *)outputs);
}}

{NAME}_API const char *{name}_step({Name}State *s, const {Name}Parameters *parameters,
    const {Name}Inputs *inputs, {Name}Outputs *outputs) {{
  return translated_step(s, (const double *)parameters, (const double *)inputs, (double *)outputs);
}}
"""


class Port(NamedTuple):
    """With a `length` it is an array. A parameter that `is_fixed` is read only at the start."""

    signal: Signal
    start: float = 0.0
    length: int = 0
    is_fixed: bool = False


class Stepped(Protocol):
    """Each of the three arrays that its methods take has the numbers of those ports, in order."""

    name: str
    about: str
    step_s: float
    parameters: Sequence[Port]
    inputs: Sequence[Port]
    outputs: Sequence[Port]

    def start(self, parameters: Any, outputs: Any) -> None: ...

    def step(self, parameters: Any, inputs: Any, outputs: Any) -> None: ...


class Extras(NamedTuple):
    """For `intrinsics` that call C of their own: its source, and its `members` of the state."""

    declared: Mapping[Path, Shape] = {}
    intrinsics: Mapping[Any, Callable[..., Any]] = {}
    source: str = ""
    members: Sequence[str] = ()


def count_of(ports: Sequence[Port]) -> int:
    return sum(port.length or 1 for port in ports)


def standalone_c(root: Stepped, extras: Extras) -> dict[str, str]:
    """The header, the header of the state and the source, by their file names."""
    groups = {"parameters": root.parameters, "inputs": root.inputs, "outputs": root.outputs}

    def entry(method: str, *taken: str) -> Callable[[Translator], object]:
        def translated(code: Translator) -> object:
            arrays = [Array(code.body, n, (count_of(groups[n]),), lambda: None) for n in taken]
            code.body.add("(void)parameters, (void)inputs;")
            return code.call(code.attribute(code.memory.root, method), *arrays)

        return translated

    names = {"name": root.name, "Name": root.name.title(), "NAME": root.name.upper()}
    arguments = "const double *parameters, const double *inputs, double *outputs"
    entries = {
        f"static const char *translated_{method}({names['Name']}State *s, {arguments})": entry(
            method, *taken
        )
        for method, taken in (("start", ("parameters", "outputs")), ("step", groups))
    }
    memory, functions, _ = translate(
        root, entries, extras.declared, extras.intrinsics, standalone=True
    )
    structs = (_struct(names["Name"] + group.title(), ports) for group, ports in groups.items())
    header = _HEADER.format(
        about=fill(root.about, 96, subsequent_indent=" * "),
        step_s=root.step_s,
        structs="\n".join(structs),
        defaults=", ".join(repr(float(port.start)) for port in root.parameters),
        **names,
    )
    fields = (each for each in memory.nodes.values() if isinstance(each, Field) and each.size)
    members = [*(f"double {each.name}[{each.size}];" for each in fields), *extras.members]
    state = "\n  ".join([f"/* Private: see {root.name}.h. */\n\ntypedef struct {{", *members])
    source = [
        f"/* Generated from battery-cosim's Python. See {root.name}.h. */\n",
        f'#include "{root.name}.h"\n',
        *preamble(memory, extras.source),
        *functions,
        _ENTRIES.format(initial="\n".join(_initial_values(memory)), **names),
    ]
    return {
        f"{root.name}.h": header,
        f"{root.name}_state.h": f"{state}\n}} {names['Name']}State;\n",
        f"{root.name}.c": "\n".join(source),
    }


def _struct(name: str, ports: Sequence[Port]) -> str:
    lines = ["typedef struct {"]
    for (own, unit, meaning, _), _, length, is_fixed in ports:
        said = meaning + f" [{unit}]" * (unit != "1") + "; read only at the start" * is_fixed
        lines += [f"  /* {said} */", f"  double {own}{f'[{length}]' * bool(length)};"]
    return "\n".join([*lines, f"}} {name};", ""])


def _initial_values(memory: Memory) -> Iterator[str]:
    for path, node in memory.nodes.items():
        if isinstance(node, Field) and node.shape:
            for n, leaf in enumerate(map(code_of, node.shape.flatten(memory.lives[path]))):
                if leaf != "0.0":
                    yield f"  s->{node.name}[{n}] = {leaf};"
