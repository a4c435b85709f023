"""A user's own class, named `file.py:Class` or `module:Class`."""

import importlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from cosim.foundations.catalogue import suggest
from cosim.foundations.errors import InputError
from cosim.foundations.text_table import counted
from plant_models.cache import digest

# Stored scenarios name these classes of ours by where they once were.
_MOVED = {"cosim.studies.random_drives:Explorer": "controllers.policies.explorer:Explorer"}
# The folders that were put on the search path for users' files.
_SEARCHED: list[str] = []


def names_a_class(name: str) -> bool:
    source, _, attribute = name.rpartition(":")
    return bool(source) and attribute.isidentifier()


def names_an_fmu(name: str) -> bool:
    return name.lower().endswith(".fmu")


def load_class(name: str, key: str) -> Callable[..., Any]:
    source, _, attribute = _MOVED.get(name, name).rpartition(":")
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"{key}: there is no file {source}. Check the path.")
    try:
        module = _import_file(Path(source)) if source.endswith(".py") else _import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}: {source} did not load. Fix {describe(error)}") from error
    found = getattr(module, attribute, None)
    if not callable(found):
        classes = [n for n, value in vars(module).items() if inspect.isclass(value)]
        hint = suggest(attribute, classes) if classes else "Define it there."
        raise InputError(f"{key}: {source} has no class {attribute!r}. {hint}")
    return found  # type: ignore[no-any-return]


def construct(
    factory: Callable[..., Any],
    options: Mapping[str, Any],
    table: str,
    methods: Mapping[str, int],
    options_key: str = "",
) -> Any:
    """Call the class with its options, and check its methods and their argument counts."""
    label = getattr(factory, "__name__", str(factory))
    aliases, options_key = getattr(factory, "option_aliases", {}), options_key or f"{table}.options"
    options = {aliases.get(name, name): value for name, value in options.items()}
    accepted = inspect.signature(factory).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        for option in options.keys() - accepted.keys():
            hint = suggest(option, accepted) if accepted else "It takes none."
            raise InputError(f"{options_key}.{option}: {label} has no such option. {hint}")
    try:
        made = factory(**options)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{table}: {label} could not be created. Fix it or {options_key}: {describe(error)}"
        ) from error
    for method, count in methods.items():
        try:
            inspect.signature(getattr(made, method)).bind(*[None] * count)
        except (AttributeError, TypeError) as error:
            raise InputError(
                f"{table}: {label} needs a method `{method}` that takes "
                f"{counted(count, 'argument')} after self. `cosim init` writes an example."
            ) from error
    return made


def describe(error: BaseException) -> str:
    """One line: the error, and the innermost place outside libraries that led to it."""
    message = f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError):
        return message
    ours = tuple(str(Path(__file__).parents[2] / package) for package in ("cosim", "plant_models"))
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith(("<", sys.prefix, sys.base_prefix, *ours)):
            return f"{message} ({Path(frame.filename).name}, line {frame.lineno})"
    return message


def _import_file(file: Path) -> ModuleType:
    file = file.resolve()
    # Not under its own name: a user's `controllers.py` must not displace our package.
    spec = importlib.util.spec_from_file_location(f"cosim_user_{digest(bytes(file))}", file)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    _search_last(file.parent)
    # From source, because cached bytecode can miss an edit made within the same second.
    exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
    return module


def _import_module(name: str) -> ModuleType:
    if name in ("controllers", "scenarios") and Path(f"{name}.py").is_file():
        return _import_file(Path(f"{name}.py"))
    _search_last(Path.cwd())
    return importlib.import_module(name)


def _search_last(folder: Path) -> None:
    """Behind every installed package, and ahead of the folders of earlier users' files.

    A helper from one of those is forgotten if this folder has its own of that name.
    """
    if str(folder) in sys.path and str(folder) not in _SEARCHED:
        return
    others = [each for each in _SEARCHED if each != str(folder)]
    own = {entry.stem for entry in folder.iterdir()}
    stale = {
        top
        for name, module in list(sys.modules.items())
        if (top := name.partition(".")[0]) in own
        and (getattr(module, "__file__", None) or "").startswith(
            tuple(str(Path(each, top)) for each in others)
        )
    }
    for name in [name for name in sys.modules if name.partition(".")[0] in stale]:
        del sys.modules[name]
    kept = [str(folder), *(each for each in others if Path(each).is_dir())]
    sys.path[:] = [*(each for each in sys.path if each not in _SEARCHED), *kept]
    _SEARCHED[:] = [str(folder), *others]
    importlib.invalidate_caches()
