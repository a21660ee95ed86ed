"""Breeds genomes: newcomers, and children that differ from a parent in one column."""

from enum import IntEnum

import numpy as np

from ..._support import philox
from ..._support.arrays import Bools, Ints, Words
from ..problem.columns import Columns
from .genomes import (
    LEADING_FACTORS,
    MODULUS,
    MOST_RIVALS,
    OFFSET,
    PERIODIC_RUNS,
    SHIFT,
    STEP,
    Generation,
    Genomes,
    genes_of,
    new_genomes,
)

_KINDS = 12  # all that `_Kind` does not name are newcomers
_LONGEST_VECTOR = 2**23 - 1  # of its square


class _Kind(IntEnum):
    NUDGED = 0
    RESEAMED = 1
    REDRAWN = 2
    NEWCOMER = 3


def breed(
    columns: Columns, key: int, numbers: Ints, parents: Genomes, generation: Generation
) -> Genomes:
    """Return the genome of each of the designs `numbers` (count,). Its separation is left at 0."""
    runs, factors = columns.grid.runs, np.arange(1, len(columns))
    choice = philox.draw(key, numbers, 0, philox.LATTICE_SLOT)
    words = philox.draw(key, numbers[:, None], factors, philox.LATTICE_SLOT)

    kind = np.full(len(numbers), _Kind.NEWCOMER)
    genomes = new_genomes(len(numbers), len(columns))
    if len(parents):
        kind = np.minimum(philox.below(choice[0], _KINDS), _Kind.NEWCOMER)
        genomes = parents[philox.below(choice[1], len(parents))]
    is_newcomer = kind == _Kind.NEWCOMER
    grown = np.where(choice[1] & 1, philox.below(choice[1], generation.most_grown + 1), 0)
    periodic_runs = np.where(is_newcomer, runs - grown, genomes[:, PERIODIC_RUNS])

    changed = 1 + philox.below(choice[2], len(factors))
    varied = is_newcomer[:, None] | (factors == changed[:, None])
    is_new = varied & (kind >= _Kind.REDRAWN)[:, None]
    genes = genes_of(genomes).astype(np.int64)
    # Half of the designs have one modulus in all columns, as a true lattice does.
    modulus_words = np.where(choice[0, :, None] & 1, words[..., :1], words)
    moduli = _moduli(runs, periodic_runs[:, None], modulus_words, generation.modulus_spread)
    genes[is_new, MODULUS] = moduli[is_new]
    genes[..., STEP], free_shifts = _best_rivals(genes, is_new, choice, words, generation.rivals)
    is_nudged = (kind == _Kind.NUDGED)[:, None, None]
    seamed = _seamed(genes, free_shifts, words)
    genes[varied] = np.where(is_nudged, _nudged(genes, words), seamed)[varied]

    children = new_genomes(len(numbers), len(columns))
    children[:, PERIODIC_RUNS] = periodic_runs
    genes_of(children)[...] = genes
    return children


def _moduli(runs: int, periodic_runs: Ints, words: Words, spread: int) -> Ints:
    near = philox.below(words[3], 8) // 3
    is_wide = (periodic_runs == runs) & (words[3] & 1 == 1)
    wide = np.where(is_wide, philox.below(words[0], 2 * spread + 1) - spread, 0)
    moduli: Ints = np.minimum(periodic_runs + near + wide, 2 * periodic_runs)
    return moduli


def _has_free_shift(words: Words) -> Bools:
    is_free: Bools = words[1] & 7 < 2
    return is_free


def _seamed(genes: Ints, free_shifts: Ints, words: Words) -> Ints:
    """Draw shifts and offsets. Most are those that tend to hide the seams between periods."""
    modulus, step = genes[..., MODULUS], genes[..., STEP]
    shift_kind, offset_kind = words[1] & 7, words[2] & 3
    shift = np.select(
        [_has_free_shift(words), shift_kind == 2, shift_kind < 5], [free_shifts, 1, -1], 1 - step
    )
    any_offset = philox.below(words[2], modulus)
    offset = np.select([offset_kind == 0, offset_kind == 1], [any_offset, step - 1], step)
    return np.stack([modulus, step, shift % modulus, offset % modulus], axis=-1)


def _nudged(genes: Ints, words: Words) -> Ints:
    """Move each offset, and half of the shifts, by up to a step."""
    modulus, step = genes[..., MODULUS], genes[..., STEP]
    for_shift, for_offset = philox.below(words[1:3], 2 * step + 1) - step
    shift = genes[..., SHIFT] + np.where(words[3] & 1, for_shift, 0)
    offset = genes[..., OFFSET] + for_offset
    return np.stack([modulus, step, shift % modulus, offset % modulus], axis=-1)


def _rivals(moduli: Ints, choice: Words, rivals: int) -> tuple[Ints, Ints]:
    """Return steps and free shifts (count, rivals, columns) for moduli (count, 1, columns).

    Steps past half of the modulus give mirror images. A few designs take the powers of one step, as
    Korobov's lattices do: the most symmetric are among those, and are too rare to meet by chance.
    """
    numbers = np.arange(rivals)[:, None] + MOST_RIVALS * np.arange(1, 1 + moduli.shape[-1])
    words = philox.hashed(choice[3, :, None, None], numbers).astype(np.int64)
    steps = 1 + ((words >> 16) * (moduli // 2) >> 16)

    is_power = choice[0] & 15 == 15
    leading = moduli[is_power, :, : LEADING_FACTORS - 1]
    bases = 1 + ((words[is_power, :, :1] >> 16) * (leading // 2) >> 16)
    powers = bases ** np.arange(1, 1 + leading.shape[-1])
    steps[is_power, :, : LEADING_FACTORS - 1] = powers % leading
    return np.maximum(steps, 1), (words & 0xFFFF) * moduli >> 16


def _best_rivals(
    genes: Ints, is_new: Bools, choice: Words, words: Words, rivals: int
) -> tuple[Ints, Ints]:
    """Draw rivals for the new columns. Return the steps and free shifts of the most promising.

    That has the longest shortest vector, which follows from the genes far sooner than a score.
    """
    moduli, old_steps, old_shifts, _ = np.moveaxis(genes[:, None], -1, 0)
    new_steps, free_shifts = _rivals(moduli, choice, rivals)
    steps = np.where(is_new[:, None], new_steps, old_steps)
    new_shifts = np.where(_has_free_shift(words)[:, None], free_shifts, 0)
    shifts = np.where(is_new[:, None], new_shifts, old_shifts)
    best = np.arange(len(genes)), _shortest_vectors(moduli, steps, shifts).argmax(axis=1)
    return steps[best], free_shifts[best]


def _shortest_vectors(moduli: Ints, steps: Ints, shifts: Ints) -> Ints:
    """Return the squared lengths (count, rivals) in the endless sequences from 0."""
    modulus, step, shift = (
        np.moveaxis(each[..., : LEADING_FACTORS - 1], -1, 0).astype(np.int32, "C")
        for each in (moduli, steps, shifts)
    )
    period = modulus // np.gcd(modulus, step)
    places = np.zeros_like(step)
    shortest = np.full(step.shape[1:], _LONGEST_VECTOR, np.int32)
    lag = 1
    while lag**2 < shortest.max():
        places = (places + np.where(lag % period, step, step + shift)) % modulus
        squares = np.square(np.minimum(places, modulus - places))
        np.minimum(shortest, lag**2 + squares.sum(axis=0, dtype=np.int32), out=shortest)
        lag += 1
    return shortest.astype(np.int64)
