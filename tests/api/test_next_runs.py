"""`extend` with responses: runs that are chosen from the results so far."""

import json
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import fslhd_gpu as fslhd
from fslhd_gpu._learn import next_runs

OLD = fslhd.optimize(24, 3, criterion="cd2", steps=9999, rng=0).design
TESTS = fslhd.sample(999, 3, rng=1).values


def ridge(x):
    return np.sin(9 * x[:, 0]) * np.exp(x[:, 1]) + 0.2 * x[:, 2]


def error_of(values, function=ridge):
    model = fslhd.analyze(values, function(values), 3)["y"]
    return np.sqrt(np.mean((model.predict(TESTS) - function(TESTS)) ** 2))


def new_runs(old, results, count=12, **options):
    return fslhd.extend(old, count, responses=results, **{"rng": 0} | options).design.values[
        len(old) :
    ]


def test_the_batch_teaches_more_than_one_that_is_blind_and_a_seed_repeats_it():
    def steep(x):
        return (1 + 3 * x[:, 0] + 2 * x[:, 1] + x[:, 2] + np.sin(5 * x[:, 0] * x[:, 1])) ** -3

    told = fslhd.extend(OLD, 16, responses=steep(OLD.values), rng=0).design
    blind = fslhd.extend(OLD, 16, criterion="cd2", steps=9999, rng=0).design
    assert error_of(told.values, steep) < 0.8 * error_of(blind.values, steep)
    result = fslhd.extend(OLD, {"more": 16}, responses=ridge(OLD.values))
    assert (result.design.sizes, result.score) == ((24, 16), fslhd.csm(result.design))
    again = fslhd.extend(
        OLD, responses=ridge(OLD.values), **json.loads(json.dumps(result.settings))
    )
    assert again.design.to_csv() == result.design.to_csv()


def test_a_batch_serves_every_response():
    def other(x):
        return ridge(x[:, ::-1])

    results = {"a": ridge(OLD.values), "b": 1e6 * other(OLD.values)}
    both, one = (np.vstack([OLD, new_runs(OLD, each, 16)]) for each in (results, results["a"]))
    assert error_of(both) < 0.5 * error_of(OLD.values)
    assert error_of(both, other) < min(0.5 * error_of(OLD.values, other), error_of(one, other))


@pytest.mark.parametrize("digits", [None, 2])
def test_new_runs_keep_the_rules_and_take_allowed_values(digits):
    factors = {"a": (0, 1), "v": fslhd.Log(0.1, 9), "k": fslhd.Integer(1, 5), "d": (0, 3), "g": 2}
    factors |= {"s": fslhd.Real(0, 1, step=0.25), "c": fslhd.Category([*"pq"])}
    rules = ["a + v < k", "d == a + s"]
    old = fslhd.sample(30, factors, constraints=rules, rng=0)
    a, v, k, d, g, s, c = new_runs(
        old, np.sin(old.values).sum(1), constraints=rules, digits=digits
    ).T
    assert ((a + v < k) & (a >= 0) & (a <= 1) & (v >= 0.1) & (g == 2)).all()
    np.testing.assert_allclose(d, a + s, atol=1e-12)
    assert {*k, *(4 * s), *c} <= {0, 1, 2, 3, 4, 5}
    assert not digits or all(float(f"{each:.2g}") == each for each in (*a, *v))


def test_no_run_is_repeated_unless_the_response_is_noisy():
    factors = dict.fromkeys("ab", fslhd.Integer(1, 4))
    old = np.argwhere(np.ones((4, 4)))[[0, 1, 2, 3, 4, 6, 7, 9, 11, 12, 13, 15]] + 1.0
    both = np.vstack([old, new_runs(old, old.sum(1), 4, factors=factors)])
    assert len(np.unique(both, axis=0)) == 16
    with pytest.warns(UserWarning, match="every allowed run has been made"):
        new_runs(old, old.sum(1), 5, factors=factors)
    twice = np.vstack([both, both])
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        noisy = twice.sum(1) + np.random.default_rng(0).normal(0, 0.3, 32)
        assert len(new_runs(twice, noisy, 5, factors=factors)) == 5


def test_runs_under_way_count_as_made():
    old = fslhd.sample(24, 3, rng=0)  # a search's design would differ between backends
    first = new_runs(old, ridge(old.values))
    second = new_runs(np.vstack([old, first]), [*ridge(old.values), *[None] * 12], factors=3)
    other_seed = new_runs(old, ridge(old.values), rng=1)
    told, untold = (cdist(first, each).min(axis=1) for each in (second, other_seed))
    assert told.min() > 2 * untold.min()
    assert told.mean() > 1.5 * untold.mean()


def test_rounds_and_slices_know_of_the_runs_before_them(monkeypatch):
    results = ridge(OLD.values)
    in_slices = new_runs(OLD, results, [6, 5])
    monkeypatch.setattr(next_runs, "_LARGEST_ROUND", 4)
    in_rounds = new_runs(OLD, results, 11)
    for batch in (in_slices, in_rounds):
        assert len(batch) == 11
        nearest = np.sort(cdist(batch, batch))[:, 1]
        assert np.median(nearest) > 0.15


@pytest.mark.parametrize("option", [{"chains": 2}, {"part_two": False}, {"method": "sese"}])
def test_the_options_of_a_search_are_refused(option):
    with pytest.raises(ValueError, match=f"take no {next(iter(option))}"):
        new_runs(OLD, ridge(OLD.values), **option)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"backend": "cuda"}, "use NumPy"),
        ({"time_limit": 5}, "no effect"),
        ({"callback": print}, "never called"),
    ],
)
def test_an_option_that_changes_nothing_gets_a_warning(option, words):
    with pytest.warns(UserWarning, match=words) as caught:
        result = fslhd.extend(OLD, 1, responses=OLD.values.sum(axis=1), **option)
    assert caught[0].filename == __file__
    assert result.backend == "numpy"


def test_new_runs_steer_away_from_failures():
    def fails(x):
        return x[:, 0] + x[:, 1] > 1.37  # a fifth of the cube

    old = fslhd.sample(50, 3, rng=0).values
    heeding = new_runs(old, np.where(fails(old), np.nan, ridge(old)), 30, factors=3)
    ignoring = new_runs(old[~fails(old)], ridge(old[~fails(old)]), 30, factors=3)
    assert 3 * fails(heeding).sum() <= fails(ignoring).sum() > 5


def test_a_poor_model_leans_towards_plain_spreading():
    with pytest.warns(UserWarning, match="poor, so the new runs lean towards plain spreading"):
        new = new_runs(OLD, np.random.default_rng(0).normal(size=24))
    assert cdist(new, OLD.values).min() > 0.15


def test_the_command_adds_runs_to_a_level_and_can_go_on(run):
    design = fslhd.sample({"fine": 8, "coarse": 20}, 3, digits=3, rng=0)
    results = ridge(design.values) + np.repeat([0, 1], [8, 20]) * design.values[:, 2]
    design.to_frame().assign(run=range(1, 29), mesh="hex", y=results).to_csv("a.csv", index=False)
    line = "extend a.csv --factors 3 --response y --fidelity coarse,fine --digits 3"
    outcome = run(f"{line} --sizes fine=3,coarse=2 -o b.csv --report r.json --plot b.png")
    assert "such runs are not Latin" in outcome.err
    assert Path("b.csv").read_text().startswith(Path("a.csv").read_text())
    new = pd.read_csv("b.csv")[28:]
    assert new["slice"].tolist() == ["fine"] * 3 + ["coarse"] * 2
    assert (new["run"].tolist(), {*new["mesh"]}, new["y"].count()) == ([*range(29, 34)], {"hex"}, 0)
    command = shlex.split(json.loads(Path("r.json").read_text())["command"])
    assert run("", *command[1:]).out == Path("b.csv").read_text()
    assert "chose from results are not Latin" in run("check b.csv --ignore y").out
    assert run("extend b.csv --factors 3 --response y --sizes 2").status == 0
    assert run("extend b.csv --ignore y --sizes 2 --steps 9").status == 0
    assert "name each new slice after" in run(f"{line} --sizes more=2").err
    assert "take no steps" in run(f"{line} --sizes fine=2 --steps 9").err

    both = fslhd.extend("a.csv", {"fine": 3}, 3, responses="y", fidelity=["coarse", "fine"]).design
    frame = both.to_frame()
    assert (both.sizes, frame["run"][8:12].tolist()) == ((11, 20), [29, 30, 31, 9])
    np.testing.assert_array_equal(frame[["x1", "x2", "x3"]], both.values)
