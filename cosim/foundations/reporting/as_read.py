"""A picture of what was read from a file, to check by eye."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from cosim.foundations.files.describe import Record
from cosim.foundations.files.records import AgeingCell, Cycle, Log, Profile
from cosim.foundations.reporting.chart import Chart, Panel, Trace
from cosim.foundations.reporting.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE

_COLOURS = BLUE, ORANGE, GREEN, PURPLE, INK, GREY


def chart_as_read(records: Mapping[str, Sequence[Record]]) -> Chart:
    """Cells lie over each other. Records in time follow each other, with a break between."""
    if cells := records.get("ageing"):
        traces = [
            Trace(cell.name if len(cells) <= len(_COLOURS) else "", *_fade(cell), colour, "dots")
            for cell, colour in zip(cells, _COLOURS * len(cells), strict=False)
        ]
        unit = "Cycle" if isinstance(cells[0], AgeingCell) else "Days in storage, or cycles"
        return Chart(unit, [Panel("Capacity, Ah", traces, height=2)])
    pieces: dict[tuple[str, str], list[ArrayLike]] = defaultdict(list)
    for of_a_kind in records.values():
        began_s = 0.0
        for record in of_a_kind:
            assert isinstance(record, Cycle | Log | Profile)
            time_s = began_s + np.append(record.time_s, record.time_s[-1])
            for panel, label, values in _signals(record):
                if values is not None:
                    pieces[panel, label].append([time_s, np.append(values, np.nan)])
            began_s = time_s[-1]
    panels: dict[str, list[Trace]] = defaultdict(list)
    for (panel, label), parts in pieces.items():
        x, y = np.concatenate(parts, axis=1)
        panels[panel].append(Trace(label, x, y, GREY if panels[panel] else BLUE))
    return Chart("Time on record, s", [Panel(*each, height=0.7) for each in panels.items()])


def _signals(record: Cycle | Log | Profile) -> Iterator[tuple[str, str, ArrayLike | None]]:
    if isinstance(record, Cycle):
        yield "Speed, km/h", "Speed", record.speed_kmh
        yield "Grade, %", "Grade", 100 * record.grade if record.grade.any() else None
    elif isinstance(record, Profile):
        yield f"Discharge, {record.unit}", "Load", record.load
    else:
        yield "Voltage, V", "Voltage", record.voltage_v
        yield "Discharge, A", "Current", record.current_a
        yield "Temperature, °C", "Battery", record.temperature_c
        yield "Temperature, °C", "Ambient", record.ambient_c
        yield "SOC, %", "SOC", None if record.soc is None else 100 * record.soc


def _fade(cell: Record) -> tuple[ArrayLike, ArrayLike]:
    if isinstance(cell, AgeingCell):
        return [c.number for c in cell.cycles], [c.capacity_ah or np.nan for c in cell.cycles]
    assert not isinstance(cell, Cycle | Log | Profile)
    return cell.ages, cell.capacity_ah
