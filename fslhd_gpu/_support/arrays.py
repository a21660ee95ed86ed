"""Names for the array types."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Words: TypeAlias = NDArray[np.uint64]  # 32 random bits each, with room to multiply
LevelArray: TypeAlias = NDArray[np.int32]  # (..., runs, factors)
Scores: TypeAlias = NDArray[np.float32]  # at the kernels' precision
Motion: TypeAlias = NDArray[np.float32]  # (chains, words): see `motion_parts`
Records: TypeAlias = NDArray[np.void]  # (chains,) of `abi.RECORD`
Packed: TypeAlias = tuple[dict[str, Any], dict[str, NDArray[Any]]]  # JSON values, and arrays


class Saved(NamedTuple):
    """What was `Packed`, as a checkpoint of some version gives it back."""

    version: int
    values: dict[str, Any]
    arrays: dict[str, NDArray[Any]]


def root_mean_square(numbers: Floats) -> float:
    """Return the root mean square of some numbers, even if their squares would overflow."""
    return float(np.hypot.reduce(numbers) / np.sqrt(len(numbers)))
