"""A stored scenario that can be moved or sent with the files that it names."""

import hashlib
import logging
import os
from pathlib import Path
from typing import Any

from controllers.onnx_weights import weight_files
from cosim.foundations.scenario.sources import changed_paths
from cosim.foundations.user_classes import names_a_class

HASHES = "sha256"

_log = logging.getLogger(__name__)


def portable(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    hashes = {}

    def relative(name: str) -> str:
        source, colon, attribute = name.rpartition(":") if names_a_class(name) else (name, "", "")
        if not (path := Path(source)).is_absolute():
            return name
        try:
            source = Path(
                os.path.relpath(path.parent.resolve() / path.name, folder.resolve())
            ).as_posix()
        except ValueError:  # It is on another of Windows' drives.
            source = path.as_posix()
        # A bare word would be taken for a built-in name.
        source = source if "/" in source else f"./{source}"
        for file in with_model_files(path) if path.is_file() else ():
            name = f"{source.rpartition('/')[0]}/{file.relative_to(path.parent).as_posix()}"
            hashes[name] = _sha256(file)
        return source + colon + attribute

    return changed_paths(keys, relative) | ({HASHES: hashes} if hashes else {})


def with_model_files(file: Path) -> list[Path]:
    """The file, and for an ONNX model the card and the weights that lie beside it."""
    if file.suffix.lower() != ".onnx":
        return [file]
    return [file, *filter(Path.is_file, [file.with_suffix(".json"), *weight_files(file)])]


def warn_of_changes(hashes: Any, scenario_file: Path) -> None:
    for name, stored in hashes.items() if isinstance(hashes, dict) else ():
        if (file := scenario_file.parent / name).is_file() and _sha256(file) != stored:
            _log.warning("Warning: %s has changed since %s was written.", name, scenario_file)


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
