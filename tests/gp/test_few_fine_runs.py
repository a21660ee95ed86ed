"""Which cheaper fidelity the truest one leans on."""

import numpy as np
import pytest

from fslhd_gpu._gp.posterior import fit_posterior


@pytest.mark.parametrize(("count", "may_skip"), [(7, False), (22, True)])
def test_only_many_runs_may_overrule_the_order_of_the_fidelities(count, may_skip):
    def fitted(function, runs, cheaper=()):
        points = np.random.default_rng(runs).random((runs, 1))
        return fit_posterior(points, np.arange(1), function(points[:, 0]), cheaper)

    coarse = fitted(lambda x: np.sin(15 * x), 30)
    medium = fitted(lambda x: np.cos(4 * x), 8)
    fine = fitted(lambda x: 2 * np.sin(15 * x), count, [coarse, medium])
    assert (coarse in fine.ensemble.cheaper) == may_skip
