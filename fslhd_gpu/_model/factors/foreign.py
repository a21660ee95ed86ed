"""SciPy's distributions as factors: frozen ones, and the newer random variables."""

import numbers
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.arrays import Floats
from ..._support.blas import reserve_buffers
from ..._support.errors import InputError, import_optional
from ..axes import Axis
from .base import INSIDE, Factor


def is_distribution(value: Any) -> bool:
    """Say whether a value has the methods that a factor needs."""
    return hasattr(value, "cdf") and (hasattr(value, "ppf") or hasattr(value, "icdf"))


class Foreign(Factor):
    """Someone else's distribution."""

    kind = "scipy"

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution
        self._older = hasattr(distribution, "ppf")
        self._inverse = distribution.ppf if self._older else distribution.icdf
        try:
            median = float(self._inverse(0.5))
        except (TypeError, ValueError) as error:
            raise InputError("give a distribution of one variable, with its parameters") from error
        if not np.isfinite(median):
            raise InputError("the distribution's parameters are not valid")

    def __str__(self) -> str:
        family = getattr(self._distribution, "dist", None)
        return f"SciPy's {getattr(family, 'name', type(self._distribution).__name__)}"

    @cached_property
    def discrete(self) -> bool:
        if self._older:
            return hasattr(getattr(self._distribution, "dist", self._distribution), "pmf")
        # The newer kind always has a `pmf`, which for some continuous ones never returns.
        return any("Discrete" in base.__name__ for base in type(self._distribution).__mro__)

    @cached_property
    def _count(self) -> int:
        if not self.discrete:
            return 0
        widths = self._probed_widths()
        return round(1 / widths[0]) if np.ptp(widths) < 1e-9 * widths[0] else 0

    @property
    def has_tails(self) -> bool:  # type: ignore[override]
        return not self._count

    @cached_property
    def _axis(self) -> Axis:
        return super()._axis

    def ppf(self, unit: Floats) -> Floats:
        # A discrete one is slow, or even wrong, at shares that round to 0 or 1.
        inside = (1e-12, 1 - 1e-12) if self.discrete else INSIDE
        return np.asarray(self._inverse(np.clip(unit, *inside)), dtype=np.float64)

    def cdf(self, values: Floats) -> Floats:
        return np.asarray(self._distribution.cdf(values), dtype=np.float64)

    def span(self, values: Floats) -> tuple[Floats, Floats]:
        if not self.discrete:
            share = self.cdf(values)
            return share, share
        if not self._older:  # its values are whole, and its `cdf` may slope between them
            whole = np.where(values == np.floor(values), values, np.nan)
            low, high = self.cdf(whole - 1), self.cdf(whole)
        else:  # a value that was shifted by `loc` may be a rounding error off
            slack = np.minimum(1e-12 * np.maximum(np.abs(values), 1e-3), 0.25)
            low, high = self.cdf(values - slack), self.cdf(values + slack)
        return np.where(low < high, low, np.nan), high

    def _description(self) -> dict[str, Any]:
        """Give the name and parameters, if SciPy can make the distribution again from those."""
        frozen = self._distribution
        family = getattr(frozen, "dist", None)
        if family is not None and type(family).__name__ == f"{family.name}_gen":
            parameters = [*frozen.args, *frozen.kwds.values()]
            are_numbers = all(isinstance(each, numbers.Real) for each in parameters)
            if are_numbers and type(family).__module__.startswith("scipy."):
                named = {name: float(value) for name, value in frozen.kwds.items()}
                given = {"name": family.name, "args": [*map(float, frozen.args)], "kwds": named}
                return {"type": self.kind, **given}
        return {"type": "other"}


def named_distribution(name: str, args: list[float], kwds: dict[str, float]) -> Foreign:
    """Undo `Foreign._description`."""
    reserve_buffers(f"the distribution {name}")
    stats = import_optional("scipy.stats", f"the distribution {name}", "scipy")
    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise InputError(f"SciPy has no distribution {name!r}")
    return Foreign(family(*args, **kwds))
