"""What every bench is asked, and what every bench writes."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.files.fingerprint import short_name
from cosim.foundations.reporting.page import Page, Section
from cosim.foundations.results.folder import check_folder, write_csv, write_json
from cosim.workflows.predictors.training import training_versions

FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True)
class Request:
    """`tracks` are beginnings of track names; with none, all are run."""

    bench: str
    data: Path
    out: Path
    seed: int = 0
    epochs: int | None = None
    tracks: Sequence[str] = ()
    quick: bool = False
    force: bool = False

    def __post_init__(self) -> None:
        if not self.data.exists():
            raise InputError(f"there is no {self.data}. Give --data the folder of measured data.")
        check_folder(self.out, force=self.force)

    def wants(self, track: str) -> bool:
        return not self.tracks or track.startswith(tuple(self.tracks))

    def may_want(self, prefix: str) -> bool:
        return self.wants(prefix) or any(track.startswith(prefix) for track in self.tracks)

    def command(self) -> str:
        words = ["--data", short_name(self.data), "--out", self.out.resolve().name]
        words += [
            "--seed",
            str(self.seed),
            *(["--epochs", str(self.epochs)] if self.epochs else []),
        ]
        words += [word for track in self.tracks for word in ("--track", track)]
        return shlex.join(["cosim", "bench", self.bench, *words, *["--quick"] * self.quick])


def save_bench(
    request: Request,
    tracks: Mapping[str, Mapping[str, Any]],
    sections: Sequence[Section],
    folder: Path,
    settings: Mapping[str, Any],
) -> dict[str, Any]:
    """Write `summary.json`, `results.csv`, `results.md` and the report, and print the tables."""
    summary = {
        "format_version": FORMAT_VERSION,
        "command": request.command(),
        "seed": request.seed,
        "quick": request.quick,
        **settings,
        "versions": training_versions(),
        "tracks": tracks,
    }
    write_json(folder / "summary.json", summary)
    rows = [{"track": name, **row} for name, track in tracks.items() for row in track["rows"]]
    write_csv(folder / "results.csv", pd.DataFrame(rows))
    lead = f"Written by `{request.command()}`."
    caveats = ["A quick run checks the set-up; its figures mean nothing."] * request.quick
    verdicts = [*caveats, *(f"{name}: {_winners(each['rows'])}" for name, each in tracks.items())]
    Page(f"Bench: {request.bench}", lead, sections, verdicts).write(folder)
    print(*verdicts, sep="\n")
    sources = {
        each["name"]: each.get("sha256") for track in tracks.values() for each in track["data"]
    }
    blocks = [f"# Bench: {request.bench}", lead, *caveats]
    for section in sections:
        blocks += [f"## {section.title}", *section.paragraphs]
        blocks += [table.markdown() for table in section.tables]
        print(section.title)
        for table in section.tables:
            table.print()
    hashes = [f"- `{name}`: {sha256}" for name, sha256 in sources.items() if sha256]
    blocks += ["## SHA-256 of the data", "\n".join(hashes)]
    (folder / "results.md").write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
    return summary


def _winners(rows: Sequence[Mapping[str, Any]]) -> str:
    """A track's rows compete within each horizon, cell or case."""
    table = pd.DataFrame(rows)
    errors = (
        -table["accuracy"] if "accuracy" in table else table.filter(["rmse_c", "rmse"]).iloc[:, 0]
    )
    table = table.assign(error=errors.astype(float), contest="").dropna(subset="error")
    if table.empty:
        return "nothing could be scored."
    contests = table.groupby(
        [*table.filter(["contest", "horizon_s", "cell", "case"])], dropna=False
    )
    wins = table.loc[contests["error"].idxmin()].filter(["predictor", "method"]).iloc[:, 0]
    best, count = next(iter(wins.value_counts().items()))
    return f"{best} scores best" + f", in {count} of {len(wins)} cases" * (len(wins) > 1) + "."
