"""Finished runs, one line each, written the moment that they finish."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from cosim.foundations.errors import InputError
from cosim.foundations.results.folder import check_folder
from cosim.foundations.scenario.scenario import Scenario, stored_form

FORMAT_VERSION = 1
JOURNAL = "runs.jsonl"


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
        records = []
        for text in self._file.read_bytes().splitlines():
            with suppress(ValueError):
                records.append(json.loads(text))
        remedy = "Choose another --out, or add --force to start again."
        try:
            head, *runs = records
            if head["format_version"] != FORMAT_VERSION:
                raise InputError(f"{self._file} is from a later release. Upgrade battery-cosim.")
            if not stored_form(head["scenario"], base):
                raise InputError(f"{self._file} is of another scenario. {remedy}")
            self.outcomes = {each["identity"]: each["outcome"] for each in runs}
        except InputError:
            raise
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self._file} is damaged. {remedy}") from None
