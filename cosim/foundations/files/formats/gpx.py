"""GPS tracks: each is a table of time, speed and elevation."""

import io
import re

import numpy as np
import pandas as pd
from lxml import etree
from numpy.typing import ArrayLike

from cosim.foundations.files.gaps import gaps_in_a_trace
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import Floats
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Column, Table, WrongKindError, refuse_if_huge

_EARTH_RADIUS_M = 6_371_008.8

# Latitude, longitude, elevation, time, and whether the point opens a segment.
_Point = tuple[float, float, float, str | None, bool]


def recognises(source: Source) -> bool:
    return source.suffix == ".gpx" or bool(re.search(rb"<gpx[\s>]", source.content[:1000]))


def read(source: Source, options: ReadOptions) -> list[Table]:
    tracks: list[list[_Point]] = []
    opens = True
    with source.read_as("GPX", "Export it again."):
        for _, element in etree.iterparse(
            io.BytesIO(source.content.lstrip()),
            tag=("{*}trkpt", "{*}trkseg", "{*}trk"),
            resolve_entities=False,
        ):
            kind = etree.QName(element).localname
            if not tracks or kind == "trk":
                tracks.append([])
            if kind == "trkpt":
                place = element.get("lat"), element.get("lon"), element.findtext("{*}ele") or "nan"
                latitude, longitude, height = map(float, place)
                tracks[-1].append((latitude, longitude, height, element.findtext("{*}time"), opens))
            opens = kind != "trkpt"
            element.clear()
    timed = [points for track in tracks if len(points := [p for p in track if p[3]]) > 1]
    if not timed:
        raise WrongKindError(
            f"{source.where} has no track with times. Export the recorded drive, and not a route."
        )
    parts = [f"track {n + 1}" for n in range(len(timed))] if timed[1:] else [""]
    return [_table(source.where, *each) for each in zip(parts, timed, strict=True)]


def _table(file: str, part: str, points: list[_Point]) -> Table:
    refuse_if_huge(len(points), 3, file)
    latitude, longitude, height_m, stamps, opens = zip(*points, strict=True)
    moments = pd.to_datetime(
        pd.Series(stamps).str.strip(), format="ISO8601", utc=True, errors="coerce"
    )
    time_s = (moments - moments.min()).dt.total_seconds().to_numpy()
    north, east = np.radians([latitude, longitude])
    haversine = np.sin(np.diff(north) / 2) ** 2
    haversine += np.cos(north[1:]) * np.cos(north[:-1]) * np.sin(np.diff(east) / 2) ** 2
    steps_m, steps_s = 2 * _EARTH_RADIUS_M * np.arcsin(np.sqrt(haversine)), np.diff(time_s)
    driven = ~np.array(opens[1:]) & ~gaps_in_a_trace(np.nan_to_num(steps_s)) & (steps_s >= 0)

    def on_both_sides(steps: ArrayLike) -> Floats:
        return np.asarray(np.convolve(np.where(driven, steps, 0.0), [1, 1]), dtype=float)

    # Over the steps on both sides of a point, so that its integral is the track's length.
    speed_ms = on_both_sides(steps_m) / np.maximum(on_both_sides(steps_s), 1e-9)
    signals = {"time [s]": time_s, "speed [m/s]": speed_ms, "elevation [m]": np.array(height_m)}
    return Table(file, tuple(map(Column, signals, signals.values())), part, row_word="point")
