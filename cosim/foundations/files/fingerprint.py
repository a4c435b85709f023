"""Says which data a result came from, without saying where it lay."""

import hashlib
from pathlib import Path
from typing import Any

from cosim.foundations.files.contents import split_pattern
from cosim.foundations.files.sources import files_in


def short_name(given: str | Path) -> str:
    path, pattern = split_pattern(given)
    return path.resolve().name + (f"#{pattern}" if pattern else "")


def fingerprint(given: str | Path) -> dict[str, Any]:
    """A file's SHA-256 is that of `sha256sum`; a folder's covers its data files in name order."""
    files = files_in(split_pattern(given)[0])
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    return {"name": short_name(given), "files": len(files), "sha256": digest.hexdigest()}
