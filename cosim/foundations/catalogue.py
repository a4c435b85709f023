"""The scenarios, vehicles, cycles and cells that ship with the package."""

import difflib
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

_PATTERNS = {
    "scenario": "*.toml",
    "car": "cars/*.toml",
    "weather": "weather/*.csv",
    "use": "uses/*.toml",
    "vehicle": "vehicles/*.toml",
    "cycle": "cycles/*.csv",
    "cell": "cells/*.json",
}
_ALIASES = {
    "wltc": "wltc_3b",
    "wltp": "wltc_3b",
    "hwy": "hwfet",
    "artemismotorway": "artemis_motorway_150",
}


def shipped(kind: str) -> dict[str, Path]:
    root = Path(str(files("scenarios")))
    return {file.stem: file for file in sorted(root.glob(_PATTERNS[kind]))}


def find_shipped(kind: str, name: str) -> Path | None:
    """Match whatever the case and punctuation: `FTP-75` finds `ftp75`."""
    wanted = _bare(_ALIASES.get(_bare(name), name))
    return next((file for stem, file in shipped(kind).items() if _bare(stem) == wanted), None)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Name the nearest choice, or else all of them."""
    known = list(choices)
    near = difflib.get_close_matches(word, known, n=1)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from {', '.join(known)}."


def _bare(name: str) -> str:
    return "".join(letter for letter in name.lower() if letter not in "-_ ")
