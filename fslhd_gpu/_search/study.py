"""Scores random designs in a stream, and keeps their distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._backends import cost
from .._backends.protocol import Backend, Batch
from .._backends.summary import MOST_DESIGNS, Summary
from .._model.problem.problem import Problem
from .._support.arrays import Packed, Saved
from .._support.pacer import Pacer
from .._support.pulse import Abandoned
from .histogram import Histogram
from .monitor import Monitor

# A CPU has no watchdog, so its launches are long enough to repay merging their histograms.
_WATCHED_SECONDS, _UNWATCHED_SECONDS = 0.15, 0.3


@dataclass
class StudyState:
    """What is known of the first `done` designs."""

    summary: Summary
    done: int = 0

    @property
    def histogram(self) -> Histogram:
        """The distribution of their scores."""
        return Histogram(self.summary.first_bin, self.summary.counts, self.summary.remainders)

    def pack(self) -> Packed:
        """Return the state as JSON values and arrays."""
        summary = self.summary
        values = {
            "done": self.done,
            "under": summary.under.tolist(),
            "best_number": summary.best_chain,
            "min": summary.least,
            "max": summary.most,
            "first_bin": summary.first_bin,
        }
        return values, {"counts": summary.counts, "remainders": summary.remainders}

    @classmethod
    def unpack(cls, problem: Problem, saved: Saved) -> StudyState:
        """Undo `pack`."""
        version, values, arrays = saved
        if version == 1 and not problem.columns.are_plain:  # its scores were not the sheets'
            return cls(Summary.empty(len(values["under"])))
        summary = Summary(
            least=values["min"],
            best_chain=values["best_number"],
            most=values["max"],
            under=np.array(values["under"], np.int64),
            first_bin=values["first_bin"],
            counts=arrays["counts"],
            remainders=arrays["remainders"],
        )
        return cls(summary, values["done"])


def run_study(
    designs: Batch,
    thresholds: tuple[float, ...],
    backend: Backend,
    state: StudyState,
    monitor: Monitor,
) -> None:
    """Carry a study on from `state`, which it updates."""
    capacity = backend.capacity(designs.problem)
    nominal = cost.scoring_seconds(designs.problem) * capacity.slowness
    pacer = Pacer(nominal * capacity.caution, capacity.launch_overhead)
    longest = capacity.launch_seconds
    if not capacity.is_gpu:
        longest = max(longest, _WATCHED_SECONDS if monitor.watched else _UNWATCHED_SECONDS)
    while state.done < designs.count and not (state.done and monitor.must_end):
        seconds = min(longest, monitor.deadline - monitor.seconds)
        count = min(pacer.units(seconds) * capacity.width, MOST_DESIGNS, designs.count - state.done)
        began = monitor.seconds
        try:
            found = backend.survey(designs.part(state.done, state.done + count), thresholds)
        except Abandoned:
            if not state.done:
                raise
            break
        state.summary, state.done = state.summary.merged(found), state.done + count
        pacer.observe(-(-count // capacity.width), monitor.seconds - began)
        monitor.report(state.summary.least, state.done, state.done / designs.count)
        monitor.save(state.pack, now=False)
    monitor.save(state.pack, now=True)
