"""A result that a regular expression finds: `NAME=PATTERN`, or `NAME@FILE=PATTERN`."""

import re
from pathlib import Path, PureWindowsPath

from ..._support.errors import InputError
from ..folders import OUTPUT
from .pieces import from_the_end

_BEFORE_NUMBER = re.compile(r"(?:[\d.][eEdD][+-]?|\d\.?|(?<![\w-])-)\Z")
_REST_OF_NUMBER = re.compile(r"\.?\d|\.?[eEdD][+-]?\d")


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
    start, end = match.span(1)
    before = match.string[max(start - 3, 0) : start]
    is_cut_before = match[1][0] in "0123456789." and _BEFORE_NUMBER.search(before)
    is_fixed_width = re.search(r"\{\d+\}", match.re.pattern)  # such columns may touch
    is_cut_after = end == match.end() and _REST_OF_NUMBER.match(match.string, end)
    if (is_cut_before or is_cut_after) and not is_fixed_width:
        around = match.string[max(start - 8, 0) : end + 8].replace("\n", " ").strip()
        return f"{match[1]}, cut by the pattern from {around}"
    return match[1]
