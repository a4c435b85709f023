"""Public data sets, fetched once into the cache."""

import http.client
import tempfile
import urllib.error
import urllib.request
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from cosim.foundations.errors import InputError
from cosim.foundations.files.text import refuse_if_large
from cosim.foundations.progress import Report, ignore
from plant_models.cache import cache_folder

_TIMEOUT_S = 30
_CHUNK_BYTES = 1 << 18
_XZ, _GZIP = b"\xfd7zXZ\0", b"\x1f\x8b"


@dataclass(frozen=True, slots=True)
class DataSet:
    url: str
    citation: str


DATA_SETS = {
    "nasa": DataSet(
        "https://phm-datasets.s3.amazonaws.com/NASA/5.+Battery+Data+Set.zip",
        "B. Saha and K. Goebel (2007), Battery Data Set, NASA Ames Prognostics Data Repository",
    ),
}


def downloaded(name: str) -> Path | None:
    """The cached archive of a data set, if there is one."""
    return next(iter(sorted(cache_folder("data").glob(f"{name}.*"))), None)


def download(name: str, url: str | None = None, report: Report = ignore) -> Path:
    """Fetch the archive whole or not at all, and return its place."""
    url = url or DATA_SETS[name].url
    if not url.startswith(("http://", "https://")):
        raise InputError(f"--url must start with http:// or https://, unlike {url!r}.")
    folder = cache_folder("data")
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        partial = Path(scratch) / "partial"
        try:
            with partial.open("wb") as file:
                _copy(url, file, report)
        except InputError:
            raise
        except (OSError, http.client.HTTPException, ValueError) as error:
            cause = error.reason if type(error) is urllib.error.URLError else error
            raise InputError(
                f"cannot download {url} ({cause}). Check that you are online (HTTPS_PROXY sets "
                "a proxy), give a mirror with --url, or fetch the archive in a browser and "
                "give its path to the command that needs it."
            ) from error
        archive = folder / f"{name}{_archive_ending(partial, url)}"
        if earlier := downloaded(name):
            earlier.unlink()
        return partial.replace(archive)


def _copy(url: str, file: IO[bytes], report: Report) -> None:
    with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
        expected_bytes = int(response.headers.get("Content-Length") or 0)
        refuse_if_large(expected_bytes, url)
        while chunk := response.read(_CHUNK_BYTES):
            file.write(chunk)
            refuse_if_large(file.tell(), url)
            report(file.tell() / expected_bytes if expected_bytes else 0.0)
    if file.tell() < expected_bytes:
        raise ConnectionError(f"it broke off after {file.tell():,} of {expected_bytes:,} bytes")


def _archive_ending(file: Path, url: str) -> str:
    with file.open("rb") as stream:
        start = stream.read(len(_XZ))
    if start.startswith((_XZ, _GZIP)):
        return ".tar.xz" if start == _XZ else ".tar.gz"
    if zipfile.is_zipfile(file):
        return ".zip"
    raise InputError(
        f"{url} sent something other than an archive, perhaps a login page. "
        "Check the address in a browser, or give a mirror with --url."
    )
