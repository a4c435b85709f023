"""Many whole runs from Python, side by side."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike

from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.workers.dispatcher import dispatch_runs
from cosim.foundations.workers.processes import Lost
from cosim.workflows.drive.result import Result
from cosim.workflows.sweep.job import Outcome, Packer, run_job

_log = logging.getLogger(__name__)


def run_many(
    scenarios: Iterable[Scenario | str | PathLike[str]],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
) -> list[Result | InputError | ComponentError]:
    """Run each scenario on local workers or a Dask cluster, and return the results in order.

    In a failed run's place stands the error that `run` would have raised, and the rest go on.
    A run has also failed if one controller period takes longer than `timeout_s`.
    """
    if isinstance(scenarios, Scenario | str | PathLike):
        raise InputError("run_many takes a list of scenarios. For one, use cosim.run.")
    for name, given in (("workers", workers), ("timeout_s", timeout_s)):
        if given is not None and not given > 0:
            raise InputError(f"run_many: {name} must be above 0, and is {given!r}.")
    loaded = [each if isinstance(each, Scenario) else Scenario.load(each) for each in scenarios]
    packer, done = Packer(), dict[int, Outcome]()
    tasks = [packer.pack(each, {}).task(run_job, timeout_s) for each in loaded]

    def keep(place: int, outcome: Outcome | Lost) -> None:
        done[place] = _as_given(outcome, loaded[place])
        if isinstance(done[place], Exception):
            _log.warning("Warning: run %d (%s) failed: %s", place, loaded[place].name, done[place])

    dispatch_runs(tasks, len(tasks), packer.bundles, keep, scheduler=scheduler, workers=workers)
    return [done[place] for place in range(len(tasks))]


def _as_given(outcome: Outcome | Lost, scenario: Scenario) -> Outcome:
    """The worker's scenario named its own copies of the files, which are gone."""
    if isinstance(outcome, Lost):
        return ComponentError(outcome.reason)
    if isinstance(outcome, Result):
        return replace(outcome, scenario=scenario)
    if isinstance(outcome, ComponentError) and outcome.result:
        outcome.result = replace(outcome.result, scenario=scenario)
    return outcome
