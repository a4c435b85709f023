"""A run with every file that it names, so that a worker needs no shared folder."""

import ast
import json
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.kpi_names import flat_figures
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.scenario.sources import changed_paths
from cosim.foundations.user_classes import describe, names_a_class
from cosim.workflows.drive.session import run
from plant_models.cache import digest

_MARK = "<parcel>"

# The content of each file of a folder, by its path there.
Bundle = dict[str, bytes]


@dataclass(frozen=True, slots=True)
class Parcel:
    """`keys` name each file by the digest of its bundle."""

    keys: dict[str, Any]
    digests: list[str]
    identity: str


class Packer:
    """Reads each file once, however many runs name it."""

    def __init__(self) -> None:
        self.bundles: dict[str, Bundle] = {}
        self._digests: dict[Path, str] = {}

    def pack(self, base: Scenario, varied: Mapping[str, Any]) -> Parcel:
        """Within one base, a run is identified by its varied keys and its files' content."""
        scenario = base.with_overrides(varied)
        used: list[str] = []
        keys = changed_paths(scenario.model_dump(exclude_none=True), partial(self._packed, used))
        return Parcel(
            keys, used, digest(json.dumps([varied, used], sort_keys=True, default=str).encode())
        )

    def _packed(self, used: list[str], name: str) -> str:
        source, _, attribute = name.rpartition(":") if names_a_class(name) else (name, "", "")
        if attribute and not source.endswith(".py"):
            # A module in the working folder is sent; any other must be installed on the worker.
            source = str(Path(f"{source}.py").absolute())
        path = Path(source)
        if not (path.is_absolute() and path.exists()):
            return name
        if path not in self._digests:
            bundle = {
                file.relative_to(path.parent).as_posix(): file.read_bytes()
                for file in sorted(set(_with_companions(path)))
            }
            parts = (part for item in bundle.items() for part in (item[0].encode(), item[1]))
            self._digests[path] = digest(*parts)
            self.bundles[self._digests[path]] = bundle
        used.append(self._digests[path])
        return f"{_MARK}/{used[-1]}/{path.name}" + f":{attribute}" * bool(attribute)


def _with_companions(path: Path, seen: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """A folder's files, a model's card, and the modules beside a script that it imports."""
    if path.is_dir():
        yield from (f for f in path.rglob("*") if f.is_file() and "__pycache__" not in f.parts)
        return
    yield path
    if path.suffix == ".onnx" and path.with_suffix(".json").is_file():
        yield path.with_suffix(".json")
    for name in _imported(path) if path.suffix == ".py" else ():
        for beside in (path.with_name(f"{name}.py"), path.with_name(name)):
            if beside.exists() and beside not in seen:
                yield from _with_companions(beside, seen | {path})


def _imported(script: Path) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(script.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.partition(".")[0]


def run_parcel(parcel: Parcel, *bundles: Mapping[str, bytes]) -> dict[str, Any]:
    """What a worker does. Whatever goes wrong is the outcome's `reason`."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for folder, bundle in zip(parcel.digests, bundles, strict=True):
            for name, content in bundle.items():
                Path(scratch, folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(scratch, folder, name).write_bytes(content)
        root = Path(scratch).as_posix()
        keys = changed_paths(parcel.keys, lambda name: name.replace(_MARK, root))
        try:
            summary = run(Scenario.model_validate(keys)).summary
        except (Exception, SystemExit) as error:
            known = isinstance(error, InputError | ComponentError)
            reason = str(error) if known else describe(error)
            for folder in parcel.digests:
                reason = reason.replace(f"{root}/{folder}/", "")
            return failed(reason)
    return {
        "stop_reason": summary["stop_reason"],
        "reason": None,
        "problem": next(iter(summary["problems"]), None),
        "figures": flat_figures(summary),
        "requirements": summary["requirements"],
    }


def failed(reason: str) -> dict[str, Any]:
    return {"stop_reason": "failed", "reason": reason, "figures": {}, "requirements": []}
