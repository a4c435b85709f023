"""ASAM MDF, as measurement and calibration tools write it."""

import io
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cosim.foundations.errors import require_extra
from cosim.foundations.files.formats.channels import Channel, headed, merged, worth_reading
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Table, WrongKindError, listed, refuse_if_huge


def recognises(source: Source) -> bool:
    return source.content.startswith((b"MDF     ", b"UnFinMF "))


def read(source: Source, options: ReadOptions) -> list[Table]:
    require_extra("asammdf", "mdf", f"{source.where} is an MDF file, and reading it")
    from asammdf import MDF

    remedy = "It may be cut short: copy or export it again."
    with _quietly(), source.read_as("MDF", remedy), MDF(io.BytesIO(source.content)) as file:
        places = dict(_channels(file, source.where))
        if any(header.startswith(("CAN_DataFrame", "LIN_Frame")) for header in places):
            raise WrongKindError(
                f"{source.where} holds raw bus frames. Decode it with its DBC, as asammdf's "
                "extract_bus_logging does, and save the signals as MDF."
            )
        wanted = worth_reading(places, options)
        signals = file.select([(None, *places[h]) for h in places if h in wanted], validate=True)
        channels = [
            Channel(header, signal.timestamps.astype(float), signal.samples.astype(float))
            for header, signal in zip((h for h in places if h in wanted), signals, strict=True)
            if signal.samples.ndim == 1 and signal.samples.dtype.kind in "fiub"
            if np.size(signal.samples)
        ]
    if not channels:
        raise WrongKindError(
            f"{source.where} has no channel that is known by name among {listed(list(places))}. "
            "Name those that you need with --column ROLE=HEADER."
        )
    return [merged(channels, (header for header in places if header not in wanted), source.where)]


def _channels(file: Any, where: str) -> Iterator[tuple[str, tuple[int, int]]]:
    for number, group in enumerate(file.groups):
        refuse_if_huge(group.channel_group.cycles_nr, 1, where)
        for index, channel in enumerate(group.channels if group.channel_group.cycles_nr else ()):
            if index != file.masters_db.get(number):
                unit = channel.unit or getattr(channel.conversion, "unit", "")
                yield headed(channel.name, unit), (number, index)


@contextmanager
def _quietly() -> Iterator[None]:
    """Of a damaged file asammdf logs a traceback, and prints another as it cleans up."""
    log, hook = logging.getLogger("asammdf"), sys.unraisablehook
    log.disabled, sys.unraisablehook = True, lambda _: None
    try:
        yield
    finally:
        log.disabled, sys.unraisablehook = False, hook
