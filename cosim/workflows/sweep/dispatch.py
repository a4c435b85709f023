"""Parcels out to Dask's workers, and outcomes back as they finish."""

import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from distributed import KilledWorker, as_completed

from cosim.foundations.errors import ComponentError
from cosim.workflows.sweep.parcel import Bundle, Parcel, failed, run_parcel

_MOST_IN_FLIGHT = 2000
_LOOK_EVERY_S, _PATIENCE_S = 2.0, 30.0


def outcomes(
    client: Any, parcels: Iterable[Parcel], bundles: Mapping[str, Bundle]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Dask runs a lost worker's task again elsewhere, and gives up on one that keeps killing."""
    sent: dict[str, Any] = {}
    waiting, identities, running = iter(parcels), {}, as_completed()

    def submit(count: int) -> None:
        for parcel in islice(waiting, count):
            # As tasks and not scattered data, so that the scheduler can send them again.
            for name in set(parcel.digests) - sent.keys():
                sent[name] = client.submit(_unpack, [*bundles[name].items()])
            future = client.submit(run_parcel, parcel, *map(sent.get, parcel.digests), pure=False)
            identities[future.key] = parcel.identity
            running.add(future)

    submit(_MOST_IN_FLIGHT)
    while not running.is_empty():
        _wait_for_one(client, running)
        future = next(running)
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = failed("it killed every worker that took it, or memory ran out")
        except Exception as error:
            raise ComponentError(
                f"the cluster failed ({error!r}). Finished runs are kept: run the command again. "
                "The scheduler and every worker need this release of battery-cosim."
            ) from error
        yield identities.pop(future.key), outcome
        submit(1)


def _wait_for_one(client: Any, running: Any) -> None:
    """A scheduler's workers pause when short of memory, and may never go on."""
    looked_s = worked_s = time.monotonic()
    while not running.has_ready():
        time.sleep(0.005)
        if (now_s := time.monotonic()) < looked_s + _LOOK_EVERY_S:
            continue
        looked_s, workers = now_s, client.scheduler_info(n_workers=-1).get("workers", {})
        if {worker["status"] for worker in workers.values()} != {"paused"}:
            worked_s = now_s
        elif now_s > worked_s + _PATIENCE_S:
            raise ComponentError(
                "every worker has paused for lack of memory. Give each 1 GB with --memory-limit. "
                "Finished runs are kept: run the command again."
            )


def _unpack(items: list[tuple[str, bytes]]) -> Bundle:
    return dict(items)
