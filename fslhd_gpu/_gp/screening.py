"""A first guess at length scales, from a sparse polynomial.

From equal length scales, a factor whose effect has no slope looks like noise, and the likelihood
then has no gradient towards finding it. A greedy choice among polynomial terms does find it.
"""

from itertools import combinations

import numpy as np

from .._support.arrays import Floats, Ints
from .process import Sample

_DEGREE = 4
_MOST_PAIRED = 40  # columns whose products are tried
_SHORTEST, _LONGEST = 0.5, 50.0


def _terms(points: Floats) -> tuple[Floats, Floats]:
    """Return the terms (points, terms), and how rough each is along each column."""
    count, unit = points.shape[1], np.eye(points.shape[1])
    centred = 2 * (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300) - 1
    powers = np.polynomial.legendre.legvander(centred, _DEGREE)
    terms = [powers[:, :, degree] for degree in range(1, _DEGREE + 1)]
    roughness = [unit * degree**2 for degree in range(1, _DEGREE + 1)]
    if 1 < count <= _MOST_PAIRED:
        first, second = np.transpose([*combinations(range(count), 2)])
        terms.append(centred[:, first] * centred[:, second])
        roughness.append(unit[first] + unit[second])
    return np.hstack(terms), np.vstack(roughness)


def screened_lengths(sample: Sample, factor_of: Ints) -> Floats:
    """Return a length scale for each factor, by orthogonal matching pursuit."""
    terms, roughness = _terms(sample.points)
    trend = np.linalg.qr(sample.trend)[0]
    terms, left = (each - trend @ (trend.T @ each) for each in (terms, sample.means))
    floor, rough = 1e-8 * np.square(terms).sum(axis=0) + 1e-20, np.zeros(sample.points.shape[1])
    for _ in range(min(len(sample) // 3, 4 * len(rough))):
        gains = np.square(left @ terms) / (np.square(terms).sum(axis=0) + floor)
        chosen = int(gains.argmax())
        rough += gains[chosen] * roughness[chosen]
        direction = terms[:, chosen] / np.sqrt(terms[:, chosen] @ terms[:, chosen] + floor[chosen])
        left = left - direction * (direction @ left)
        terms -= np.outer(direction, direction @ terms)
    by_factor = np.bincount(factor_of, rough) + 1e-300
    return np.asarray(
        np.minimum(_SHORTEST * np.sqrt(by_factor.max()) / np.sqrt(by_factor), _LONGEST)
    )
