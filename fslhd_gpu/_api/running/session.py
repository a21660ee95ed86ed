"""One call of `run`, from the reading of its sheet to its summary."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._files.factor_tables import resolve_factors
from ..._files.journal import Journal
from ..._files.sheets.fill import RunRow, RunSheet
from ..._learn.surrogate import FEWEST_RUNS
from ..._model.runs.record import Runs
from ..._report.running import Failure, Summary
from ..._support.errors import LOG, InputError, counted, listed, noting_doubts
from ..design import Design, design_of, runs_of
from ..studied import read_studied
from .adding import Adding, request_of, slices_given
from .books import Books, task_of
from .chooser import Chooser, quietly
from .filled import as_designed, finished_runs
from .loop import Loop, Watch
from .options import RunOptions
from .places import kept_results, pool_of, simulator_of
from .selection import Selection, select

_DESIGNS_FOLDER = "fslhd-runs"
_MOST_PREVIEWS = 5
_RESPONSES = "responses"


class Session:
    """A sheet or a design, with its simulator. Nothing is written before `make_runs`."""

    def __init__(self, runs: Any, simulator: Any, options: RunOptions) -> None:
        if not isinstance(runs, Design | str | os.PathLike):
            raise InputError(f"runs must be a Design or a file's path, not {type(runs).__name__}")
        self._options = options
        self._simulator = simulator_of(simulator, options)
        source = runs_of(runs) if isinstance(runs, Design) else runs
        self._design = source if isinstance(source, Runs) else None
        self._factors = None if self._design is None else self._design.factors
        if options.factors is not None:
            self._factors = resolve_factors(options.factors)
        if options.add and self._factors is None:
            raise InputError("--add needs the factors' ranges: give their table with --factors")
        self._folder = options.folder or _default_folder(runs, simulator, options)
        self._sheet = RunSheet(
            source,
            factors=self._factors,
            responses=kept_results(options),
            names_used=self._simulator.names_used(),
            output=options.output,
        )
        self._journal = Journal()
        self._rows: list[RunRow] = []
        self._chooser: Chooser | None = None

    def preview(self) -> str:
        """Return what `make_runs` would do, once it has passed the same checks."""
        rows = self._prepare().rows
        lines = [f"would make {counted(len(rows), 'run')} of {len(self._rows):,}"]
        if rows and self._folder:
            lines[0] += f", in {self._folder}"
        for row in rows[:_MOST_PREVIEWS]:
            lines.append(f"  run {row.number}: {self._simulator.preview(task_of(row))}")
        if len(rows) > _MOST_PREVIEWS:
            lines.append(f"  and {len(rows) - _MOST_PREVIEWS:,} more")
        if add := self._options.add:
            request = request_of(add, self._options.responses, self._journal)
            left = add.count - slices_given(request, self._journal, self._rows).total()
            lines.append(f"would then choose and make {counted(left, 'run')}")
        if self._sheet.target:
            lines.append(f"the results would go into {self._sheet.target}")
        return "\n".join(lines)

    def make_runs(self, watch: Watch) -> Summary:
        """Make what is missing. However that ends, the sheet gets what the journal has."""
        began = time.monotonic()
        with self._sheet.locked(), noting_doubts():
            selection = self._prepare()
            with self._open_journal() as self._journal:
                books = Books(
                    self._sheet,
                    self._journal,
                    retry_failed=self._options.retry_failed,
                    runs_outlive_us=self._options.is_on_a_cluster,
                )
                adding = self._adding(books)
                tasks = books.expect(selection.rows)
                loop = Loop(books, tasks, [row.key for row in selection.on_trial], adding, watch)
                try:
                    self._run(loop)
                except Exception:
                    with suppress(InputError):  # the first error is the one to tell of
                        books.fill_finally(after_bad_start=True)
                    raise
                if not self._options.responses:
                    books.fail_runs_that_lack_usual_results()
                unwritten = books.fill_finally(after_bad_start=loop.halted)
                return self._summary(loop, books, adding, unwritten, time.monotonic() - began)

    def design(self) -> Design:
        """Return the runs with all the results that are known."""
        with quietly():
            table = self._sheet.table(self._journal, retry_failed=self._options.retry_failed)
            headings = [*self._sheet.headings().values()]
            runs = finished_runs(table, self._factors, headings, self._slice_by, self._rows)
        return design_of(runs if self._design is None else as_designed(runs, self._design))

    @property
    def _slice_by(self) -> Any:
        if self._options.slice_by is None and self._design is not None:
            return self._design.slice_by or None
        return self._options.slice_by

    def _open_journal(self) -> AbstractContextManager[Journal]:
        return nullcontext(self._journal) if self._folder is None else Journal.open(self._folder)

    def _prepare(self) -> Selection:
        """Read the journal and the sheet, and refuse whatever could only fail later."""
        options = self._options
        journal = self._journal = Journal.read(self._folder) if self._folder else Journal()
        self._rows = self._sheet.rows(journal)
        self._sheet.require_fillable(journal, will_add=options.add is not None)
        changed = _changed_parts(journal.simulator, self._description())
        selection = select(
            self._rows, journal, retry_failed=options.retry_failed, has_changed=bool(changed)
        )
        checked = selection.rows or (self._rows if options.add else [])
        if checked:
            self._simulator.check([*map(task_of, checked)], is_local=options.is_local)
        self._chooser = self._checked_chooser()
        if self._folder is None and (options.factors is not None or options.slice_by is not None):
            self.design()  # with no journal, a refusal at the end would lose every result
        changed = [part for part in changed if part != _RESPONSES]
        if changed and any(row.entry and row.entry.results for row in self._rows):
            warnings.warn(
                f"changed since the earlier runs: {listed(changed)}. Their results are kept. To "
                "make them again, clear them in the sheet and name a new --folder. To add a "
                "result of another name, give that with --response",
                stacklevel=4,
            )
        return selection

    def _description(self) -> dict[str, str]:
        """Add the responses to the simulator's, since a misspelt one can be why runs failed."""
        return self._simulator.description() | {_RESPONSES: ",".join(self._options.responses)}

    def _checked_chooser(self) -> Chooser | None:
        add = self._options.add
        if add is None:
            return None
        if add.constraints is None and self._design is not None:
            add = replace(add, constraints=self._design.region.texts or None)
        runs = self._studied()
        if len(runs) < FEWEST_RUNS:
            raise InputError(f"--add needs {FEWEST_RUNS} runs to start from, not {len(runs)}")
        chooser = Chooser.checked(runs, add)
        if not chooser.planned and "slice" in self._simulator.names_used():
            raise InputError(
                "the simulator is given {{slice}}, and added runs would have a new one: say what "
                "the slices are, with --fidelity or --slice-by"
            )
        return chooser

    def _studied(self) -> Runs:
        assert self._factors is not None
        assert self._options.add is not None
        table = self._sheet.table(self._journal, retry_failed=self._options.retry_failed)
        headings = [self._sheet.headings()[name] for name in self._options.responses]
        fidelity = self._options.add.fidelity
        return read_studied(
            table, headings, self._factors, fidelity=fidelity, slice_by=self._slice_by
        )

    def _adding(self, books: Books) -> Adding | None:
        if self._chooser is None:
            return None
        options, journal = self._options, self._journal
        request = request_of(self._chooser.options, options.responses, journal)
        journal.record_request(request)
        adding = Adding(
            chooser=self._chooser,
            read=self._studied,
            sheet=self._sheet,
            journal=journal,
            books=books,
            old_slices={row.inputs.get("slice", "") for row in self._rows},
            given=slices_given(request, journal, self._rows),
            seed=request.seed,
            jobs=options.jobs,
        )
        if adding.left():
            LOG.info("%s to choose, with the seed %d", counted(adding.left(), "run"), request.seed)
        else:
            LOG.info("this command has chosen its runs: for more, give another --add or --seed")
        return adding

    def _run(self, loop: Loop) -> None:
        if loop.unfinished():
            with pool_of(self._simulator, self._folder, self._options) as pool:
                self._journal.record_simulator(self._description())
                loop.run(pool)

    def _summary(
        self, loop: Loop, books: Books, adding: Adding | None, unwritten: str, seconds: float
    ) -> Summary:
        entries = self._journal.entries
        try:
            self._rows = self._sheet.rows(self._journal)
        except InputError:  # the rows as they were will do
            self._rows = [replace(row, entry=entries.get(row.key)) for row in self._rows]
        to_choose = adding.left() if adding else 0
        blank = [row for row in self._rows if row.is_to_be_made()]
        failed = [row for row in self._rows if row.has_failed and not row.is_to_be_made()]
        return Summary(
            runs=len(self._rows) + to_choose,
            made=loop.made,
            blank=len(blank) + to_choose,
            unchosen=adding.given_up if adding else 0,
            seconds=seconds,
            failures=[self._failure_of(row, books) for row in failed],
            seconds_by_slice=_seconds_by_slice(self._rows),
            halted=loop.halted,
            interrupted=loop.interrupted,
            written_to=str(self._sheet.target or ""),
            unwritten=unwritten,
        )

    def _failure_of(self, row: RunRow, books: Books) -> Failure:
        if row.entry is None or row.entry.failure is None:
            return Failure(row.number, "the sheet says so")
        folder = str(self._folder / row.entry.folder) if self._folder and row.entry.folder else ""
        return Failure(row.number, row.entry.failure, folder, books.details.get(row.key, ""))


def _default_folder(runs: Any, simulator: Any, options: RunOptions) -> Path | None:
    if not isinstance(runs, Design):
        return Path(runs).parent / f"{Path(runs).stem}-runs"
    needs_one = isinstance(simulator, str) or options.slurm is not None
    return Path(_DESIGNS_FOLDER) if needs_one else None


def _changed_parts(before: dict[str, str] | None, now: dict[str, str]) -> list[str]:
    if before is None:
        return []
    return [part for part in before | now if before.get(part) != now.get(part)]


def _seconds_by_slice(rows: Sequence[RunRow]) -> dict[str, list[float]]:
    seconds: dict[str, list[float]] = {}
    for row in rows:
        if row.entry and row.entry.attempts and row.entry.failure is None:
            seconds.setdefault(str(row.inputs.get("slice", "")), []).append(row.entry.seconds)
    return seconds
