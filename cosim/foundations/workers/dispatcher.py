"""Tasks out to Dask's workers, and outcomes back as they finish."""

import logging
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any

import cloudpickle
import dask
from distributed import Client, KilledWorker, LocalCluster, as_completed

from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.interrupts import interrupt_deferred
from cosim.foundations.progress import progress_bar
from cosim.foundations.workers import processes, usable_cores
from cosim.foundations.workers.processes import Lost, Task

_CONNECT_S, _LOOK_EVERY_S, _PATIENCE_S = 10, 2.0, 30.0
_MOST_IN_FLIGHT = 2000


class Dispatcher:
    def __init__(self, client: Any) -> None:
        self._client, self._name = client, uuid.uuid4().hex

    def as_finished(
        self, tasks: Iterable[Task], shared: Mapping[str, Any] | None = None
    ) -> Iterator[tuple[int, Any]]:
        """Yield each task's place, and what it returned or a `Lost`. What it raised is raised."""
        sent: dict[str, Any] = {}
        waiting, places, running = enumerate(tasks), {}, as_completed(loop=self._client.loop)

        def submit(count: int) -> None:
            for place, task in islice(waiting, count):
                # As tasks and not scattered data, so that the scheduler can send them again.
                for name in set(task.needs) - sent.keys():
                    sent[name] = self._client.submit(bytes, pickle.dumps((shared or {})[name]))
                parts = cloudpickle.dumps(task.work), *map(sent.get, task.needs)
                future = self._client.submit(
                    processes.call, self._name, *parts, pure=False, priority=-place
                )
                places[future.key] = place
                running.add(future)

        submit(_MOST_IN_FLIGHT)
        while not running.is_empty():
            self._wait_for_one(running)
            future = next(running)
            yield places.pop(future.key), _outcome(future)
            submit(1)

    def stop(self) -> None:
        """End the workers' processes, and with them any task that is still running."""
        # Where the cluster is out of reach, its idle processes end by themselves.
        with suppress(Exception):
            self._client.run(processes.stop, self._name)

    def _wait_for_one(self, running: Any) -> None:
        """A scheduler's workers pause when short of memory, and may never go on."""
        looked_s = worked_s = time.monotonic()
        told = False
        while not running.has_ready():
            time.sleep(0.005)
            if (now_s := time.monotonic()) < looked_s + _LOOK_EVERY_S:
                continue
            looked_s, workers = now_s, self._client.scheduler_info(n_workers=-1).get("workers", {})
            if not (workers or told):
                print("Waiting for a worker to join the scheduler", file=sys.stderr)
                told = True
            if {worker["status"] for worker in workers.values()} != {"paused"}:
                worked_s = now_s
            elif now_s > worked_s + _PATIENCE_S:
                raise ComponentError(
                    "every worker has paused for lack of memory. "
                    "Give each 1 GB with --memory-limit."
                )


def _outcome(future: Any) -> Any:
    try:
        reply = future.result()
    except KilledWorker:
        return Lost("it killed every worker that took it, or memory ran out")
    except Exception as error:
        raise ComponentError(
            f"the cluster failed ({error!r}). "
            "The scheduler and every worker need this release of battery-cosim."
        ) from error
    return reply if isinstance(reply, Lost) else processes.returned(reply)


@contextmanager
def connect(scheduler: str | None, local_workers: int) -> Iterator[Dispatcher]:
    held = ExitStack()
    try:
        # Dask, interrupted as it starts or stops, leaves threads that fill the screen.
        with interrupt_deferred():
            client = _remote(scheduler) if scheduler else _local(local_workers, held)
            dispatcher = Dispatcher(held.enter_context(client))
            held.callback(dispatcher.stop)
        yield dispatcher
    finally:
        with interrupt_deferred():
            held.close()


def dispatch_runs(
    tasks: Iterable[Task],
    count: int,
    shared: Mapping[str, Any],
    keep: Callable[[int, Any], None],
    *,
    scheduler: str | None,
    workers: int | None,
) -> None:
    """Show progress, and hand each task's place and outcome to `keep` as it finishes."""
    if not count:
        return
    with (
        connect(scheduler, min(workers or usable_cores(), count)) as dispatcher,
        progress_bar(f"{count} runs") as show,
    ):
        for number, (place, outcome) in enumerate(dispatcher.as_finished(tasks, shared), 1):
            keep(place, outcome)
            show(number / count)


def _remote(scheduler: str) -> Any:
    try:
        return Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: nothing answers at {scheduler} ({error}). "
            "Give the address that `dask scheduler` prints."
        ) from None


def _local(workers: int, held: ExitStack) -> Any:
    """Threads are enough, since each only waits for its process."""
    held.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=workers,
        processes=False,
        # Dask would pause a worker near its share, and a run has nothing to set aside.
        memory_limit=0,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )
    return Client(held.enter_context(cluster), set_as_default=False)
