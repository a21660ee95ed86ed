"""What `optimize` and `random_study` share: the problem, seed, backend and checkpoint."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from numpy.typing import NDArray

from . import _checks
from ._arrays import Levels
from ._backends import cost
from ._backends.cluster import cluster_backend
from ._backends.protocol import Backend
from ._backends.selection import BACKENDS, Hardware
from ._design import Design
from ._files.checkpoint import Checkpoint
from ._files.factor_table import resolve_factors
from ._model.factors import Factor
from ._model.measure import Measure
from ._model.philox import key_of
from ._model.problem import Problem
from ._search.monitor import Monitor

_State = TypeVar("_State")


@dataclass
class Job:
    """A call's checked arguments, apart from those of its method."""

    problem: Problem
    sizes: tuple[int, ...] | dict[str, int]
    factors: dict[str, Factor]
    seed: int
    seed_was_given: bool
    hardware: Hardware
    monitor: Monitor

    @classmethod
    def checked(
        cls,
        sizes: Any,
        factors: Any,
        measure: Measure,
        rng: Any,
        hardware: Hardware,
        monitor: Monitor,
    ) -> Job:
        """Check the arguments as a user gave them."""
        counts, names = _checks.sizes(sizes), _checks.slice_names(sizes)
        columns = resolve_factors(factors)
        problem = Problem.plain(counts, len(columns), measure)
        named = dict(zip(names, counts, strict=True)) if names else counts
        return cls(problem, named, columns, _checks.seed(rng), rng is not None, hardware, monitor)

    @property
    def key(self) -> int:
        """The key of the random numbers."""
        return key_of(self.seed)

    def resume(
        self,
        path: str | os.PathLike[str] | None,
        options: dict[str, Any],
        unpack: Callable[[dict[str, Any], dict[str, NDArray[Any]]], _State],
    ) -> _State | None:
        """Save to the checkpoint from now on, and return the state that it holds, if any."""
        if path is None:
            return None
        checkpoint = Checkpoint(path, options | self._problem_settings())
        state = checkpoint.load(self.seed if self.seed_was_given else None, unpack)
        self.seed = checkpoint.seed = self.seed if checkpoint.seed is None else checkpoint.seed
        self.monitor.add_seconds(checkpoint.seconds)
        self.monitor.saver = checkpoint
        return state

    def backend(self, client: Any, *, large: bool) -> Backend:
        """Return the backend: on this machine, or over a cluster's workers."""
        if client is None:
            return self.hardware.choose(self.problem, large=large)
        return cluster_backend(client, self.hardware, self.problem, large=large)

    def start_clock(self, time_limit: float | None) -> None:
        """Set the deadline so that the whole call keeps to the limit."""
        if time_limit is not None:
            self.monitor.limit(time_limit, reserve=cost.exact_scoring_seconds(self.problem))

    def design(self, levels: Levels) -> Design:
        """Return levels as a design with the user's names and units."""
        return Design(self.problem.grid.positions(levels), self.sizes, self.factors)

    def _problem_settings(self) -> dict[str, Any]:
        sizes = list(self.problem.grid.sizes)
        return {"sizes": sizes, "factors": len(self.factors), **vars(self.problem.measure)}

    def settings(self, backend: Backend) -> dict[str, Any]:
        """Return the shared keywords that repeat this job."""
        name = backend.name if backend.name in BACKENDS else "auto"
        return self._problem_settings() | {"rng": self.seed, "backend": name}
