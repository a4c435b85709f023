"""The user's files that a scenario's results depend on."""

import ast
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from controllers.onnx_weights import weight_files
from cosim.foundations.scenario.sources import changed_paths
from cosim.foundations.user_classes import names_a_class

_OUR_PACKAGES = ("cosim", "controllers", "plant_models", "scenarios")


def with_companions(path: Path) -> list[Path]:
    """A folder's files, a model's card and weights, and the neighbours that a script imports."""
    found: set[Path] = set()
    waiting = [path]
    while waiting:
        if (each := waiting.pop()).is_dir():
            waiting += [f for f in each.rglob("*") if f.is_file() and "__pycache__" not in f.parts]
        elif each.is_file() and each not in found:
            found.add(each)
            if each.suffix.lower() == ".onnx":
                waiting += [each.with_suffix(".json"), *weight_files(each)]
            for name in _imported(each) if each.suffix == ".py" else ():
                waiting += [path.with_name(f"{name}.py"), path.with_name(name)]
    return sorted(found)


def named_files(keys: dict[str, Any]) -> list[Path]:
    """Those that the keys name, as files or as modules, with their companions."""
    found: set[Path] = set()

    def note(name: str) -> str:
        source = name.rpartition(":")[0] if names_a_class(name) else name
        if Path(source).is_absolute():
            found.update(with_companions(Path(source)))
        elif names_a_class(name) and not source.endswith(".py"):
            found.update(_of_module(source))
        return name

    changed_paths(keys, note)
    return sorted(found)


def option_files(node: Any, *, is_option: bool = False) -> Iterator[Path]:
    """Those that the options of a user's class or FMU name, such as a table of gains."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from option_files(value, is_option=is_option or key.endswith("options"))
    elif isinstance(node, list):
        for value in node:
            yield from option_files(value, is_option=is_option)
    elif is_option and isinstance(node, str):
        # Other text may be too long for a path.
        with suppress(OSError):
            if Path(node).is_file():
                yield from with_companions(Path(node))


def sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def changed_files(hashes: Mapping[str, str], folder: Path = Path()) -> list[str]:
    """Names are relative to `folder`. A file that is missing is left to whatever opens it."""
    files = {name: folder / name for name in hashes}
    return [name for name, file in files.items() if file.is_file() and sha256(file) != hashes[name]]


def _of_module(name: str) -> list[Path]:
    """Found without importing it. What is installed has no neighbours of the user's."""
    top = name.partition(".")[0]
    if top in _OUR_PACKAGES:
        return with_companions(Path(f"{name}.py").absolute())
    spec = PathFinder.find_spec(top, [str(Path.cwd()), *sys.path])
    places = [*map(Path, spec.submodule_search_locations or [str(spec.origin)])] if spec else []
    found = list[Path]()
    for place in places:
        installed = place.parent.name.endswith("-packages")
        found += [place, *place.rglob("*.py")] if installed else with_companions(place)
    return [file.absolute() for file in found if file.suffix == ".py"]


def _imported(script: Path) -> set[str]:
    names = set()
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(script.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module:
                names.add(node.module.partition(".")[0])
    return names - set(_OUR_PACKAGES)
