"""What results say: `analyze` and `predict`."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fslhd_gpu as fslhd

FACTORS = {"rate": (1, 9), "temp": (200, 300), "idle": (0, 1)}
TABLE = "name,low,high\nrate,1,9\ntemp,200,300\nidle,0,1\n"
DESIGN = fslhd.sample(30, FACTORS, digits=4, rng=0)
RUNS = DESIGN.to_frame().drop(columns="slice")
ELSEWHERE = fslhd.sample(200, FACTORS, rng=1).values


def stress(values):
    return np.sqrt(values[:, 0]) * 10 + values[:, 1] / 20


def ishigami(values):
    x, y, z = values.T
    return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2


def error_of(model, values, truth):
    return np.sqrt(np.mean((model.predict(values) - truth) ** 2)) / truth.std()


@pytest.fixture
def analyze(run):
    """Analyse a sheet with the command. Return what it said, and its report's responses."""
    Path("f.csv").write_text(TABLE)

    def analyze_sheet(sheet, flags="--factors f.csv"):
        text = sheet if isinstance(sheet, str) else sheet.to_csv(index=False)
        Path("runs.csv").write_bytes(text.encode())
        outcome = run(f"analyze runs.csv --report r.json {flags}")
        said = " ".join((outcome.out + outcome.err).split())
        return said, outcome.status == 0 and json.loads(Path("r.json").read_text())["responses"]

    return analyze_sheet


def test_the_sobol_indices_of_the_ishigami_function():
    design = fslhd.sample(220, dict.fromkeys("xyz", (-np.pi, np.pi)), rng=0)
    found = fslhd.analyze(design, ishigami(design.values))["y"]
    assert [*found.main.values()] == pytest.approx([0.3139, 0.4424, 0], abs=0.015)
    assert [*found.total.values()] == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.015)
    assert (found.mean, found.sd) == pytest.approx((3.5, 3.7208), abs=0.05)
    tests = fslhd.sample(999, dict.fromkeys("xyz", (-np.pi, np.pi)), rng=1).values
    assert 0.4 < found.error / error_of(found, tests, ishigami(tests)) < 2.5


def test_every_kind_of_factor_in_its_own_scale():
    factors = {"v": fslhd.Log(1e-4, 1), "n": fslhd.Normal(5, 2), "k": fslhd.Integer(1, 4), "g": 9.8}
    factors["c"] = fslhd.Category([*"pqr"], [2, 1, 1])
    design = fslhd.sample(60, factors, rng=0)
    v, n, k, _, c = design.values.T
    found = fslhd.analyze(design, np.log10(v) + n / 2 + k + 2 * (c == 1))["y"]
    variances = np.array([16 / 12, 1, 1.25, 0, 0.75])
    assert [*found.main.values()] == pytest.approx(variances / variances.sum(), abs=0.01)
    assert (found.error < 0.01, found.mean) == (True, pytest.approx(3.5, abs=0.02))
    for point in (
        [0.01, 4, 2, 9.8, "q"],
        [[0.01, 4, 2, 9.8, 1]],
        {"v": 0.01, "n": 4, "k": 2, "c": "q"},
    ):
        assert found.predict(point) == pytest.approx([4], abs=0.02)
    with pytest.raises(fslhd.InputError, match="'c' that is none of"):
        found.predict([0.01, 4, 2, 9.8, "s"])


def test_shares_within_rules():
    """On the triangle, x1 + x2 has the variance 1/18, and x1 alone explains a quarter of it."""
    design = fslhd.sample(30, 3, constraints="x1 + x2 + x3 == 1", rng=0)
    analysis = fslhd.analyze(design, 1 - design.values[:, 2])
    found = analysis["y"]
    assert (found.mean, found.sd**2) == pytest.approx((2 / 3, 1 / 18), rel=0.06)
    assert (found.main["x1"], found.total["x1"]) == pytest.approx((0.25, 0.75), abs=0.06)
    assert "The rules tie factors together" in " ".join(str(analysis).split())
    with pytest.warns(UserWarning, match=r"1 outside 'x1 \+ x2 \+ x3 == 1'"):
        found.predict([[0.5, 0.4, 0.4]])


@pytest.mark.parametrize("repeats", [1, 4])
def test_noise_is_found_and_intervals_hold_new_results(repeats):
    rng, values = np.random.default_rng(0), fslhd.sample(120 // repeats, FACTORS, rng=0).values
    values = values.repeat(repeats, axis=0)
    found = fslhd.analyze(values, stress(values) + rng.normal(size=120), FACTORS)["y"]
    assert (found.runs, found.noise) == (120, pytest.approx(1, rel=0.2))
    later = stress(ELSEWHERE) + rng.normal(size=200)
    for level, slack in ((0.95, 0.05), (0.5, 0.13)):
        low, high = found.interval(ELSEWHERE, level)
        assert np.mean((low < later) & (later < high)) == pytest.approx(level, abs=slack)


def test_pure_noise_is_called_poor_and_shows_no_shares():
    design = fslhd.sample(40, 12, rng=0)
    results = np.random.default_rng(0).normal(size=40)
    analysis = fslhd.analyze(design, results)
    assert analysis["y"].error > 0.9
    assert analysis["y"].mean == pytest.approx(results.mean())
    assert analysis["y"].sd == pytest.approx(results.std())
    assert "The plain average of the results is" in str(analysis)
    assert str(analysis).splitlines()[1].startswith("  The model is poor")
    assert "total" not in str(analysis)


@pytest.mark.parametrize("size", [1e-200, -1e200])
def test_the_units_of_a_response_do_not_matter(size):
    plain, scaled = (fslhd.analyze(DESIGN, k * stress(DESIGN.values))["y"] for k in (1, size))
    assert scaled.mean / size == pytest.approx(plain.mean, 1e-4)
    assert scaled.total == pytest.approx(plain.total, abs=1e-3)


@pytest.mark.parametrize("is_useful", [True, False])
def test_cheap_fidelities_help_or_do_no_harm(is_useful):
    def truth(x):
        return np.sin(7 * x[:, 0]) * np.cos(3 * x[:, 1])

    design, tests = (
        fslhd.sample({"fine": 12, "coarse": 60}, 2, rng=0),
        fslhd.sample(400, 2, rng=1).values,
    )
    fine, coarse = design["fine"], design["coarse"]
    cheap = 0.5 * truth(coarse) + 0.2 * coarse[:, 1] + 3 if is_useful else np.cos(9 * coarse[:, 1])
    both = fslhd.analyze(design, [*truth(fine), *cheap], fidelity=["coarse", "fine"])["y"]
    alone = fslhd.analyze(fine, truth(fine), 2)["y"]
    ratio = error_of(both, tests, truth(tests)) / error_of(alone, tests, truth(tests))
    assert (both.runs, ratio < (0.1 if is_useful else 1.15)) == (12, True), ratio
    if is_useful:
        with pytest.warns(UserWarning, match="slices plainly disagree"):
            pooled = str(fslhd.analyze(design, [*truth(fine), *cheap]))
        assert "The slices disagree" in pooled
        assert "More runs" not in pooled


def test_a_subset_is_fitted_past_the_limit(monkeypatch):
    monkeypatch.setattr("fslhd_gpu._support.limits.MODEL_RUNS", 40)
    with pytest.warns(UserWarning, match="at 200 points, .* a well-spread 40"):
        found = fslhd.analyze(ELSEWHERE, stress(ELSEWHERE), FACTORS)["y"]
    assert (found.runs, error_of(found, DESIGN.values, stress(DESIGN.values)) < 0.01) == (200, True)


def test_many_runs_are_fitted_in_rungs():
    design = fslhd.sample(600, FACTORS, rng=0)
    assert fslhd.analyze(design, stress(design.values))["y"].error < 1e-3


def test_a_sheet_as_an_engineer_keeps_it(analyze):
    cells = [f"{value:.4f}" for value in stress(DESIGN.values)]
    hot = np.flatnonzero(RUNS["temp"] > 283).tolist()
    for run, word in zip(hot, ["failed", "NaN", "#DIV/0!", "inf", "NA"], strict=True):
        cells[run] = word
    cells[cool := int(RUNS["temp"].idxmin())] = ""
    sheet = RUNS.assign(run=range(30), mach=0.8, stress=cells, note="ok")
    header, *rows = sheet.to_csv(index=False).replace(",", ";").replace(".", ",").splitlines()
    said, found = analyze("\n".join([header, "l/s;K;-;;;MPa;", *rows]))
    assert ([*found], found["stress"]["runs"], found["stress"]["failed"]) == (["stress"], 24, 5)
    assert "stress: 24 results, 5 failed, 1 not yet made The model is very good" in said
    assert f"Failed: row {hot[0] + 3}," in said
    assert "cluster where temp is above 28" in said
    assert "there 5 of 5 runs failed" in said
    assert said.index(" rate ", said.index("total")) < said.index(" idle ", said.index("total"))
    assert (cool not in hot, "typing" in said) == (True, False)


@pytest.mark.parametrize("times", [10, 0.1, -1])
def test_a_typing_error_is_named(analyze, times):
    results = stress(DESIGN.values)
    said, _ = analyze(RUNS.assign(stress=results * np.where(np.arange(30) == 7, times, 1)))
    assert said.count("for a typing error") == 1
    assert f"Check row 9 for a typing error: it has {times * results[7]:.6g}" in said
    assert f"suggest {results[7]:.3g}" in said


def test_every_way_to_give_the_results_gives_one_model(analyze):
    results = stress(DESIGN.values)
    expected = fslhd.analyze(DESIGN, {"s": results}).report()["responses"]
    numbered = RUNS.assign(slice=[2, 1] * 15, run=[f"r{k}" for k in range(30)])
    Path("rows.csv").write_bytes(pd.DataFrame({"s": results}).to_csv(index=False).encode())
    Path("keyed.csv").write_text(
        numbered[["run", "rate"]].assign(s=results)[::-1].to_csv(index=False)
    )
    Path("runs.csv").write_bytes(numbered.to_csv(index=False).encode())
    every = [
        fslhd.analyze("runs.csv", {"s": results}, FACTORS),
        fslhd.analyze(RUNS.assign(s=results), "s", FACTORS),
    ]
    found = [each.report()["responses"] for each in every]
    found += [
        analyze(numbered, f"--factors f.csv --results {name}.csv")[1] for name in ("rows", "keyed")
    ]
    for each in found:
        assert [*each] == ["s"]
        assert each["s"]["mean"] == pytest.approx(expected["s"]["mean"], 1e-6)
    assert analyze(RUNS.assign(s=results))[1] == analyze(RUNS.assign(s=results))[1]


def test_with_no_table_the_other_columns_are_the_factors(analyze):
    sheet = RUNS.assign(
        run=range(30), alloy=["tin", "zinc"] * 15, note=[f"n{k}" for k in range(30)]
    )
    said, found = analyze(sheet.assign(s=stress(DESIGN.values)), "--response s")
    assert [*found["s"]["main"]] == ["rate", "temp", "idle", "alloy"]
    assert f"real, {RUNS['rate'].min()} to {RUNS['rate'].max()}" in said
    assert "With no factor table" in said


@pytest.mark.parametrize(
    ("cells", "flags", "cause"),
    [
        (None, "--factors f.csv", "it has no response"),
        (range(30), "", "with --factors, --response or --results"),
        ([4.5] * 30, "--factors f.csv", "'s' is 4.5 in every run"),
        ([*range(29), "about 3"], "--factors f.csv --response s", "row 31: s is 'about 3'"),
        ([1, 2, 3, 5, *[""] * 26], "--factors f.csv", "only 4 distinct runs"),
        ([""] * 30, "--factors f.csv --response s", "has no results yet"),
        (range(30), "--factors f.csv --response z", "'z' is none of its other columns ('s')"),
        (range(30), "--factors f.csv --response rate", "'rate' is a factor"),
        (range(30), "--factors f.csv --response s --fidelity a,b", "'a' is none of the slices"),
        (None, "--results short.csv", "it has 2 rows for 30 runs"),
        (None, "--results stranger.csv", "row 3: 'run' = 99 is none of the runs"),
        (None, "--results twice.csv", "'run' = 1 is repeated"),
        (None, "--results others.csv", "row 2: the results do not join the runs"),
        (None, "--results r.json", "name the same file"),
    ],
)
def test_bad_input_is_explained(analyze, cells, flags, cause):
    files = {"short": "s\n1\n2\n", "stranger": "run,s\n1,5\n99,6\n", "twice": "run,s\n1,5\n01,6\n"}
    for name, text in (files | {"others": (RUNS / 2).assign(s=2.5).to_csv(index=False)}).items():
        Path(f"{name}.csv").write_text(text)
    sheet = RUNS.assign(run=range(30)) if cells is None else RUNS.assign(s=list(cells))
    said, found = analyze(sheet, flags)
    assert (found, cause in said) == (False, True), said


@pytest.mark.parametrize("responses", [[1, 2], {}, [], {"a": ["x"] * 30}], ids=str)
def test_bad_arrays_are_explained(responses):
    with pytest.raises(fslhd.InputError, match=r"for each of 30 runs|is empty|must be numbers"):
        fslhd.analyze(DESIGN, responses)


def test_predict_adds_columns_to_the_rows_as_they_were(run):
    Path("f.csv").write_text(TABLE + "g,9.8,9.8\n")
    RUNS.assign(g=9.8, s=stress(DESIGN.values)).to_csv("runs.csv", index=False)
    rows = ["temp;case;idle;rate", "250,0;#1;0,5;4", "210;b;0;09,5"]
    Path("at.csv").write_text("\n".join(rows))
    outcome = run("predict runs.csv --factors f.csv --at at.csv -o p.csv")
    assert "1 outside the range of rate" in outcome.err
    assert [line.rsplit(";", 3)[0] for line in Path("p.csv").read_text().splitlines()] == rows
    found = pd.read_csv("p.csv", sep=";", decimal=",")
    assert found["s"].tolist() == pytest.approx([32.5, 10 * 9.5**0.5 + 10.5], abs=0.1)
    assert ((found["s_low"] < found["s"]) & (found["s"] < found["s_high"])).all()
    again = run("predict runs.csv --factors f.csv --at runs.csv").out
    assert again.startswith("rate,temp,idle,g,s,s_predicted,s_predicted_low,s_predicted_high\n")
    assert "name the same file" in run("predict runs.csv --response s --at at.csv -o runs.csv").err


def test_the_picture_has_predictions_shares_and_a_curve_for_each_factor_that_matters(analyze, run):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        figure = fslhd.plot(fslhd.analyze(DESIGN, {"$s": stress(DESIGN.values)}), "a.png")
    labels = [r"actual \$s", "share of the variation, %", "rate", "temp"]
    assert [axes.get_xlabel() for axes in figure.axes] == labels
    rates, means = figure.axes[2].lines[0].get_data()
    np.testing.assert_allclose(means, 10 * np.sqrt(rates) + 12.5, atol=0.2)
    analyze(RUNS.assign(s=stress(DESIGN.values)), "--factors f.csv --plot b.png")
    assert (Path("b.png").exists(), run("plot r.json").status) == (True, 0)


def test_the_command_takes_its_figures_over_a_second_table(analyze, run):
    Path("over.csv").write_text("name,low,high\nrate,4,4\ntemp,240,260\n")
    said, found = analyze(RUNS.assign(s=stress(DESIGN.values)), "--factors f.csv --over over.csv")
    assert found["s"]["mean"] == pytest.approx(32.5, abs=0.02)
    assert found["s"]["sd"] == pytest.approx(12**-0.5, abs=0.01)
    assert "Over the distributions of --over, the mean is estimated at 32.5" in said
    outcome = run("analyze runs.csv --factors f.csv --over over.csv --report over.csv")
    assert "name the same file" in outcome.err


def in_a_box(low, width):
    """Return a factor table of a small box in the unit square."""
    return f"name,low,high\na,{low},{low + width}\nb,{low},{low + width}\n"


@pytest.mark.parametrize(("hole", "is_covered"), [(0.23, True), (0.7, False)])
def test_tolerances_are_covered_unless_they_lie_in_a_gap_of_the_study(analyze, hole, is_covered):
    """No run is near the box. Random runs may leave the first hole, but not the second."""
    points = fslhd.sample(30 if is_covered else 80, 2, rng=0).values
    points = points[points.max(axis=1) > hole]
    Path("f.csv").write_text(in_a_box(0, 1))
    Path("over.csv").write_text(in_a_box(0.05, 0.02))
    sheet = pd.DataFrame(points, columns=["a", "b"]).assign(y=points @ [1, 2])
    _, found = analyze(sheet, "--factors f.csv --over over.csv")
    assert found["y"]["covered"] == is_covered


def test_a_model_is_not_called_good_beside_a_spread_below_its_miss(analyze):
    Path("over.csv").write_text("name,low,high\nrate,5,5.001\ntemp,250,250.01\n")
    noise = np.random.default_rng(0).normal(0, 0.2, len(RUNS))
    sheet = RUNS.assign(s=stress(DESIGN.values) + noise)
    said, _ = analyze(sheet, "--factors f.csv --over over.csv")
    assert "The model is too coarse for the small spread within --over." in said
    assert "Runs within --over would help" in said


def test_a_main_shares_range_ends_within_its_totals(analyze):
    _, found = analyze(RUNS.assign(s=stress(DESIGN.values)))
    for name in FACTORS:
        assert found["s"]["main_range"][name][1] <= found["s"]["total_range"][name][1]
