"""One HTML file, with its pictures, its data and Plotly inside it."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, FunctionLoader, StrictUndefined, Template

from cosim.foundations.reporting.chart import Chart
from cosim.foundations.reporting.chart_picture import save_chart
from cosim.foundations.reporting.interactive import page_data, plotly_library
from cosim.foundations.text_table import Link, TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, slots=True)
class Picture:
    """In a browser, a `chart` takes the place of its picture."""

    png: Path
    caption: str
    chart: Chart | None = None
    svg: str | None = None

    @classmethod
    def saved(
        cls,
        plot: Figure | Chart,
        folder: Path,
        name: str,
        caption: str,
        formats: Sequence[str] = ("png",),
    ) -> Picture:
        """Write it under `plots/`."""
        chart = plot if isinstance(plot, Chart) else None
        (folder / "plots").mkdir(exist_ok=True)
        for file in (folder / "plots" / f"{name}.{suffix}" for suffix in formats):
            if isinstance(plot, Chart):
                save_chart(plot, file)
            else:
                plot.savefig(file)
        return cls(
            folder / "plots" / f"{name}.png",
            caption,
            chart,
            f"plots/{name}.svg" if "svg" in formats else None,
        )

    @property
    def data_uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png.read_bytes()).decode()


@dataclass(frozen=True, slots=True)
class Section:
    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[TextTable] = ()
    pictures: Sequence[Picture] = ()
    listing: str = ""


@dataclass(frozen=True, slots=True)
class Page:
    """It opens with its `verdicts`: how it went, what limited it, what to trust and where to look.

    `headlines` are (label, value) pairs shown large below those. A `parent` is a report above it.
    """

    title: str
    lead: str
    sections: Sequence[Section]
    verdicts: Sequence[str]
    headlines: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    parent: Link | None = None

    @property
    def open_sections(self) -> int:
        """As far as the first picture. The rest are a click away."""
        return next((n for n, part in enumerate(self.sections, 1) if part.pictures), 1)

    def write(self, folder: Path) -> None:
        charts = [each.chart for part in self.sections for each in part.pictures if each.chart]
        scripts = (plotly_library(), page_data(charts), _source("charts.js")) if charts else None
        page = _template("page.html").render(page=self, scripts=scripts)
        (folder / "report.html").write_text(page, encoding="utf-8")

    def fragment(self) -> str:
        """The words and tables alone, for a notebook."""
        return _template("content.html").render(page=self)


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _template(name: str) -> Template:
    templates = Environment(
        loader=FunctionLoader(_source), autoescape=True, undefined=StrictUndefined
    )
    return templates.get_template(name)
