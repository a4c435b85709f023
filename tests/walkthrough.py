"""Runs the walk-throughs, and the task that opens each other page of the manual.

As a script, it renews their output and pictures.

Each `text` block quotes lines that the `sh` block before it prints, in order, with `...` for those
left out. A picture's title names the file that it is a copy of.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs" / "walkthroughs").glob("*.md"))
NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e-\d+)?")


def followed_text(page):
    text = page.read_text("utf-8")
    return text if page in PAGES else text.partition("\n## ")[0]


def follow(page, folder):
    """Run the page's commands in `folder`, and pair each quoted line with the one printed."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    pairs, printed = [], iter(())
    for kind, block in re.findall(r"```(sh|text)\n(.*?)```", followed_text(page), re.DOTALL):
        if kind == "sh":
            commands = block.replace("\\\n", " ").splitlines()
            printed = iter([line for each in commands for line in _run(each, folder)])
            continue
        for quoted in block.splitlines():
            if quoted.strip() not in ("", "..."):
                found = next((line for line in printed if _shape(line) == _shape(quoted)), None)
                assert found, f"{page.name} quotes a line that was not printed: {quoted}"
                pairs.append((quoted, found))
    return pairs


def pictures(page):
    return re.findall(r'!\[[^]]*\]\((\S+) "([^"]+)"\)', followed_text(page))


def numbers(line):
    return [float(found.replace(",", "")) for found in NUMBER.findall(line)]


def _run(command, folder):
    program, *words = shlex.split(command, comments=True)
    start = {"cosim": [sys.executable, "-m", "cosim"], "python": [sys.executable]}[program]
    variables = os.environ | {"PYTHONUTF8": "1"}
    done = subprocess.run(
        [*start, *words], cwd=folder, env=variables, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, (command, done.stderr)
    return [line.rstrip() for line in done.stdout.replace("\\", "/").splitlines()]


def _shape(line):
    return NUMBER.sub("0", line).split()


def renew(page):
    with tempfile.TemporaryDirectory() as folder:
        pairs = follow(page, Path(folder))
        for copy, source in pictures(page):
            shutil.copyfile(Path(folder, source), page.parent / copy)
    text, at = page.read_text("utf-8"), 0
    for quoted, printed in pairs:
        at = text.index(f"\n{quoted}\n", at) + 1
        text = text[:at] + printed + text[at + len(quoted) :]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    others = sorted((ROOT / "docs").glob("*.md"))
    shown = [page for page in others if pictures(page) or "```text" in followed_text(page)]
    for chosen in [Path(each).resolve() for each in sys.argv[1:]] or [*PAGES, *shown]:
        print(f"Following {chosen.name}")
        renew(chosen)
