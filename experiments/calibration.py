"""The share of new results that the 95 % ranges hold, for five kinds of response.

The functions are those that the model is tuned on.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from common import ROOT, Array, print_machine, print_table, sized
from more_simulators import MORE_SIMULATORS
from releases import Outcome, Release
from scipy.stats import gmean
from simulators import SIMULATORS
from studies import Study, study_of, study_with_fidelities

FUNCTIONS = {simulator.name: simulator for simulator in (*SIMULATORS, *MORE_SIMULATORS)}


def plain(name: str, seed: int) -> Study:
    """Return a function's study."""
    return study_of(FUNCTIONS[name], seed)


def with_fidelities(name: str, seed: int) -> Study:
    """Return a function's study at three levels."""
    return study_with_fidelities(FUNCTIONS[name], seed)


def _changed(study: Study, title: str, change: Callable[[Array, Array], Array]) -> Study:
    """Return a study whose results are a function of its points and its standardised results."""
    mean, sd = study.truth.mean(), study.truth.std()
    return study._replace(
        name=f"{study.name}, {title}",
        results=change(study.points, (study.results - mean) / sd),
        truth=change(study.new_points, (study.truth - mean) / sd),
    )


def exponential(name: str, seed: int) -> Study:
    """Return a study whose results are about log-normal."""
    return _changed(plain(name, seed), "exponential", lambda _, y: np.exp(y))


def floored(name: str, seed: int) -> Study:
    """Return a study of which about half the results are zero."""
    return _changed(plain(name, seed), "floor at zero", lambda _, y: np.maximum(y, 0))


def counted(name: str, seed: int) -> Study:
    """Return a study of small Poisson counts."""
    rng = np.random.default_rng(seed)
    return _changed(plain(name, seed), "counts", lambda _, y: rng.poisson(3 * np.exp(y / 2)) * 1.0)


def noisy(sd: float, name: str, seed: int) -> Study:
    """Return a study with normal noise, whose size is a share of the function's deviation."""
    rng = np.random.default_rng(seed)
    return _changed(plain(name, seed), f"noise {sd}", lambda _, y: rng.normal(y, sd))


def unevenly_noisy(name: str, seed: int) -> Study:
    """Return a study whose noise grows tenfold along the first factor."""
    rng = np.random.default_rng(seed)
    return _changed(
        plain(name, seed), "growing noise", lambda x, y: rng.normal(y, 0.05 * 10 ** x[:, 0])
    )


def cases(make: Callable[[str, int], Study], names: str) -> list[Callable[[int], Study]]:
    """Return, for each named function, what makes its study from a seed."""
    return [partial(make, name) for name in names.split(", ")]


GROUPS = {
    "smooth": cases(plain, "Branin, camel, curved, Park, OTL circuit, piston, borehole, Friedman"),
    "rough": cases(
        plain, "Franke, Ishigami, Hartmann 6, robot arm, kinks, wave, Hartmann 3, front"
    ),
    "skewed": [
        *cases(plain, "resonance, cantilever, corner peak, Rosenbrock, central peak"),
        *cases(exponential, "curved"),
        *cases(floored, "Park, OTL circuit"),
    ],
    "noisy": [
        *cases(partial(noisy, 0.1), "Franke, cantilever, piston"),
        *cases(partial(noisy, 0.4), "curved, borehole"),
        *cases(unevenly_noisy, "Park, OTL circuit"),
        *cases(counted, "Park"),
    ],
    "multi-fidelity": cases(
        with_fidelities, "Branin, Franke, Ishigami, Park, cantilever, OTL circuit, piston, borehole"
    ),
}


def figures(study: Study, outcome: Outcome) -> tuple[float, ...]:
    """Return the shares within, below and above the ranges, and reported over true error."""
    below, above = np.mean(study.truth < outcome.low), np.mean(study.truth > outcome.high)
    held = np.mean((outcome.low <= study.truth) & (study.truth <= outcome.high))
    return held, below, above, outcome.reported_error / study.error_of(outcome.predictions)


def row(title: str, found: Sequence[Array]) -> list[str]:
    """Return the mean figures of some studies."""
    held, below, above, honesty = np.transpose(found)
    shares = held.mean(), below.mean(), above.mean(), held.min()
    return [title, *(f"{100 * share:.1f} %" for share in shares), f"{gmean(honesty):.2f}"]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=GROUPS)
    parser.add_argument("--seeds", type=int, default=sized(3, 1))
    parser.add_argument("--each", action="store_true", help="print every study's figures too")
    options = parser.parse_args()
    print_machine()
    group_of, studies = [], []
    for group in options.groups:
        for make in sized(GROUPS[group], GROUPS[group][:1]):
            studies += map(make, range(options.seeds))
            group_of += [group] * options.seeds
    found = np.array([*map(figures, studies, Release(ROOT).analyze(studies))])
    of_groups = [row(group, found[np.array(group_of) == group]) for group in options.groups]
    of_studies = [
        row(f"{group}: {study.name}", [own])
        for group, study, own in zip(group_of, studies, found, strict=True)
    ]
    header = "Held", "Below", "Above", "Least held", "Reported over true error"
    print_table(("Responses", *header), of_groups)
    if options.each:
        print_table(("Study", *header), of_studies)


if __name__ == "__main__":
    main()
