"""The criteria, one to a file. `kernels/core/criteria.h` lists their kernels in the same order."""

from .base import Criterion, Tally
from .discrepancy import Discrepancy
from .maximin import Maximin
from .maxpro import MaxPro
from .ortho_phi import OrthoPhi
from .phi import Phi

CRITERIA: dict[str, type[Criterion]] = {
    kind.name: kind for kind in (Phi, Maximin, Discrepancy, MaxPro, OrthoPhi)
}

__all__ = ["CRITERIA", "Criterion", "Tally"]
