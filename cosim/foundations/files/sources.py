"""The files behind a path: itself, a folder's, or an archive's, with archives inside opened."""

import bz2
import gc
import gzip
import io
import logging
import lzma
import re
import sys
import tarfile
import tempfile
import traceback
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from cosim.foundations.errors import InputError
from cosim.foundations.files import text

MAX_TOTAL_BYTES = 4_000_000_000
MAX_FILES = 100_000
_MAX_NESTING = 4

_TAR_ENDINGS = (".tar", ".tgz", ".txz", ".tbz2", ".tar.gz", ".tar.xz", ".tar.bz2")
_COMPRESSED: dict[str, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    ".gz": lambda stream: gzip.GzipFile(fileobj=stream),
    ".xz": lzma.LZMAFile,
    ".bz2": bz2.BZ2File,
}
# zipfile raises RuntimeError for a password, and its subclass for an unknown compression.
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
)
_CLUTTER = re.compile(
    r"(^|/)(\.[^./]|~\$|__MACOSX|read_?me|licen[cs]e)"
    r"|\.(md|pdf|docx?|pptx?|png|jpe?g|svg|html?|xml|json|toml|ya?ml|py|m|ipynb|db|ini)$",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Source:
    """One file's bytes. `where` is its path, continued through any archives that hold it."""

    where: str
    content: bytes

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.where).suffix.lower()

    def refuse_if_it_unpacks_large(self) -> None:
        """For formats that are zip files inside."""
        with zipfile.ZipFile(io.BytesIO(self.content)) as parts:
            unpacked_bytes = sum(part.file_size for part in parts.infolist())
        text.refuse_if_large(unpacked_bytes, f"{self.where}, unpacked,")

    @contextmanager
    def on_disk(self, suffix: str) -> Iterator[Path]:
        """For libraries that read only from a path."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            (file := Path(folder, f"file{suffix}")).write_bytes(self.content)
            yield file

    @contextmanager
    def read_as(self, format_name: str, remedy: str) -> Iterator[None]:
        """Libraries report a damaged file as any of a dozen types of error, and log tracebacks."""
        level, hook = logging.root.manager.disable, sys.unraisablehook
        logging.disable()
        sys.unraisablehook = lambda _: None
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        # A panic in a library written in Rust is no `Exception`.
        except BaseException as error:
            # A half-built reader fails again as it is collected, and would print that.
            traceback.clear_frames(error.__traceback__)
            gc.collect()
            reason = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(
                f"{self.where} is not a readable {format_name} file ({reason}). {remedy}"
            ) from error
        finally:
            logging.disable(level)
            sys.unraisablehook = hook


def is_collection(path: Path) -> bool:
    return path.is_dir() or path.name.lower().endswith((".zip", *_TAR_ENDINGS))


def natural_order(name: str) -> list[str]:
    """A sort key that puts `cell_2` before `cell_10`."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found: list[Path] = []
    for file in path.rglob("*"):
        if file.is_file() and not _CLUTTER.search(file.relative_to(path).as_posix()):
            found.append(file)
            _refuse_if_many(len(found), 0, path)
    _refuse_if_many(len(found), sum(file.stat().st_size for file in found), path)
    return sorted(found, key=lambda file: natural_order(file.as_posix()))


def sources(path: Path) -> Iterator[Source]:
    """Yield the files one at a time."""
    count = total_bytes = 0
    for file in files_in(path):
        for source in _unpack(Source(file.as_posix(), text.read_bytes(file)), 0):
            count, total_bytes = count + 1, total_bytes + len(source.content)
            _refuse_if_many(count, total_bytes, path)
            yield source


def _refuse_if_many(count: int, total_bytes: int, path: Path) -> None:
    if count > MAX_FILES or total_bytes > MAX_TOTAL_BYTES:
        raise InputError(
            f"{path} holds more than the limit of {MAX_FILES:,} files or "
            f"{MAX_TOTAL_BYTES / 1e9:g} GB. Name a part of it."
        )


def _unpack(source: Source, depth: int) -> Iterator[Source]:
    if source.where.lower().endswith(_TAR_ENDINGS):
        members = _tar_members(source)
    elif source.suffix == ".zip":
        members = _zip_members(source)
    elif source.suffix in _COMPRESSED:
        members = _decompressed(source)
    else:
        yield source
        return
    if depth == _MAX_NESTING:
        raise InputError(f"{source.where}: archives are nested too deeply. Unpack it first.")
    try:
        for member in members:
            yield from _unpack(member, depth + 1)
    except _DAMAGE as error:
        raise InputError(
            f"{source.where} cannot be unpacked ({error}). "
            "Download it again, or unpack it yourself and name the folder."
        ) from error


def _zip_members(source: Source) -> Iterator[Source]:
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        for entry in sorted(archive.infolist(), key=lambda entry: natural_order(entry.filename)):
            name = entry.filename.replace("\\", "/")
            if not entry.is_dir() and not _CLUTTER.search(name):
                text.refuse_if_large(entry.file_size, f"{source.where}/{name}")
                yield Source(f"{source.where}/{name}", archive.read(entry))


def _tar_members(source: Source) -> Iterator[Source]:
    with tarfile.open(fileobj=io.BytesIO(source.content)) as archive:
        for entry in archive:
            where = f"{source.where}/{entry.name.removeprefix('./')}"
            text.refuse_if_large(entry.size, where)
            wanted = entry.isfile() and not _CLUTTER.search(entry.name)
            if wanted and (stream := archive.extractfile(entry)):
                yield Source(where, stream.read())


def _decompressed(source: Source) -> Iterator[Source]:
    with _COMPRESSED[source.suffix](io.BytesIO(source.content)) as stream:
        content = stream.read(text.MAX_FILE_BYTES + 1)
    text.refuse_if_large(len(content), f"{source.where}, unpacked,")
    yield Source(source.where[: -len(source.suffix)], content)
