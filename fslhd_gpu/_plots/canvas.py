"""What every picture shares: its colours, its figure, and how it is saved."""

from __future__ import annotations

import os
import re
import sys
import warnings
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from .._files import atomic
from .._support import limits
from .._support.errors import InputError, import_optional

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
    "#000000", "#882255", "#999933", "#332288", "#888888", "#44aa99",
)  # fmt: skip
# In MiB. If memory ends while Matplotlib reads a font, it prints tracebacks of its own.
_ROOM_TO_LOAD, _ROOM_TO_DRAW = 48, 16


def _figure_module() -> ModuleType:
    is_loaded = "matplotlib.figure" in sys.modules
    limits.require_room(_ROOM_TO_DRAW if is_loaded else _ROOM_TO_LOAD, "a plot")
    return import_optional("matplotlib.figure", "a plot", "plot")


def require_drawable(path: str | os.PathLike[str]) -> None:
    """Refuse a picture that could not be drawn or saved."""
    if Path(path).suffix[1:].lower() not in FORMATS:
        raise InputError(f"cannot draw {path}: its name must end in .{', .'.join(FORMATS)}")
    _figure_module()
    atomic.require_writable(path)


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure atomically."""
    kind = Path(path).suffix[1:].lower()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        atomic.write(path, lambda stream: figure.savefig(stream, format=kind, dpi=130))
    messages = dict.fromkeys(str(each.message) for each in caught)
    glyphs = {chr(int(found[1])) for m in messages if (found := re.match(r"Glyph (\d+)", m))}
    if glyphs:
        warnings.warn(
            f"the font has no {' '.join(sorted(glyphs)[:8])}, so the picture shows boxes: name "
            "another as font.family in a matplotlibrc file",
            stacklevel=2,
        )
    for message in messages:
        if not re.match("Glyph|Matplotlib currently does not support", message):
            warnings.warn(message, stacklevel=2)


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that needs no screen and no global state."""
    figure: Figure = _figure_module().Figure(figsize=(width, height), layout="constrained")
    return figure
