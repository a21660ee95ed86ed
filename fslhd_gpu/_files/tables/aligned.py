"""Columns that are aligned by spaces, whose names and labels may have single spaces in them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from .cells import looks_numeric

_WORD = re.compile(r"\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_WORD_AND_UNIT = re.compile(r"\S+(?: (?:\([^()]*\)|\[[^\[\]]*\])(?!\S))?")

Span = tuple[int, int]


def _spans(pattern: re.Pattern[str], line: str) -> list[Span]:
    return [match.span() for match in pattern.finditer(line)]


def _overlap(one: Span, other: Span) -> bool:
    return one[0] < other[1] and other[0] < one[1]


def _are_numbers(phrase: str) -> bool:
    """Say whether a phrase is several numbers, as where a minus sign has narrowed a gap."""
    return " " in phrase and all(map(looks_numeric, phrase.split()))


@dataclass(frozen=True)
class Alignment:
    """A header's line, and where each name stands in it."""

    header: str
    spans: list[Span]

    @classmethod
    def of(cls, header: str, lines: Sequence[str]) -> Alignment | None:
        """Return how some lines stand under a header, or None if every space ends a cell."""
        words, phrases = _spans(_WORD, header), _spans(_PHRASE, header)
        if words != phrases and all(_has_row_name(line, phrases) for line in lines):
            return cls(header, [(0, phrases[0][0]), *phrases])
        if all(len(line.split()) == len(words) for line in lines):
            if words == phrases:
                return cls(header, words)  # a later line may have a blank
            if not _have_phrases(header, lines):
                return None
        fullest = max(lines, key=lambda line: len(_PHRASE.findall(line)))
        readings = [phrases, *_by_edges(header, fullest), _spans(_WORD_AND_UNIT, header)]
        for spans in readings:
            alignment = cls(header, spans)
            fitting = [*filter(None, map(alignment._placed, lines))]
            if spans != phrases and not any(map(all, fitting)):
                continue  # the words of a title may stand over anything
            if len(spans) > 1 and 2 * len(fitting) > len(lines):
                return alignment
        return None

    def cut(self, line: str) -> list[str]:
        """Return a line's cells, with an empty one under each name that has nothing."""
        if line == self.header:
            return [line[start:end] for start, end in self.spans]
        return self._placed(line) or line.split()

    def _placed(self, line: str) -> list[str] | None:
        phrases, words = _PHRASE.findall(line), line.split()
        if len(phrases) == len(words) == len(self.spans):
            return words
        has_narrow_gaps = any(map(_are_numbers, phrases))
        if not has_narrow_gaps and len(phrases) == len(self.spans):
            return phrases
        placed = self._by_position(line, _WORD if has_narrow_gaps else _PHRASE)
        if len(words) == len(self.spans) and (has_narrow_gaps or not placed):
            return words
        return placed

    def _by_position(self, line: str, pattern: re.Pattern[str]) -> list[str] | None:
        cells = [""] * len(self.spans)
        for match in pattern.finditer(line):
            under = [at for at, span in enumerate(self.spans) if _overlap(span, match.span())]
            if len(under) != 1 or cells[under[0]]:
                return None
            cells[under[0]] = match[0]
        return cells


def _has_row_name(line: str, names: list[Span]) -> bool:
    """Say whether a line has one more cell before the first name, as pandas prints its index."""
    cells = _spans(_PHRASE, line)
    return len(cells) == len(names) + 1 and cells[0][1] < names[0][0]


def _have_phrases(header: str, lines: Sequence[str]) -> bool:
    """Say whether lines have as many words as their header only by chance."""
    words, count = _spans(_WORD, header), len(_PHRASE.findall(header))
    phrases = [_PHRASE.findall(line) for line in lines]
    if any(len(each) != count or any(map(_are_numbers, each)) for each in phrases):
        return False
    return not all(all(map(_overlap, words, _spans(_WORD, line))) for line in lines)


def _by_edges(header: str, line: str) -> list[list[Span]]:
    """Return the names that start, or that end, just where a line's cells do."""
    words, cells = _spans(_WORD, header), _spans(_PHRASE, line)
    starts, ends = [start for start, _ in words], [end for _, end in words]
    readings = []
    if cells[0][0] <= starts[0] and all(start in starts[1:] for start, _ in cells[1:]):
        readings.append([0, *(starts.index(start) for start, _ in cells[1:]), len(words)])
    if cells[-1][1] == ends[-1] and all(end in ends for _, end in cells):
        readings.append([0, *(ends.index(end) + 1 for _, end in cells)])
    return [
        [(starts[first], ends[after - 1]) for first, after in pairwise(cuts)] for cuts in readings
    ]
