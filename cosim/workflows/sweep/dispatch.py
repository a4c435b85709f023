"""Parcels out to Dask's workers, and outcomes back as they finish."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from distributed import KilledWorker, as_completed

from cosim.foundations.errors import ComponentError
from cosim.workflows.sweep.parcel import Bundle, Parcel, failed, run_parcel

_MOST_IN_FLIGHT = 2000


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
