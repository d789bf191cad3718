"""Text in any Unicode encoding, with any line ending."""

import codecs
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from moea.core.limits import MAX_TEXT_BYTES
from moea.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel",
    b"\x1f\x8b": "a gzip",
    b"PAR1": "a Parquet",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850"),
    *("gb18030", "cp932", "cp949", "cp950", "utf-8"),
)
"""What Excel saves a plain CSV file in, on Western Windows first."""
_SAMPLE_BYTES = 2**20


def read_text(path: str | Path) -> str:
    """Read a text file in UTF-8, UTF-16 or UTF-32, with any line ending.

    Args:
        path: The file.

    Returns:
        Its text without a byte-order mark, the lines ending in a line feed.

    Raises:
        InputError: The file is unreadable, too large, not text or in another encoding.
    """
    return decoded(read_bytes(Path(path)), str(path))


def decoded(data: bytes, source: str, legacy_words: Sequence[str] | None = None) -> str:
    """The text of a file's bytes. With `legacy_words`, they may be in a legacy code page."""
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{source} is {kind} file; save it as plain text in UTF-8.")
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if legacy_words is None or encoding != "utf-8" or data.startswith(codecs.BOM_UTF8):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{source}, line {line}: the byte {data[error.start]:#04x} is not "
                f"{encoding.upper()}, and the file does not say which encoding it has; save it "
                "as UTF-8."
            ) from None
        text = legacy_text(data, legacy_words)
    if "\0" in text:
        raise InputError(f"{source} holds NUL characters; save it as plain text in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def legacy_text(data: bytes, words: Sequence[str]) -> str:
    """Decode by the code page that shows most of `words`. Numbers read alike in all of them."""
    sought = {unicodedata.normalize("NFC", x).casefold() for x in words if not x.isascii()}

    def shown(page: str) -> int:
        text = data[:_SAMPLE_BYTES].decode(page, "replace").casefold()
        return sum(word in text for word in sought)

    return data.decode(max(_CODE_PAGES, key=shown) if sought else _CODE_PAGES[0], "replace")


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size <= MAX_TEXT_BYTES:
            with path.open("rb") as file:
                data = file.read(MAX_TEXT_BYTES + 1)  # A pipe reports no size.
            if len(data) <= MAX_TEXT_BYTES:
                return data
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    raise InputError(f"{path} is larger than the limit of {MAX_TEXT_BYTES >> 20} MiB.")


def encoding_of(data: bytes) -> str:
    """The Unicode encoding that the start of a file points to."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of digits and Latin letters.
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else "utf-8"
