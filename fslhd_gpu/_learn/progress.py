"""What the last batch of runs did for a model, which says whether another is worth making.

Two cross-validations of different runs differ by more than a batch gains. So one model is compared
with itself: its variance over the region with and without the batch, at the same hyperparameters.

The miss would follow the root of that variance, if a batch did not also improve the
hyperparameters. It does, and on test functions the miss fell about as far as the variance itself.
`experiments/next_runs.py` measures how well that holds.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._gp.ensemble import Ensemble
from .._gp.forms import Data
from .._gp.member import Member
from .._support.arrays import Bools, root_mean_square
from .surrogate import FEWEST_RUNS, Surrogate

LEAST_USEFUL_FALL = 0.1
_LARGEST_FALL = 0.99  # so that no summary rounds it to the whole miss
_PROBES = 256


@dataclass(frozen=True)
class Progress:
    """The last slice, of so many `runs`, lowered the miss by about the part `fall`, from 0 to 1."""

    runs: int
    fall: float

    @property
    def has_stalled(self) -> bool:
        """Whether the batch did so little that another of its size is unlikely to help."""
        return self.fall < LEAST_USEFUL_FALL


def progress_of(surrogate: Surrogate) -> Progress | None:
    """Return what the last slice that has results did for a model.

    There is no answer if the slices are fidelities, if the last one is a value of a factor and so
    no batch, if the earlier ones would give no model, if the model was fitted to only some of the
    results, or if the runs do not cover the region.
    """
    used = surrogate.used
    if [*surrogate.levels] != [""] or len(used) < surrogate.results.known.sum():
        return None
    slice_of = surrogate.runs.cells.slice_of[used]
    runs = surrogate.runs
    if np.isfinite(runs.values_by_slice(runs.slice_by)[slice_of.max()]).any():
        return None
    is_earlier = slice_of < slice_of.max()
    after = surrogate.truest
    if len(np.unique(after.data.point_of[is_earlier])) < FEWEST_RUNS:
        return None
    if not surrogate.coverage.is_covered:
        return None
    probes = surrogate.inputs.points(surrogate.inputs.sample(_PROBES))
    with_noise = not surrogate.accuracy.measured_noise  # as in the miss that is reported
    now = after.at(probes, with_noise=with_noise)
    _, variance, noise = _given_only(after.ensemble, is_earlier).moments(probes)
    earlier = replace(now, deviation=np.sqrt(variance + noise if with_noise else variance))
    sd_now, sd_earlier = root_mean_square(now.sd), root_mean_square(earlier.sd)
    fall = 1 - (sd_now / sd_earlier) ** 2 if sd_now < sd_earlier else 0.0
    return Progress(int(np.count_nonzero(~is_earlier)), min(fall, _LARGEST_FALL))


def _given_only(ensemble: Ensemble, is_kept: Bools) -> Ensemble:
    """Return an ensemble given some of its runs, with the same hyperparameters and weights."""
    whole = ensemble.data
    kept = Data.of(whole.points[whole.point_of[is_kept]], whole.factor_of, whole.results[is_kept])
    kept = replace(kept, all_results=whole.all_results)
    members = []
    for member in ensemble.members:
        fewer = Member.of(member.form, kept)
        process = replace(fewer.process, variance=member.process.variance)
        members.append(replace(fewer, process=process))
    return Ensemble(kept, members, ensemble.weights)
