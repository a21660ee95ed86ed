"""The encoding of a simulator's input or output, which is never a reason to refuse it."""

import codecs

_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def wide_encoding_of(start: bytes) -> str | None:
    """Return the kind of UTF-16 or UTF-32 that a file's first bytes show, if any."""
    for encoding in _WIDE:
        if start.startswith("\ufeff".encode(encoding)):
            return encoding
    sample = start[:16]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if len(sample) >= 4 and not any(sample[high::2]) and all(sample[low::2]):
            return encoding
    return None


def encoding_of(data: bytes) -> str:
    """Return an encoding for a whole file. It leaves a byte order mark in the text."""
    try:
        return wide_encoding_of(data) or _utf8(data)
    except UnicodeError:
        return "cp1252"


def _utf8(data: bytes) -> str:
    data.decode("utf-8")
    return "utf-8"


def text_of(piece: bytes, wide_encoding: str | None) -> str:
    """Return a piece of some output as text with plain line ends. It may be cut at both ends."""
    if wide_encoding:
        text = piece.decode(wide_encoding, "replace")
    else:
        try:
            whole_letters = piece.lstrip(bytes(range(0x80, 0xC0)))
            text = codecs.getincrementaldecoder("utf-8")().decode(whole_letters)
        except UnicodeError:
            text = piece.decode("cp1252", "replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.removeprefix("\ufeff")
