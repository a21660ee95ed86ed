"""Splits a command into words, once, before any value is put into it."""

import os
import re

from ..._support.errors import InputError
from .placeholders import PLACEHOLDER

_SHELL_OPERATOR = re.compile(r"\|\|?|&&?|;|\d?>.*|<.*|&>.*")


def split(command: str, *, windows: bool = os.name == "nt") -> list[str]:
    """Return a command's words. Quotes group them, and a placeholder is never split.

    On Windows a backslash is part of a path, and so is an apostrophe within a word.
    """
    words: list[str] = []
    position = 0
    while position < len(command):
        if command[position].isspace():
            position += 1
        elif command.startswith("\\\n", position):
            position += 2
        else:
            word, end = _word(command, position, windows)
            as_typed = command[position:end]
            if _SHELL_OPERATOR.fullmatch(as_typed):
                shell = 'cmd /c "..."' if windows else "sh -c '...'"
                raise InputError(
                    f"the command has {as_typed!r}, but no shell runs it, and its output is kept "
                    f"anyway: put such steps in a script, or write {shell}"
                )
            words.append(os.path.expanduser(word) if as_typed.startswith("~/") else word)
            position = end
    return words


def _word(command: str, start: int, windows: bool) -> tuple[str, int]:
    """Return the word that starts at some place, and the place where it ends."""
    word = ""
    quote = ""
    position = start
    while position < len(command) and (quote or not command[position].isspace()):
        if placeholder := PLACEHOLDER.match(command, position):
            word += placeholder[0]
            position = placeholder.end()
            continue
        letter = command[position]
        following = command[position + 1 : position + 2]
        may_escape = not quote or (quote == '"' and following in '"\\$`')
        may_open = letter == '"' or (letter == "'" and (position == start or not windows))
        if letter == "\\" and following and may_escape and not windows:
            word += following
            position += 1
        elif letter == quote:
            quote = ""
        elif may_open and not quote:
            quote = letter
        else:
            word += letter
        position += 1
    if quote:
        raise InputError(f"the command opens a quote with {quote}, and never closes it")
    return word, position
