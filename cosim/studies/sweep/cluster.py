"""Parcels out to Dask's workers, and outcomes back as they finish."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster, as_completed

from cosim.errors import ComponentError, InputError
from cosim.studies.sweep.parcel import Bundle, Parcel, failed, run_parcel

_CONNECT_S, _MOST_IN_FLIGHT = 10, 2000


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
            # Any task that a worker holds takes the blame for its death, so each holds one.
            held.enter_context(dask.config.set({"distributed.scheduler.worker-saturation": 1.0}))
            cluster = LocalCluster(
                n_workers=min(workers or os.cpu_count() or 1, runs),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
            client = Client(held.enter_context(cluster))
        yield held.enter_context(client)


def outcomes(
    client: Any, parcels: Mapping[str, Parcel], bundles: Mapping[str, Bundle]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Dask runs a lost worker's task again elsewhere, and gives up on one that keeps killing."""
    # As tasks and not scattered data, so that the scheduler can send them again.
    sent = {name: client.submit(_unpack, [*bundle.items()]) for name, bundle in bundles.items()}
    waiting, identities, running = iter(parcels.items()), {}, as_completed()

    def submit(count: int) -> None:
        for identity, parcel in islice(waiting, count):
            future = client.submit(run_parcel, parcel, *map(sent.get, parcel.digests), pure=False)
            identities[future.key] = identity
            running.add(future)

    submit(_MOST_IN_FLIGHT)
    for future in running:
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = failed("it killed every worker that took it")
        except Exception as error:
            raise ComponentError(
                f"the cluster failed ({error!r}). Finished runs are kept: run the command again. "
                "The scheduler and every worker need this release of battery-cosim."
            ) from error
        yield identities.pop(future.key), outcome
        submit(1)


def _unpack(items: list[tuple[str, bytes]]) -> Bundle:
    return dict(items)
