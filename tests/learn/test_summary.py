"""The sentences of a summary, for findings that are set by hand."""

from dataclasses import replace

import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._learn.accuracy import Accuracy
from fslhd_gpu._learn.coverage import Coverage
from fslhd_gpu._learn.progress import Progress
from fslhd_gpu._learn.sensitivity import Share
from fslhd_gpu._report.text import summary_of


@pytest.fixture(scope="module")
def analysis():
    design = fslhd.sample([12, 6], 2, rng=0)
    return fslhd.analyze(design, design.values**2 @ [1, 2])


@pytest.fixture
def said(analysis):
    def summary(error=0.1, **changes):
        accuracy = Accuracy(miss=3 * error, error=error, measured_noise=0.0)
        changes = {"accuracy": accuracy, "progress": None} | changes
        found = replace(analysis["y"]._findings, **changes)
        return " ".join(summary_of([found], analysis._setting).split())

    return summary


@pytest.mark.parametrize(
    ("error", "verdict", "miss", "advice"),
    [
        (0.04, "very good", "0.12, which is 4.0 %", "More runs are needed only if"),
        (0.06, "good", "0.18, which is 6.0 %", "More runs would sharpen it:"),
        (0.21, "rough", "0.63, which is 21 %", "More runs are needed:"),
        (0.6, "poor, so it cannot say which factors matter", "1.8, which is 60 %", "are needed:"),
    ],
)
def test_the_verdict_follows_the_error(said, error, verdict, miss, advice):
    summary = said(error)
    assert f"The model is {verdict}. Its miss on new runs is estimated at {miss}" in summary
    assert advice in summary


def test_the_last_slice_is_counted(analysis):
    assert "The last slice, of 6 runs, lowered the miss by" in " ".join(str(analysis).split())


@pytest.mark.parametrize(
    ("fall", "ending"),
    [(0.3, "30 %. More runs would sharpen it"), (0.04, "4 %. Another slice of that size is")],
)
def test_a_slice_that_did_little_is_a_reason_to_stop(said, fall, ending):
    assert f"lowered the miss by an estimated {ending}" in said(progress=Progress(6, fall))


def test_a_range_is_shown_only_if_it_is_one(said):
    shares = {"x1": Share(0.2, 0.199, 0.201), "x2": Share(0.8, 0.7, 0.85)}
    assert "x2 80 % (70 to 85) 80 % (70 to 85) x1 20 % 20 % A" in said(main=shares, total=shares)


def test_shares_beyond_the_runs_are_called_guesses(said):
    shares = {"x1": Share(0.2), "x2": Share(0.8)}
    coverage = Coverage(is_covered=False, gaps=("x1 has a gap",), advice="Add runs.")
    summary = said(0.3, coverage=coverage, main=shares, total=shares)
    assert "trusted there: - x1 has a gap. They cannot show how far it misses." in summary
    assert "the model's guesses. factor main total x2 80 % 80 % x1 20 % 20 %" in summary
    assert "The model is" not in summary
