"""The model's error on functions and real studies that it was never tuned on.

It stands beside scikit-learn's Gaussian process with a noise term, and beside an earlier release.
Only summaries are printed by default, since tuning on single results would spoil the sets.
"""

from __future__ import annotations

import argparse
import inspect
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import sklearn
from cache import cache_path
from common import ROOT, Array, print_machine, print_table, sized
from releases import Release, add_beside_flag
from scipy.stats import gmean
from set_aside_simulators import SET_ASIDE_SIMULATORS
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from studies import Study, real_studies, study_of


def function_studies(seed: int) -> Iterator[Study]:
    """Yield a study of each function."""
    return (study_of(simulator, seed) for simulator in SET_ASIDE_SIMULATORS)


SETS = {"functions": function_studies, "real": real_studies}


def by_scikit_learn(study: Study) -> Array:
    """Return the predictions of a Matérn 5/2 process with noise, from the best of three starts."""
    recipe = inspect.getsource(by_scikit_learn) + sklearn.__version__
    path = cache_path(recipe.encode(), study.fingerprint())
    if not path.exists():
        factors = study.points.shape[1]
        smooth = Matern([0.4 * factors**0.5] * factors, (0.03, 300), nu=2.5)
        kernel = ConstantKernel() * smooth + WhiteKernel(1e-3, (1e-8, 1))
        process = GaussianProcessRegressor(
            kernel, normalize_y=True, n_restarts_optimizer=2, random_state=0
        )
        np.savez(path, process.fit(study.points, study.results).predict(study.new_points))
    return np.load(path)["arr_0"]


def over_seeds(studies: Sequence[Study], ratios: Array) -> dict[str, float]:
    """Return the geometric mean of the ratios of the studies that share each name."""
    by_name = defaultdict(list)
    for study, ratio in zip(studies, ratios, strict=True):
        by_name[study.name].append(ratio)
    return {name: float(gmean(own)) for name, own in by_name.items()}


def report(studies: Sequence[Study], ours: Release, earlier: Release | None, each: bool) -> None:
    """Print the ratios of one set's errors, and the share that the ranges hold."""

    def errors(predictions: Sequence[Array]) -> Array:
        return np.array([*map(Study.error_of, studies, predictions)])

    outcomes = ours.analyze(studies)
    our_errors = errors([outcome.predictions for outcome in outcomes])
    their_errors = errors([by_scikit_learn(study) for study in studies])
    ratios = {"Ours over scikit-learn's": our_errors / their_errors}
    if earlier:
        earlier_errors = errors([outcome.predictions for outcome in earlier.analyze(studies)])
        ratios["Ours over the earlier release's"] = our_errors / earlier_errors
    ratios["Reported over true"] = [outcome.reported_error for outcome in outcomes] / our_errors
    columns = {title: over_seeds(studies, own) for title, own in ratios.items()}

    def summary(title: str) -> list[str]:
        own = [*columns[title].values()]
        figures = gmean(own), np.median(own), min(own), max(own)
        return [title, *(f"{figure:.2f}" for figure in figures)]

    names = [*dict.fromkeys(study.name for study in studies)]
    held = np.mean(
        [
            np.mean((outcome.low <= study.truth) & (study.truth <= outcome.high))
            for study, outcome in zip(studies, outcomes, strict=True)
        ]
    )
    print(f"\nOf {len(names)} responses, the 95 % ranges held {100 * held:.1f} % on average.")
    print_table(("Error", "Geometric mean", "Median", "Lowest", "Highest"), map(summary, columns))
    if each:
        rows = ([name, *(f"{own[name]:.2f}" for own in columns.values())] for name in names)
        print_table(("Response", *columns), rows)


def main() -> None:
    """Print a table for each set."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--seeds", type=int, default=sized(2, 1))
    parser.add_argument("--each", action="store_true", help="print every response's ratios too")
    add_beside_flag(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)  # a length scale may rest on its bound
    print_machine()
    ours = Release(ROOT)
    for name in options.sets:
        studies = [study for seed in range(options.seeds) for study in SETS[name](seed)]
        report(sized(studies, studies[:1]), ours, options.beside, options.each)


if __name__ == "__main__":
    main()
