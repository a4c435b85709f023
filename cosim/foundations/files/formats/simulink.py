"""The ways in which Simulink logs a signal: timeseries, structures, and arrays beside `tout`."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from cosim.foundations.files.formats.channels import Channel, headed, merged
from cosim.foundations.files.headers import ROLES, fit
from cosim.foundations.files.records import Floats
from cosim.foundations.files.table import Table

# The key under which a MATLAB object, read as a dict, names its class.
CLASS = "__class"

# "Log data to file" keeps the samples apart from their signals, as numbered streams of bytes.
Streams = dict[int, bytes]

_S_IN = {"milliseconds": 1e-3, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}


def logged_signals(
    variables: dict[str, Any], streams: Streams, file: str
) -> tuple[list[Table], dict[str, Any]]:
    """Return the tables of the logged signals, and the variables that hold none.

    The streams that are read are taken out of `streams`.
    """
    found, rest = {}, dict(variables)
    for number in set(_unstreamed(variables, streams)) if streams else ():
        del streams[number]
    for name, value in variables.items():
        if channels := list(_inside(value, name, _clock(variables))):
            found[name] = channels
            del rest[name]
    if (tout := _clock(variables)) is not None and (found or _has_matrix(rest, len(tout))):
        for name in [name for name in rest if name != "tout"]:
            if channels := list(_columns(name, "", tout, rest[name])):
                found[name] = channels
                del rest[name]
        del rest["tout"]
    counts = Counter(channel.header for channels in found.values() for channel in channels)
    # Variables that hold the same signals are separate runs; one repeated name is a slip.
    if len(found) > 1 and min(counts.values()) > 1:
        return [merged(channels, (), file, name) for name, channels in found.items()], rest
    together = [
        channel._replace(header=name + "".join(channel.header.partition(" [")[1:]))
        if counts[channel.header] > 1 and len(channels) == 1
        else channel
        for name, channels in found.items()
        for channel in channels
    ]
    return [merged(together, (), file)] if together else [], rest


def _unstreamed(value: Any, streams: Streams) -> Iterator[int]:
    """Put each stream's samples into the signal that names it, and yield the streams' numbers."""
    if isinstance(value, dict) and np.size(value.get("DataR2", ())) == 1:
        number, about = int(value["DataR2"]), value["SignalAttributes"]
        kind = _text(about["ClassName"]).replace("logical", "bool").replace("boolean", "bool")
        if number not in streams or about["Complexity"] or kind not in np.sctypeDict:
            return
        samples = np.frombuffer(streams[number], kind).reshape(-1, int(np.prod(about["Dimension"])))
        # Uneven times have a stream of their own, just before the samples'.
        clock = int(np.ravel(value.get("TimeR2", number - 1))[0])
        if not np.size(value.get("CompressedTime", ())):
            time = np.frombuffer(streams.get(clock, b""))
            if len(time) != len(samples) or (np.diff(time) < 0).any():
                return
            value["Time"] = time
            yield clock
        value["Data"] = np.squeeze(samples)
        yield number
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _unstreamed(item, streams)


def _clock(struct: dict[str, Any]) -> Floats | None:
    tout = struct.get("tout")
    return tout.astype(float) if isinstance(tout, np.ndarray) and tout.ndim == 1 else None


def _has_matrix(variables: dict[str, Any], rows: int) -> bool:
    return any(
        np.ndim(each) == 2 and len(each) == rows
        for each in variables.values()
        if isinstance(each, np.ndarray)
    )


def _inside(value: Any, name: str, tout: Floats | None) -> Iterator[Channel]:
    if hasattr(value, "_fieldnames"):
        value = {field: getattr(value, field) for field in value._fieldnames}
    if isinstance(value, list):
        for item in value:
            yield from _inside(item, name, tout)
    elif not isinstance(value, dict):
        return
    elif "TimeInfo" in value:
        yield from _timeseries(value, name)
    elif "TimeUnits" in value:
        yield from _logged_to_file(value, name)
    elif "signals" in value and "time" in value:
        yield from _structure(value, name, tout)
    else:
        # A Dataset's element has a name; the fields that merely hold things do not lend theirs.
        own = _text(value.get("Name")) or _text(value.get("BlockPath")).rpartition("/")[2]
        is_object = CLASS in value or "ElementType" in value
        if (own_tout := _clock(value)) is not None:
            tout = own_tout
        inner = [
            channel
            for field, item in value.items()
            for channel in _inside(item, (own or name) if is_object else field, tout)
        ]
        if inner and own_tout is not None:
            for field in value.keys() - {"tout"}:
                inner += _columns(field, "", own_tout, value[field])
        yield from inner


def _timeseries(series: dict[str, Any], name: str) -> Iterator[Channel]:
    clock, values = series["TimeInfo"], series.get("Data_", ())
    if not np.size(values) and isinstance(storage := series.get("Storage_"), dict):
        values = storage.get("Data")
    time = np.atleast_1d(clock.get("Time_", ()))
    if not time.size and np.size(clock.get("Increment_", ())):
        time = clock["Start_"] + clock["Increment_"] * np.arange(clock["Length"])
    unit = series.get("DataInfo", {}).get("Units")
    unit = _text(unit.get("Name") if isinstance(unit, dict) else unit)
    time_s = time * _S_IN.get(_text(clock.get("Units")), 1.0)
    yield from _columns(_telling(_text(series.get("Name")), name), unit, time_s, values)


def _logged_to_file(series: dict[str, Any], name: str) -> Iterator[Channel]:
    values, time = series.get("Data", ()), np.atleast_1d(series.get("Time", ()))
    if np.size(even := series.get("CompressedTime", ())) == 3 and even[2] in np.shape(values):
        time = even[0] + even[1] * np.arange(even[2])
    unit = series.get("DataUnits", {}).get("Value")
    unit = _text(unit.get("Name") if isinstance(unit, dict) else unit)
    time_s = time * _S_IN.get(_text(series["TimeUnits"].get("Value")), 1.0)
    yield from _columns(_telling(_text(series.get("Name")), name), unit, time_s, values)


def _structure(log: dict[str, Any], name: str, tout: Floats | None) -> Iterator[Channel]:
    """Saved as a plain "Structure", its own time is empty."""
    time_s = np.atleast_1d(log["time"]) if np.size(log["time"]) else tout
    signals = log["signals"] if isinstance(log["signals"], list | np.ndarray) else [log["signals"]]
    for number, signal in enumerate(signals, 1):
        if time_s is not None and isinstance(signal, dict):
            block = _text(signal.get("blockName")).rpartition("/")[2]
            fallback = name if len(signals) == 1 else f"{name} {number}"
            label = _telling(_text(signal.get("label")), block, fallback)
            yield from _columns(label, "", time_s, signal.get("values"))


def _columns(name: str, unit: str, time_s: Floats, values: Any) -> Iterator[Channel]:
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "fiub" or values.ndim > 2:
        return
    if len(time_s) > 1 and len(time_s) in values.shape:
        rows = values if len(values) == len(time_s) else values.T
        for number, column in enumerate(np.atleast_2d(rows.T), 1):
            header = headed(name if values.ndim == 1 else f"{name} {number}", unit)
            yield Channel(header, time_s.astype(float), column.astype(float))


def _telling(*names: str) -> str:
    """The first name that says what the signal is, or else the first that there is."""
    names = tuple(name.strip("<> ") for name in names if name not in ("", "unnamed"))
    roles = ROLES.keys() - {"cell", "mode", "cycle"}
    return next((name for name in names if any(fit(name, role) for role in roles)), names[0])


def _text(value: Any) -> str:
    return value if isinstance(value, str) else ""
