"""A monotone warp of each continuous column, so that a power law of a factor becomes a line."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.arrays import Floats, Ints
from .hyperparameters import NONE, Block

_PRIOR_PRECISION = 1.0
_STRONGEST = 8.0
_NEAREST_POLE = 0.51  # from the middle of the range, so just beyond its ends
_LEAST_BEND = 1e-5


@dataclass(frozen=True, eq=False)
class Warp:
    """Takes t, a column less 1/2, to -log(1 - b t) / b, and goes on straight beyond the range.

    That is the logarithm of the factor from an origin that is learned. The bend b is
    tanh(strength / 2) / 0.51, so a strength of 0 leaves the column as it is.
    """

    columns: Ints
    strengths: Block

    @classmethod
    def none(cls) -> Warp:
        """Return the warp that only centres the columns."""
        return cls(np.arange(0), NONE)

    @classmethod
    def straight(cls, factor_of: Ints) -> Warp:
        """Return a warp of every continuous column, with no bend yet."""
        columns = np.flatnonzero(np.bincount(factor_of)[factor_of] == 1)
        strengths = np.zeros(len(columns))
        return cls(columns, Block(strengths, 0.0, _PRIOR_PRECISION, -_STRONGEST, _STRONGEST))

    @cached_property
    def _bends(self) -> Floats:
        bends = np.tanh(self.strengths.values / 2) / _NEAREST_POLE
        return np.where(np.abs(bends) < _LEAST_BEND, _LEAST_BEND, bends)

    def __call__(self, points: Floats) -> Floats:
        """Return points (count, columns), centred and warped."""
        warped = points - 0.5
        if len(self.columns):
            centred, bends = warped[:, self.columns], self._bends
            inside = centred.clip(-0.5, 0.5)
            beyond = (centred - inside) / (1 - bends * inside)
            warped[:, self.columns] = beyond - np.log1p(-bends * inside) / bends
        return warped

    def gradient(self, points: Floats, by_warped: Floats) -> Floats:
        """Return a cost's gradient for the strengths, given that for the warped points."""
        if not len(self.columns):
            return np.zeros(0)
        centred, bends = points[:, self.columns] - 0.5, self._bends
        inside = centred.clip(-0.5, 0.5)
        slopes = 1 / (1 - bends * inside)
        by_bend = (inside * slopes + np.log1p(-bends * inside) / bends) / bends
        by_bend += (centred - inside) * inside * slopes**2
        bend_by_strength = (1 - np.tanh(self.strengths.values / 2) ** 2) / (2 * _NEAREST_POLE)
        gradient: Floats = (by_warped[:, self.columns] * by_bend).sum(axis=0) * bend_by_strength
        return gradient
