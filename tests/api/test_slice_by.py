"""Designs whose slices are the values of factors, judged from their written sheets."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import fslhd_gpu as fslhd

QUICK = {"steps": 100, "chains": 1, "rng": 0}
RANGES = {"heat": (300, 900), "load": (1, 3)}
ALLOY = fslhd.Category(["steel", "brass", "tin"], weights=[3, 2, 1])
FACTORS = {"heat": RANGES["heat"], "alloy": ALLOY, "load": RANGES["load"]}
WITH_PLIES = FACTORS | {"plies": fslhd.Levels([2, 4], weights=[1, 2])}
COOL_BRASS = "not (alloy == 'brass' and heat > 600)"


def sheet_of(design):
    return pd.read_csv(io.StringIO(design.to_csv()), dtype={"slice": str})


def counts(sheet):
    return sheet.groupby("slice", sort=False).size().to_dict()


def is_latin(column, low, high):
    cells = np.ceil((np.sort(column) - low) / (high - low) * len(column) - 1e-9)
    return cells.tolist() == list(range(1, len(column) + 1))


def assert_latin(sheet, by):
    for name, ends in RANGES.items():
        assert is_latin(sheet[name], *ends)
        for _, part in sheet.groupby(by):
            assert is_latin(part[name], *ends)


def test_runs_are_shared_by_the_weights_and_every_slice_is_latin():
    result = fslhd.optimize(18, FACTORS, slice_by="alloy", **QUICK)
    sheet = sheet_of(result.design)
    assert counts(sheet) == {"steel": 9, "brass": 6, "tin": 3}
    assert (sheet["slice"] == sheet["alloy"]).all()
    assert_latin(sheet, "alloy")


def test_two_factors_give_a_slice_for_each_combination(backend_name):
    result = fslhd.optimize(18, WITH_PLIES, slice_by="alloy, plies", backend=backend_name, **QUICK)
    sheet = sheet_of(result.design)
    wanted = {"steel+2": 3, "steel+4": 6, "brass+2": 2, "brass+4": 4, "tin+2": 1, "tin+4": 2}
    assert counts(sheet) == wanted
    assert (sheet["slice"] == sheet["alloy"] + "+" + sheet["plies"].astype(str)).all()
    assert_latin(sheet, ["alloy", "plies"])


@pytest.mark.parametrize("options", [{"criterion": "cd2"}, {"midpoints": True}, {"digits": 3}])
def test_the_slicing_factor_takes_no_part_in_the_search(options):
    sliced = fslhd.optimize(18, FACTORS, slice_by=["alloy"], **QUICK, **options)
    plain = fslhd.optimize([9, 6, 3], RANGES, **QUICK, **options)
    assert fslhd.csm(sliced.design, criterion=options.get("criterion", "phi")) == sliced.score
    assert sliced.design.faults() == []
    if "midpoints" not in options:  # those are matched by the factor's place in the table
        assert sliced.score == plain.score
        np.testing.assert_array_equal(sliced.design.values[:, [0, 2]], plain.design.values)


@pytest.mark.parametrize(
    ("sizes", "slice_by", "wanted"),
    [
        ({"tin": 4, "steel": 5}, "alloy", {"tin": 4, "steel": 5}),
        ([2, 3, 4], "alloy", {"steel": 2, "brass": 3, "tin": 4}),
        (10, "alloy", {"steel": 5, "brass": 3, "tin": 2}),
        (3, "alloy", {"steel": 1, "brass": 1, "tin": 1}),
        ({4: 2, "2.0": 3}, "plies", {"4": 2, "2": 3}),
        ({("tin", 4): 2, "steel,2": 3}, ["alloy", "plies"], {"tin+4": 2, "steel+2": 3}),
    ],
)
def test_ways_to_give_the_sizes(sizes, slice_by, wanted):
    sheet = sheet_of(fslhd.sample(sizes, WITH_PLIES, slice_by=slice_by, rng=0))
    assert [*counts(sheet).items()] == [*wanted.items()]
    assert_latin(sheet, slice_by)


@pytest.mark.parametrize(
    ("sizes", "options", "words"),
    [
        (9, {"slice_by": "metal"}, "none of the factors"),
        (9, {"slice_by": "heat"}, "continuous"),
        (9, {"slice_by": "alloy,alloy"}, "repeated"),
        (9, {"slice_by": 3}, "must be a factor's name"),
        (2, {}, "at least 3 runs"),
        ([4, 4], {}, "makes 3 slices"),
        ({"gold": 4}, {}, "choose from steel, brass, tin"),
        ({"tin": 4}, {"constraints": ["alloy != 'tin'"]}, "no run where alloy is tin"),
        (9, {"constraints": ["alloy != 'tin' or heat > 999"]}, "where alloy is tin"),
        (9, {"constraints": [COOL_BRASS], "midpoints": True}, "ties a slicing factor"),
        (9, {"correlation": [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]}, "can have no correlation"),
    ],
)
def test_what_cannot_be_served_is_refused(sizes, options, words):
    with pytest.raises(fslhd.InputError, match=words):
        fslhd.sample(sizes, FACTORS, **{"slice_by": "alloy"} | options)


def test_other_factors_may_be_correlated():
    target = [[1, 0, 0.7], [0, 1, 0], [0.7, 0, 1]]
    sheet = sheet_of(fslhd.sample(60, FACTORS, slice_by="alloy", correlation=target, rng=0))
    assert sheet["heat"].corr(sheet["load"], "spearman") == pytest.approx(0.7, abs=0.05)
    assert_latin(sheet, "alloy")


def test_a_rule_on_slicing_factors_alone_takes_out_slices():
    rules = ["alloy == 'steel' or plies < 3"]
    design = fslhd.optimize(
        12, WITH_PLIES, slice_by="alloy,plies", constraints=rules, **QUICK
    ).design
    assert counts(sheet_of(design)) == {"steel+2": 3, "steel+4": 6, "brass+2": 2, "tin+2": 1}
    assert_latin(sheet_of(design), "slice")


def is_nearly_latin(shares):
    """The cells of a region come from a sample of it, so their walls are a little off."""
    middles = (np.arange(len(shares)) + 0.5) / len(shares)
    return np.abs(np.sort(shares) - middles).max() < 0.5 / len(shares) + 0.01


def test_a_rule_may_give_a_slice_a_region_of_its_own(backend_name):
    options = {"slice_by": "alloy", "constraints": [COOL_BRASS], "backend": backend_name}
    result = fslhd.optimize({"steel": 12, "brass": 3}, FACTORS, **options, **QUICK)
    sheet = sheet_of(result.design)
    heat = sheet.groupby("alloy")["heat"]
    assert heat.max()["brass"] <= 600
    assert is_nearly_latin((heat.get_group("brass") - 300) / 300)
    assert is_nearly_latin((heat.get_group("steel") - 300) / 600)
    assert is_nearly_latin(np.interp(sheet["heat"], [300, 600, 900], [0, 0.6, 1]))
    assert is_latin(sheet["load"], 1, 3)
    assert result.design.faults() == []


def test_a_slice_is_checked_in_its_own_region(tmp_path):
    options = {"slice_by": "alloy", "constraints": [COOL_BRASS]}
    sheet = sheet_of(fslhd.sample({"steel": 4, "brass": 4}, FACTORS, rng=0, **options))
    sheet.loc[sheet["alloy"] == "brass", "heat"] = [310, 320, 500, 590]
    sheet.to_csv(tmp_path / "runs.csv", index=False)
    faults = fslhd.Design.read_csv(tmp_path / "runs.csv", FACTORS, **options).faults()
    assert any("(heat) is not Latin in slice brass" in fault for fault in faults)
    assert not any("slice steel" in fault for fault in faults)


def test_an_equality_may_read_the_slicing_factor():
    factors = {"binder": fslhd.Levels([0.1, 0.3]), "sand": (0, 0.6), "gravel": (0, 1)}
    rules = ["binder + sand + gravel == 1"]
    design = fslhd.optimize(8, factors, slice_by="binder", constraints=rules, **QUICK).design
    np.testing.assert_allclose(design.values.sum(axis=1), 1)
    assert design["0.3"][:, 0].tolist() == [0.3] * 4
    assert is_latin(design["0.3"][:, 1], 0, 0.6)


def test_repeats_and_order_keep_the_slices_and_settings_repeat_them():
    result = fslhd.optimize(12, FACTORS, slice_by="alloy", repeats=2, order="spread", **QUICK)
    sheet = sheet_of(result.design)
    assert counts(sheet) == {"steel": 12, "brass": 8, "tin": 4}
    assert_latin(sheet[sheet["repeat"] == 1], "alloy")
    again = fslhd.optimize(**json.loads(json.dumps(result.settings)))
    assert again.design.to_csv() == result.design.to_csv()


def test_a_checkpoint_belongs_to_its_slices(tmp_path):
    options = QUICK | {"slice_by": "alloy", "checkpoint": tmp_path / "search.npz"}
    first, again = (fslhd.optimize({"steel": 4, "tin": 4}, FACTORS, **options) for _ in range(2))
    assert again.design.to_csv() == first.design.to_csv()
    with pytest.raises(fslhd.InputError, match=r"slices by alloy \(steel, tin\)"):
        fslhd.optimize({"tin": 4, "steel": 4}, FACTORS, **options)


def test_an_initial_design_must_have_the_same_slices():
    start = fslhd.sample({"steel": 5, "tin": 5}, FACTORS, slice_by="alloy", rng=0)
    options = QUICK | {"slice_by": "alloy", "initial": start}
    result = fslhd.optimize({"steel": 5, "tin": 5}, FACTORS, **options)
    assert result.score < fslhd.csm(start)
    assert_latin(sheet_of(result.design), "alloy")
    with pytest.raises(fslhd.InputError, match="not the values of alloy"):
        fslhd.optimize({"tin": 5, "steel": 5}, FACTORS, **options)


@pytest.mark.parametrize(("slice_by", "backend_name"), [("alloy", "auto"), (None, "numpy")])
def test_added_runs_fill_the_gaps_of_their_own_slice(slice_by, backend_name):
    old = fslhd.sample(18, FACTORS, slice_by="alloy", rng=0)
    result = fslhd.extend(old, 18, slice_by=slice_by, backend=backend_name, **QUICK)
    sheet = sheet_of(result.design)
    assert counts(sheet) == {"steel": 18, "brass": 12, "tin": 6}
    is_new = ~sheet["heat"].isin(sheet_of(old)["heat"])
    assert is_new.sum() == 18
    for runs in (sheet, sheet[is_new]):
        for _, part in runs.groupby("alloy"):
            assert is_latin(part["heat"], 300, 900)
    assert fslhd.extend(old, **result.settings).design.to_csv() == result.design.to_csv()


def test_doubling_equal_slices_leaves_the_whole_latin():
    old = fslhd.sample({"steel": 7, "tin": 7}, FACTORS, slice_by="alloy", rng=1)
    assert_latin(sheet_of(fslhd.extend(old, {"steel": 7, "tin": 7}, **QUICK).design), "alloy")


def test_a_slice_of_another_name_is_an_ordinary_one():
    old = fslhd.sample(6, FACTORS, slice_by="alloy", rng=0)
    sheet = sheet_of(fslhd.extend(old, {"more": 6}, **QUICK).design)
    assert sheet[sheet["slice"] == "more"]["alloy"].nunique() == 3


def test_runs_that_were_not_sliced_keep_their_slice():
    old = fslhd.sample({"first": 6}, FACTORS, rng=0)
    sheet = sheet_of(fslhd.extend(old, 6, slice_by="alloy", **QUICK).design)
    assert counts(sheet) == {"first": 6, "steel": 3, "brass": 2, "tin": 1}
    assert (sheet["slice"] == sheet["alloy"])[6:].all()


def test_a_value_that_agrees_with_a_slices_name_by_chance_is_no_slicing_factor(tmp_path):
    factors = WITH_PLIES | {"holes": fslhd.Integer(2, 4)}
    sheet = sheet_of(
        fslhd.sample({"tin+2": 1, "steel+4": 3}, factors, slice_by="alloy,plies", rng=0)
    )
    sheet["holes"] = [2, 3, 3, 3]
    sheet.to_csv(tmp_path / "runs.csv", index=False)
    faults = fslhd.Design.read_csv(tmp_path / "runs.csv", factors).faults()
    assert faults
    assert all("(holes)" in fault for fault in faults)


def test_a_model_takes_a_designs_slices_for_a_category():
    design = fslhd.sample({"steel": 6, "brass": 6}, {"x": (0, 1)}, rng=0)
    results = design.values[:, 0] + np.repeat([0, 1], 6)
    model = fslhd.analyze(design, results, slice_by="alloy")["y"]
    assert model.main["alloy"] == pytest.approx(0.25 / (0.25 + 1 / 12), abs=0.01)
    np.testing.assert_allclose(model.predict(design), results, atol=0.01)


def test_a_designs_slices_become_a_category():
    old = fslhd.sample({"steel": 4, "brass": 4}, RANGES, rng=0)
    sheet = sheet_of(fslhd.extend(old, {"brass": 2}, slice_by="alloy", **QUICK).design)
    assert sheet["alloy"].tolist() == ["steel"] * 4 + ["brass"] * 6


def test_a_study_scores_the_other_factors_in_the_values_slices():
    sliced = fslhd.random_study(18, FACTORS, slice_by="alloy", count=50, rng=0)
    plain = fslhd.random_study([9, 6, 3], RANGES, count=50, rng=0)
    assert sliced.min == plain.min
    assert sliced.mean == plain.mean
    assert_latin(sheet_of(sliced.design), "alloy")
    assert fslhd.random_study(**sliced.settings).design.to_csv() == sliced.design.to_csv()


def test_a_misspelt_name_does_not_become_a_second_factor():
    old = fslhd.sample(6, FACTORS, slice_by="alloy", rng=0)
    with pytest.raises(fslhd.InputError, match="already the values of alloy"):
        fslhd.extend(old, 3, slice_by="aloy", **QUICK)


def test_slices_that_are_only_named_after_values_draw_a_warning():
    with pytest.warns(UserWarning, match="alloy varies within each"):
        fslhd.sample({"steel": 3, "tin": 3}, FACTORS, rng=0)
