"""An FMU's files, checked before any is read or unpacked."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath, PureWindowsPath

from plant_models.errors import PlantInputError

DESCRIPTION = "modelDescription.xml"
MOST_BYTES = 2 * 1024**3
MOST_FILES = 50_000
_MOST_XML_BYTES = 256 * 1024**2


class Archive:
    """A zipped FMU, an unzipped one, or a model description alone."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.description_only = path.is_file() and path.suffix.lower() == ".xml"
        # Each file's name as the standard spells it, and as it is stored.
        self._stored: dict[str, str] = {}
        if self.description_only:
            self._stored = {DESCRIPTION: path.name}
        elif path.is_dir():
            names = [
                file.relative_to(path).as_posix() for file in path.rglob("*") if file.is_file()
            ]
            self._stored = {name: name for name in names}
        elif path.is_file():
            self._list_zip()
        else:
            raise PlantInputError(f"there is no FMU file {path}. Check the path.")
        if DESCRIPTION not in self._stored:
            raise PlantInputError(
                f"{path} has no {DESCRIPTION} at its top, so it is not an FMU. If you zipped it "
                "yourself, zip the folder's contents and not the folder."
            )

    @property
    def names(self) -> list[str]:
        return sorted(self._stored)

    def read_xml(self, name: str) -> bytes:
        if self.description_only or self.path.is_dir():
            file = self.path if self.description_only else self.path / name
            with file.open("rb") as stream:
                content = stream.read(_MOST_XML_BYTES + 1)
        else:
            with self._zip() as archive, archive.open(self._stored[name]) as member:
                content = member.read(_MOST_XML_BYTES + 1)
        if len(content) > _MOST_XML_BYTES:
            raise PlantInputError(
                f"{self.path}: {name} is over {_MOST_XML_BYTES >> 20} MB, far more than any "
                "model needs. Export it again without internal variables."
            )
        return content

    def unpack(self, folder: Path) -> None:
        """Write plain files only: a stored link becomes a small text file, and leads nowhere."""
        if self.path.is_dir():
            shutil.copytree(self.path, folder, dirs_exist_ok=True)
            return
        with self._zip() as archive:
            for name, stored in self._stored.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with archive.open(stored) as source, (folder / name).open("wb") as target:
                    shutil.copyfileobj(source, target)

    def _list_zip(self) -> None:
        with self._zip() as archive:
            members = archive.infolist()
        # `zipfile` never yields more of a member than its declared size.
        size = sum(member.file_size for member in members)
        if size > MOST_BYTES or len(members) > MOST_FILES:
            raise PlantInputError(
                f"{self.path} would unpack to {size / 1024**3:.1f} GB in {len(members):,} files; "
                f"the limit is {MOST_BYTES >> 30} GB and {MOST_FILES:,} files. It was not unpacked."
            )
        for member in members:
            # Some Windows tools store backslashes.
            name = PurePosixPath(member.filename.replace("\\", "/"))
            if escapes(member.filename):
                raise PlantInputError(
                    f"{self.path} holds {member.filename!r}, which would land outside its folder. "
                    "It was not unpacked; do not trust this file."
                )
            if not member.filename.endswith(("/", "\\")):
                self._stored[name.as_posix()] = member.filename

    @contextmanager
    def _zip(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        # An encrypted member raises RuntimeError, and an unknown method NotImplementedError.
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            with self.path.open("rb") as stream:
                start = stream.read(40)
            cause = "is not a zip archive, so it is not an FMU"
            if start.startswith(b"PK"):
                cause = f"is a truncated or damaged zip archive ({error})"
            elif start.startswith(b"version https://git-lfs"):
                cause = "is a Git LFS pointer, not the FMU itself"
            raise PlantInputError(f"{self.path} {cause}. Copy or export it again.") from error


def escapes(name: str) -> bool:
    """Whether a relative name would leave its folder, on any system."""
    path = PureWindowsPath(name)
    return bool(path.anchor) or any(part == ".." or ":" in part for part in path.parts)
