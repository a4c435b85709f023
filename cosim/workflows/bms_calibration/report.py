"""The report of a calibration: how well it fits, and what is in it."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from controllers.calibration import RELAXATIONS_S, Calibration
from cosim.foundations.reporting.chart import Chart, Panel, Trace
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import BLUE, GREEN, GREY, INK, ORANGE, RED, SERIES, SKY
from cosim.foundations.text_table import TextTable, number, percent
from cosim.workflows.bms_calibration.fitting import scores
from cosim.workflows.bms_calibration.records import Calibrated, Replay

_MOST_PLOTTED = 6
_MAP_TEMPERATURES_C = (-20, -10, 0, 10, 25, 40)
_REPLAY = (
    "The calibration is given the current, the SOC, the ambient, the commands and the first "
    "temperature. As in the BMS, its heat comes from the measured voltage, and its resistances "
    "are looked up at the measured temperature."
)


def calibration_verdicts(found: Calibrated) -> list[str]:
    calibration = found.calibration
    score, thermal = scores(found.replays), calibration.thermal
    figures = f"a capacity of {calibration.capacity_ah:.4g} Ah"
    if thermal:
        whole = _heat_capacity(thermal.cells_j_k + thermal.coolant_j_k)
        figures += f" and a heat capacity of {whole}"
    fit = (
        f"On {found.scored_on}, a cell's voltage is off by "
        f"{number(score['voltage_rmse_mv'], 1, 'mV')} RMS. The OCV alone would be off by "
        f"{number(score['ocv_alone_rmse_mv'], 0, 'mV')}."
    )
    if math.isfinite(score["temperature_rmse_k"]):
        fit += (
            f" The temperature is off by {number(score['temperature_rmse_k'], 2, 'K')}. Holding "
            f"the first one would be off by {number(score['held_temperature_rmse_k'], 2, 'K')}."
        )
    return [f"The calibration from {found.subject} has {figures}.", fit, found.about_charging]


def write_report(found: Calibrated, file: Path) -> None:
    calibration = found.calibration
    score = scores(found.replays)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        replays = [
            Picture.saved(_overlay(each, f"replay_{n}"), folder, f"replay_{n}", each.record.name)
            for n, each in enumerate(found.replays[:_MOST_PLOTTED])
        ]
        tables = [
            Picture.saved(chart, folder, f"table_{n}", caption)
            for n, (chart, caption) in enumerate(_tables(calibration))
        ]
        fit = f"It was scored on {found.scored_on}. {_REPLAY}"
        Page(
            title=f"The BMS's calibration, from {found.subject}",
            lead=found.method,
            verdicts=calibration_verdicts(found),
            headlines=[
                ("Capacity", f"{calibration.capacity_ah:.4g} Ah"),
                ("Voltage RMSE, a cell", number(score["voltage_rmse_mv"], 1, "mV")),
                ("Temperature RMSE", number(score["temperature_rmse_k"], 2, "K")),
            ],
            warnings=found.assumptions,
            sections=[
                Section("How well it fits", [fit], [_errors(found)], replays),
                Section("What it holds", (), [_figures(calibration)], tables),
                Section("Its source", listing="\n".join(found.notes)),
            ],
        ).write(folder)
        shutil.copyfile(folder / "report.html", file)


def _errors(found: Calibrated) -> TextTable:
    rows = []
    for each in found.replays:
        figures = zip(scores([each]).values(), (1, 1, 2, 2), strict=True)
        rows.append([each.record.name, *(number(*figure) for figure in figures)])
    headers = "RMSE", "Voltage, mV", "OCV alone, mV", "Temperature, K", "First one held, K"
    return TextTable(headers, rows).without_empty_columns()


def _figures(calibration: Calibration) -> TextTable:
    within, thermal = calibration.tolerances, calibration.thermal
    rows = [
        ("Capacity", f"{calibration.capacity_ah:.4g} Ah", percent(within.capacity, 1)),
        ("OCV", "See below", number(1000 * within.ocv_v, 1, "mV")),
        ("Resistances", "See below", percent(within.resistance)),
    ]
    if thermal:
        cooling = percent(within.cooling)
        to_air_w_k = thermal.cells_to_air_w_k + thermal.coolant_to_air_w_k
        rows += [
            ("Entropic heat", "See below", percent(within.entropic)),
            (
                "Heat capacity of the cells",
                _heat_capacity(thermal.cells_j_k),
                percent(within.heat_capacity),
            ),
            ("Loss to the air", f"{to_air_w_k:.3g} W/K", cooling),
            ("Chiller", number(thermal.chiller_w, 0, "W"), cooling),
            ("Heater", number(thermal.heater_w, 0, "W"), cooling),
        ]
        if thermal.coolant_j_k > 0.002 * thermal.cells_j_k:
            rows.append(("Heat capacity of the coolant", _heat_capacity(thermal.coolant_j_k), ""))
            rows.append(("Cold plate, at full flow", number(thermal.plate_w_k, 0, "W/K"), cooling))
    return TextTable(("Figure", "Value", "Tolerance"), rows)


def _heat_capacity(j_k: float) -> str:
    return f"{j_k:.3g} J/K" if j_k < 999 else f"{j_k / 1000:.4g} kJ/K"


def _overlay(replay: Replay, name: str) -> Chart:
    record = replay.record
    time_s = record.time_s - record.time_s[0]
    voltages = [
        Trace("Measured", time_s, record.voltage_v, INK),
        Trace("Calibration", time_s, replay.voltage_v, BLUE),
    ]
    panels = [Panel("Voltage, V", voltages)]
    if np.isfinite(replay.temperature_c).any():
        temperatures = [
            Trace("Measured", time_s, record.temperature_c, INK),
            Trace("Calibration", time_s, replay.temperature_c, RED),
            Trace("Ambient", time_s, record.ambient_c, GREY, "dashed"),
        ]
        if record.has_coolant:
            temperatures.append(Trace("Coolant, measured", time_s, record.coolant_c, GREEN))
            temperatures.append(Trace("Coolant, calibration", time_s, replay.coolant_c, SKY))
        panels.append(Panel("Temperature, °C", temperatures))
    panels.append(Panel("Current, A", [Trace("Current", time_s, record.current_a, INK)], 0.5))
    if np.nan_to_num([record.cooling, record.heating]).any():
        commands = [
            Trace("Cooling", time_s, record.cooling, BLUE),
            Trace("Heating", time_s, record.heating, ORANGE),
        ]
        panels.append(Panel("Command", commands, 0.5))
    return Chart("Time, s", panels, record=name)


def _tables(calibration: Calibration) -> Iterator[tuple[Chart, str]]:
    ocv, resistance = calibration.ocv, calibration.resistance
    socs = 100 * np.array(ocv.socs)
    panels = [Panel("OCV, V", [Trace("OCV", socs, ocv.voltage_v, BLUE)])]
    if calibration.thermal:
        entropic = Trace("Entropic heat", socs, 1000 * np.array(ocv.entropic_v), RED)
        panels.append(Panel("Entropic, mW/A", [entropic], 0.7))
    yield Chart("SOC, %", panels), "One cell's OCV, and its reversible heat in a discharge."
    labels = "Ohmic", *(f"RC pair of {tau_s:g} s" for tau_s in RELAXATIONS_S)
    rows = resistance.ohmic_v_per_c, *resistance.rc_v_per_c
    drops = [
        Trace(label, resistance.temperatures_c, 1000 * np.array(row), colour)
        for label, row, colour in zip(labels, rows, SERIES, strict=False)
    ]
    caption = "One half-full cell's voltage drop for each C of current."
    yield Chart("Temperature, °C", [Panel("Drop, mV for each C", drops)]), caption
    if table := calibration.charge_map:
        socs = 100 * np.array(table.socs)
        rates = [
            Trace(f"{celsius} °C", socs, [table.c_rate(s, celsius) for s in table.socs], colour)
            for celsius, colour in zip(_MAP_TEMPERATURES_C, SERIES, strict=False)
        ]
        yield Chart("SOC, %", [Panel("C-rate", rates, 1.4)]), "The current that a charger may hold."
