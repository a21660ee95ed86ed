"""The numbers that define periodic designs, laid out as the kernels have them."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Genomes: TypeAlias = NDArray[np.int32]  # (count, words)

PERIODIC_RUNS, SEPARATION, _FIRST_GENE = range(3)  # places in a genome
MODULUS, STEP, SHIFT, OFFSET = range(4)  # places in a gene, which defines one column
LEADING_FACTORS = 4  # steps are matched, and distances measured, in no more than these
MOST_RIVALS = 256


class Generation(NamedTuple):
    """How designs are bred and screened.

    Attributes
    ----------
    least_separation : int
        A design with less is not scored.
    rivals : int
        The sets of steps, of which the most promising is taken.
    most_grown : int
        The most runs that are added to a smaller design.
    modulus_spread : int
        How far either way a modulus may be from the usual ones.
    """

    least_separation: int = 0
    rivals: int = 1
    most_grown: int = 0
    modulus_spread: int = 0


def new_genomes(count: int, factors: int) -> Genomes:
    """Return genomes of zeros."""
    return np.zeros((count, _FIRST_GENE + 4 * (factors - 1)), np.int32)


def genes_of(genomes: Genomes) -> NDArray[np.int32]:
    """Return a view (count, factors - 1, 4) of the genes."""
    genes = genomes[:, _FIRST_GENE:]
    return genes.reshape(len(genes), genes.shape[1] // 4, 4)
