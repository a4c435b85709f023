"""Printing a benchmark's table and recording it in `benchmarks/results/`."""

import os
import platform
import sys
from pathlib import Path

from cosim.foundations.results.versions import versions
from cosim.foundations.text_table import TextTable


def record(name: str, *tables: TextTable) -> None:
    for table in tables:
        table.print()
    command = " ".join(["python", f"benchmarks/{Path(sys.argv[0]).name}", *sys.argv[1:]])
    software = ", ".join(f"{package} {version}" for package, version in versions().items())
    lines = [
        f"Written by `{command}` on {platform.system()} {platform.machine()} with "
        f"{os.cpu_count()} cores; {software}.",
        *(table.markdown() for table in tables),
    ]
    file = Path(__file__).parent / "results" / f"{name}.md"
    file.parent.mkdir(exist_ok=True)
    file.write_text("\n\n".join(lines) + "\n", encoding="utf-8")
