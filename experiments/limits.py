"""The score against the time limit, on one thread. It should fall at every step."""

from statistics import median

from common import print_machine, print_table, shape, sized

import fslhd_gpu as fslhd

LIMITS = sized((0.001, 0.002, 0.004, 0.008, 0.03, 0.1, 1, 10), (0.001,))
ONE_THREAD = {"backend": "cpu", "threads": 1}
CASES = ((30,), 2), ((60,), 4), ((120,), 8), ((250,), 10), ((10, 30, 100), 4)


def score(sizes: tuple[int, ...], factors: int, limit: float) -> str:
    """Return the median over seeds, of which long searches get fewer."""
    seeds = range(15 if limit < 1 else 3 if limit < 10 else 1)
    each = (fslhd.optimize(sizes, factors, time_limit=limit, rng=n, **ONE_THREAD) for n in seeds)
    return f"{median(result.score for result in each):.4g}"


if __name__ == "__main__":
    print_machine()
    print_table(
        ["Design", *(f"{limit:g} s" for limit in LIMITS)],
        ([shape(*case), *(score(*case, limit) for limit in LIMITS)] for case in CASES),
    )
