"""How a correlation falls with a squared distance r^2."""

from typing import Protocol

import numpy as np

from .._support.arrays import Floats

_LARGEST_EXPONENT = 50  # smaller terms would only slow the arithmetic down


class Profile(Protocol):
    """A correlation k of squared distances. Its *slope* is -2 dk / d(r^2).

    Attributes
    ----------
    reach : float
        Its length scale, where the Gaussian profile would have 1 for the same response.
    """

    reach: float

    def __call__(self, squares: Floats) -> Floats:
        """Return the correlations. `squares` may be overwritten."""

    def with_slope(self, squares: Floats) -> tuple[Floats, Floats]:
        """Return the correlations and their slopes, as two arrays. `squares` may be overwritten."""


class _Gaussian:
    """exp(-r^2 / 2), for very smooth responses."""

    reach = 1.0

    def __call__(self, squares: Floats) -> Floats:
        squares *= -0.5
        np.maximum(squares, -_LARGEST_EXPONENT, out=squares)
        return np.exp(squares, out=squares)

    def with_slope(self, squares: Floats) -> tuple[Floats, Floats]:
        correlations = self(squares)
        return correlations, correlations.copy()


class _Matern:
    """Matérn 5/2: (1 + s + s^2 / 3) exp(-s), with s = sqrt(5) r."""

    reach = 2.0

    def __call__(self, squares: Floats) -> Floats:
        return self._in_two_parts(squares)[0]

    def with_slope(self, squares: Floats) -> tuple[Floats, Floats]:
        correlations, slopes = self._in_two_parts(squares)
        slopes *= 5 / 3
        return correlations, slopes

    def _in_two_parts(self, squares: Floats) -> tuple[Floats, Floats]:
        """Return the correlations, and their part (1 + s) exp(-s)."""
        squares *= 5
        np.minimum(squares, _LARGEST_EXPONENT**2, out=squares)
        linear = np.sqrt(squares)
        decay = np.negative(linear)
        np.exp(decay, out=decay)
        linear += 1
        linear *= decay
        squares *= decay
        squares *= 1 / 3
        squares += linear
        return squares, linear


class _RoughMatern:
    """Matérn 3/2: (1 + s) exp(-s), with s = sqrt(3) r."""

    reach = 3.0

    def __call__(self, squares: Floats) -> Floats:
        return self.with_slope(squares)[0]

    def with_slope(self, squares: Floats) -> tuple[Floats, Floats]:
        squares *= 3
        correlations = np.sqrt(np.minimum(squares, _LARGEST_EXPONENT**2, out=squares), out=squares)
        decay = np.exp(-correlations)
        correlations += 1
        correlations *= decay
        decay *= 3
        return correlations, decay


GAUSSIAN: Profile = _Gaussian()
MATERN: Profile = _Matern()
ROUGH_MATERN: Profile = _RoughMatern()
