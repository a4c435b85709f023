"""The user's private folder for whatever can be rebuilt."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(subject: str) -> Path:
    """Return the subject's folder, under `COSIM_CACHE` when that is set."""
    root = Path(os.environ.get("COSIM_CACHE") or user_cache_path("battery-cosim", appauthor=False))
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder = root / subject
    # Compiled code is loaded from here, so nobody else may write to it.
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder
