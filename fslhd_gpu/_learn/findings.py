"""All that is said of one response."""

import warnings

from .diagnostics import failure_cluster, slices_disagree, suspects
from .sensitivity import shares_of
from .surrogate import Surrogate

GOOD, POOR = 0.2, 0.5  # errors. Past the second, a model misses a quarter of the variance.


class Findings:
    """The figures are those of `Response`, which has their meanings."""

    def __init__(self, model: Surrogate) -> None:
        self.model, results = model, model.results.only(model.rows)
        self.runs, self.failed = int(results.known.sum()), int(results.failed.sum())
        self.pending = int(results.pending.sum())
        self.error, self.noise = model.error, model.noise
        self.is_poor = self.error > POOR

        shares, names = shares_of(model), list(model.runs.factors)
        self.mean, self.sd = shares.mean, shares.sd
        if self.is_poor:
            known = results.values[results.known]
            self.mean, self.sd = float(known.mean()), model.spread
        seen = [names[index] for index in model.inputs.indexes]
        self.main, self.total = (
            dict.fromkeys(names, 0.0) | dict(zip(seen, own.tolist(), strict=True))
            for own in (shares.main, shares.total)
        )
        self.largest_first = sorted(seen, key=lambda name: -self.total[name])
        self.cluster, self.suspects = failure_cluster(model), suspects(model)
        if "" in model.levels and slices_disagree(model):
            warnings.warn(
                f"the slices plainly disagree about {model.name!r}, and were pooled: if they are "
                "fidelities, list them with --fidelity, from the cheapest to the truest",
                stacklevel=4,
            )
