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
from controllers.temperature.learning.records import Record
from cosim.foundations.reporting.chart import Chart, Panel, Style, Trace
from cosim.foundations.reporting.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SERIES,
    SKY,
    legend_above,
    line,
    literal,
    panels,
)
from cosim.foundations.results.forecast_scores import rms, score_rows

BASELINE = "no change"
# Each predictor differs in its dashes and its marks too, for print in grey.
_LOOKS: tuple[tuple[str, Style, str, str], ...] = (
    (BLUE, "line", "-", "o"),
    (ORANGE, "dashed", "--", "s"),
    (GREEN, "dash-dotted", "-.", "^"),
    (PURPLE, "dotted", ":", "v"),
)
_BASELINE_LOOK: tuple[str, Style, str, str] = GREY, "line", "-", "x"
_MOST_DOTS, _MOST_RECORDS_IN_TIME = 1500, 4
_ABSOLUTE = "Absolute error, K"


class ForecastPlots:
    """Bars and boxes show every predictor; the rest, the best few. All show the baseline.

    Only a simulation has a `truth` apart from what its sensor measured.
    """

    def __init__(
        self, rows: pd.DataFrame, horizon_s: int, record: str = "", *, truth: bool = False
    ) -> None:
        self._record, self._horizon_s, self._has_truth = record, horizon_s, truth
        self._outcome = "True" if truth else "Measured"
        self._error = f"Forecast − {self._outcome.lower()}, K"
        first = rows[rows["predictor"] == rows["predictor"].iloc[0]]
        idle = first.assign(predictor=BASELINE, forecast_c=first["no_change_c"], lower_c=np.nan)
        rows = pd.concat([rows, idle], ignore_index=True)
        self._all = rows.assign(error_k=rows["forecast_c"] - rows["actual_c"])
        at_horizon = self._all[self._all["horizon_s"] == horizon_s]
        by_name = {str(name): part for name, part in at_horizon.groupby("predictor", sort=False)}
        self._ranked = dict(sorted(by_name.items(), key=lambda item: rms(item[1]["error_k"])))
        best = [name for name in self._ranked if name != BASELINE][: len(_LOOKS)]
        self._looks = dict(zip(sorted(best, key=[*by_name].index), _LOOKS, strict=False))
        self._few = {name: by_name[name] for name in (*best, BASELINE) if name in by_name}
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
            ("worst_interval", self._worst, f"Where the best forecast {ahead} erred most"),
            ("residual_histogram", self._histogram, f"The central 99 % of the errors {ahead}"),
            ("parity", self._parity, f"Forecasts {ahead} against their outcomes"),
            ("error_boxes", self._boxes, f"Errors {ahead}: quartiles, whiskers at 5 and 95 %"),
            ("error_ecdf", self._ecdf, f"The share of forecasts {ahead} within a given error"),
            ("error_by_temperature", self._by_temperature, f"Errors {ahead}, in 12 equal bins"),
            ("error_by_horizon", self._by_horizon, "Errors at each horizon"),
            ("coverage", self._coverage, "Outcomes inside the 90 % interval; 85 to 95 % is shaded"),
        ]
        yield from self._charts(ahead)
        yield self.bars()
        for name, draw, title in plots:
            if draw == self._by_horizon and self._all["horizon_s"].nunique() == 1:
                continue
            height_in = {"parity": 6.0}.get(name, 3.8)
            is_listed = name in ("error_boxes", "coverage")
            figure, (panel,) = panels(1, height_in=self._list_height_in if is_listed else height_in)
            draw(panel)
            if name == "parity":
                figure.set_figwidth(height_in)
            if labels := panel.get_legend_handles_labels()[1]:
                legend_above(panel, 3 if name == "parity" else min(4, len(labels)))
            figure.suptitle(title)
            yield name, figure, f"{title}."

    def bars(self) -> tuple[str, Figure, str]:
        figure, (panel,) = panels(1, height_in=self._list_height_in)
        errors_k = [rms(part["error_k"]) for part in self._ranked.values()]
        colours = [*map(_bar_colour, self._ranked)]
        panel.bar_label(panel.barh(range(len(colours)), errors_k, 0.6, color=colours), fmt=" %.3g")
        self._name_rows(panel, "RMSE, K")
        panel.margins(x=0.1)
        figure.suptitle(title := f"Errors {self._horizon_s} s ahead, best first")
        return "rmse", figure, f"{title}."

    @property
    def _list_height_in(self) -> float:
        return 1.3 + 0.26 * len(self._ranked)

    def _name_rows(self, panel: Axes, label: str) -> None:
        panel.set_yticks(range(len(self._ranked)), [*map(literal, self._ranked)])
        panel.set(xlabel=label, ylim=(len(self._ranked) - 0.4, -0.6))

    def _each(self, *, marked: bool = False) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
        for name, part in reversed(self._few.items()):
            colour, _, dashes, marker = self._looks.get(name, _BASELINE_LOOK)
            style = {"color": colour, "linestyle": dashes, "label": literal(name)}
            yield part, style | ({"marker": marker} if marked else {})

    def _in_time(self, part: pd.DataFrame, values: Any, label: str, *look: Any) -> Trace:
        due_s = part["time_s"] + part["record"].map(self._shifts_s) + self._horizon_s
        shown = due_s.notna().to_numpy()
        return Trace(label, due_s[shown], np.asarray(values)[shown], *look)

    def _chart(
        self, title: str, label: str, values: Callable[[pd.DataFrame], Any], *more: Trace
    ) -> Chart:
        traces = [
            self._in_time(part, values(part), name, *self._looks.get(name, _BASELINE_LOOK)[:2])
            for name, part in reversed(self._few.items())
        ]
        x_label = "Time, s" + ", records end to end" * (len(self._shifts_s) > 1)
        panel = Panel(label, [*more[1:], *traces, *more[:1]], height=1.6)
        return Chart(x_label, [panel], record=self._record, title=title)

    def _charts(self, ahead: str) -> Iterator[tuple[str, Chart, str]]:
        best = next(iter(self._few.values()))
        shown = [self._in_time(best, best["actual_c"], self._outcome, INK, "bold")]
        if self._has_truth:
            shown.append(Trace("Sensor", best["time_s"], best["measured_c"], SKY, "dotted"))
        charts = {
            "measured_and_predicted": self._chart(
                f"Forecasts {ahead}, each drawn at the time that it was for",
                "Temperature, °C",
                lambda part: part["forecast_c"],
                *shown,
            ),
            "residuals": self._chart(f"Errors {ahead}", self._error, lambda part: part["error_k"]),
            "rolling_rmse": self._chart(
                f"Errors {ahead}, over the last 30 forecasts",
                *("RMSE, K", lambda part: (part["error_k"] ** 2).rolling(30, 1).mean() ** 0.5),
            ),
        }
        return ((name, chart, f"{chart.title}.") for name, chart in charts.items())

    def _worst(self, panel: Axes) -> None:
        best = next(iter(self._few.values()))
        worst = best.iloc[int(np.argmax(np.abs(best["error_k"])))]
        for part, style in self._each():
            near = (part["time_s"] - worst["time_s"]).abs() <= max(60, 4 * self._horizon_s)
            shown = part[near & (part["record"] == worst["record"])]
            line(panel, shown["time_s"] + self._horizon_s, shown["forecast_c"], **style)
        due_s = shown["time_s"] + self._horizon_s
        line(panel, due_s, shown["actual_c"], color=INK, linewidth=1.8, label=self._outcome)
        if self._has_truth:
            line(panel, shown["time_s"], shown["measured_c"], color=SKY, ls=":", label="Sensor")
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
        panel.set(xlabel=self._error, ylabel="Forecasts, %")

    def _parity(self, panel: Axes) -> None:
        for part, style in self._each(marked=True):
            dots, style["linestyle"] = part.iloc[:: 1 + len(part) // _MOST_DOTS], "none"
            panel.plot(dots["actual_c"], dots["forecast_c"], ms=3, mew=0.6, mfc="none", **style)
        panel.axline((dots["actual_c"].iloc[0],) * 2, slope=1, color=INK, linewidth=0.7)
        panel.set(xlabel=f"{self._outcome} temperature, °C", ylabel="Forecast, °C")

    def _boxes(self, panel: Axes) -> None:
        for row, (name, part) in enumerate(self._ranked.items()):
            low, first, median, third, high = (
                part["error_k"].abs().quantile([0.05, 0.25, 0.5, 0.75, 0.95])
            )
            panel.plot([low, high], [row, row], "|-", color=INK, linewidth=0.8, zorder=1)
            panel.barh(row, third - first, 0.6, first, color=_bar_colour(name), zorder=2)
            panel.vlines(median, row - 0.3, row + 0.3, color=INK, zorder=3)
        self._name_rows(panel, _ABSOLUTE)

    def _ecdf(self, panel: Axes) -> None:
        shares = np.linspace(0, 1, 201)
        for part, style in self._each():
            line(panel, np.quantile(part["error_k"].abs(), shares), 100 * shares, **style)
        panel.set(xlabel=_ABSOLUTE, ylabel="Forecasts within, %", xlim=(0, self._widest_k()))

    def _by_temperature(self, panel: Axes) -> None:
        for part, style in self._each(marked=True):
            ordered = part.sort_values("actual_c")[["actual_c", "error_k"]].to_numpy()
            bins = np.array_split(ordered, min(12, len(ordered)))
            panel.plot([b[:, 0].mean() for b in bins], [rms(b[:, 1]) for b in bins], **style)
        panel.set(xlabel=f"{self._outcome} temperature, °C", ylabel="RMSE, K", ylim=(0, None))

    def _by_horizon(self, panel: Axes) -> None:
        for part, style in self._each(marked=True):
            own = self._all[self._all["predictor"] == part["predictor"].iloc[0]]
            panel.plot(own.groupby("horizon_s")["error_k"].agg(rms), **style)
        panel.set(xlabel="Horizon, s", ylabel="RMSE, K", ylim=(0, None))
        panel.set_xticks(sorted(self._all["horizon_s"].unique()))

    def _coverage(self, panel: Axes) -> None:
        panel.axvspan(85, 95, color=INK, alpha=0.08, linewidth=0)
        for marker, (horizon_s, rows) in zip(cycle("os^v"), self._all.groupby("horizon_s")):
            shares = [score_rows(rows[rows["predictor"] == n])["coverage_90"] for n in self._ranked]
            percents, label = 100 * np.array(shares, dtype=float), f"{horizon_s!s} s ahead"
            panel.plot(percents, range(len(shares)), marker, color=INK, mfc="none", label=label)
        self._name_rows(panel, "Outcomes inside the interval, %")


def _bar_colour(name: str) -> str:
    return GREY if name == BASELINE else BLUE


def loss_plot(losses: Mapping[str, Sequence[Sequence[float]]]) -> Figure:
    figure, (panel,) = panels(1, height_in=3.8)
    for (name, curves), colour, marker in zip(losses.items(), cycle(SERIES), cycle("os^vD")):
        training, validation = np.transpose(curves)
        epochs = 1 + np.arange(len(training))
        panel.plot(epochs, training, ":", color=colour)
        panel.plot(epochs, validation, color=colour, marker=marker, ms=4, label=literal(name))
    panel.set(xlabel="Epoch", ylabel="Mean square error, scaled", yscale="log")
    figure.suptitle("Validation loss, with the training loss dotted")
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
                for (label, column), colour in zip(columns.items(), (ORANGE, BLUE), strict=True)
            ],
        )
        for unit, columns in shown.items()
    ]
    return Chart("Time, s", drawn, record=axis, title="The reading, decomposed causally")
