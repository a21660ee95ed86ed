"""One over the smallest distance: the limit of phi_t as t grows."""

from ..._support.arrays import Floats
from .phi import Phi


class Maximin(Phi):
    """A search works on phi_t, and keeps the design whose closest pair is furthest apart."""

    name = "maximin"
    by_closest_pair = True

    def score(self, total: Floats, scale: Floats, points: Floats) -> Floats:
        return self.inverse_distance(scale)
