"""The validation plots of temperature forecasts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from controllers.temperature.channels import ChannelTracker
from controllers.temperature.channels.decomposition import DECOMPOSED
from controllers.temperature.learning import LEARNERS
from controllers.temperature.learning.records import Record
from cosim.foundations.reporting.chart import Chart, Panel, Trace
from cosim.foundations.reporting.style import BLUE, INK, RED, legend_above, line, literal, panels
from cosim.foundations.results.forecast_scores import rms, score_rows

# In the order of `LEARNERS`, so that a model has one colour in every report.
_COLOURS = (
    *("#0072B2", "#56B4E9", "#999999", "#8C6D31", "#D55E00", "#E69F00", "#CC79A7", "#7B3294"),
    *("#009E73", "#005A32", "#A6D854", "#B2182B", "#17BECF", "#BCBD22", "#393B79", "#F781BF"),
    *("#6A51A3", "#FB8072"),
)
_OWN_COLOURS = ("#E41A1C", "#4D4D4D", "#1B9E77", "#A65628")
_MOST_LINES, _MOST_DOTS, _MOST_RECORDS_IN_TIME = 5, 1500, 4
_ERROR = "Forecast − actual, K"
_ABSOLUTE = "Absolute error, K"


def colours_of(names: Sequence[str]) -> dict[str, str]:
    known, spare = dict(zip(LEARNERS, cycle(_COLOURS))), cycle(_OWN_COLOURS)
    return {name: known.get(name) or next(spare) for name in names}


class ForecastPlots:
    """Bars and boxes show every predictor; the rest, the best few and persistence."""

    def __init__(self, rows: pd.DataFrame, horizon_s: int, record: str = "") -> None:
        self._record = record
        self._all = rows.assign(error_k=rows["forecast_c"] - rows["actual_c"])
        self._horizon_s = horizon_s
        self._colours = colours_of(list(rows["predictor"].unique()))
        at_horizon = self._all[self._all["horizon_s"] == horizon_s]
        by_name = {str(name): part for name, part in at_horizon.groupby("predictor")}
        self._ranked = dict(sorted(by_name.items(), key=lambda item: rms(item[1]["error_k"])))
        few = [*list(self._ranked)[: _MOST_LINES - 1], "persistence"]
        self._few = {name: part for name, part in self._ranked.items() if name in few}
        # Records are laid end to end.
        spans = at_horizon.groupby("record", sort=False)["time_s"].agg(["min", "max"])
        lengths_s = spans["max"] - spans["min"] + horizon_s
        shifts_s = lengths_s.cumsum() - lengths_s - spans["min"]
        # The first keeps its own times, which the page's other charts may share.
        self._shifts_s = (shifts_s - shifts_s.iloc[0])[:_MOST_RECORDS_IN_TIME]

    def figures(self) -> Iterator[tuple[str, Figure | Chart, str]]:
        """Yield each plot's file name, figure and caption."""
        ahead = f"{self._horizon_s} s ahead"
        plots: list[tuple[str, Callable[[Axes], None], str]] = [
            ("worst_interval", self._worst, "Where the best predictor erred most."),
            ("residual_histogram", self._histogram, "The central 99 % of residuals."),
            ("parity", self._parity, f"Parity, {ahead}."),
            ("error_boxes", self._boxes, "Quartiles; whiskers at 5 and 95 %."),
            ("error_ecdf", self._ecdf, "The share of forecasts within a given error."),
            ("error_by_temperature", self._by_temperature, "RMSE in twelve equally full bins."),
            ("error_by_horizon", self._by_horizon, "RMSE against the horizon."),
            (
                "coverage",
                self._coverage,
                "Outcomes inside the 90 % interval; 85 to 95 % is shaded.",
            ),
        ]
        yield self.bars()
        yield from self._charts(ahead)
        for name, draw, caption in plots:
            if draw == self._by_horizon and self._all["horizon_s"].nunique() == 1:
                continue
            listed = name in ("error_boxes", "coverage")
            figure, (panel,) = panels(1, height_in=self._list_height_in if listed else 3.4)
            draw(panel)
            if panel.get_legend_handles_labels()[0]:
                legend_above(panel, 6)
            yield name, figure, caption

    def bars(self) -> tuple[str, Figure, str]:
        figure, (panel,) = panels(1, height_in=self._list_height_in)
        errors_k = [rms(part["error_k"]) for part in self._ranked.values()]
        colours = [self._colours[name] for name in self._ranked]
        panel.bar_label(panel.barh(range(len(colours)), errors_k, color=colours), fmt=" %.3g")
        self._name_rows(panel, f"RMSE {self._horizon_s} s ahead, K")
        panel.margins(x=0.1)
        return "rmse", figure, "RMSE, best first."

    @property
    def _list_height_in(self) -> float:
        return 1.3 + 0.26 * len(self._ranked)

    def _name_rows(self, panel: Axes, label: str) -> None:
        panel.set_yticks(range(len(self._ranked)), [*map(literal, self._ranked)])
        panel.set(xlabel=label, ylim=(len(self._ranked) - 0.4, -0.6))

    def _each(self) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
        for name, part in reversed(self._few.items()):
            yield part, {"color": self._colours[name], "label": literal(name)}

    def _in_time(self, part: pd.DataFrame, values: Any, label: str, colour: str) -> Trace:
        due_s = part["time_s"] + part["record"].map(self._shifts_s) + self._horizon_s
        shown = due_s.notna().to_numpy()
        return Trace(label, due_s[shown], np.asarray(values)[shown], colour)

    def _chart(self, label: str, values: Callable[[pd.DataFrame], Any], *more: Trace) -> Chart:
        traces = [
            self._in_time(part, values(part), name, self._colours[name])
            for name, part in reversed(self._few.items())
        ]
        x_label = "Time, s" + ", records end to end" * (len(self._shifts_s) > 1)
        return Chart(x_label, [Panel(label, [*traces, *more], height=1.6)], record=self._record)

    def _charts(self, ahead: str) -> Iterator[tuple[str, Chart, str]]:
        best = next(iter(self._few.values()))
        measured = self._in_time(best, best["actual_c"], "Measured", INK)
        forecasts = self._chart("Temperature, °C", lambda part: part["forecast_c"], measured)
        yield "measured_and_predicted", forecasts, f"Measured, and as forecast {ahead}."
        errors = self._chart(_ERROR, lambda part: part["error_k"])
        yield "residuals", errors, f"Residuals in time, {ahead}."
        rolling = self._chart(
            "Rolling RMSE, K", lambda part: (part["error_k"] ** 2).rolling(30, 1).mean() ** 0.5
        )
        yield "rolling_rmse", rolling, "RMSE over the last 30 forecasts."

    def _worst(self, panel: Axes) -> None:
        best = next(iter(self._few.values()))
        worst = best.iloc[int(np.argmax(np.abs(best["error_k"])))]
        for part, style in self._each():
            near = (part["time_s"] - worst["time_s"]).abs() <= max(60, 4 * self._horizon_s)
            shown = part[near & (part["record"] == worst["record"])]
            line(panel, shown["time_s"] + self._horizon_s, shown["forecast_c"], **style)
        due_s = shown["time_s"] + self._horizon_s
        line(panel, due_s, shown["actual_c"], color=INK, linewidth=1.8, label="Measured")
        panel.set(xlabel=f"Time in {literal(worst['record'])}, s", ylabel="Temperature, °C")

    def _widest_k(self) -> float:
        return (
            max(float(part["error_k"].abs().quantile(0.99)) for part in self._few.values()) + 1e-6
        )

    def _histogram(self, panel: Axes) -> None:
        edges_k = np.linspace(-1, 1, 62) * self._widest_k()
        for part, style in self._each():
            panel.stairs(
                100 * np.histogram(part["error_k"], edges_k)[0] / len(part), edges_k, **style
            )
        panel.set(xlabel=_ERROR, ylabel="Forecasts, %")

    def _parity(self, panel: Axes) -> None:
        for part, style in self._each():
            dots = part.iloc[:: 1 + len(part) // _MOST_DOTS]
            panel.plot(dots["actual_c"], dots["forecast_c"], ".", ms=3, rasterized=True, **style)
        panel.axline((dots["actual_c"].iloc[0],) * 2, slope=1, color=INK, linewidth=0.7)
        panel.set(xlabel="Actual, °C", ylabel="Forecast, °C")

    def _boxes(self, panel: Axes) -> None:
        for row, (name, part) in enumerate(self._ranked.items()):
            low, first, median, third, high = (
                part["error_k"].abs().quantile([0.05, 0.25, 0.5, 0.75, 0.95])
            )
            panel.plot([low, high], [row, row], "|-", color=INK, linewidth=0.8, zorder=1)
            panel.barh(row, third - first, 0.6, first, color=self._colours[name], zorder=2)
            panel.vlines(median, row - 0.3, row + 0.3, color=INK, zorder=3)
        self._name_rows(panel, _ABSOLUTE)

    def _ecdf(self, panel: Axes) -> None:
        shares = np.linspace(0, 1, 201)
        for part, style in self._each():
            line(panel, np.quantile(part["error_k"].abs(), shares), 100 * shares, **style)
        panel.set(xlabel=_ABSOLUTE, ylabel="Forecasts within, %", xlim=(0, self._widest_k()))

    def _by_temperature(self, panel: Axes) -> None:
        for part, style in self._each():
            ordered = part.sort_values("actual_c")[["actual_c", "error_k"]].to_numpy()
            bins = np.array_split(ordered, min(12, len(ordered)))
            panel.plot([b[:, 0].mean() for b in bins], [rms(b[:, 1]) for b in bins], ".-", **style)
        panel.set(xlabel="Actual temperature, °C", ylabel="RMSE, K", ylim=(0, None))

    def _by_horizon(self, panel: Axes) -> None:
        for part, style in self._each():
            own = self._all[self._all["predictor"] == part["predictor"].iloc[0]]
            panel.plot(own.groupby("horizon_s")["error_k"].agg(rms), "o-", **style)
        panel.set(xlabel="Horizon, s", ylabel="RMSE, K", ylim=(0, None))
        panel.set_xticks(sorted(self._all["horizon_s"].unique()))

    def _coverage(self, panel: Axes) -> None:
        panel.axvspan(85, 95, color=INK, alpha=0.08, linewidth=0)
        for marker, (horizon_s, rows) in zip(cycle("osD"), self._all.groupby("horizon_s")):
            shares = [score_rows(rows[rows["predictor"] == n])["coverage_90"] for n in self._ranked]
            colours = [self._colours[name] for name in self._ranked]
            percents = 100 * np.array(shares, dtype=float)
            panel.scatter(percents, range(len(colours)), c=colours, marker=marker)
            panel.plot([], [], marker, color=INK, fillstyle="none", label=f"{horizon_s} s")
        self._name_rows(panel, "Outcomes inside the interval, %")


def loss_plot(losses: Mapping[str, Sequence[Sequence[float]]]) -> Figure:
    figure, (panel,) = panels(1, height_in=3.6)
    for name, colour in colours_of(list(losses)).items():
        training, validation = np.transpose(losses[name])
        epochs = 1 + np.arange(len(training))
        panel.plot(epochs, training, ":", color=colour)
        panel.plot(epochs, validation, ".-", color=colour, label=literal(name))
    panel.set(xlabel="Epoch", ylabel="Mean square error, scaled", yscale="log")
    legend_above(panel, 4)
    return figure


def decomposition_chart(record: Record, axis: str) -> Chart:
    tracker, values = ChannelTracker(DECOMPOSED, record.rating), []
    for sample in record.samples():
        tracker.observe(sample)
        values.append(tracker.row())
    parts = pd.DataFrame(values, columns=DECOMPOSED)
    shown = {
        "Temperature, °C": {"Cleaned": "clean_c", "Trend": "trend_c"},
        "Temperature, K": {"Residual": "residual_k", "Seasonal": "seasonal_k"},
        "Heat, W/Ah": {
            "Irreversible": "irreversible_w_per_ah",
            "Reversible": "reversible_w_per_ah",
        },
    }
    drawn = [
        Panel(
            unit,
            [
                Trace(label, record.time_s, parts[column], colour)
                for (label, column), colour in zip(columns.items(), (RED, BLUE), strict=True)
            ],
        )
        for unit, columns in shown.items()
    ]
    return Chart("Time, s", drawn, record=axis)
