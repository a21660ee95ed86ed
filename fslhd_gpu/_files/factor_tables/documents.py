"""JSON, YAML and TOML files, as plain values within limits. Nothing in them is ever run."""

import json
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..._support import limits
from ..._support.errors import InputError, first_line, import_optional
from ..tables.text import decode

_BEGINS_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"')
_TOO_DEEP = f"it is nested more than {limits.DOCUMENT_DEPTH} deep"


def _mapping(pairs: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if str(key) in found:
            raise InputError(f"the name {key!r} is repeated")
        found[str(key)] = value
    return found


def _json(text: str) -> Any:
    return json.loads(text, object_pairs_hook=_mapping)


def _toml(text: str) -> Any:
    if re.search(rf"(\.[^\n.=,\[\]]*){{{50 * limits.DOCUMENT_DEPTH}}}", text):  # a dotted key
        raise InputError(_TOO_DEEP)
    module = "tomllib" if sys.version_info >= (3, 11) else "tomli"
    return import_optional(module, "a TOML file", "yaml").loads(text)


def _yaml(text: str) -> Any:
    """Keep every scalar as text, since YAML would read `no` as false, and 010 as 8."""
    yaml, depth, room = import_optional("yaml", "a YAML file", "yaml"), 0, limits.DOCUMENT_VALUES

    def value_of(node: Any, depth: int) -> Any:
        nonlocal room
        if (room := room - 1) < 0 or depth > limits.DOCUMENT_DEPTH:  # aliases can do either
            cause = f"its aliases stand for more than {limits.DOCUMENT_VALUES:,} values"
            raise InputError(cause if room < 0 else _TOO_DEEP)
        if node.tag not in yaml.SafeLoader.yaml_constructors and not node.tag.endswith(":value"):
            raise InputError(f"it has the tag {node.tag}, and only plain values are read")
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [value_of(each, depth + 1) for each in node.value]
        own = _mapping((key.value, value_of(each, depth + 1)) for key, each in node.value)
        merged = own.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            own = defaults | own
        return own

    try:
        for event in yaml.parse(text, yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            if (
                depth := depth - isinstance(event, yaml.CollectionEndEvent)
            ) > limits.DOCUMENT_DEPTH:
                raise InputError(_TOO_DEEP)
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        raise ValueError(" ".join(str(error).split())[:200]) from None
    return root and value_of(root, 0)


_FORMATS: dict[str, tuple[str, Callable[[str], Any]]] = {
    ".json": ("JSON", _json),
    ".toml": ("TOML", _toml),
    ".yaml": ("YAML", _yaml),
    ".yml": ("YAML", _yaml),
}


def _require_shallow(value: Any, depth: int = 0) -> None:
    if depth > limits.DOCUMENT_DEPTH:
        raise InputError(_TOO_DEEP)
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            _require_shallow(each, depth + 1)


def is_document(path: str, data: bytes) -> bool:
    """Say whether a file is in one of these formats. JSON is known by its start too."""
    return Path(path).suffix.lower() in _FORMATS or bool(_BEGINS_JSON.match(data))


def read_document(path: str, data: bytes) -> Any:
    """Return a file's mappings, lists and scalars."""
    name, load = _FORMATS.get(Path(path).suffix.lower(), _FORMATS[".json"])
    try:
        if len(data) > limits.DOCUMENT_BYTES:
            raise InputError(f"the limit for {name} is {limits.DOCUMENT_BYTES:,} bytes")
        _require_shallow(document := load(decode(data)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: it is not valid {name} ({first_line(error)})") from None
    return document
