"""Scores random designs in a stream, and keeps their distribution."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from .._backends import cost
from .._backends.protocol import Backend, Batch
from .._model.problem.problem import Problem
from .._support.arrays import Packed, Saved, Scores
from .._support.pacer import Pacer
from .._support.pulse import Abandoned
from .histogram import Histogram
from .monitor import Monitor

_MOST_PER_LAUNCH = 2**22
_MOST_PER_WIDTH = 2**17  # so that a long study needs no more memory than a short one
_NUMBERS = ("done", "under", "best_number", "min", "max")


@dataclass
class StudyState:
    """What is known of the first `done` designs. `under` counts those below each threshold."""

    under: list[int]
    done: int = 0
    best_number: int = 0
    min: float = math.inf
    max: float = 0.0
    histogram: Histogram = field(default_factory=Histogram)

    def add(self, scores: Scores, thresholds: tuple[float, ...]) -> None:
        """Take in the scores of the next designs."""
        best = int(scores.argmin())
        if scores[best] < self.min:
            self.min, self.best_number = float(scores[best]), self.done + best
        self.max = max(self.max, float(scores.max()))
        for index, threshold in enumerate(thresholds):
            self.under[index] += int(np.count_nonzero(scores < np.float64(threshold)))
        self.histogram.add(scores)
        self.done += len(scores)

    def pack(self) -> Packed:
        """Return the state as JSON values and arrays."""
        values = {name: getattr(self, name) for name in _NUMBERS}
        arrays = {"counts": self.histogram.counts, "remainders": self.histogram.remainders}
        return values | {"first_bin": self.histogram.first}, arrays

    @classmethod
    def unpack(cls, problem: Problem, saved: Saved) -> StudyState:
        """Undo `pack`."""
        version, values, arrays = saved
        if version == 1 and not problem.columns.are_plain:  # its scores were not the sheets'
            return cls([0] * len(values["under"]))
        histogram = Histogram(values["first_bin"], arrays["counts"], arrays["remainders"])
        return cls(**{name: values[name] for name in _NUMBERS}, histogram=histogram)


def run_study(
    designs: Batch,
    thresholds: tuple[float, ...],
    backend: Backend,
    state: StudyState,
    monitor: Monitor,
) -> None:
    """Carry a study on from `state`, which it updates."""
    capacity = backend.capacity(designs.problem)
    pacer = Pacer(cost.scoring_seconds(designs.problem) * capacity.slowness * capacity.caution)
    while state.done < designs.count and not (state.done and monitor.must_end):
        seconds = min(capacity.launch_seconds, monitor.deadline - monitor.seconds)
        rounds = min(pacer.units(seconds), _MOST_PER_WIDTH)
        count = min(rounds * capacity.width, _MOST_PER_LAUNCH, designs.count - state.done)
        began = monitor.seconds
        try:
            state.add(backend.survey(designs.part(state.done, state.done + count)), thresholds)
        except Abandoned:
            if not state.done:
                raise
            break
        pacer.observe(-(-count // capacity.width), monitor.seconds - began)
        monitor.report(state.min, state.done, state.done / designs.count)
        monitor.save(state.pack, now=False)
    monitor.save(state.pack, now=True)
