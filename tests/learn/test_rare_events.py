"""Responses that are the same in nearly every run, and so in all the runs of some fold."""

from pathlib import Path

import numpy as np
import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._learn.findings import POOR


@pytest.mark.parametrize(
    ("runs", "usual", "event"), [(5, 0, 1), (10, 0, -3), (10, 0, 1e-200), (10, 7, 9), (40, 0, 1)]
)
def test_one_event_gives_a_poor_model(runs, usual, event):
    results = np.full(runs, float(usual))
    results[1] = event
    response = fslhd.analyze(fslhd.sample([runs], 2, rng=0), {"y": results})["y"]
    assert response.error > POOR
    assert response.mean == pytest.approx(results.mean(), rel=1e-9, abs=0)
    assert np.isfinite(response.interval([[0.5, 0.5]])).all()


@pytest.mark.parametrize(
    "command", ["predict runs.csv --at runs.csv", "extend runs.csv --sizes 2 --response cracked"]
)
def test_the_commands_say_that_the_model_is_poor(run, command):
    values = fslhd.sample([10], 2, rng=0).values
    rows = [f"{a},{b},{int(number == 1)}" for number, (a, b) in enumerate(values)]
    Path("runs.csv").write_text("\n".join(["a,b,cracked", *rows]))
    Path("factors.csv").write_text("name,low,high\na,0,1\nb,0,1")
    outcome = run(f"{command} --factors factors.csv")
    assert outcome.status == 0
    assert "poor" in outcome.err


def test_next_runs_are_chosen_when_a_fold_leaves_no_doubt():
    results = np.full(12, 1e-300)
    results[1] = 1
    with pytest.warns(UserWarning, match="poor"):
        extended = fslhd.extend(fslhd.sample([12], 2, rng=1), 2, responses={"y": results})
    assert extended.design.values.shape == (14, 2)
