"""The batch optimiser with an acquisition whose best batch is known, and its candidates."""

import numpy as np
import pytest
from scipy import stats

import fslhd_gpu as fslhd
from fslhd_gpu._api.design import runs_of
from fslhd_gpu._learn.batch.candidates import Candidates, Rounding, draw_candidates
from fslhd_gpu._learn.batch.failures import fit_failures
from fslhd_gpu._learn.batch.optimiser import BatchOptimiser
from fslhd_gpu._learn.inputs import Inputs
from fslhd_gpu._model.runs.results import Results

LINE = np.array([[0.0], [2.0], [5.0], [9.0]])  # candidates, for one factor from 0 to 10


def inputs_of(factors, rules=None):
    return Inputs(runs_of(fslhd.sample(3, factors, constraints=rules, rng=0)))


class Nearness:
    """Each run is worth 1, less its squared distance from a target."""

    def __init__(self, target):
        self.target = target

    def among(self, candidates):
        self.candidates = candidates
        return self

    def values(self):
        return 1 - np.square(self.candidates - self.target).sum(axis=1)

    def take(self, chosen):
        pass

    def with_gradient(self, batch):
        return len(batch) - np.square(batch - self.target).sum(), 2 * (self.target - batch)


def certain(values):
    return np.ones(len(values))


def optimiser(*, made=(), may_repeat=False, success=certain, digits=None, factor=(0, 10)):
    inputs = inputs_of({"x": factor})
    candidates = Candidates(LINE, Rounding(inputs.region, digits, 0))
    return BatchOptimiser(inputs, candidates, np.reshape(made, (-1, 1)), may_repeat, success, 30)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [2, 5, 0]),
        ({"made": [2.0]}, [5, 0, 9]),
        ({"made": [-0.0]}, [2, 5, 9]),
        ({"made": [2.0], "may_repeat": True}, [2, 2, 2]),
        # 0.99 * 0.975^3 lies between the 0.96 and the 0.91 of the next two.
        ({"success": lambda x: np.where(x[:, 0] == 2, 0.975, 1)}, [5, 2, 0]),
    ],
)
def test_the_greedy_choice_takes_the_best_that_is_left(options, expected):
    assert optimiser(**options).greedy(Nearness(0.3), 3).ravel().tolist() == expected


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 3.2),
        ({"digits": 1}, 3),
        ({"digits": 2, "made": [3.2]}, 2.6),
        ({"success": lambda x: np.where(x[:, 0] > 3, 0.99, 1)}, 3.2),
        ({"success": lambda x: np.where(x[:, 0] > 3, 0.97, 1)}, 2.6),
        ({"success": lambda x: np.where(x[:, 0] > 2.5, 0.97, 1)}, 2.3),
        ({"success": lambda x: np.where(x[:, 0] > 2.1, 0.97, 1)}, 2),
        ({"factor": fslhd.Integer(0, 10)}, 2),
    ],
)
def test_a_run_moves_as_far_towards_the_optimum_as_it_may(options, expected):
    assert optimiser(**options).maximise(Nearness(0.32), 1).item() == pytest.approx(expected)


def test_two_runs_never_move_to_one_point():
    batch = optimiser(digits=2).maximise(Nearness(0.32), 2)
    assert batch.ravel().tolist() == [3.2, 4.1]


@pytest.mark.parametrize(("target", "start", "expected"), [(1.2, 9.0, 10), (-0.2, 2.0, 0)])
def test_a_run_stops_at_the_end_of_the_range(target, start, expected):
    assert optimiser().refined(Nearness(target), np.array([[start]])).item() == expected


def test_a_refinement_that_rounding_spoils_is_dropped():
    inputs = inputs_of({"x": (0, 10)})
    candidates = Candidates(np.array([[3.3]]), Rounding(inputs.region, 1, 0))
    coarse = BatchOptimiser(inputs, candidates, np.zeros((0, 1)), False, certain, 30)
    assert coarse.maximise(Nearness(0.34), 1).item() == 3.3


def test_half_the_candidates_are_uniform_and_half_follow_the_arcsine_law():
    values = draw_candidates(inputs_of({"x": (0, 1)}), 1024, 20, None, 0).values.ravel()
    assert len(values) == 1024
    assert stats.kstest(values, lambda x: (x + stats.arcsine.cdf(x)) / 2).statistic < 0.003


def test_outlying_candidates_stop_half_a_run_from_the_end_of_a_tail():
    values = draw_candidates(inputs_of({"x": stats.norm()}), 1024, 10, None, 0).values
    quantiles = stats.norm.cdf(values)
    assert np.mean(np.isclose(quantiles, 0.05, atol=1e-9)) > 0
    assert np.sum(quantiles < 0.0499) == pytest.approx(0.05 * 512, abs=1)
    assert np.sum(quantiles > 0.9501) == pytest.approx(0.05 * 512, abs=1)


def test_candidates_get_the_digits_that_a_narrow_range_needs():
    with pytest.warns(UserWarning, match="need 3 digits"):
        candidates = draw_candidates(inputs_of({"x": (1.02, 1.04)}), 64, 20, 1, 0)
    assert candidates.values.ravel().tolist() == [1.02, 1.03, 1.04]


def test_rounding_refuses_runs_that_it_takes_out_of_the_region():
    region = inputs_of({"a": (0.12, 0.88), "b": (0, 1)}, ["a + b < 1.25"]).region
    runs = np.array([[0.31, 0.49], [0.13, 0.5], [0.87, 0.1], [0.66, 0.56]])
    written, is_allowed = Rounding(region, 1, 0)(runs)
    assert written.tolist() == [[0.3, 0.5], [0.1, 0.5], [0.9, 0.1], [0.7, 0.6]]
    assert is_allowed.tolist() == [True, False, False, False]


def test_a_run_has_failed_if_any_response_has_and_one_under_way_says_nothing():
    x = np.linspace(0, 1, 40)
    is_pending = (x > 0.8) & (x < 0.97)
    has_failed = (x > 0.6) & ~is_pending
    sound = Results(np.where(is_pending, np.nan, x), np.zeros(40, bool))
    failing = Results(np.where(x > 0.6, np.nan, x), has_failed)
    model = fit_failures(inputs_of({"x": (0, 1)}), x[:, None], [sound, failing])
    assert len(model.posterior.data) == 40 - is_pending.sum()
    chances = model.chance_of_success(np.array([[0.2], [0.7]]))
    np.testing.assert_allclose(chances, [1, 0], atol=0.1)
