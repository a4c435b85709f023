"""A translated object as the model of an FMU."""

from collections.abc import Mapping
from importlib.resources import files

from cosim.codegen.standalone import Port, Stepped
from plant_models.fmu.export.models import Exported, Model

# So that a step which ends a period, but for rounding, still takes that period's turn.
_EARLY = 1e-6


def names_of(port: Port) -> list[str]:
    name = port.signal.name
    return [f"{name}[{n + 1}]" for n in range(port.length)] or [name]


def stepped_model(
    root: Stepped, sources: Mapping[str, str], *, acts_last: bool, ready_when: str
) -> Model:
    """It acts as each period begins, or as it ends. `ready_when` is C, on the input `values`."""
    groups = {"input": root.inputs, "parameter": root.parameters, "output": root.outputs}
    variables, starts = [], {}
    for causality, ports in groups.items():
        for port in ports:
            is_tunable = causality == "parameter" and not port.is_fixed
            for name in names_of(port):
                variables.append(Exported(port.signal._replace(name=name), causality, is_tunable))
                starts[name] = port.start
    source = [
        f"#define {root.name.upper()}_API static",
        f'#include "{root.name}.c"',
        f"#define NAMED(name) {root.name}_##name",
        f"#define TYPE(name) {root.name.title()}##name",
        f"#define PERIOD_S {root.step_s!r}",
        f"#define FIRST_DUE_S {acts_last * root.step_s * (1 - _EARLY)!r}",
        f"#define IS_READY(values) ({ready_when})",
        files(__package__).joinpath("stepped.c").read_text(encoding="utf-8"),
    ]
    identifier, text = f"battery_{root.name}", "\n".join(source)
    return Model(identifier, root.about, tuple(variables), starts, 1.0, text, sources, root.step_s)
