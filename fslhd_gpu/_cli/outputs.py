"""The files that a command writes: checked before the work, and written after it."""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

from .. import _plots
from .._api.design import Design, runs_of
from .._api.results import Study
from .._files import atomic
from .._files.report import format_report
from .._files.sheets.replacing import Replacement, loses_results
from .._files.sheets.writing import Sheet
from .._files.tables import workbook
from .._support.errors import InputError
from .terminal import say


def require_distinct(files: dict[str, str | None]) -> None:
    """Refuse two flags that name one file, where a write would destroy the other's."""
    seen: dict[str, str] = {}
    for flag, path in files.items():
        if path is not None and not atomic.is_stream(Path(path)):
            other = seen.setdefault(os.path.normcase(os.path.realpath(path)), flag)
            if other != flag:
                raise InputError(f"{other} and {flag} name the same file, {path}")


def print_exactly(text: str) -> None:
    """Write UTF-8 to standard output, with no change to its line ends."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    else:
        sys.stdout.write(text)
    sys.stdout.flush()


def _prepare_for_report(path: str) -> None:
    """Warn of a name that promises something else than JSON, and keep any results that it holds."""
    if atomic.is_stream(Path(path)):
        return
    if Path(path).suffix.lower() not in ("", ".json"):
        warnings.warn(f"--report writes JSON, so {path} should end in .json", stacklevel=2)
    if not is_report(Path(path)) and loses_results(path, Replacement()):
        copy = atomic.keep_copy(path)
        warnings.warn(f"{path} may hold results, so a copy of it is in {copy}", stacklevel=2)


def is_report(path: Path) -> bool:
    """Tell a report from a sheet, by its name or by its start."""
    if path.suffix.lower() == ".json" or not path.is_file():
        return path.suffix.lower() == ".json"
    with path.open("rb") as stream:
        return stream.read(64).lstrip().startswith(b"{")


class Outputs:
    """Takes `output`, `report` and `plot` out of a command's options."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.design, self.report, self.plot = (
            options.pop(name, None) for name in ("output", "report", "plot")
        )
        self.bom: bool | None = options.pop("bom", None)
        if self.design == "-":
            self.design = None
        for path in (self.design, self.report):
            if path is not None:
                atomic.require_writable(path)
        if self.design is not None:
            workbook.is_wanted(self.design)  # refuses one that cannot be written
        if self.plot is not None:
            _plots.require_drawable(self.plot)

        factors = options.get("factors", "")
        others = {
            "--report": self.report,
            "--plot": self.plot,
            "--correlation": options.get("correlation"),
            "--results": options.get("results"),
            "--checkpoint": options.get("checkpoint"),
            "--factors": factors if os.path.isfile(factors) else None,
        }
        require_distinct({"-o": self.design} | others)
        for name in ("initial", "file", "at"):  # -o may replace these
            require_distinct({"the design that is read": options.get(name)} | others)
        if self.report is not None:
            _prepare_for_report(self.report)

    def require_nothing_lost(self, path: str, extras: list[str]) -> None:
        """Refuse to write over a design's file, if it holds anything that a run sheet would not."""
        output = self.design
        if extras and output and os.path.isfile(output) and os.path.samefile(output, path):
            lost = ", ".join(extras[:5])
            raise InputError(f"-o would replace {path}, and lose {lost}: name another file")

    def write(
        self, design: Design, report: dict[str, Any] | None = None, study: Study | None = None
    ) -> None:
        """Write each file, the design first. The picture is of the study, if there is one."""
        failure, sheet = None, Sheet.of(runs_of(design), as_filed=True)
        try:
            if self.design is None:
                mark = "\ufeff" if self.bom else ""
                print_exactly(mark + sheet.text())
            else:
                sheet.write(self.design, self.bom)
        except Exception as error:  # whatever went wrong, the design must not be lost
            failure = error
            if self.design is not None:
                say(f"{self.design} could not be written, so the design is on standard output")
                print_exactly(sheet.text())
        if self.report is not None and report is not None:
            atomic.write_text(self.report, format_report(report))
        if self.plot is not None:
            _plots.plot(study or design, self.plot)
        if failure:
            raise failure
