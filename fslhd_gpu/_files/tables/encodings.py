"""Turns a file's bytes into text with plain line ends. Encodings are settled only here."""

import codecs
import io
import re
from collections.abc import Iterator

from ..._support.errors import InputError

# Another code page, or damaged UTF-8, read as Windows-1252.
_GARBLED = re.compile("[^\x00-\x7f]{4}|[\xc2\xc3][\xa0-\xbf]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK_CHARACTERS = 2**18


def blocks_of(data: bytes, encoding: str) -> Iterator[str]:
    """Yield the text in blocks of whole lines, so that a long one is never held twice."""
    with io.TextIOWrapper(io.BytesIO(data), encoding) as stream:
        block = stream.readline().lstrip("\ufeff")
        while block := block + stream.read(_BLOCK_CHARACTERS) + stream.readline():
            yield block.rstrip("\x1a")
            block = ""


def encoding_of(data: bytes) -> str:
    """Return which of the usual encodings some text is in."""
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings[:1] or ["utf-8", "cp1252"]:
        try:
            if not any(_is_garbled(block, encoding) for block in blocks_of(data, encoding)):
                return encoding
        except UnicodeError:
            continue
    raise InputError("it is not text in UTF-8, UTF-16 or Windows-1252: save it as CSV UTF-8")


def _is_garbled(block: str, encoding: str) -> bool:
    may_be = encoding == "cp1252" and not block.isascii()
    return "\0" in block or (may_be and bool(_GARBLED.search(block)))
