"""Nominal costs in seconds of one CPU core.

They size the work of a run and its first launch. They are formulas, not measurements, so that a
run with no time limit is the same on every machine.
"""

from .._model.problem import Problem


def candidate_seconds(problem: Problem) -> float:
    """Return the cost of proposing and scoring one move."""
    measure = problem.measure
    per_factor = 1 if measure.by_distance else 2.5
    per_pair = 12.0
    if measure.by_distance:
        exponent = measure.power / measure.phi.order
        per_pair = 16 if exponent == 25 else 28 if exponent.is_integer() and exponent < 256 else 70
    fixed = 110 + (12 * problem.factors if measure.penalty_weight else 0)
    return 1e-9 * (fixed + 0.1 * problem.runs * (per_pair + per_factor * problem.factors))


def scoring_seconds(problem: Problem) -> float:
    """Return the cost of building one design and scoring it from nothing."""
    correlations = problem.runs * problem.factors**2 if problem.measure.penalty_weight else 0
    return problem.runs / 4 * candidate_seconds(problem) + 2e-9 * correlations


def exact_scoring_seconds(problem: Problem) -> float:
    """Return the cost of validating and scoring the winner in NumPy."""
    measure = problem.measure
    groups = measure.groups(problem.grid)
    pairs = sum((group.rows.stop - group.rows.start) ** 2 for group in groups) / 2
    by_product = measure.by_distance and measure.metric == "euclidean" and problem.runs > 400
    per_factor = 0.1 if by_product else 4 if measure.criterion == "cd2" else 2
    per_pair = 10 + per_factor * problem.factors
    return 1e-9 * pairs * per_pair + len(groups) * (4e-5 + 3e-6 * problem.factors)
