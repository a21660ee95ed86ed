"""Sliced Latin hypercubes as a `scipy.stats.qmc` engine. This module needs SciPy."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._api.sample import sample
from ._support import checks, limits
from ._support.arrays import Floats
from ._support.errors import InputError, import_optional

if TYPE_CHECKING:
    QMCEngine = Any
else:
    QMCEngine = import_optional("scipy.stats.qmc", "fslhd_gpu.qmc", "scipy").QMCEngine

__all__ = ["SlicedLatinHypercube"]


class SlicedLatinHypercube(QMCEngine):  # type: ignore[misc]
    """Draws unbiased sliced Latin hypercubes, as `fslhd_gpu.sample` does.

    Parameters
    ----------
    d : int
        The number of factors.
    sizes : sequence of int
        The runs in each slice.
    optimization : None
        SciPy's optimisers would break the slices. Use `fslhd_gpu.optimize`.
    rng, seed : int, numpy.random.Generator or RandomState, optional
        Two names for one argument, as in SciPy.

    Notes
    -----
    `random(n)` returns an (n, d) array. `n` must be a multiple of the sum of the sizes, and gives
    that many independent designs, one after another.

    Examples
    --------
    >>> SlicedLatinHypercube(2, sizes=[4, 8, 12], rng=0).random(24).shape
    (24, 2)
    """

    def __init__(
        self,
        d: int,
        sizes: Sequence[int],
        *,
        optimization: None = None,
        rng: checks.Rng = None,
        seed: checks.Rng = None,
    ) -> None:
        if rng is not None and seed is not None:
            raise TypeError("give rng or seed, not both")
        if optimization is not None:
            raise InputError("optimization would break the slices: use fslhd_gpu.optimize instead")
        self.sizes = checks.sizes(sizes, limits.SAMPLE_RUNS)
        keyword = "rng" if "rng" in inspect.signature(QMCEngine.__init__).parameters else "seed"
        source = seed if rng is None else rng
        if isinstance(source, np.random.RandomState):  # which some SciPy releases would refuse
            source = checks.seed(source)
        super().__init__(d=d, **{keyword: source})
        self._init_quad = {"d": d, "sizes": self.sizes}  # how `qmc_quad` makes more engines

    def random(self, n: int | None = None, *, workers: int = 1) -> Floats:
        """Draw `n` points, as an (n, d) array; by default one design."""
        points: Floats = super().random(sum(self.sizes) if n is None else n, workers=workers)
        return points

    def _random(self, n: int = 1, *, workers: int = 1) -> Floats:
        runs = sum(self.sizes)
        count = checks.whole_number("n", n, 0, 2**53)
        if count % runs:
            raise InputError(
                f"n must be a multiple of {runs}, the sum of the sizes {list(self.sizes)}, not {n}"
            )
        limits.require_memory(16 * count * self.d, f"a sample of {count:,} points")
        if not count or not self.d:
            return np.empty((count, self.d))
        designs = (sample(self.sizes, self.d, rng=self.rng) for _ in range(count // runs))
        return np.concatenate([design.points for design in designs])
