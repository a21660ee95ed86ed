"""The layouts and numbers that Python shares with the kernels: the mirror of `job.h`."""

from enum import IntEnum

import numpy as np

from .._model.criteria import CRITERIA

KERNELS = ("build", "survey", "sese", "two_part", "anneal", "relax", "settle", "lattices")
CRITERION_OF = {variant: kind for kind in CRITERIA.values() for variant in kind.kernels}
VARIANTS = tuple(CRITERION_OF)
TALLY_WORDS = 8
PARAMETER_BYTES = 32


class Shortcut(IntEnum):
    """How a CPU's relaxation skips far pairs."""

    NONE = 0
    NEIGHBOUR_LISTS = 1
    SCREEN = 2


def _struct(*blocks: tuple[str, str]) -> "np.dtype[np.void]":
    return np.dtype([(name, kind) for kind, names in blocks for name in names.split()], align=True)


JOB = _struct(
    ("u8", "seed first_chain origin first_step"),
    ("i4", "steps chains"),
    (
        "i4",
        "runs points factors slices groups resolution stride "
        "memo_words workspace_words field_words",
    ),
    ("f4", "power weight correlation_weight repeat_gap mean_gain"),
    (
        "i4",
        "anchors inequalities inequality_count program_steps ordered any_discrete any_pieces "
        "shortcut screened_slice maximin thresholds bins entry given",
    ),
    (f"V{PARAMETER_BYTES}", "parameters"),
)

COLUMN, EXACT_COLUMN = (
    _struct(("i4", "spans pieces piece_count reach unordered"), (number, "tie stretch gain"))
    for number in ("f4", "f8")
)

ROW_JOB = _struct(("f8", "exponent repeat_gap"), ("i4", "factors stride first_row last_row"))

RECORD = _struct(
    ("f8", "score best_score threshold"),
    ("i8", "accepted improved evaluations"),
    ("i4", "at_best age"),
)
