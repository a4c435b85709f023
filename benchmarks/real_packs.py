"""Packs fitted to two cars' road logs, and our default pack beside a parked car."""

import os
import tempfile
from pathlib import Path

import numpy as np
from recording import record
from scipy.optimize import curve_fit

import cosim
from cosim.foundations.files import ReadOptions, read_log, read_logs
from cosim.foundations.progress import progress_bar
from cosim.foundations.reporting.chart import Chart, Panel, Trace
from cosim.foundations.reporting.chart_picture import save_chart
from cosim.foundations.reporting.style import BLUE, GREY, INK
from cosim.foundations.text_table import TextTable, number
from cosim.workflows.calibration.fitting import FitRequest, fit_logs
from cosim.workflows.calibration.report import overlay_chart
from cosim.workflows.calibration.road_logs import is_a_trip
from cosim.workflows.calibration.subjects import CellSubject
from cosim.workflows.calibration.validation import Conditions, compare, summarise
from plant_models.cell.cell_file import read_cell_file

DATA, IMAGES = Path(os.environ["COSIM_DATA"]), Path(__file__).parents[1] / "docs" / "images"
ID3_KEYS = {"plant.series": 108, "plant.capacity_ah": 155.0}


def by_turns(logs):
    logs = sorted(logs, key=lambda log: log.name)
    return logs[::2], logs[1::2]


def by_halves(logs):
    return logs[: len(logs) // 2], logs[len(logs) // 2 :]


def line_error_percent(known, left_out):
    """The plainest rival: voltage as a straight line in the logged SOC and the current."""

    def causes(log):
        return np.c_[np.ones_like(log.soc), log.soc, log.current_a]

    volts = np.concatenate([log.voltage_v for log in known])
    line = np.linalg.lstsq(np.vstack([*map(causes, known)]), volts)[0]
    shares = np.concatenate([causes(log) @ line / log.voltage_v - 1 for log in left_out])
    return 100 * np.sqrt(np.mean(shares**2))


def car_row(name, source, series, split, plot):
    known, left_out = split([*filter(is_a_trip, read_logs(DATA / source))])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "cell.json")
        request = FitRequest(
            [str(DATA / source)], file, None, None, None, [], None, ReadOptions(), series
        )
        fit_logs(request, [(log, None) for log in known])
        cell, subject = read_cell_file(str(file)), CellSubject(str(file), "Thevenin", None)
        with progress_bar(name) as show:
            replays = compare(left_out, subject, Conditions(), show)
    longest = max(replays, key=lambda each: np.ptp(np.cumsum(each.rows["current_a"])))
    save_chart(overlay_chart(longest), IMAGES / f"{plot}.png")
    found = summarise(replays, subject)
    return [
        name,
        f"{len(known)}, {len(left_out)}",
        number(found["voltage_rmse_percent"], 2),
        number(line_error_percent(known, left_out), 2),
        number(found["temperature_rmse_c"], 2),
        number(found["held_temperature_rmse_c"], 2),
        number(cell.circuit.capacity_ah, 1),
        number(series * cell.circuit.heat_capacity_j_k / 1000, 0),
        number(series * cell.chamber_w_k, 1),
    ]


def parked_rows():
    """Nothing of ours is fitted here: the pack has the car's size, and the default cooling."""
    hottest, coolest = (
        read_log(DATA / "vw_id3/cooldown.csv", ReadOptions(columns={"temperature": column}))
        for column in ("cell_max_c", "cell_min_c")
    )
    time_s, ambient_c = hottest.time_s, float(hottest.ambient_c.mean())
    measured_c = (hottest.temperature_c + coolest.temperature_c) / 2
    keys = ID3_KEYS | {
        "drive": {"repeat": 0, "then": [{"rest_s": time_s[-1]}]},
        "ambient_c": ambient_c,
        "plant.initial_temperature_c": measured_c[0],
        "plant.period_s": 10.0,
        "controller.name": "none",
        "predictor.name": "persistence",
    }
    rows = cosim.run(cosim.Scenario().with_overrides(keys)).timeseries
    model_c = np.interp(time_s, rows["time_s"], rows["temperature_c"])
    traces = [
        Trace("ID.3, mean of its extremes", time_s / 3600, measured_c, INK),
        Trace("Our default pack at its size", time_s / 3600, model_c, BLUE),
        Trace("Ambient", time_s / 3600, hottest.ambient_c, GREY, "dashed"),
    ]
    save_chart(Chart("Time, h", [Panel("Temperature, °C", traces, 1.5)]), IMAGES / "id3.png")

    def row(name, celsius):
        def decay_c(time_s, tau_h):
            return ambient_c + (celsius[0] - ambient_c) * np.exp(-time_s / 3600 / tau_h)

        tau_h = curve_fit(decay_c, time_s, celsius, [5.0])[0][0]
        return [name, number(tau_h, 1), number(np.sqrt(np.mean((celsius - measured_c) ** 2)), 2)]

    held = [
        "Holding the first temperature",
        "–",
        number(np.sqrt(np.mean((measured_c - measured_c[0]) ** 2)), 2),
    ]
    return [row("Measured", measured_c), row("Our default pack at its size", model_c), held]


def main() -> None:
    headings = (
        "Car",
        "Trips fitted, left out",
        "Voltage RMSE, %",
        "Of a line in SOC and current",
        "Temperature RMSE, K",
        "Holding the first",
        "Ah",
        "kJ/K",
        "W/K",
    )
    cars = [
        car_row("BMW i3", "bmw_i3/trips_1s.tar.xz", 96, by_turns, "i3"),
        car_row("Fleet car", "fleet_scut/vehicle_1.zip", 91, by_halves, "fleet-car"),
    ]
    record(
        "real_packs",
        TextTable(headings, cars, "Packs fitted to road logs, on the trips left out"),
        TextTable(("", "Time constant, h", "RMSE, K"), parked_rows(), "A parked VW ID.3"),
    )


if __name__ == "__main__":
    main()
