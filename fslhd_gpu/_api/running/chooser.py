"""Chooses the runs of `run --add`, as `extend --response` does. It knows of no pool or journal."""

from __future__ import annotations

import logging
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..._model.runs.record import Runs
from ..._support.errors import LOG
from ..design import runs_of
from ..extend import add_runs
from ..planning.template import Template
from ..studied import levels_of
from .options import AddOptions


@contextmanager
def quietly() -> Iterator[None]:
    """Keep back notes and warnings, for work that is repeated and has had its say."""
    level = LOG.level
    LOG.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        LOG.setLevel(level)


@dataclass(frozen=True)
class Chooser:
    """Adds runs where they most lower the error of the responses' models.

    Attributes
    ----------
    planned : mapping
        How many runs each slice is to get in all. It is empty if they form a slice of their own.
    """

    options: AddOptions
    planned: Mapping[str, int]

    @classmethod
    def checked(cls, runs: Runs, options: AddOptions) -> Chooser:
        """Share the runs among the slices, and refuse options that no later choice could use."""
        levels = [*levels_of(runs, options.fidelity)]
        keywords = {"factors": runs.factors, "digits": options.digits}
        keywords["constraints"] = options.constraints
        if options.fidelity is not None:
            planned = {levels[-1]: options.count}
            Template.checked(keywords | {"sizes": planned}, runs, joinable=levels)
            return cls(options, planned)
        template = Template.checked(keywords | {"sizes": options.count}, runs)
        if not template.slicing:
            return cls(options, {})
        return cls(options, dict(zip(template.slice_names or (), template.sizes, strict=True)))

    def choose(self, runs: Runs, count: int, given: Counter[str], seed: int) -> Runs:
        """Return `runs` and `count` new ones. `given` counts those that each slice already got.

        A run with no result counts as under way.
        """
        sizes: Any = self._next_sizes(count, given) if self.planned else count
        result = add_runs(
            runs,
            sizes=sizes,
            fidelity=self.options.fidelity,
            constraints=self.options.constraints,
            digits=self.options.digits,
            rng=seed,
        )
        return runs_of(result.design)

    def _next_sizes(self, count: int, given: Counter[str]) -> dict[str, int]:
        """Give each run to the slice that is furthest behind its plan."""
        sizes: Counter[str] = Counter()

        def share_given(name: str) -> float:
            return (given[name] + sizes[name]) / self.planned[name]

        for _ in range(count):
            sizes[min(self.planned, key=share_given)] += 1
        return dict(sizes)
