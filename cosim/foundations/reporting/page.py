"""One HTML file with its images inside it."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from cosim.foundations.text_table import TextTable


@dataclass(frozen=True, slots=True)
class Picture:
    png: Path
    caption: str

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
    """`headlines` are (label, value) pairs shown large at the top."""

    title: str
    lead: str
    sections: Sequence[Section]
    headlines: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    verdicts: Sequence[str] = ()

    def write(self, folder: Path) -> None:
        source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        template = Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
        (folder / "report.html").write_text(template.render(page=self), encoding="utf-8")
