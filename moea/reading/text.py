"""Text in any Unicode encoding, with any line ending."""

import codecs
from pathlib import Path

from moea.core.limits import MAX_TEXT_BYTES
from moea.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {b"PK\x03\x04": "a workbook or zip", b"\x1f\x8b": "a gzip", b"PAR1": "a Parquet"}


def read_text(path: str | Path) -> str:
    """Read a text file in UTF-8, UTF-16 or UTF-32, with any line ending.

    Args:
        path: The file.

    Returns:
        Its text without a byte-order mark, the lines ending in a line feed.

    Raises:
        InputError: The file is unreadable, too large, not text or in another encoding.
    """
    data = _read_bytes(Path(path))
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path} is {kind} file; save it as plain text in UTF-8.")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the byte {data[error.start]:#04x} is not {encoding.upper()}, "
            "and the file does not say which encoding it has; save it as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{path} holds NUL characters; save it as plain text in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size <= MAX_TEXT_BYTES:
            with path.open("rb") as file:
                data = file.read(MAX_TEXT_BYTES + 1)  # A pipe reports no size.
            if len(data) <= MAX_TEXT_BYTES:
                return data
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    raise InputError(f"{path} is larger than the limit of {MAX_TEXT_BYTES >> 20} MiB.")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of digits and Latin letters.
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else "utf-8"
