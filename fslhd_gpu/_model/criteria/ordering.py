"""Orders runs so that a study which is cut short is still well spread."""

import numpy as np

from ..._support.arrays import Floats, Ints
from .base import Criterion

_MOST_STARTS, _MOST_WORK = 64, 2e7  # pairs times factors, over all starts


def spread_order(criterion: Criterion, places: Floats) -> Ints:
    """Return an order of places (runs, factors) in which each adds least to the criterion.

    Several first runs are tried. The one wins whose first eighth, quarter and half score best.
    """
    runs = len(places)
    starts = int(np.clip(_MOST_WORK // (runs * places.size), 1, min(runs, _MOST_STARTS)))
    orders, every = np.zeros((starts, runs), np.int64), np.arange(starts)
    orders[:, 0] = np.argsort(-np.square(places - 0.5).sum(axis=1), kind="stable")[:starts]
    columns = np.asfortranarray(places)
    burden = np.full((starts, runs), -np.inf if criterion.scaled else 0.0)
    for count in range(1, runs):
        burden[every, orders[:, count - 1]] = np.inf
        gaps = criterion.cross_gaps(columns[orders[:, count - 1]], columns)
        if criterion.scaled:  # the closest pair all but decides such a sum
            added = np.maximum(burden, -gaps, out=burden)
        else:
            burden += criterion.terms(gaps, gaps)
            added = burden + criterion.lone_terms(columns, count + 1)
        orders[:, count] = added.argmin(axis=1)
    if starts == 1:
        return np.asarray(orders[0])
    counts = {max(runs // parts, 2) for parts in (8, 4, 2)}
    scores = [criterion.of(places[orders[:, :count]]) for count in counts]
    return np.asarray(orders[np.prod(scores, axis=0).argmin()])
