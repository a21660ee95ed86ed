"""Every backend counts old runs, and keeps to a region."""

import numpy as np
import pytest
from chains import RELAX, STAGES, advance, in_slice, started
from reference import (
    CRITERIA,
    criterion_of,
)

import fslhd_gpu as fslhd
from fslhd_gpu._api.design import runs_of
from fslhd_gpu._api.planning.template import Template
from fslhd_gpu._backends.numpy import NumpyBackend
from fslhd_gpu._backends.protocol import Batch
from fslhd_gpu._backends.stages import (
    SettleStage,
)
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem


def pinned_batch(**options):
    old = fslhd.Design(np.random.default_rng(0).random((9, 3)), [9])
    keywords = {"sizes": (3, 8), "factors": 3, "constraints": options.pop("rule", None)}
    template = Template.checked(keywords, runs_of(old))
    return template, Batch(Problem(template.space.columns, Measure(**options)), 1, 0, 1)


@pytest.mark.filterwarnings("ignore:old runs are kept")
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("rule", [None, ["x1 + 2*x3 <= 1.9", "x1*x2 < 0.6"]], ids=["free", "ruled"])
def test_old_runs_count_and_constraints_hold(backend, criterion, rule):
    template, batch = pinned_batch(criterion=criterion, rule=rule)
    chains = started(backend, batch, {0: template.space.start} if rule else {})
    initial = chains.records["best_score"][0]
    for stage in STAGES:
        advance(chains, in_slice(stage, 1))
    values = np.vstack([template.old.values, template.runs_at(chains.best(0)).values])
    assert not rule or (values[9:, 0] * values[9:, 1] < 0.6).all()
    assert not rule or (values[9:] @ [1, 0, 2] <= 1.9).all()
    assert chains.records["best_score"][0] < initial
    # The search leaves out the old slice, and the pairs within it.
    slices = sum(len(p) * criterion_of(p, criterion) for p in (values[9:12], values[12:])) / 40
    whole, old = (
        criterion_of(part, "phi" if "phi" in criterion else criterion)
        for part in (values, values[:9])
    )
    if criterion in ("phi", "cd2") and not rule:
        expected = whole if criterion == "cd2" else (whole**50 - old**50) ** (1 / 50)
        assert chains.records["best_score"][0] == pytest.approx(expected / 2 + slices, rel=1e-3)
    assert chains.records["best_score"][0] == pytest.approx(
        batch.problem.score(chains.best(0)), 1e-4
    )


def test_old_runs_repel_in_a_relaxation(backend):
    batch = pinned_batch(criterion="ortho-phi")[1]
    both = [backend.start(batch, {}), NumpyBackend().start(batch, {})]
    for chains in both:
        advance(chains, RELAX)
    np.testing.assert_allclose(*(chains.snapshot().motion for chains in both), atol=2e-5)
    advance(both[0], SettleStage())
    assert batch.problem.grid.is_valid(both[0].snapshot().levels[0])
