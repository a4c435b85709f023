"""Finished runs, one line each, written the moment that they finish."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from cosim.foundations.errors import InputError
from cosim.foundations.results.folder import check_folder
from cosim.foundations.scenario.scenario import Scenario, stored_form
from plant_models.versioned import FileFormat

FORMAT_VERSION = 1
JOURNAL = "runs.jsonl"
_FORMAT = FileFormat(
    "a sweep's journal",
    FORMAT_VERSION,
    "Choose another --out, or add --force to start again.",
    InputError,
)


class Journal:
    """`outcomes` are keyed by the run's identity, so a sweep may also be widened or reordered."""

    def __init__(self, folder: Path, base: Scenario, *, force: bool) -> None:
        self._file = folder / JOURNAL
        self.outcomes: dict[str, dict[str, Any]] = {}
        if self._file.is_file() and not force:
            self._read(base)
            return
        check_folder(folder, force=force)
        folder.mkdir(parents=True, exist_ok=True)
        self._file.write_bytes(b"")
        scenario = base.model_dump(exclude_none=True)
        self._append({"format_version": FORMAT_VERSION, "scenario": scenario})

    def add(self, identity: str, outcome: dict[str, Any]) -> None:
        self.outcomes[identity] = outcome
        self._append({"identity": identity, "outcome": outcome})

    def _append(self, record: dict[str, Any]) -> None:
        with self._file.open("ab") as file:
            # The break comes first, so that a line cut short by a kill spoils only itself.
            file.write(b"\n" + json.dumps(record, default=str).encode())
            file.flush()
            os.fsync(file.fileno())

    def _read(self, base: Scenario) -> None:
        first, _, lines = self._file.read_bytes().lstrip().partition(b"\n")
        head, runs = _FORMAT.parse(first, self._file), []
        for line in lines.splitlines():
            with suppress(ValueError):
                runs.append(json.loads(line))
        try:
            same = stored_form(head["scenario"], base)
            self.outcomes = {each["identity"]: each["outcome"] for each in runs}
        except (ValueError, KeyError, TypeError) as error:
            raise _FORMAT.damaged(self._file, type(error).__name__) from None
        if not same:
            raise InputError(f"{self._file} is of another scenario. {_FORMAT.remedy}")
