"""GPS tracks: each is a table of time, speed and elevation."""

import io
import re

import numpy as np
import pandas as pd
from lxml import etree

from cosim.foundations.files.limits import FASTEST_KMH
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import (
    FROM_DISTANCE,
    Column,
    Table,
    WrongKindError,
    refuse_if_huge,
)
from cosim.foundations.files.track import travel
from cosim.foundations.text_table import counted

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
    untimed = sum(map(len, tracks)) - sum(map(len, timed))
    notes = [f"left out {counted(untimed, 'point')} without a time or a neighbour"] * bool(untimed)
    return [_table(source.where, *each, notes) for each in zip(parts, timed, strict=True)]


def _table(file: str, part: str, points: list[_Point], notes: list[str]) -> Table:
    refuse_if_huge(len(points), 3, file)
    latitude, longitude, height_m, stamps, opens = zip(*points, strict=True)
    moments = pd.to_datetime(
        pd.Series(stamps).str.strip(), format="ISO8601", utc=True, errors="coerce"
    )
    time_s = (moments - moments.min()).dt.total_seconds().to_numpy()
    north, east = np.array([latitude, longitude])
    known = ~np.isnan(time_s) & (np.abs(north) <= 90) & (np.abs(east) <= 360)
    distance_m, speed_ms = np.full((2, len(points)), np.nan)
    time_s, notes = time_s.copy(), list(notes)
    time_s[known], distance_m[known], speed_ms[known] = travel(
        time_s[known], north[known], east[known], np.array(opens)[known], notes
    )
    if known.any() and 3.6 * np.median(speed_ms[known]) > FASTEST_KMH:
        raise WrongKindError(
            f"{file} has times that no car could keep, at {3.6 * np.median(speed_ms[known]):,.0f} "
            "km/h. Export the recorded drive, and not a route."
        )
    signals = {"time [s]": time_s, "speed [m/s]": speed_ms, "elevation [m]": np.array(height_m)}
    columns = (*map(Column, signals, signals.values()), Column("distance [m]", distance_m))
    columns = tuple(column for column in columns if column.has_values or column is columns[0])
    return Table(file, columns, part, 1, "point", facts={FROM_DISTANCE: "yes"}, notes=tuple(notes))
