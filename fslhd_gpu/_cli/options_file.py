"""`--options FILE`: flags in a TOML file, which every command of a study can share."""

from __future__ import annotations

import argparse
import difflib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from .._files import atomic
from .._files.factor_tables.documents import read_document
from .._files.tables.table import read_bytes
from .._support.errors import LOG, InputError
from . import values
from .exclusions import idle_keywords, overruled_keywords

Flags: TypeAlias = dict[str, argparse.Action]  # by their keys, which have no leading dashes

_PATHS = ("FILE", "DIR", "COUNT|FILE")
_WRITTEN = ("output", "report", "plot")
_KEEP_THEIR_RUNS = ("run", "extend")  # so their output may be the sheet that they read


class _Setting(NamedTuple):
    """A key of the file. It is shared if it stands above the tables of single commands."""

    key: str
    value: Any
    is_shared: bool


def add_flag(parser: argparse.ArgumentParser) -> None:
    """Give a command the flag."""
    summary = "a TOML file whose keys are flags; the command line wins"
    parser.add_argument("--options", metavar="FILE", action="append", help=summary)


def with_options_file(
    parsed: Mapping[str, Any], command: str, parsers: Mapping[str, argparse.ArgumentParser]
) -> dict[str, Any]:
    """Return a command's options by keyword: those that were typed, and those of its file."""
    options = dict(parsed)
    paths = options.pop("options")
    if paths is None:
        return options
    if len(paths) > 1:
        raise InputError("--options takes one file, and may not be repeated")
    path, parser = paths[0], parsers[command]
    typed = {name: value for name, value in options.items() if value != parser.get_default(name)}
    flags = {name: _flags_of(each) for name, each in parsers.items()}
    document = _read(path)
    try:
        _require_known_keys(document, flags)
        settings = _settings_for(command, document, flags)
        filed = {
            keyword: _value_of(setting, flags[command][setting.key], parser, _folder_of(path))
            for keyword, setting in settings.items()
            if keyword not in typed
        }
        filed = {keyword: value for keyword, value in filed.items() if value is not None}
        overruled = overruled_keywords(command, filed, typed)
        filed = _without(filed, overruled)
        filed = _without(filed, idle_keywords(command, filed, typed))
        for keyword in _WRITTEN:
            if keyword in filed and settings[keyword].is_shared:
                _require_nothing_replaced(command, keyword, filed[keyword], typed.get("file"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    LOG.info(f"options from {path}: {', '.join(settings[name].key for name in filed) or 'none'}")
    if overruled:
        keys = ", ".join(settings[name].key for name in sorted(overruled))
        LOG.info(f"left out, since the command line excludes them: {keys}")
    return options | filed


def _without(options: dict[str, Any], keywords: set[str]) -> dict[str, Any]:
    return {keyword: value for keyword, value in options.items() if keyword not in keywords}


def _flags_of(parser: argparse.ArgumentParser) -> Flags:
    return {
        flag.removeprefix("--"): action
        for action in parser._actions
        for flag in action.option_strings
        if flag.startswith("--") and action.dest not in ("help", "options")
    }


def _read(path: str) -> dict[str, Any]:
    data = read_bytes(path)
    # The reader goes by the suffix, which a pipe lacks, and to which Notepad adds .txt.
    name = path if path.lower().endswith(".toml") else f"{path}, read as .toml"
    try:
        document: dict[str, Any] = read_document(name, data)
    except InputError as error:
        raise InputError(f"{error}{_advice_on_syntax(data)}") from None
    return document


def _advice_on_syntax(data: bytes) -> str:
    if re.search(rb'=\s*\[?\s*"[^"\n]*\\[^"\\]', data):
        return "; put text that has a backslash in single quotes"
    return '; write each flag once, as in jobs = 4, factors = "f.csv" or response = ["a", "b"]'


def _folder_of(path: str) -> str:
    return "" if atomic.is_stream(Path(path)) else os.path.dirname(path)


def _is_own_table(key: str, value: Any, flags: Mapping[str, Flags]) -> bool:
    return key in flags and isinstance(value, dict)  # `plot` is both a command and a flag


def _require_known_keys(document: Mapping[str, Any], flags: Mapping[str, Flags]) -> None:
    """Check the keys of every command, so that a slip shows before the study's first step."""
    every_key = {key for known in flags.values() for key in known}
    for key, value in document.items():
        if _is_own_table(key, value, flags):
            for own in value:
                _require_own_key(key, own, flags[key], every_key)
        elif key not in every_key and isinstance(value, dict):
            nearest = _nearest(key, set(flags))
            raise InputError(f"[{key}] is not a command; the nearest is [{nearest}]")
        elif key not in every_key:
            nearest = _nearest(key, every_key)
            raise InputError(f"no command has the option {key!r}; the nearest is {nearest!r}")


def _require_own_key(command: str, key: str, known: Flags, every_key: set[str]) -> None:
    if key in known:
        return
    if key in every_key:
        advice = "a key for other commands goes above the first table"
    else:
        advice = f"the nearest is {_nearest(key, set(known))!r}"
    raise InputError(f"[{command}] has no option {key!r}; {advice}")


def _nearest(key: str, known: set[str]) -> str:
    spelt = key.lower().replace("_", "-").lstrip("-")
    starting = {each for each in known if each.startswith(spelt)}
    return difflib.get_close_matches(spelt, starting or known, n=1, cutoff=0)[0]


def _settings_for(
    command: str, document: Mapping[str, Any], flags: Mapping[str, Flags]
) -> dict[str, _Setting]:
    """Return a command's settings by keyword. Those of its own table replace the shared ones."""
    tables = {key: value for key, value in document.items() if _is_own_table(key, value, flags)}
    shared = {key: value for key, value in document.items() if key not in tables}
    settings: dict[str, _Setting] = {}
    for table in (shared, tables.get(command, {})):
        for key, value in table.items():
            if key not in flags[command]:
                continue
            keyword, setting = flags[command][key].dest, _Setting(key, value, table is shared)
            if keyword in settings and settings[keyword].is_shared == setting.is_shared:
                raise InputError(f"give {settings[keyword].key} or {key}, and not both")
            settings[keyword] = setting
    return settings


def _value_of(
    setting: _Setting, action: argparse.Action, parser: argparse.ArgumentParser, folder: str
) -> Any:
    """Return what the flag would give if it were typed, or None if it would be left out."""
    key, value, _ = setting
    found = argparse.Namespace(**{action.dest: None})
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, with no quotes, not {_shown(value)}")
        if isinstance(action, argparse.BooleanOptionalAction):
            return value != key.startswith("no-")
        if value:
            action(parser, found, [], f"--{key}")
        return getattr(found, action.dest)
    for text in _texts_of(key, value, action):
        if action.metavar in _PATHS:
            text = _path_of(text, action, folder)
        try:
            converted: Any = action.type(text) if callable(action.type) else text
        except (argparse.ArgumentTypeError, ValueError) as error:
            raise InputError(f"{key}: {error}") from None
        action(parser, found, converted, f"--{key}")
    return getattr(found, action.dest)


def _texts_of(key: str, value: Any, action: argparse.Action) -> list[str]:
    """Return the text that would follow the flag, for each time that it would be typed."""
    if isinstance(value, dict) and action.type is values.sizes:
        pairs = (f'"{name}"={_text_of(key, size, action)}' for name, size in value.items())
        return [",".join(pairs)]
    if not isinstance(value, list):
        return [_text_of(key, value, action)]
    texts = [_text_of(key, each, action) for each in value]
    if isinstance(action, argparse._AppendAction) or not texts:
        return texts
    if str(action.metavar).endswith(("LIST", "NAMES")):
        return [",".join(texts)]
    raise InputError(f"{key} takes one value, not a list")


def _text_of(key: str, value: Any, action: argparse.Action) -> str:
    takes_numbers = action.type not in (None, str) or action.metavar == "COUNT|FILE"
    if takes_numbers and type(value) in (int, float):
        return str(value)
    if not isinstance(value, str):
        wanted = "text in quotes" if action.type in (None, str) else "a number"
        if action.metavar in _PATHS:
            wanted = "a path in quotes"
        raise InputError(f"{key} must be {wanted}, not {_shown(value)}")
    # In double quotes, TOML reads "runs\new.csv" as two lines.
    has_lines = "\n" in value and action.metavar not in _PATHS
    if re.search(r"[\0-\x08\x0b-\x1f]" if has_lines else r"[\0-\x1f]", value):
        raise InputError(f"{key} is {value!r}: put text that has a backslash in single quotes")
    return value


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return repr(value) if isinstance(value, str) else str(value).lower()


def _path_of(text: str, action: argparse.Action, folder: str) -> str:
    """Return a path that starts from the file's folder, as one that starts from the working one."""
    is_count = action.metavar == "COUNT|FILE" and not isinstance(values.factors(text), str)
    if is_count or text in ("", "-"):
        return text
    return os.path.join(folder, os.path.expanduser(text))


def _require_nothing_replaced(command: str, key: str, path: str, sheet: str | None) -> None:
    """Refuse a file that every command was told to write, once one of them may have written it."""
    if not os.path.isfile(path) or atomic.is_stream(Path(path)):
        return
    is_the_sheet = sheet is not None and os.path.isfile(sheet) and os.path.samefile(path, sheet)
    if key == "output" and is_the_sheet and command in _KEEP_THEIR_RUNS:
        return
    raise InputError(
        f"{key} is set for every command, so {command} would replace {path}, which another may "
        f"have written: move the key into the table of the command that it is for, such as "
        f"[optimize], or give --{key} on the command line"
    )
