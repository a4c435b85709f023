"""The signals of one run against time."""

import re
from collections.abc import Iterator
from itertools import cycle

import pandas as pd

from cosim.foundations.reporting.chart import Event, Panel, Style, Trace, level, spans
from cosim.foundations.reporting.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SERIES,
    SKY,
)
from cosim.foundations.results.columns import forecast_columns, horizons_in, warning_column
from cosim.foundations.results.run_forecasts import outcome_c
from cosim.foundations.results.stored_run import StoredRun
from cosim.workflows.drive.verdict import charging_of

TIME = "Time, s"
SHARE = (-0.05, 1.05)
# Each with its look, its label, and its value when it does nothing.
_COMMANDS: tuple[tuple[str, str, Style, str, float], ...] = (
    ("cooling", BLUE, "line", "Cooling", 0.0),
    ("heating", RED, "dashed", "Heating", 0.0),
    ("derate", INK, "dotted", "Power allowed", 1.0),
)
# How every warning about a moment says when it was.
_WHEN = re.compile(r"\b(?:at|from) (\d[\d,]*(?:\.\d+)?) s\b", re.IGNORECASE)


def events_of(run: StoredRun) -> list[Event]:
    rows, summary = run.timeseries, run.summary
    end_s = float(rows["time_s"].iloc[-1])
    events = spans("Charging", rows["time_s"], charging_of(rows), "The car is charging")
    events += spans("Derating", rows["time_s"], rows["derate"] < 1, "Power is derated")
    if "anode_mv" in rows:
        events += spans("Warning", rows["time_s"], rows["anode_mv"] < 0, "The anode is below 0 V")
    events += [
        Event("Fault", f.start_s, min(end_s, f.start_s + (f.duration_s or end_s)), f.label)
        for f in run.scenario.faults
        if f.start_s <= end_s
    ]
    events += [
        Event(
            "Supervisor", each["time_s"], each["time_s"], f"{each['diagnosis']}: {each['action']}"
        )
        for each in summary["events"]
    ]
    for text in filter(None, (summary["failure"], *summary["warnings"])):
        if when := _WHEN.search(text):
            time_s = float(when[1].replace(",", ""))
            events.append(Event("Warning", time_s, time_s, text))
    return events


def thermal_panels(rows: pd.DataFrame, limit_c: float) -> list[Panel]:
    """Of the forecasts, only the farthest is shown at first."""
    time_s, farthest_s = rows["time_s"], max(horizons_in(rows))
    read_c = rows.get("estimated_temperature_c", rows["measured_temperature_c"])
    sensor = "Virtual sensor" if "estimated_temperature_c" in rows else "Sensor"
    traces = [
        *_forecasts(rows),
        Trace("Cells", time_s, rows["temperature_c"], INK, "bold"),
        level("Limit", time_s, limit_c),
        Trace(sensor, time_s, read_c, GREY, hidden=sensor == "Sensor"),
    ]
    if len(warned := rows.reindex(columns=["time_s", warning_column(farthest_s)]).dropna()):
        label = f"Warning: highest within {farthest_s} s if nothing is done"
        traces.append(Trace(label, warned["time_s"], warned.iloc[:, 1], ORANGE, "dotted"))
    if rows["coolant_c"].notna().any():
        traces.append(Trace("Coolant", time_s, rows["coolant_c"], SKY, hidden=True))
    commands = [
        Trace(label, time_s[1:], rows[column][1:], colour, style, hidden=is_idle)
        for column, colour, style, label, idle in _COMMANDS
        for is_idle in [bool((rows[column] == idle).all()) and column != "cooling"]
    ]
    drawn = [Panel("Temperature, °C", traces, 1.8), Panel("Command, 0 to 1", commands, 0.7, SHARE)]
    if (charging := charging_of(rows)).any():
        power_kw = (-rows["power_w"] / 1000).where(charging, 0.0)
        drawn.append(Panel("Charging, kW", [Trace("Charging", time_s, power_kw, GREEN)], 0.6))
    return drawn


def error_panels(rows: pd.DataFrame) -> list[Panel]:
    found = []
    for horizon_s in horizons_in(rows):
        true_c, forecast_c = outcome_c(rows, horizon_s), rows[forecast_columns(horizon_s)[0]]
        unchanged_c = rows.get("estimated_temperature_c", rows["measured_temperature_c"])
        traces = [
            Trace("No change", rows["time_s"], unchanged_c - true_c, GREY),
            Trace(f"{horizon_s} s forecast", rows["time_s"], forecast_c - true_c, BLUE),
        ]
        found.append(Panel("Error, K", traces, 0.7))
    return found


def car_panels(rows: pd.DataFrame) -> list[Panel]:
    """Of whichever parts of a car's thermal system the run has."""
    time_s = rows["time_s"]

    def traces(labels: dict[str, str], scale: float = 1.0) -> list[Trace]:
        return [
            Trace(label, time_s, scale * rows[column], colour)
            for (column, label), colour in zip(labels.items(), SERIES, strict=False)
            if column in rows and rows[column].any()
        ]

    temperatures = {"cabin_c": "Cabin", "drivetrain_c": "Drivetrain"}
    temperatures |= {"core_temperature_c": "Cells' core", "temperature_c": "Cells' surface"}
    powers = {"hvac_power_w": "Climate control", "heating_power_w": "Heating the pack"}
    powers["cooling_power_w"] = "Cooling the pack"
    found = [
        Panel("Temperature, °C", traces(temperatures | {"ambient_c": "Ambient"}), 1.4),
        Panel("Electrical power, kW", traces(powers, 1e-3)),
        Panel("COP", traces({"cooling_cop": "Cooling", "heating_cop": "Heat pump"}), 0.7),
    ]
    return [panel for panel in found if panel.traces]


def _forecasts(rows: pd.DataFrame) -> Iterator[Trace]:
    colours = cycle((BLUE, GREEN, PURPLE, SKY))
    is_first = True
    for horizon_s in reversed(horizons_in(rows)):
        forecast, lower, upper, _ = forecast_columns(horizon_s)
        made = rows[rows[forecast].notna() & outcome_c(rows, horizon_s).notna()]
        if not made.empty:
            label, due_s = f"Forecast made {horizon_s} s before", made["time_s"] + horizon_s
            band = made[lower], made[upper]
            yield Trace(label, due_s, made[forecast], next(colours), band=band, hidden=not is_first)
            is_first = False


def drive_panels(rows: pd.DataFrame) -> list[Panel]:
    time_s, power_kw = rows["time_s"], rows["power_w"] / 1000
    speeds = [
        Trace("Target", time_s, rows["speed_target_kmh"], ORANGE),
        Trace("Driven", time_s, rows["speed_kmh"], BLUE),
    ]
    powers = [
        Trace(label, time_s, taken_in_kw, colour, "area")
        for label, colour, charging in (("Regeneration", GREEN, False), ("Charging", SKY, True))
        if (taken_in_kw := power_kw.clip(upper=0) * (charging_of(rows) == charging)).any()
    ]
    powers += [
        Trace("Requested", time_s, rows["power_request_w"] / 1000, ORANGE),
        Trace("Delivered", time_s, power_kw, BLUE),
    ]
    moving = [Panel("Speed, km/h", speeds)] * bool(rows["speed_target_kmh"].any())
    return [*moving, Panel("Pack power, kW", powers, height=1.3)]


def electrical_panels(rows: pd.DataFrame) -> list[Panel]:
    signals = {
        "Voltage, V": rows["voltage_v"],
        "Current, A": rows["current_a"],
        "SOC, %": 100 * rows["soc"],
    }
    # Results of format 1 have neither column, and some plants leave them empty.
    time_s, known = rows["time_s"], rows.dropna(axis=1, how="all")
    traces = {label: [Trace(label, time_s, values, BLUE)] for label, values in signals.items()}
    if "estimated_soc" in known:
        traces["SOC, %"] = [
            Trace("True", time_s, signals["SOC, %"], BLUE),
            Trace("Estimated", time_s, 100 * rows["estimated_soc"], ORANGE),
        ]
    if "anode_mv" in known:
        anode = Trace("At the separator", time_s, rows["anode_mv"], BLUE)
        traces["Anode, mV"] = [anode, level("Lithium plates below", time_s, 0.0)]
    return [Panel(label, each, height=0.8) for label, each in traces.items()]


def care_panels(rows: pd.DataFrame, target_cycles: float) -> list[Panel]:
    time_s = rows["time_s"]
    life = (
        Trace("Forecast", time_s, rows["rul_cycles"], BLUE),
        level("Target", time_s, target_cycles),
    )
    care = Trace("Life protection", time_s, rows["life_care"], BLUE)
    return [Panel("RUL, cycles", life), Panel("Protection, 0 to 1", [care], 0.7, SHARE)]


def spread_panels(rows: pd.DataFrame, series: int) -> list[Panel]:
    """A line for each of a few groups, or else a band for all the elements."""
    time_s, mean_v, found = rows["time_s"], rows["voltage_v"] / series, []
    for name, ends, label, scale in (
        ("temperature_c", ("cell_temperature_min_c", "temperature_c"), "Temperature, °C", 1),
        ("soc", ("cell_soc_min", "cell_soc_max"), "SOC, %", 100),
        ("voltage_v", ("cell_voltage_min_v", "cell_voltage_max_v"), "From the mean, mV", 1000),
    ):
        zero = mean_v if name == "voltage_v" else 0.0
        groups = rows.filter(regex=rf"^group_\d+_{name}$")
        traces = [
            Trace(f"Group {number}", time_s, scale * (groups[column] - zero), colour)
            for number, (column, colour) in enumerate(zip(groups, cycle(SERIES)), start=1)
        ]
        if not traces:
            low, high = (scale * (rows[end] - zero) for end in ends)
            traces = [Trace("Highest", time_s, high, RED, band=(low, high))]
            traces.append(Trace("Lowest", time_s, low, BLUE))
        if name == "temperature_c":
            traces.append(Trace("Sensor", time_s, rows["measured_temperature_c"], GREY, "dashed"))
        found.append(Panel(label, traces))
    return found
