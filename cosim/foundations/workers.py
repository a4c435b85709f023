"""Worker processes, through Dask."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.system import MEMORY_LIMIT

from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.progress import progress_bar

_CONNECT_S = 10
_WORKER_BYTES = 600e6
_LOCAL_SETTINGS = {
    # Any task that a worker holds takes the blame for its death, so each holds one.
    "distributed.scheduler.worker-saturation": 1.0,
    # Handing freed memory back at once doubles the time of work on arrays.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}

# Given a title and jobs, does the jobs in about that order and returns what each gave.
Pool = Callable[[str, Sequence[Callable[[], Any]]], list[Any]]


def _cores() -> int:
    """Those that this process may use, and has the memory to keep busy."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(allowed or 1, int(MEMORY_LIMIT / _WORKER_BYTES)))


@contextmanager
def connect(scheduler: str | None, workers: int | None, runs: int) -> Iterator[Any]:
    with ExitStack() as held:
        if scheduler:
            try:
                client = Client(scheduler, timeout=_CONNECT_S)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"--scheduler: nothing answers at {scheduler} ({error}). "
                    "Give the address that `dask scheduler` prints."
                ) from None
        else:
            held.enter_context(dask.config.set(_LOCAL_SETTINGS))
            cluster = LocalCluster(
                n_workers=min(workers or _cores(), runs),
                threads_per_worker=1,
                # Dask would pause a worker near its share, and a run has nothing to set aside.
                memory_limit=0,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
            client = Client(held.enter_context(cluster))
        yield held.enter_context(client)


@contextmanager
def local_pool(workers: int | None, most_jobs: int) -> Iterator[Pool]:
    """With one worker the jobs run in this process, where a debugger can reach them."""
    if min(workers or _cores(), most_jobs) == 1:
        yield in_this_process
        return
    with connect(None, workers, most_jobs) as client:

        def in_workers(title: str, jobs: Sequence[Callable[[], Any]]) -> list[Any]:
            futures = [client.submit(job, pure=False, priority=-n) for n, job in enumerate(jobs)]
            with progress_bar(title) as show:
                for count, future in enumerate(as_completed(futures), start=1):
                    try:
                        future.result()
                    except KilledWorker:
                        raise ComponentError(
                            "a run killed every worker that took it, or memory ran out. "
                            "Add --workers 1 to see how."
                        ) from None
                    show(count / len(jobs))
            return list(client.gather(futures))

        yield in_workers


def in_this_process(title: str, jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    done = []
    with progress_bar(title) as show:
        for job in jobs:
            done.append(job())
            show(len(done) / len(jobs))
    return done
