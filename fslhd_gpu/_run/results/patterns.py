"""A result that a regular expression finds: `NAME=PATTERN`, or `NAME@FILE=PATTERN`."""

import re
from pathlib import Path, PureWindowsPath

from ..._support.errors import InputError
from ..folders import OUTPUT
from .numbers import DOUBTFUL
from .pieces import from_the_end

_BEFORE_NUMBER = re.compile(r"(?:[\d.][eEdD][+-]?|\d\.?|(?<![\w-])[-−]|(?<![\w.])\.)\Z")
_BEFORE_EXPONENT = re.compile(r"[\d.][eEdD]\Z")
_REST_OF_NUMBER = re.compile(r"\.?\d|\.?[eEdD][+-]?\d")
_HEAD = re.compile(r"(?:\d+[,.'’])+\Z")
_TAIL = re.compile(r"(?:[,.'’]\d+)+")
_FIXED_WIDTH = re.compile(r"\((?:\.|\\[dS]|\[[^\]]+\])\{\d+\}\)")  # a group such as (.{10})


class Pattern:
    """Takes the first group of a pattern's last match, in a run's output or in one of its files."""

    def __init__(self, text: str) -> None:
        self.text = text
        subject, _, pattern = text.partition("=")
        name, has_file, file = subject.partition("@")
        self.name = name.strip()
        self.file = file.strip() if has_file else OUTPUT
        if not (self.name and self.file and pattern):
            raise InputError(f"--read takes NAME=PATTERN or NAME@FILE=PATTERN, not {text!r}")
        place = PureWindowsPath(self.file)
        if place.anchor or ".." in place.parts or "{{" in self.file:
            raise InputError(
                f"--read {self.name} needs the plain name of a file in the run's own folder, "
                f"not {self.file}"
            )
        try:
            self._pattern = re.compile(pattern, re.MULTILINE)
        except (re.error, OverflowError) as error:
            raise InputError(f"the pattern of --read {self.name} is not valid: {error}") from None
        if not self._pattern.groups:
            raise InputError(
                f"the pattern of --read {self.name} needs brackets round the number, "
                r"as in stress:\s*(\S+)"
            )

    def find(self, folder: Path) -> str | None:
        """Return the text that it finds in a run's folder, if any."""
        for piece in from_the_end(folder / self.file):
            last = None
            for match in self._pattern.finditer(piece.text):
                if piece.start <= match.start() and match.end() <= piece.end:
                    last = match
            if last:
                return _whole_number(last)
        return None


def _whole_number(match: re.Match[str]) -> str:
    """Return the first group, or say so if it is but a part of a number, as 1.5 is of 1.5D+03."""
    if not match[1]:
        return ""
    is_fixed_width = _FIXED_WIDTH.search(match.re.pattern)  # such columns may touch
    if not is_fixed_width and (_is_cut(match) or _is_cut_at_a_comma(match)):
        start, end = match.span(1)
        around = match.string[max(start - 8, 0) : end + 8].replace("\n", " ").strip()
        return f"{match[1]}, cut by the pattern from {around}"
    return match[1]


def _is_cut(match: re.Match[str]) -> bool:
    """Say whether the first group lacks its number's sign, exponent or some of its digits."""
    start, end = match.span(1)
    before = match.string[max(start - 3, 0) : start]
    if match[1][0] in "0123456789." and _BEFORE_NUMBER.search(before):
        return True
    if match[1][0] in "+-" and _BEFORE_EXPONENT.search(before):
        return True
    return end == match.end() and bool(_REST_OF_NUMBER.match(match.string, end))


def _is_cut_at_a_comma(match: re.Match[str]) -> bool:
    """Say whether the first group is one side of a number such as 1,5 or 1,234.5.

    A comma that the pattern itself takes in stands between two numbers.
    """
    start, end = match.span(1)
    whole = match[1]
    if start == match.start() and (head := _HEAD.search(match.string, max(start - 40, 0), start)):
        whole = head[0] + whole
    if end == match.end() and (tail := _TAIL.match(match.string, end)):
        whole += tail[0]
    return whole != match[1] and bool(DOUBTFUL.fullmatch(whole))
