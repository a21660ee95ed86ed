"""Philox 4x32-10 (Salmon, Moraes, Dror and Shaw 2011), with the counters of `philox.h`."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Floats, Ints, Words

LATTICE_SLOT = 253
ACCEPTANCE_SLOT = 254
CONSTRUCTION_SLOT = 255
_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)


def key_of(seed: int) -> int:
    """Return the 64-bit key of a seed of any length."""
    if seed < 2**64:
        return seed
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


def philox(key: int, a: Words, b: Words, c: Words, d: Words) -> Words:
    """Encrypt counters of any broadcastable shape, and return their words as (4, ...)."""
    key_low, key_high = key % 2**32, key >> 32
    for _ in range(10):
        left, right = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        a, b = (right >> _HALF) ^ b ^ np.uint64(key_low), right & _LOW
        c, d = (left >> _HALF) ^ d ^ np.uint64(key_high), left & _LOW
        key_low, key_high = (key_low + 0x9E3779B9) % 2**32, (key_high + 0xBB67AE85) % 2**32
    return np.stack([a, b, c, d])


def draw(key: int, chain: ArrayLike, step: ArrayLike, slot: ArrayLike) -> Words:
    """Return the four words, as (4, ...), of each chain's step and slot."""
    chains, steps, slots = (np.asarray(part).astype(np.uint64) for part in (chain, step, slot))
    return philox(
        key,
        steps & _LOW,
        steps >> _HALF,
        chains & _LOW,
        (chains >> _HALF) | (slots << np.uint64(24)),
    )


def below(words: Words, count: ArrayLike) -> Ints:
    """Turn words into integers in [0, count)."""
    return ((words * np.asarray(count).astype(np.uint64)) >> 32).astype(np.int64)


def leftover(words: Words, count: int) -> Words:
    """Return what `below` left unused: fresh words with fewer random bits."""
    return (words * np.uint64(count)) & _LOW


def rotated(words: Words) -> Words:
    """Swap the halves of each word, so that one word serves two small draws."""
    return ((words << np.uint64(16)) | (words >> np.uint64(16))) & _LOW


def hashed(key: ArrayLike, numbers: ArrayLike) -> NDArray[np.uint32]:
    """Return a cheap word for each number, where Philox would cost too much."""
    key, numbers = (np.asarray(each).astype(np.uint32, copy=False) for each in (key, numbers))
    words = numbers * np.uint32(0x9E3779B9) + key
    words = (words ^ words >> 16) * np.uint32(0x85EBCA6B)
    words = (words ^ words >> 13) * np.uint32(0xC2B2AE35)
    return np.asarray(words, np.uint32)


def noise(key: int, shape: tuple[int, ...]) -> Floats:
    """Return numbers with mean 0 and variance 1, which one word keys."""
    words = hashed(key, np.arange(math.prod(shape), dtype=np.uint32))
    signed = words.view(np.int32).reshape(shape)
    return np.multiply(signed, math.sqrt(3) * 2.0**-31, dtype=np.float64)


def uniform(words: Words) -> Floats:
    """Turn words into numbers in (0, 1)."""
    return ((words >> 9).astype(np.float64) + 0.5) * 2.0**-23
