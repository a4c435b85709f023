"""The user's private folder for whatever can be rebuilt."""

import ctypes
import hashlib
import logging
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock
from platformdirs import user_cache_path

from plant_models.compiler import (
    LIBRARY_SUFFIX,
    CompileError,
    check_loads,
    compile_library,
    find_compiler,
)

_log = logging.getLogger(__name__)
# CasADi's own definition exports on Windows, and elsewhere leaves it to the compiler's default.
_EXPORTED = """#ifndef _WIN32
#define CASADI_SYMBOL_EXPORT __attribute__((visibility("default")))
#endif
"""


def cache_folder(subject: str) -> Path:
    """Return the subject's folder, under `COSIM_CACHE` when that is set."""
    root = Path(os.environ.get("COSIM_CACHE") or user_cache_path("battery-cosim", appauthor=False))
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Compiled code is loaded from here, so nobody else may write to it.
        (root / subject).mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise OSError(
            f"cannot make the cache folder {root} ({error.strerror}). "
            "Set COSIM_CACHE to a folder that you can write to."
        ) from error
    return root.absolute() / subject


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:24]


def store(folder: Path, key: str, suffix: str, content: bytes) -> Path:
    """Write an entry whole, so that a parallel run sees all of it or none.

    Its name carries its checksum: a damaged library would crash the process that loads it.
    """
    entry = folder / f"{key}-{digest(content)}{suffix}"
    with tempfile.NamedTemporaryFile(dir=folder, suffix=".part", delete=False) as partial:
        partial.write(content)
    try:
        Path(partial.name).replace(entry)
    except PermissionError:
        # On Windows a parallel run has already stored and loaded these very bytes.
        Path(partial.name).unlink()
    return entry


def entries_of(folder: Path, key: str, suffix: str) -> Iterator[Path]:
    """Those that are intact. The others are discarded."""
    for entry in sorted(folder.glob(f"{key}-*{suffix}")):
        with suppress(OSError):
            if entry.name == f"{key}-{digest(entry.read_bytes())}{suffix}":
                yield entry
            else:
                entry.unlink()


def find(folder: Path, key: str, suffix: str) -> Path | None:
    return next(entries_of(folder, key, suffix), None)


def building(folder: Path, key: str) -> AbstractContextManager[object]:
    """Held while an entry is made, so that workers which start cold make it once."""
    return FileLock(folder / f"{key}.lock")


def cached_library(folder: Path, key: str, build: Callable[[Path], None]) -> Path:
    """`build` writes the library at the path that it is given. Only one that loads is kept."""
    with building(folder, key):
        if found := find(folder, key, LIBRARY_SUFFIX):
            return found
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            build(library := Path(scratch, f"library{LIBRARY_SUFFIX}"))
            check_loads(library)
            return store(folder, key, LIBRARY_SUFFIX, library.read_bytes())


def optional_library(
    subject: str, key: str, source: Callable[[], str], tuning: Sequence[str] = ()
) -> ctypes.CDLL | None:
    """One C file, compiled once. None where that cannot be done, and a slower way must serve."""
    folder = cache_folder(subject)
    key = digest(key.encode(), sys.platform.encode(), platform.machine().encode())

    def build(library: Path) -> None:
        (file := library.with_suffix(".c")).write_text(source(), encoding="utf-8")
        compile_library(compiler, [file], library, tuning=tuning)

    try:
        if found := find(folder, key, LIBRARY_SUFFIX):
            return ctypes.CDLL(str(found))
        compiler = find_compiler() or []
        return ctypes.CDLL(str(cached_library(folder, key, build))) if compiler else None
    except (CompileError, OSError) as error:
        _log.warning("Stepping without compiled code, which is slower: %s", error)
        return None


@cache
def compiled_function(function: Any) -> Any:
    """A CasADi function as machine code, or as it is where there is no compiler."""
    import casadi

    library = _library_of(function)
    return casadi.external(function.name(), library._name) if library else function


def function_address(function: Any) -> int:
    """Of a CasADi function's machine code, or 0 if it has none."""
    library = _library_of(function)
    return ctypes.cast(library[function.name()], ctypes.c_void_p).value or 0 if library else 0


@cache
def _library_of(function: Any) -> ctypes.CDLL | None:
    import casadi

    def source() -> str:
        generator = casadi.CodeGenerator("function")
        generator.add(function)
        return _EXPORTED + str(generator.dump())

    return optional_library("functions", casadi.__version__ + function.serialize(), source)
