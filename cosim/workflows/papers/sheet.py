"""Collects a health bench's tracks, and writes them all at its end."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from controllers.learning.job import Job
from cosim.foundations.errors import InputError
from cosim.foundations.files.fingerprint import fingerprint
from cosim.foundations.progress import progress_bar
from cosim.foundations.reporting.page import Picture, Section
from cosim.foundations.reporting.style import BOTH_FORMATS
from cosim.foundations.results.folder import result_folder
from cosim.foundations.text_table import UNDEFINED, TextTable
from cosim.workflows.papers.request import Request, save_bench
from plant_models.cache import cache_folder

# A row's key, its heading, and how to write its value.
Columns = Mapping[str, tuple[str, Callable[[Any], str]]]
Row = dict[str, Any]


class Sheet:
    def __init__(self, request: Request, columns: Columns) -> None:
        self.request, self._columns = request, columns
        self._tracks: dict[str, dict[str, Any]] = {}
        self._figures: dict[str, Mapping[str, Figure]] = {}

    @contextmanager
    def job(self, title: str) -> Iterator[Job]:
        """Training that resumes from its checkpoint, and shows its progress."""
        request = self.request
        with progress_bar(title) as show:
            epochs = request.epochs or (1 if request.quick else None)
            yield Job(request.seed, epochs, cache_folder("bench"), show)

    def add(
        self,
        track: str,
        description: str,
        sources: Sequence[Path],
        rows: Sequence[Row],
        figures: Mapping[str, Figure],
    ) -> None:
        """`figures` are keyed by their captions."""
        data = [*map(fingerprint, sources)]
        self._tracks[track] = {"description": description, "data": data, "rows": rows}
        self._figures[track] = figures

    def save(self, wanted: str, settings: Mapping[str, Any]) -> dict[str, Any]:
        request = self.request
        if not self._tracks:
            raise InputError(
                f"found no data for these tracks under {request.data}. It needs {wanted}."
            )
        sections = []
        with result_folder(request.out, force=request.force) as staging:
            for name, track in self._tracks.items():
                pictures = [
                    Picture.saved(figure, staging, f"{name}-{n}", caption, BOTH_FORMATS)
                    for n, (caption, figure) in enumerate(self._figures[name].items(), start=1)
                ]
                table = self._table(track["rows"])
                sections.append(Section(name, [f"{track['description']}."], [table], pictures))
            return save_bench(request, self._tracks, sections, staging, settings)

    def _table(self, rows: Sequence[Row]) -> TextTable:
        cells = [
            [
                UNDEFINED if row.get(key) is None else write(row[key])
                for key, (_, write) in self._columns.items()
            ]
            for row in rows
        ]
        return TextTable(
            [head for head, _ in self._columns.values()], cells
        ).without_empty_columns()
