"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
from pathlib import Path

from cosim.foundations.errors import InputError
from cosim.foundations.files.options import option

MAX_FILE_BYTES = 1_000_000_000

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """Return the file's text with `\\n` line ends and no byte-order mark."""
    return decode(read_bytes(Path(path)), str(path), encoding)


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        refuse_if_large(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            # A pipe or a device reports no size.
            content = stream.read() if path.is_file() else stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). "
            "Check its permissions, and close any program that has it open."
        ) from error
    refuse_if_large(len(content), str(path))
    return content


def refuse_if_large(size_bytes: int, where: str) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{where} is {size_bytes / 1e6:,.0f} MB, and the limit for one file is "
            f"{MAX_FILE_BYTES / 1e6:,.0f} MB. Split it, or export fewer columns."
        )


def decode(content: bytes, where: str, encoding: str | None = None) -> str:
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _decode_unmarked(content)
    except LookupError:
        raise InputError(
            f"{where}: there is no encoding called {encoding!r}. "
            f"Give one such as {option('encoding', 'cp1252')}."
        ) from None
    except UnicodeError as error:
        raise InputError(
            f"{where} is not valid {encoding} ({error}). "
            f"Save it as UTF-8, or name its encoding with {option('encoding')}."
        ) from None
    # Ctrl-Z ends files written by DOS-era testers.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_unmarked(content: bytes) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Digits and unit letters are the same in every legacy code page.
        return content.decode("cp1252", errors="replace")
