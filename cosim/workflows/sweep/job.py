"""A run with every file that it names, so that a worker needs no shared folder."""

import json
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from controllers.errors import PredictorInputError
from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.kpi_names import flat_figures
from cosim.foundations.scenario.named_files import (
    named_files,
    option_files,
    sha256,
    with_companions,
)
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.scenario.sources import changed_paths
from cosim.foundations.user_classes import describe, names_a_class
from cosim.foundations.workers.processes import Task, set_deadline
from cosim.workflows.drive.result import Result
from cosim.workflows.drive.session import Session, stepping
from plant_models.cache import digest
from plant_models.errors import PlantInputError

_MARK = "<job>"
# Setting up may mean compiling a cell.
_STEP_S, _SET_UP_S = 60.0, 600.0

# The content of each file of a folder, by its path there.
Bundle = dict[str, bytes]
Outcome = Result | InputError | ComponentError


@dataclass(frozen=True, slots=True)
class Job:
    """`keys` name each file by the digest of its bundle, and `folders` say where each came from."""

    keys: dict[str, Any]
    folders: dict[str, str]
    identity: str

    def task(self, run: Callable[..., Any], timeout_s: float | None) -> Task:
        return Task(partial(run, self, timeout_s=timeout_s), list(self.folders))


class Packer:
    """Reads each file once, however many runs name it."""

    def __init__(self) -> None:
        self.bundles: dict[str, Bundle] = {}
        self._digests: dict[Path, str] = {}
        self._sha256 = cache(sha256)

    def pack(self, base: Scenario, varied: Mapping[str, Any]) -> Job:
        """Within one base, a run is identified by its varied keys and its files' content."""
        scenario = base.with_overrides(varied)
        used: list[Path] = []
        keys = changed_paths(scenario.model_dump(exclude_none=True), partial(self._packed, used))
        digests = [self._digests[path] for path in used]
        content = [varied, digests + self._not_packed(keys)]
        identity = digest(json.dumps(content, sort_keys=True, default=str).encode())
        return Job(keys, {self._digests[path]: path.parent.as_posix() for path in used}, identity)

    def _not_packed(self, keys: dict[str, Any]) -> list[str]:
        """The hashes of the packages, and of the files in options, that a worker finds itself."""
        return [*map(self._sha256, (*named_files(keys), *option_files(keys)))]

    def _packed(self, used: list[Path], name: str) -> str:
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
                for file in with_companions(path)
            }
            parts = (part for item in bundle.items() for part in (item[0].encode(), item[1]))
            self._digests[path] = digest(*parts)
            self.bundles[self._digests[path]] = bundle
        used.append(path)
        return f"{_MARK}/{self._digests[path]}/{path.name}" + f":{attribute}" * bool(attribute)


def run_job(job: Job, *bundles: Bundle, timeout_s: float | None = None) -> Outcome:
    """What a worker does. Whatever goes wrong is returned, and not raised."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for folder, bundle in zip(job.folders, bundles, strict=True):
            for name, content in bundle.items():
                Path(scratch, folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(scratch, folder, name).write_bytes(content)
        root = Path(scratch).as_posix()
        keys = changed_paths(job.keys, lambda name: name.replace(_MARK, root))
        origins = {
            spelled(Path(scratch, copy)): spelled(Path(origin))
            for copy, origin in job.folders.items()
            for spelled in (str, Path.as_posix)
        }
        try:
            result = _run_in_time(Scenario.model_validate(keys), timeout_s)
        except (InputError, PlantInputError, PredictorInputError) as error:
            return InputError(_renamed(str(error), origins))
        except (Exception, SystemExit) as error:
            reason = str(error) if isinstance(error, ComponentError) else describe(error)
            return ComponentError(_renamed(reason, origins))
    result = replace(result, summary=_renamed(result.summary, origins))
    if not result.summary["failure"]:
        return result
    failure = ComponentError(result.summary["failure"])
    failure.result = result
    return failure


def _run_in_time(scenario: Scenario, timeout_s: float | None) -> Result:
    # An FMU's own limit comes first, since its message names the FMU.
    step_s = timeout_s or max(_STEP_S, 2 * scenario.fmu.timeout_s)
    set_up_s, remedy = max(step_s, _SET_UP_S), "If it is only slow, raise the timeout."
    set_deadline(set_up_s, f"the run hung: setting it up took over {set_up_s:g} s. {remedy}")
    hung = f"the run hung: one controller period took over the time limit of {step_s:g} s. {remedy}"
    with Session(scenario) as session:
        # The session's result says what failed.
        with suppress(ComponentError):
            for _ in stepping(session):
                set_deadline(step_s, hung)
        set_deadline(set_up_s, f"the run hung: ending it took over {set_up_s:g} s. {remedy}")
        return session.result()


def _renamed(value: Any, origins: Mapping[str, str]) -> Any:
    """Messages name the user's files, and not the worker's copies."""
    if isinstance(value, dict):
        return {_renamed(key, origins): _renamed(item, origins) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, origins) for item in value]
    for copy, origin in origins.items() if isinstance(value, str) else ():
        value = value.replace(copy, origin)
    return value


def row_of_job(job: Job, *bundles: Bundle, timeout_s: float | None = None) -> dict[str, Any]:
    """The little that a sweep keeps of a run."""
    outcome = run_job(job, *bundles, timeout_s=timeout_s)
    if isinstance(outcome, Exception):
        return failed(str(outcome))
    summary = outcome.summary
    return {
        "stop_reason": summary["stop_reason"],
        "reason": None,
        "problem": next(iter(summary["problems"]), None),
        "unused_keys": summary["unused_keys"],
        "figures": flat_figures(summary),
        "requirements": summary["requirements"],
    }


def failed(reason: str) -> dict[str, Any]:
    return {"stop_reason": "failed", "reason": reason, "figures": {}, "requirements": []}
