"""A stored scenario that can be moved or sent with the files that it names."""

import logging
import os
from pathlib import Path
from typing import Any

from cosim.foundations.scenario.named_files import changed_files, sha256, with_companions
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
        for file in with_companions(path):
            name = f"{source.rpartition('/')[0]}/{file.relative_to(path.parent).as_posix()}"
            hashes[name] = sha256(file)
        return source + colon + attribute

    return changed_paths(keys, relative) | ({HASHES: hashes} if hashes else {})


def warn_of_changes(hashes: Any, scenario_file: Path) -> None:
    for name in changed_files(hashes if isinstance(hashes, dict) else {}, scenario_file.parent):
        _log.warning("Warning: %s has changed since %s was written.", name, scenario_file)
