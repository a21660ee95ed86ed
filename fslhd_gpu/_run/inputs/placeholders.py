"""Text with placeholders: `{{name}}`, `{{expression}}`, or either with a format after a colon."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ..._support.errors import InputError, doubt, listed
from ..headings import without_unit
from ..protocol import Task, Value
from . import formats
from .expressions import Expression, names_in

# Other braces, such as those of JSON or of a C array, are plain text. `{{"{{"}}` gives two.
PLACEHOLDER = re.compile(r"""\{\{( *"\{\{" *| *'\{\{' *|[^{}\r\n]*)\}\}""")
_UNCLOSED = re.compile(r"\{\{([^{}\r\n]+)(?:\}|$)", re.MULTILINE)
_HERE = "here"


class _Meaning(NamedTuple):
    """What a placeholder stands for. With no heading and no expression, it is `{{here}}`."""

    headings: tuple[str, ...]
    expression: Expression | None
    form: str


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def _heading(name: str, headings: Sequence[str]) -> str | None:
    """Return the heading that a name stands for. It may leave out the heading's unit."""
    if name in headings:
        return name
    name = _plain(name)
    found = [each for each in headings if _plain(each) == name]
    found = found or [each for each in headings if without_unit(_plain(each)) == name]
    if len(found) > 1:
        raise InputError(f"could mean any of {listed(found)}: write the heading in full")
    return found[0] if found else None


def _unknown(name: str, whole: str, headings: Sequence[str]) -> InputError:
    known = {without_unit(each).casefold(): each for each in headings}
    known |= {each.casefold(): each for each in (_HERE, *headings)}
    for written, least_likeness in ((whole, 0.8), (name, 0.6)):
        for near in difflib.get_close_matches(written.casefold(), known, 1, least_likeness):
            return InputError(f"names {written!r}, which is no column: is it {known[near]!r}?")
    hint = "; in arithmetic, put backticks round a name that has spaces" if " " in whole else ""
    return InputError(f"names {name!r}, which is no column: choose from {listed(headings)}{hint}")


@lru_cache(maxsize=4096)
def _meaning(inside: str, headings: tuple[str, ...]) -> _Meaning:
    """Return what the text between the braces means. A heading wins over arithmetic."""
    body, form = inside.strip(), ""
    if ":" in body and not body.endswith("`") and _heading(body, headings) is None:
        body, _, form = body.rpartition(":")
        body = body.strip()
        if not formats.FORMAT.fullmatch(form):
            raise InputError(f"has the format {form!r}: write one such as 10.3e, .4f or 5d")
    if not body:
        raise InputError('is empty: for two plain braces, write {{"{{"}}')
    if body == _HERE:
        return _Meaning((), None, form)
    heading = _heading(body, headings) or _heading(body.strip("`"), headings)
    if heading is not None:
        return _Meaning((heading,), None, form)
    used = []
    for name in names_in(body):
        heading = _heading(name, headings)
        if heading is None:
            raise _unknown(name, body, headings)
        used.append(heading)
    return _Meaning(tuple(used), Expression(body), form)


def _value(meaning: _Meaning, values: Mapping[str, Value], here: Path) -> Value:
    cells = [values[heading] for heading in meaning.headings]
    for heading, cell in zip(meaning.headings, cells, strict=True):
        if cell == "":
            raise InputError(f"needs {heading!r}, which is blank")
        if meaning.expression and isinstance(cell, str):
            raise InputError(f"does arithmetic on {heading!r}, which is the text {cell!r}")
    if meaning.expression:
        value: Value = meaning.expression.value([c for c in cells if not isinstance(c, str)])
    else:
        value = cells[0] if cells else str(here)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError("has no finite value")
    return value


class Fillable:
    """Some text with placeholders.

    Parameters
    ----------
    source : str
        Where it comes from, for messages.
    here : Path
        What `{{here}}` stands for.
    """

    def __init__(self, text: str, source: str, here: Path) -> None:
        self.text = text
        self.source = source
        self._here = here
        self._parts = PLACEHOLDER.split(text)  # plain text, and placeholders at the odd places
        self._insides = [each for each in dict.fromkeys(self._parts[1::2]) if "{{" not in each]

    @contextmanager
    def _blaming(self, inside: str, task: Task | None = None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            run = f"for run {task.number}, " if task else ""
            raise InputError(f"{run}{self._named(inside)} {error}") from None

    def _named(self, inside: str) -> str:
        return "{{" + inside + "}} in " + self.source

    def _meaning(self, inside: str, headings: tuple[str, ...]) -> _Meaning:
        with self._blaming(inside):
            return _meaning(inside, headings)

    def _fields(self, task: Task) -> Iterator[tuple[str, _Meaning, Value, str]]:
        headings = tuple(task.values)
        for inside in self._insides:
            meaning = self._meaning(inside, headings)
            with self._blaming(inside, task):
                value = _value(meaning, task.values, self._here)
                text = formats.written(value, meaning.form)
            yield inside, meaning, value, text

    def filled(self, task: Task) -> str:
        """Return the text for a run. A value that looks like a placeholder stays as it is."""
        texts = {inside: text for inside, _, _, text in self._fields(task)}
        parts = self._parts.copy()
        parts[1::2] = [texts.get(inside, "{{") for inside in parts[1::2]]
        return "".join(parts)

    def labels(self, task: Task) -> list[str]:
        """Return the text, as opposed to numbers, that a run's row puts into it."""
        fields = self._fields(task)
        return [value for _, each, value, _ in fields if each.headings and isinstance(value, str)]

    def names(self, headings: tuple[str, ...]) -> set[str]:
        """Return the headings that it uses. If none are known, return all that it could mean."""
        if headings:
            meanings = (self._meaning(inside, headings) for inside in self._insides)
            return {heading for meaning in meanings for heading in meaning.headings}
        names = set()
        for inside in self._insides:
            body = inside.rpartition(":")[0] or inside
            names |= {inside.strip(), body.strip(), *names_in(body)}
        return names - {_HERE}

    def check(self, tasks: Sequence[Task]) -> list[str]:
        """Refuse what cannot be filled, and return an example for each format that loses digits."""
        for plain in self._parts[::2] if tasks else ():
            for unclosed in _UNCLOSED.finditer(plain):
                if unclosed[1].partition(":")[0].strip() in (_HERE, *tasks[0].values):
                    raise InputError(f"{unclosed[0]} in {self.source} must end with two braces")
        losses: dict[str, str] = {}
        too_wide: dict[str, str] = {}
        for task in tasks if self._insides else ():
            for inside, meaning, value, text in self._fields(task):
                if meaning.form and formats.loses_digits(value, text):
                    example = f"{self._named(inside)} writes {value} as {text.strip()}"
                    losses.setdefault(inside, example)
                if meaning.form and formats.overflows(text, meaning.form):
                    too_wide.setdefault(inside, f"{self._named(inside)} gives {text}")
        if too_wide:
            doubt(f"a value is wider than its format: {listed([*too_wide.values()], 3)}")
        return [*losses.values()]
