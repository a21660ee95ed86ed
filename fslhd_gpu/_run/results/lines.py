"""The lines `name = number` of a run's output. A name's last line counts, whatever it holds."""

import re
from collections.abc import Sequence
from pathlib import Path

from .numbers import Unreadable
from .pieces import Piece, from_the_end

_LINE = re.compile(r"\n([^=\n]{1,200})=([^\n]{0,200})(?![^\n])")
_NAME = re.compile(r"[^\W\d][\w .%/()\[\]°²³·^-]*")
_MOST_NAMES = 1000
_MOST_COUNTED = 20


def _whole_lines(piece: Piece) -> str:
    """Return the lines of a piece that are surely whole, each after a line end."""
    end = piece.end if piece.end == len(piece.text) else piece.text.rfind("\n") + 1
    text = piece.text[:end]
    return "\n" + (text.partition("\n")[2] if piece.start else text)


def named_lines(path: Path, names: Sequence[str]) -> dict[str, str]:
    """Return what follows the equals sign for some names, and read no more than that takes."""
    found: dict[str, str] = {}
    for piece in from_the_end(path):
        text = _whole_lines(piece)
        for name in names:
            if name not in found and name in text:
                line = rf"\n[^\S\n]{{0,200}}{re.escape(name)}[^\S\n]*=([^\n]*)"
                if values := re.findall(line, text):
                    found[name] = values[-1]
        if len(found) == len(names):
            break
    return found


def all_lines(path: Path) -> dict[str, str]:
    """Return what follows the equals sign for every name."""
    found: dict[str, str] = {}
    starts: list[str] = []
    for piece in from_the_end(path):
        text = _whole_lines(piece)
        # A long log repeats a few names, and to count them is much quicker than to read them.
        if text.count("=") == sum(map(text.count, starts)):
            continue
        lines = _LINE.findall(text)
        last = dict(lines)
        starts = [f"\n{name}=" for name in last] if len(last) <= _MOST_COUNTED else []
        if len({name.strip() for name in last}) < len(last):  # a name is indented in two ways
            last = {name.strip(): value for name, value in lines}
        earlier = {name.strip(): last[name] for name in last if _NAME.fullmatch(name.strip())}
        found = earlier | found
        if len(found) > _MOST_NAMES:
            raise Unreadable(f"it prints over {_MOST_NAMES:,} names: choose some with --response")
    return found
