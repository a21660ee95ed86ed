"""Lays the factors of a JSON, YAML or TOML document out as a table, with a row for each."""

import json
import warnings
from collections.abc import Iterator
from typing import Any, TypeAlias

from ..._support.errors import InputError, listed
from ..tables.cells import Row, looks_numeric, protect
from . import nni
from .doubts import FactorTable
from .specs import ITEM_END
from .words import BOUNDS, LISTS, MEANS, NUMERIC, SPREADS, meaning_of, squashed, type_of

Fields: TypeAlias = dict[str, Any]

_CONTAINERS = {
    "factors", "parameters", "params", "variables", "inputs", "hyperparameters", "searchspace",
    "space", "designvariables", "uncertainties", "problem",
}  # fmt: skip
_NO_FACTORS = 'no factors found: list them as in {"a": [0, 1]}'
_TELLING = {*NUMERIC, *LISTS, "range", "nominal", "type", "kind"}


def _is_number(value: Any) -> bool:
    return not isinstance(value, bool | dict | list) and looks_numeric(str(value))


def _is_flat(value: Any) -> bool:
    return not any(isinstance(each, dict | list) for each in value)


def _describes_a_factor(fields: Fields) -> bool:
    """Tell one factor's fields from a group of factors, which may be called low or scale."""
    meanings = {meaning_of(key): value for key, value in fields.items()}
    scalars = (value for what, value in meanings.items() if what in (*NUMERIC, "type", "kind"))
    is_a_group = any(isinstance(value, list) for value in scalars) or any(
        isinstance(value, dict) for what, value in meanings.items() if what in NUMERIC
    )
    has_lists_of_its_own = isinstance(meanings.get(None), list) and not meanings.keys() & {
        "type",
        "name",
    }
    return bool(meanings.keys() & _TELLING) and not is_a_group and not has_lists_of_its_own


def _spelled_out(fields: Fields) -> Fields:
    """Return one factor's fields with those of inner mappings, and with pairs as low and high."""
    found: Fields = {}
    said = {
        type_of(str(value)) for key, value in fields.items() if meaning_of(key) in ("type", "kind")
    }
    is_a_choice = bool(said & {"category", "levels"})
    for key, value in fields.items():
        meaning = meaning_of(key)
        if isinstance(value, dict):
            inner = _spelled_out(value)
            found |= {
                key if meaning == "type" and name == "name" else name: each
                for name, each in inner.items()
            }
        elif not isinstance(value, list) or meaning not in ("range", "nominal"):
            found[key] = value
        elif is_a_choice or not (len(value) == 2 and all(map(_is_number, value))):
            found["levels"] = value
        else:
            found |= zip(
                ("p1", "p2") if meaning == "nominal" else ("low", "high"), value, strict=True
            )
    return found


def _of_list(values: list[Any]) -> Fields:
    """Take two numbers for bounds, perhaps with a type, and any other list for levels."""
    numbers, rest = values[:2], values[2:]
    if len(numbers) == 2 and all(map(_is_number, numbers)) and len(rest) < 2:
        if not rest:
            return {"low": values[0], "high": values[1]}
        if type_of(str(rest[0])):
            return {"p1": values[0], "p2": values[1], "type": rest[0]}
    return {"levels": values}


def _by_column(node: Fields) -> list[Fields] | None:
    """Return the rows of a mapping from headings to columns, as pandas and R write one."""
    columns = {k: [*v.values()] if isinstance(v, dict) else v for k, v in node.items()}
    are_columns = all(isinstance(each, list) and _is_flat(each) for each in columns.values())
    if not are_columns or len({*map(len, columns.values())}) != 1:
        return None
    if not any({*pair} <= {*map(meaning_of, node)} for pair in (("low", "high"), ("mean", "sd"))):
        return None
    rows = [dict(zip(node, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    index = next(iter(node.values()))
    if isinstance(index, dict) and not any(map(looks_numeric, index)):
        return [{"name": name} | row for name, row in zip(index, rows, strict=True)]
    return rows


def _components(name: str, fields: Fields) -> list[Fields]:
    """Return a factor for each part of a vector, whose bounds or moments are lists; or nothing."""
    meanings = {key: meaning_of(key) for key in fields}
    said = {*meanings.values()}
    is_paired = said >= {*BOUNDS} or bool(said & {*MEANS} and said & {*SPREADS})

    def is_listed(key: str) -> bool:
        value = fields[key]
        if meanings[key] == "range" and isinstance(value, list) and name:  # a pair for each part
            return bool(value) and all(isinstance(each, list) for each in value)
        return is_paired and meanings[key] in NUMERIC and isinstance(value, list)

    counts = {len(fields[key]) for key in fields if is_listed(key)}
    others = [value for key, value in fields.items() if meanings[key] is None and key != "names"]
    if not counts or (not name and not _is_flat(others)):  # those others are factors themselves
        return []
    count = counts.pop()
    if counts or not count:
        subject = f"factor {name!r}" if name else "the factors"
        raise InputError(f"the lists of {subject} must have one number for each of the same parts")
    parts = []
    for index in range(count):
        part = {"name": f"{name}.{index + 1}" if name else f"x{index + 1}"}
        for key, value in fields.items():
            is_shared = not isinstance(value, list) or len(value) != count
            if meanings[key] != "name" and key != "names":
                part[key] = value if is_shared else value[index]
            elif not is_shared:
                part["name"] = value[index]
        parts.append(part)
    return parts


class _Walk:
    def __init__(self) -> None:
        self.left_out: list[str] = []

    def container(self, node: Any) -> Any:
        """Go down to the part that lists the factors, if one is named so."""
        for key, value in node.items() if isinstance(node, dict) else ():
            is_plural = isinstance(value, dict) or (isinstance(value, list) and not _is_flat(value))
            if squashed(key) in _CONTAINERS and is_plural:
                self.left_out += [other for other in node if other != key]
                return self.container(value)
        inner = next(iter(node.values())) if isinstance(node, dict) and len(node) == 1 else None
        return node if inner is None or (found := self.container(inner)) is inner else found

    def factors(self, node: Any, prefix: str = "") -> Iterator[Fields]:
        if isinstance(node, dict):
            node = _by_column(node) or _components("", node) or node
        if isinstance(node, dict):
            for name, value in node.items():
                yield from self._named(prefix + name, value)
            return
        for item in node if isinstance(node, list) else [None]:
            if isinstance(item, dict) and len(item) == 1:
                yield from self.factors(item, prefix)
            elif isinstance(item, dict):
                name = next((v for key, v in item.items() if meaning_of(key) == "name"), "")
                parts = _components(name if isinstance(name, str) else "", item)
                yield from map(_spelled_out, parts or [item])
            elif isinstance(item, list) and item and _is_flat(item):
                named = not _is_number(item[0])
                yield {"name": item[0]} | _of_list(item[1:]) if named else _of_list(item)
            else:
                raise InputError(_NO_FACTORS)

    def _named(self, name: str, value: Any) -> Iterator[Fields]:
        if nni.is_entry(value):
            yield {"name": name} | _spelled_out(nni.fields_of(name, value))
        elif isinstance(value, dict) and (parts := _components(name, value)):
            yield from map(_spelled_out, parts)
        elif isinstance(value, dict) and _describes_a_factor(value):
            fields = _spelled_out(value)
            yield {"name": name} | {k: v for k, v in fields.items() if meaning_of(k) != "name"}
        elif isinstance(value, dict) and "parameters" in value:
            yield from self.factors(value["parameters"], f"{name}.")
        elif isinstance(value, dict) and not _is_flat(value.values()):
            yield from self.factors(value, f"{name}.")
        elif isinstance(value, list) and not _is_flat(value):
            yield from self.factors(value)
        elif isinstance(value, list) and value:
            yield {"name": name} | _of_list(value)
        elif _is_number(value):
            yield {"name": name, "value": value}
        else:
            self.left_out.append(name)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        items = (each if _is_flat([each]) else json.dumps(each, default=str) for each in value)
        return "".join(_cell(each) + ITEM_END for each in items)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _factors_of(source: str, document: Any) -> list[Fields]:
    walk = _Walk()
    try:
        found = [*walk.factors(walk.container(document))]
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if walk.left_out:
        warnings.warn(f"{source}: left out {listed([*map(repr, walk.left_out)])}", stacklevel=2)
    if not found:
        raise InputError(f"{source}: {_NO_FACTORS}")
    return found


def table_of(source: str, document: Any) -> FactorTable:
    """Return a table whose first row is the header. Synonyms share a column."""
    rows = []
    headings: dict[str, str] = {}
    for fields in _factors_of(source, document):
        row: dict[str, str] = {}
        for key, value in fields.items():
            meaning = meaning_of(key)
            is_shared = meaning in _TELLING - {"type", "kind"} and meaning not in row
            column = meaning if meaning and is_shared else key
            headings.setdefault(column, key)
            row[column] = protect(text) if (text := _cell(value)).startswith("#") else text
        rows.append(row)
    cells = [[*headings.values()], *([row.get(column, "") for column in headings] for row in rows)]
    return FactorTable(
        source, [Row.of(number, each) for number, each in enumerate(cells)], noun="entry"
    )
