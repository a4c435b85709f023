"""ASAM MDF, as measurement and calibration tools write it."""

import io
from collections import defaultdict
from typing import Any

import numpy as np

from cosim.foundations.errors import require_extra
from cosim.foundations.files.formats.channels import Channel, headed, merged, worth_reading
from cosim.foundations.files.headers import fit
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Table, WrongKindError, listed, refuse_if_huge

_FRAMES = ("CAN_DataFrame", "CAN_ErrorFrame", "CAN_RemoteFrame", "LIN_Frame")


def recognises(source: Source) -> bool:
    return source.content.startswith((b"MDF     ", b"UnFinMF "))


def read(source: Source, options: ReadOptions) -> list[Table]:
    require_extra("asammdf", "mdf", f"{source.where} is an MDF file, and reading it")
    from asammdf import MDF

    remedy = "It may be cut short: copy or export it again."
    with source.read_as("MDF", remedy), MDF(io.BytesIO(source.content)) as file:
        places, has_frames = _places(file, source.where)
        notes = ["passed over the raw bus frames"] * has_frames
        wanted = worth_reading(places, options)
        chosen = [(header, at) for header in places if header in wanted for at in places[header]]
        signals = file.select([(None, *at) for _, at in chosen], raw=True, validate=True)
        copies = defaultdict(list)
        for (header, _), signal in zip(chosen, signals, strict=True):
            if channel := _channel(header, signal, notes):
                copies[header].append(channel)
    if not copies and has_frames:
        raise WrongKindError(
            f"{source.where} holds raw bus frames. Decode it with its DBC, as asammdf's "
            "extract_bus_logging does, and save the signals as MDF."
        )
    if not copies:
        raise WrongKindError(
            f"{source.where} has no channel that is known by name among {listed(list(places))}. "
            "Name those that you need with --column ROLE=HEADER."
        )
    channels = []
    for header, alike in copies.items():
        alike.sort(key=lambda each: (-round(np.ptp(each.time_s)), -len(each.time_s)))
        others = [each._replace(header=f"copy {n} of {header}") for n, each in enumerate(alike, 1)]
        named = {name.lower() for name in (options.columns or {}).values()}
        channels += [alike[0], *(each for each in others if each.header.lower() in named)]
        if others[1:]:
            notes.append(
                f"{header!r} is recorded {len(alike)} times: took the longest; --column "
                f"ROLE={others[1].header!r} chooses the next"
            )
    unread = (header for header in places if header not in copies)
    return [merged(channels, unread, source.where).noted(*notes)]


def _places(file: Any, where: str) -> tuple[dict[str, list[tuple[int, int]]], bool]:
    """Each header's groups and indices, and whether there are raw frames beside them."""
    places, has_frames = defaultdict(list), False
    for number, group in enumerate(file.groups):
        if not group.channel_group.cycles_nr:
            continue
        if any(channel.name.startswith(_FRAMES) for channel in group.channels):
            has_frames = True
        else:
            refuse_if_huge(group.channel_group.cycles_nr, 1, where)
        for index, channel in enumerate(group.channels):
            if index != file.masters_db.get(number) and not channel.name.startswith(_FRAMES):
                unit = channel.unit or getattr(channel.conversion, "unit", "")
                places[headed(channel.name, unit)].append((number, index))
    return places, has_frames


def _channel(header: str, signal: Any, notes: list[str]) -> Channel | None:
    raw, time_s = signal.samples, signal.timestamps.astype(float)
    if raw.ndim != 1 or raw.dtype.kind not in "fiub" or not raw.size:
        return None
    values = signal.conversion.convert(raw, as_object=True) if signal.conversion else raw
    if values.dtype.kind not in "fiub":
        # A value table names some readings, such as 255 for "not available", or all of them.
        values = np.array(
            [
                value if not isinstance(value, bytes | str) else np.nan if value else number
                for value, number in zip(values, raw, strict=True)
            ]
        )
        if np.isnan(values).all():
            notes.append(f"left out {header!r}, which is text")
            return None
    steps_s = np.diff(time_s)
    is_uneven = steps_s.size > 1 and np.percentile(steps_s, 90) > 3 * np.percentile(steps_s, 10)
    never_repeats = values.dtype.kind != "f" and (raw[1:-1] != raw[:-2]).all()
    # A speed in whole km/h that is logged evenly may well change at every sample.
    on_change = raw.dtype.kind != "f" and bool(
        is_uneven or (never_repeats and not fit(header, "speed"))
    )
    return Channel(header, time_s, values.astype(float), on_change)
