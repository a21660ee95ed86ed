"""What `optimize` and `random_study` share: the problem, seed, backend and checkpoint."""

from __future__ import annotations

import hashlib
import os
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from ..._backends import cost
from ..._backends.cluster import cluster_backend
from ..._backends.exact import exact_threads
from ..._backends.protocol import Backend, Choice, Workload
from ..._files.checkpoint import Checkpoint, Job
from ..._model.criteria.measure import Measure
from ..._model.problem.problem import Problem
from ..._model.runs.record import Runs
from ..._search.monitor import Monitor
from ..._search.selection import BACKENDS, Hardware
from ..._support import checks
from ..._support.arrays import Saved
from ..._support.philox import key_of
from ..._support.pulse import Abandoned
from ..design import score_of
from .template import SheetOptions, Template, picked

_State = TypeVar("_State")
_NOTICEABLE_SECONDS = 0.05
_PLAIN_SHEET = vars(SheetOptions()) | {"slice_by": None}


def _kept_template(keywords: Mapping[str, Any]) -> Template | None:
    """Return the template of a plain design in the unit cube, which calls in a loop share."""
    sizes, factors = keywords["sizes"], keywords["factors"]
    counts = tuple(sizes) if type(sizes) in (list, tuple) else (sizes,)
    # Types must match exactly: True is equal to 1, but is refused as a size.
    if any(type(number) is not int for number in (*counts, factors)):
        return None
    if any(keywords.get(name, usual) is not usual for name, usual in _PLAIN_SHEET.items()):
        return None
    return _plain_template(counts, factors)


@lru_cache(maxsize=8)
def _plain_template(sizes: tuple[int, ...], factors: int) -> Template:
    return Template.checked({"sizes": sizes, "factors": factors})


@dataclass
class Call:
    """A call's checked arguments, apart from those of its method."""

    template: Template
    measure: Measure
    seed: int
    seed_was_given: bool
    hardware: Hardware
    monitor: Monitor

    @classmethod
    def checked(
        cls, keywords: Mapping[str, Any], old: Runs | None = None, joinable: Collection[str] = ()
    ) -> Call:
        """Check the shared keywords as a user gave them."""
        monitor, rng = Monitor(keywords["callback"]), keywords["rng"]
        measure = Measure(**picked(Measure, keywords))
        measure.warn_of_idle_options(stacklevel=5)
        hardware = Hardware.checked(**picked(Hardware, keywords))
        template = None if old else _kept_template(keywords)
        template = template or Template.checked(keywords, old, joinable=joinable)
        return cls(template, measure, checks.seed(rng), rng is not None, hardware, monitor)

    @cached_property
    def problem(self) -> Problem:
        """What a search or a study works on."""
        self.template.require_enough_digits()
        return Problem.of(self.template.space.columns, self.measure)

    def require_problem(self) -> Problem:
        """Build the problem now, so that an empty region is refused before a cluster is reached."""
        return self.problem

    @property
    def key(self) -> int:
        """The key of the random numbers."""
        return key_of(self.seed)

    def resume(
        self,
        path: str | os.PathLike[str] | None,
        options: dict[str, Any],
        unpack: Callable[[Saved], _State],
    ) -> _State | None:
        """Save to the checkpoint from now on, and return the state that it holds, if any."""
        if path is None:
            return None
        checkpoint = Checkpoint(path, self._job(options))
        seed = self.seed if self.seed_was_given else None
        state = checkpoint.load(seed, unpack)
        self.seed = checkpoint.seed = self.seed if checkpoint.seed is None else checkpoint.seed
        self.monitor.add_seconds(checkpoint.seconds)
        self.monitor.saver = checkpoint
        return state

    def _job(self, options: dict[str, Any]) -> Job:
        template, old = self.template, self.template.old
        described = {"constraints": ", ".join(map(repr, template.region.texts)) or "left out"}
        if old:
            described["old runs"] = hashlib.sha256(old.values.tobytes()).hexdigest()
        for number, factor in enumerate(template.factors.values(), 1):
            described[f"factor {number}"] = f"({factor})"
        # Version 1 had no digest, and version 2 did not stretch old runs over a narrowed range.
        since = 3 if old and template.region.windows else 2
        digest = {"factor values": self.problem.columns.digest}
        identity = options | self._problem_settings() | digest
        if template.slice_by:
            slices = ", ".join(template.slice_names or ())
            identity["slices by"] = f"{' and '.join(template.slice_by)} ({slices})"
        banded_columns = self.problem.factors if template.region.windows else 0
        return Job(identity, described, {"factor values": since}, banded_columns)

    def choose(self, client: Any, workload: Workload) -> Choice:
        """Return the backend: on this machine, or over a cluster's workers."""
        if client is None:
            return self.hardware.choose(self.problem, workload)
        began = self.monitor.seconds
        each = replace(self.hardware, threads=self.hardware.threads or 1)
        backend = cluster_backend(client, each, self.problem, workload)
        preparing = self.monitor.seconds - began if "cuda" in backend.name else 0.0
        reason = "each worker chose its own" if each.backend == "auto" else "it was asked for"
        return Choice(backend, reason, preparing)

    def start_clock(self, time_limit: float | None, choice: Choice, scorings: int) -> None:
        """Set the deadline so that the whole call keeps to the limit, or warn that it cannot.

        `scorings` counts the times that the backend must score a design, beside its work.
        """
        if time_limit is None:
            return
        backend = choice.backend
        if choice.seconds > max(_NOTICEABLE_SECONDS, time_limit / 20):
            warnings.warn(
                f"starting the GPU and compiling took {choice.seconds:.2g} s, which do not count "
                f"against the limit of {time_limit:g} s",
                stacklevel=5,
            )
            self.monitor.excuse(choice.seconds)
        problem, capacity = self.problem, backend.capacity(self.problem)
        exact = cost.exact_scoring_seconds(problem, exact_threads(self.hardware.threads))
        scoring = exact if backend.name == "numpy" else cost.scoring_seconds(problem)
        scoring /= max(capacity.crew, 1) if capacity.is_gpu else 1
        self.monitor.limit(time_limit, reserve=exact + (scorings - 1) * scoring)
        if (needed := exact + scorings * scoring) > max(time_limit / 2, _NOTICEABLE_SECONDS):
            warnings.warn(
                f"scoring a design of this size takes about {needed:.2g} s, so there is little "
                f"time to search, and the call may run over its limit of {time_limit:g} s",
                stacklevel=4,
            )

    def sheet_of(self, runs: Runs) -> Runs:
        """Return new runs as the sheet has them."""
        return self.template.sheet_of(runs, self.measure, self.seed)

    def score(self, runs: Runs, rough: float) -> float:
        """Return a design's score in float64, or the rough one if Ctrl-C leaves no time."""
        self.monitor.renew_grace()
        try:
            return score_of(runs, self.measure, self.hardware.threads)
        except Abandoned:
            return rough

    def _problem_settings(self) -> dict[str, Any]:
        shape = {"sizes": list(self.template.sizes), "factors": len(self.template.factors)}
        return shape | vars(self.measure)

    def settings(self, backend: Backend) -> dict[str, Any]:
        """Return the shared keywords that repeat this call."""
        name = backend.name if backend.name in BACKENDS else "auto"
        where = {"rng": self.seed, "backend": name}
        return self._problem_settings() | where | self.template.settings()
