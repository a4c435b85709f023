"""`cosim data`: look into a file, and fetch public data."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from cosim.cli.options import Force
from cosim.cli.read_options import with_read_options
from cosim.foundations.errors import InputError
from cosim.foundations.files.options import NO_OPTIONS, ReadOptions

app = typer.Typer(
    help="Look into data files, and fetch public ones.", no_args_is_help=True, rich_markup_mode=None
)

_MOST_RECORDS = 40
_MOST_NOTES = 15
_IN_A_LINE = ("cycles", "duration_s", "distance_km", "discharged_ah", "capacity_last_ah")


@app.command()
@with_read_options
def show(
    path: Annotated[str, typer.Argument(help="A file, folder or archive; PATH#PATTERN selects.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    kind: Annotated[
        str | None, typer.Option(help="Read it as: cycle, log, profile or ageing.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw what was read, as PNG, SVG or PDF.")
    ] = None,
    force: Force = False,
    options: ReadOptions = NO_OPTIONS,
) -> None:
    """Print what is understood of a file, and whatever was inferred, repaired or dropped."""
    from cosim.foundations.files.describe import figures_of, understand

    found = understand(path, options, kind)
    figures = figures_of(found)
    print(json.dumps(figures, indent=2, allow_nan=False) if as_json else _as_text(figures))
    if plot:
        from cosim.foundations.reporting.as_read import chart_as_read
        from cosim.foundations.reporting.chart_picture import save_chart
        from cosim.foundations.results.folder import check_file

        if plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot must end in .png, .svg or .pdf, and {plot} does not.")
        check_file(plot, force=force)
        save_chart(chart_as_read(found.records), plot)
        typer.echo(f"Saved {plot}", err=True)


@app.command()
def get(
    name: Annotated[str, typer.Argument(help="The data set: nasa (210 MB).")],
    url: Annotated[str | None, typer.Option(help="A mirror of its archive.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Download it again.")] = False,
) -> None:
    """Download a public data set into the cache, and print its path."""
    from cosim.foundations.files.download import DATA_SETS, download, downloaded
    from cosim.foundations.progress import progress_bar

    name = name.lower()
    if name not in DATA_SETS:
        raise InputError(f"there is no data set {name!r}. Choose from: {', '.join(DATA_SETS)}.")
    archive = None if force else downloaded(name)
    if archive is None:
        with progress_bar(f"Downloading {name}") as report:
            archive = download(name, url, report)
    else:
        typer.echo("Already in the cache; --force downloads it again.", err=True)
    typer.echo(f"Please cite: {DATA_SETS[name].citation}.", err=True)
    print(archive)


def _as_text(figures: dict[str, Any]) -> str:
    lines = [
        f"{name:<20}{_spelled(value)}"
        for name, value in figures.items()
        if not isinstance(value, list | dict)
    ]
    columns = [f"{role:<18}{header}" for role, header in figures.get("columns", {}).items()]
    records = [
        f"{record['name']}: "
        + ", ".join(f"{name} {_spelled(record[name])}" for name in _IN_A_LINE if name in record)
        for record in figures.get("records", [])
    ]
    lines += _section("columns", columns, len(columns))
    lines += _section("records (select with PATH#NAME)", records, _MOST_RECORDS)
    lines += _section("notes", figures["notes"], _MOST_NOTES)
    return "\n".join(lines)


def _section(title: str, entries: list[str], most: int) -> list[str]:
    more = [f"... and {len(entries) - most:,} more; --json lists all"] * (len(entries) > most)
    return ["", title, *(f"  {entry}" for entry in entries[:most] + more)] if entries else []


def _spelled(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
    return str(value)
