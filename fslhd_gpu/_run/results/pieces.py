"""Reads a file of any size from its end, where results are, in pieces of bounded size."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..encodings import text_of, wide_encoding_of

_STEP_BYTES = 2**21
_OVERLAP_BYTES = 2**17
_MARGIN_LETTERS = 2**12
_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")


class Piece(NamedTuple):
    """Some of a file's text. Pieces overlap, so whatever is short lies well inside one of them.

    Attributes
    ----------
    start, end : int
        The part of the text that is far enough from a cut for a match there to be believed.
    """

    text: str
    start: int
    end: int


def from_the_end(path: Path) -> Iterator[Piece]:
    """Yield a file's pieces, the last one first. A file that does not exist has none."""
    if not path.is_file():
        return
    with open(path, "rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        wide_encoding = wide_encoding_of(stream.read(16))
        for offset in reversed(range(0, size, _STEP_BYTES)):
            stream.seek(offset)
            length = min(_STEP_BYTES + _OVERLAP_BYTES, size - offset)
            text = text_of(stream.read(length), wide_encoding)
            if "\x1b" in text:
                text = _COLOUR.sub("", text)
            start = _MARGIN_LETTERS if offset else 0
            end = len(text) if offset + length == size else len(text) - _MARGIN_LETTERS
            yield Piece(text, start, end)


def last_lines(path: Path, count: int = 10, most_letters: int = 1000) -> str:
    """Return the end of a file, without what a terminal would take for commands."""
    pieces = from_the_end(path)
    text = next((piece.text for piece in pieces if piece.end > piece.start), "")
    lines = [line.rstrip() for line in text.rstrip()[-most_letters:].split("\n") if line.strip()]
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", "\n".join(lines[-count:]))
