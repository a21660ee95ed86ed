"""Runs that give no model, and runs at the very edge of what is allowed."""

import numpy as np
import pytest
from test_coverage import halton, model_of, runs_at

import fslhd_gpu as fslhd
from fslhd_gpu._learn.batch.candidates import Rounding
from fslhd_gpu._learn.batch.failures import fit_failures
from fslhd_gpu._learn.inputs import Inputs
from fslhd_gpu._model.runs.results import Results
from fslhd_gpu._support.errors import InputError


@pytest.mark.parametrize(
    ("results", "cause"),
    [
        ([np.nan] * 6, "has no results yet"),
        ([1, 2, 3, 4, np.nan, np.nan], "only 4 distinct runs"),
        ([0] * 6, "is 0 in every run"),
        ([-3e8] * 5 + [np.nextafter(-3e8, 0)], r"is -3e\+08 in every run"),
    ],
)
def test_results_that_give_no_model_are_explained(results, cause):
    with pytest.raises(InputError, match=cause):
        model_of(halton(6, 2), np.array(results, float))


@pytest.mark.parametrize(("runs", "failures"), [(8, 0), (8, 8), (4, 2)])
def test_failures_get_no_model_if_all_runs_end_alike_or_are_too_few(runs, failures):
    values = halton(runs, 2)
    failed = np.arange(runs) < failures
    results = Results(np.where(failed, np.nan, 1.0), failed)
    model = fit_failures(Inputs(runs_at(values)), values, [results])
    assert model.posterior is None
    assert model.chance_of_success(values).tolist() == [1] * runs


def test_a_value_may_be_rounded_to_either_end_of_its_range_and_no_further():
    region = runs_at([[1.5, 1.5], [2, 2]], a=fslhd.Real(1, 3), b=fslhd.Real(1.04, 2.96)).region
    values = np.array([[1.01, 2], [2.99, 2], [2, 1.045], [2, 2.955]])
    written, is_allowed = Rounding(region, digits=2, seed=0)(values)
    assert written.tolist() == [[1, 2], [3, 2], [2, 1], [2, 3]]
    assert is_allowed.tolist() == [True, True, False, False]
