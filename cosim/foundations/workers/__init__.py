"""Jobs in parallel, on this machine or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from cosim.foundations.errors import ComponentError
from cosim.foundations.progress import progress_bar

_WORKER_BYTES = 600e6

# Given a title and jobs, does the jobs in about that order and returns what each gave.
Pool = Callable[[str, Sequence[Callable[[], Any]]], list[Any]]


def usable_cores() -> int:
    """Those that this process may use, and has the memory to keep busy."""
    from distributed.system import MEMORY_LIMIT

    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(allowed or 1, int(MEMORY_LIMIT / _WORKER_BYTES)))


@contextmanager
def local_pool(workers: int | None, most_jobs: int) -> Iterator[Pool]:
    """With one worker the jobs run in this process, where a debugger can reach them."""
    if (count := min(workers or usable_cores(), most_jobs)) == 1:
        yield in_this_process
        return
    from cosim.foundations.workers.dispatcher import connect
    from cosim.foundations.workers.processes import Lost, Task

    with connect(None, count) as dispatcher:

        def in_workers(title: str, jobs: Sequence[Callable[[], Any]]) -> list[Any]:
            done = {}
            with progress_bar(title) as show:
                for place, outcome in dispatcher.as_finished(map(Task, jobs)):
                    if isinstance(outcome, Lost):
                        raise ComponentError(f"{outcome.reason}. Add --workers 1 to see how.")
                    done[place] = outcome
                    show(len(done) / len(jobs))
            return [done[place] for place in range(len(jobs))]

        yield in_workers


def in_this_process(title: str, jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    done = []
    with progress_bar(title) as show:
        for job in jobs:
            done.append(job())
            show(len(done) / len(jobs))
    return done
