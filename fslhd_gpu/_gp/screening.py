"""A first guess at length scales, from a sparse polynomial.

From equal length scales, a factor whose effect has no slope looks like noise, and the likelihood
then has no gradient towards finding it. A greedy choice among polynomial terms does find it.
"""

from itertools import combinations
from typing import TypeAlias

import numpy as np

from .._support.arrays import Floats, Ints
from .process import Sample

_Roughness: TypeAlias = dict[int, int]  # of a term, along each column that it depends on

_DEGREE = 4
_MOST_PAIRED = 40  # columns whose products are tried
_SHORTEST, _LONGEST = 0.5, 50.0


def _terms(points: Floats) -> tuple[Floats, list[_Roughness]]:
    """Return the terms (points, terms), and the roughness of each."""
    count = points.shape[1]
    centred = 2 * (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300) - 1
    powers = np.polynomial.legendre.legvander(centred, _DEGREE)
    degrees = range(1, _DEGREE + 1)
    terms = [powers[:, :, degree] for degree in degrees]
    roughness = [{column: degree**2} for degree in degrees for column in range(count)]
    if 1 < count <= _MOST_PAIRED:
        pairs = [*combinations(range(count), 2)]
        first, second = np.transpose(pairs)
        terms.append(centred[:, first] * centred[:, second])
        roughness += [dict.fromkeys(pair, 1) for pair in pairs]
    return np.hstack(terms), roughness


def screened_lengths(sample: Sample, factor_of: Ints) -> Floats:
    """Return a length scale for each factor, by orthogonal matching pursuit."""
    terms, roughness = _terms(sample.points)
    trend = np.linalg.qr(sample.trend)[0]
    terms -= trend @ (trend.T @ terms)
    residuals = sample.means - trend @ (trend.T @ sample.means)
    floor = 1e-8 * np.square(terms).sum(axis=0) + 1e-20
    by_column = np.zeros(len(factor_of))
    for _ in range(min(len(sample) // 3, 4 * len(by_column))):
        gains = np.square(residuals @ terms) / (np.square(terms).sum(axis=0) + floor)
        chosen = int(gains.argmax())
        for column, along_it in roughness[chosen].items():
            by_column[column] += gains[chosen] * along_it
        direction = terms[:, chosen] / np.sqrt(terms[:, chosen] @ terms[:, chosen] + floor[chosen])
        residuals -= direction * (direction @ residuals)
        terms -= np.outer(direction, direction @ terms)
    by_factor = np.bincount(factor_of, by_column) + 1e-300
    lengths: Floats = _SHORTEST * np.sqrt(by_factor.max()) / np.sqrt(by_factor)
    return np.minimum(lengths, _LONGEST)
