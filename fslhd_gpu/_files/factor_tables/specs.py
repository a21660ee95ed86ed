"""What a table says of one factor, as text by meaning, and the factor that it describes."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ..._model.factors import KINDS, Category, Factor, Integer, Real
from ..tables.cells import Row, looks_numeric, unprotect
from .doubts import FactorTable
from .moments import Moments
from .words import BOUNDS, LISTS, MEANS, MOMENTS, SPREADS, squashed, type_of

# What each type requires, and what it may have too.
_TAKES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "real": (BOUNDS, ("step",)),
    "log": (BOUNDS, ("step",)),
    "integer": (BOUNDS, ("step",)),
    "levels": (("levels",), ("weights",)),
    "category": (("levels",), ("weights",)),
    "weibull": (("shape", "scale"), ()),
    "beta": (("alpha", "beta"), BOUNDS),
    "normal": (MOMENTS, BOUNDS),
    "lognormal": (MOMENTS, BOUNDS),
    "triangular": ((*BOUNDS, "mode"), ()),
}
# What else a parameter may be headed, in a row of its type.
_STAND_INS = {
    "mean": ("estimate", "beta", "nominal"),
    "mode": ("nominal",),
}
_FORMS: dict[str, tuple[str, ...]] = {"mean": MEANS, "sd": SPREADS}
ITEM_END = "\ue000"  # ends each item of a list that came as one, whatever its items hold
_NUMBER = r"[+\-−]?[.,]?\d[\d.,]*?(?:[eE][+-]?\d+)?"
_RANGE = re.compile(rf"[\[(]?\s*({_NUMBER})\s*(?:\.\.\.?|…|to|[-–~:;]|,\s)\s*({_NUMBER})\s*[\])]?")
_BRACKETED_PAIR = re.compile(r"[\[(]([^,]+),([^,]+)[\])]")


class Entry(NamedTuple):
    """A factor that a table gives, yet to be checked."""

    row: Row
    name: str
    make: Callable[[], Factor]


@dataclass
class Spec:
    """One factor's cells, and their `headings`, by meaning.

    Attributes
    ----------
    types : list of str
        Its cells that name a type, and the headings of its switches that are on.
    unknown : list of str
        The headings that were not understood, and have a number in this row.
    """

    table: FactorTable
    row: Row
    cells: dict[str, str]
    headings: dict[str, str]
    types: list[str]
    unknown: list[str]

    def __post_init__(self) -> None:
        self.cells = {k: cell for k, cell in self.cells.items() if cell not in ("", "-", "–", "—")}
        if not (text := self.cells.pop("range", "")) or self._is_bounded:
            return
        if ends := _RANGE.fullmatch(text) or _BRACKETED_PAIR.fullmatch(text):
            self.cells |= {"low": ends[1].strip(), "high": ends[2].strip()}
        elif len(self._parts(text)) < 3 and "|" not in text and re.search(r"\d", text):
            raise self.table.error(f"write the range {text!r} as in 0.2 to 0.8", self.row)
        else:
            self.cells.setdefault("levels", text)

    @property
    def _is_bounded(self) -> bool:
        return bool(self.cells.keys() & {*BOUNDS})

    def texts(self) -> Iterator[str]:
        """Yield every piece of text that may be a number."""
        for what, cell in self.cells.items():
            yield from self._parts(cell) if what in LISTS else [cell.removesuffix("%").strip()]

    def _parts(self, cell: str) -> list[str]:
        """Cut a list at its bars, or else at whatever it was written with."""
        if ITEM_END in cell:
            return [unprotect(part.strip()) for part in cell.split(ITEM_END)[:-1]]
        if "|" not in cell and cell[0] + cell[-1] in ("[]", "{}", "()"):
            cell = cell[1:-1]
        commas = ", " if self.table.delimiter == ";" else ","  # there a bare comma is decimal
        spaced = all(map(looks_numeric, cell.split()))
        mark = next((mark for mark in ("|", ";", commas) if mark in cell), None if spaced else "|")
        parts = [part.strip() for part in cell.split(mark)]
        return parts if mark == "|" else [part.strip("'\"") for part in parts]

    def _said_kind(self) -> str:
        """Return the type that the row names, or nothing if that leaves it to the other cells."""
        for word in self.types:
            if type_of(word) is None:
                raise self.table.error(
                    f"unknown type {word!r}: choose from {', '.join(_TAKES)}", self.row
                )
        kinds = {type_of(word) or "" for word in self.types} - {"real"}
        if "fixed" in kinds or kinds > {"category"}:  # a second column gives its values' type
            kinds &= {"fixed", "category"}
        if kinds in ({"log", "integer"}, {"log", "discrete"}):
            return "loginteger"
        if len(kinds) > 1:
            raise self.table.error(
                f"a factor cannot be both {' and '.join(sorted(kinds))}", self.row
            )
        return "".join(kinds)

    def _kind(self) -> str:
        said, cells = self._said_kind(), self.cells
        parts = self._parts(cells["levels"]) if "levels" in cells else []
        if (
            said in ("", "discrete", "integer", "levels", "log", "loginteger")
            and len(parts) > self._is_bounded
        ):
            return "levels" if said == "levels" or all(map(looks_numeric, parts)) else "category"
        if said == "discrete":
            return "real" if "step" in cells else "integer"
        if said or any(squashed(word).startswith("unif") for word in self.types):
            return said or "real"
        if cells.keys() & {*SPREADS} and self._is_bounded:
            both = "a uniform factor or a truncated normal one"
            raise self.table.error(
                f"this could be {both}: say which in a column headed type", self.row
            )
        if not self._is_bounded and cells.keys() & {*MEANS, *SPREADS}:
            return "normal"
        if cells.keys() >= {"shape", "scale"} and not self._is_bounded:
            raise self.table.error(
                "say weibull in a column headed type, if that is meant", self.row
            )
        if cells.keys() == {"nominal"} and self.unknown:
            raise self.table.error(
                f"this could be a fixed factor, or {self.unknown[0]!r} could be a bound: give it "
                "the type fixed, or head the bounds low and high",
                self.row,
            )
        return (
            "fixed" if cells.keys() == {"nominal"} else "triangular" if "mode" in cells else "real"
        )

    def _number(self, cell: str, what: str) -> float:
        return self.table.number_in(cell, self.row, what)

    def _fixed(self) -> Callable[[], Factor]:
        cells, sources = self.cells, ("nominal", "low", "mean", "first", "levels")
        source = next((what for what in sources if what in cells), "")
        if source == "low" and cells.get("high", cells["low"]) != cells["low"]:
            raise self.table.error("a fixed factor needs one value, and has two bounds", self.row)
        if (cell := cells.get(source, "").removesuffix(ITEM_END)) and not re.search(r"\d", cell):
            return partial(Category, [cell])
        value = self._number(cell, "the fixed value")
        return partial(Real, value, value)

    def maker(self) -> Callable[[], Factor]:
        """Return what makes the factor, and checks its parameters."""
        self._doubt_rescaling()
        self._doubt_upper_end()
        if (kind := self._kind()) == "fixed":
            return self._fixed()
        if kind == "loginteger":
            return partial(Integer, **self._parameters("integer"), log=True)
        return partial(KINDS[kind], **self._parameters(kind))

    def _doubt_upper_end(self) -> None:
        if any(squashed(word).endswith("randint") for word in self.types):
            self.table.doubt(
                "randint was taken to include its upper bound, which NumPy's and Ray's do not: "
                "check that bound, and write integer",
                self.row,
            )

    def _doubt_rescaling(self) -> None:
        """Take out PEST's scale and offset, which its model applies, and the sheet does not."""
        for what, idle in (("scale", 1), ("offset", 0)):
            is_given = "offset" in self.headings and what in self.cells
            if is_given and self._number(self.cells.pop(what), what) != idle:
                self.table.doubt(f"the {what} is not applied to the values in the sheet", self.row)

    def _parameters(self, kind: str) -> dict[str, Any]:
        cells, (required, optional) = dict(self.cells), _TAKES[kind]
        for by_place, what in zip(("first", "second", ""), required, strict=False):
            for stand_in in (by_place, *_STAND_INS.get(what, ())):
                if stand_in in cells and cells.keys().isdisjoint(_FORMS.get(what, [what])):
                    cells[what] = cells.pop(stand_in)
        moments = {}
        if required == MOMENTS:
            moments = Moments(self.table, self.row, self.headings).taken_from(cells, kind)
            required = ()
        for what in sorted(cells.keys() - {*required, *optional, "nominal", "estimate"}):
            heading = self.headings.get(what, self.headings.get("range"))
            self.table.doubt(f"a {kind} factor has no use for its {heading!r}", self.row)
        if "levels" not in required:
            wanted = (*required, *(what for what in optional if what in cells))
            return moments | {what: self._number(cells.get(what, ""), what) for what in wanted}
        if "levels" not in cells:
            raise self.table.error("its levels are missing: list them as in a|b|c", self.row)
        parts, found = self._parts(cells["levels"]), {}
        if "weights" in cells:
            weights = (part.removesuffix("%") for part in self._parts(cells["weights"]))
            found["weights"] = [self._number(weight, "a weight") for weight in weights]
        if kind == "category":
            return found | {"labels": parts}
        return found | {"levels": [self._number(part, "a level") for part in parts]}
