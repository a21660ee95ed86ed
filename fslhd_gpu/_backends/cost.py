"""Nominal costs in seconds of one CPU core.

They size the work of a run and its first launch. They are formulas, not measurements, so that a
run with no time limit is the same on every machine.
"""

from .._model.problem import Problem


def candidate_seconds(problem: Problem) -> float:
    """Return the cost of proposing and scoring one move."""
    fixed = 110 + (12 * problem.factors if problem.criterion.penalty_weight else 0)
    return 1e-9 * (fixed + 0.1 * problem.runs * problem.criterion.pair_work)


def scoring_seconds(problem: Problem) -> float:
    """Return the cost of building one design and scoring it from nothing."""
    correlations = problem.runs * problem.factors**2 if problem.criterion.penalty_weight else 0
    return problem.runs / 4 * candidate_seconds(problem) + 2e-9 * correlations


def exact_scoring_seconds(problem: Problem) -> float:
    """Return the cost of validating and scoring the winner in NumPy."""
    pairs = sum(group.size**2 for group in problem.groups) / 2
    per_pair = problem.criterion.numpy_pair_work(problem.runs)
    return 1e-9 * pairs * per_pair + len(problem.groups) * (4e-5 + 3e-6 * problem.factors)
