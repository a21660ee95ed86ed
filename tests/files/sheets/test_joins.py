"""A second table of results: each result is paired with its own run, or the file is refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import AS_A_FOLDER_LISTS, FACTORS, NUMBERS, PLAN, Y, paired, read, save

import fslhd_gpu as fslhd
from fslhd_gpu._api.studied import read_studied

pytestmark = pytest.mark.usefixtures("run")
NAMES = [f"c{number}" for number in NUMBERS]
WORDS = [first + second for first in ("al", "be", "ga", "de") for second in "pqrst"]


def with_ids(heading, ids):
    return pd.concat([pd.DataFrame({heading: ids}), PLAN], axis=1)


def listed(**columns):
    return pd.DataFrame(columns).iloc[AS_A_FOLDER_LISTS]


@pytest.mark.parametrize(
    ("sheet", "results"),
    [
        (PLAN.assign(slice=1), listed(run=NUMBERS, y=Y)),
        (PLAN.assign(slice=[2, 1] * 10), listed(run=NUMBERS, y=Y)),
        (PLAN, listed(y=Y, case=NUMBERS - 1)),
        (PLAN, listed(Versuch=NUMBERS, y=Y)),
        (PLAN, listed(file=[f"out_{number:03}.txt" for number in NUMBERS], y=Y)),
        (PLAN, listed(run=NUMBERS, y=Y).to_csv(index=False, header=False)),
        (PLAN, listed(y=Y).to_csv()),
        (with_ids("run", NUMBERS), listed(run_id=NUMBERS, y=Y)),
        (with_ids("run", NUMBERS)[::-1], listed(run_id=NUMBERS, y=Y)),
        (with_ids("specimen", NUMBERS + 100), listed(specimen=NUMBERS + 100, y=Y)),
        (with_ids("coupon", NUMBERS * 7), listed(y=Y, coupon=NUMBERS * 7)),
        (with_ids("name", NAMES)[::-1], listed(run=NUMBERS, y=Y)),
        (with_ids("name", WORDS), listed(y=Y, which=[word.upper() for word in WORDS])),
        (PLAN, listed(a=PLAN["a"], b=PLAN["b"], y=Y)),
        (PLAN, listed(run=NUMBERS[::-1], a=PLAN["a"], y=Y)),
        (PLAN, listed(width=PLAN["a"], y=Y)),
    ],
)
def test_results_in_a_folders_order_find_their_runs(sheet, results):
    runs, _ = read(sheet, results)
    (name,) = runs.responses
    assert paired(runs, name) == 20


@pytest.mark.parametrize("sheet", [PLAN, with_ids("run", NUMBERS), with_ids("probe", NUMBERS)])
@pytest.mark.parametrize("heading", ["run", "run_id", "probe"])
@pytest.mark.parametrize(("cell", "cause"), [("", "is blank"), ("1", "is repeated")])
def test_a_blank_or_repeated_id_is_refused_with_its_row(sheet, heading, cell, cause):
    results = listed(**{heading: NUMBERS.astype(str), "y": Y})
    results.iloc[4, 0] = cell
    with pytest.raises(fslhd.InputError, match=rf"results\.csv, row 6: .*{cause}"):
        read(sheet, results)


@pytest.mark.parametrize(
    ("sheet", "results", "cause"),
    [
        (with_ids("run", [1, *NUMBERS[:-1]]), listed(run=NUMBERS, y=Y), r"runs\.csv, row 3: "),
        (with_ids("run", NUMBERS - 1), listed(run_id=NUMBERS, y=Y), "20 is none of the runs"),
        (
            with_ids("id", NUMBERS + 100)[::-1],
            listed(run=NUMBERS, y=Y),
            "seems to have been sorted",
        ),
        (PLAN, listed(name=WORDS, y=Y), "the sheet has no such names"),
        (PLAN, listed(run=NUMBERS + 100, y=Y), "101 is none of the runs"),
        (PLAN, listed(index=NUMBERS - 1, y=Y)[1:9], "from 0 or from 1"),
        (PLAN, listed(y=Y, rank=NUMBERS), "could number the runs, or be a result"),
        (PLAN, listed(run=NUMBERS, case=NUMBERS[::-1], y=Y), "could be joined on 'run'"),
        (PLAN, listed(a=PLAN["a"], y=Y).iloc[[0, 1, 0]], "row 4: an earlier row"),
        (PLAN, listed(a=PLAN["a"].round().astype(int), y=Y), "could be the sheet's row"),
        (with_ids("run", NUMBERS), listed(run=NUMBERS, a=PLAN["b"], y=Y), "not that of its run"),
        (PLAN.assign(slice=[1, 2] * 10), {"slice": [1] * 10 + [2] * 10, "y": Y}, "slice is 1"),
    ],
)
def test_a_doubtful_join_is_refused(sheet, results, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        read(sheet, results)


def test_a_table_that_is_mostly_blank_has_runs_not_yet_made():
    runs, _ = read(with_ids("name", NAMES), {"name": NAMES, "y": [*Y[:8], *[None] * 12]})
    assert paired(runs) == 8
    assert runs.responses["y"].pending.sum() == 12


@pytest.mark.parametrize("factors", [FACTORS, None])
def test_the_sheets_own_results_count_too(factors):
    sheet = with_ids("run", NUMBERS).assign(y=[*Y[:10], *[None] * 10])
    runs, said = read(sheet, {"run": NUMBERS[8:], "y": Y[8:]}, factors=factors)
    assert paired(runs) == 20
    assert said == ""


def test_results_that_contradict_the_sheets_own_are_named():
    sheet = with_ids("run", NUMBERS).assign(y=Y)
    runs, said = read(sheet, {"run": [1, 2, 3], "y": [Y[0], 77.5, "failed"]})
    assert runs.responses["y"].values[:3].tolist() == [Y[0], 77.5, Y[2]]
    assert "in place of another result in the sheet's row 3" in said
    assert "failed where the sheet has a result, which was used: row 4" in said


@pytest.mark.parametrize("columns", [["run", "repeat"], ["seed"], ["a", "b"]])
def test_repeats_and_seeds_are_keys(columns):
    design = fslhd.sample(7, FACTORS, repeats=3, digits=3, rng=0)
    sheet = design.to_frame()
    results = sheet[columns].assign(y=np.arange(21) + 0.5)
    shuffled = results if "a" in columns else results.sample(frac=1, random_state=0)
    runs, _ = read(sheet, shuffled)
    assert runs.responses["y"].values.tolist() == results["y"].tolist()


def test_a_few_seeds_that_all_runs_share_are_a_key_beside_the_factors():
    sheet = pd.concat([PLAN.assign(seed=seed) for seed in (1, 2)])
    results = sheet.assign(y=np.arange(40) + 0.5)
    runs, _ = read(sheet, results[::-1])
    assert runs.responses["y"].values.tolist() == results["y"].tolist()


@pytest.mark.parametrize("heading", ["repeat", "seed"])
@pytest.mark.parametrize("other_keys", [["run"], ["a", "b"]])
def test_a_repeat_or_a_seed_tells_the_rows_of_one_run_apart(heading, other_keys):
    sheet = pd.concat([PLAN.assign(run=NUMBERS, **{heading: number}) for number in (1, 2)])
    y = np.arange(40) + 0.5
    results = sheet[[*other_keys, heading]].assign(y=y)
    runs, _ = read(sheet, results[::-1])
    assert list(runs.responses) == ["y"]
    assert runs.responses["y"].values.tolist() == y.tolist()


def test_the_slice_tells_equal_runs_apart():
    sheet = pd.concat([PLAN.assign(slice=name) for name in ("fine", "coarse")])
    results = sheet.assign(y=np.arange(40) + 0.5)
    assert read(sheet, results[::-1])[0].responses["y"].values.tolist() == results["y"].tolist()
    with pytest.raises(fslhd.InputError, match="could be the sheet's"):
        read(sheet, results[::-1].drop(columns="slice"))


def test_bare_results_join_bare_runs_row_by_row():
    sheet = PLAN.to_csv(index=False, header=False, sep=" ")
    for responses in (None, "y"):
        runs, _ = read(sheet, "\n".join(map(str, Y)), responses, factors=None)
        assert list(runs.factors) == ["x1", "x2"]
        assert paired(runs) == 20


def test_a_whole_numbered_result_is_no_key():
    runs, _ = read(PLAN, {"y": Y, "cycles": (100 * Y).round().astype(int)})
    assert list(runs.responses) == ["y", "cycles"]
    assert paired(runs) == 20


def test_a_design_in_memory_joins_on_its_repeats():
    design = fslhd.sample(8, FACTORS, repeats=2, digits=3, rng=0)
    results = design.to_frame().eval("y = 3 * a + b")[["repeat", "run", "y"]][::-1]
    assert paired(read_studied(design, None, None, results=save("results.csv", results))) == 16


SPELLINGS = ["{}", "{:03}", "{}.0", "run_{}", "Case {:02}", "out{}.txt"]
HEADINGS = ["run", "Run No.", "run_id", "ID", "case", "sample", "specimen", "Versuch", "job"]


@settings(max_examples=300)
@given(
    our_heading=st.sampled_from([None, *HEADINGS]),
    their_heading=st.sampled_from([None, *HEADINGS]),
    spellings=st.tuples(*[st.sampled_from(SPELLINGS)] * 2),
    first_id=st.sampled_from([0, 1, 101]),
    order=st.permutations(range(20)),
    kept=st.integers(3, 20) | st.just(20),
    copies=st.sampled_from([(), (), ("a",), ("b", "a")]),
    decimals=st.sampled_from([1, 2, 6]),
    is_sorted=st.booleans(),
    id_is_last=st.booleans(),
    slip=st.sampled_from([None, None, None, "", "twin"]),
)
def test_each_result_is_paired_with_its_own_run_or_refused(
    our_heading, their_heading, spellings, first_id, order, kept, copies, decimals, is_sorted,
    id_is_last, slip,
):  # fmt: skip
    ids = np.arange(20) + (first_id if our_heading else 1)
    sheet = with_ids(our_heading, [*map(spellings[0].format, ids)]) if our_heading else PLAN
    if is_sorted and our_heading and (their_heading or copies):
        sheet = sheet.sort_values("a")
    results = PLAN[list(copies)].round(decimals).assign(y=Y)
    if their_heading:
        cells = [*map(spellings[1].format, ids)]
        if slip is not None:
            cells[order[1]] = cells[order[0]] if slip else ""
        results.insert(len(results.columns) if id_is_last else 0, their_heading, cells)
    has_a_key = bool(their_heading or copies)
    results = results.iloc[order[:kept]] if has_a_key else results[:kept]
    try:
        runs, _ = read(sheet, results)
    except fslhd.InputError:
        is_plain = their_heading in ("run", "run_id") and not (slip is not None or copies)
        assert not is_plain
    else:
        assert paired(runs) == kept


def as_r_writes(table):
    return table.set_axis(NUMBERS).to_csv()


@pytest.mark.parametrize(
    ("sheet", "results"),
    [
        (PLAN, listed(run=NUMBERS, y=Y)),
        (with_ids("run", NUMBERS)[::-1], listed(run=NUMBERS, y=Y)),
        (PLAN, listed(a=PLAN["a"], y=Y)),
    ],
)
def test_the_row_names_of_r_yield_to_any_other_key(sheet, results):
    assert paired(read(as_r_writes(sheet), as_r_writes(results))[0]) == 20


@pytest.mark.parametrize("ids", [NUMBERS / 2, NUMBERS - 10, [f"1.{k}1" for k in NUMBERS]])
def test_shared_ids_need_not_be_natural_numbers(ids):
    runs, _ = read(with_ids("case", ids), listed(case=ids, y=Y))
    assert list(runs.responses) == ["y"]
    assert paired(runs) == 20


@pytest.mark.parametrize("sheet", [PLAN, with_ids("run", NUMBERS)])
@pytest.mark.parametrize("has_header", [True, False])
def test_run_numbers_as_savetxt_writes_them(sheet, has_header):
    table = listed(run=NUMBERS.astype(float), y=Y)
    text = table.to_csv(index=False, header=has_header, float_format="%.18e")
    assert paired(read(sheet, text, "y")[0]) == 20


@pytest.mark.parametrize("sheet", [PLAN, with_ids("id", NUMBERS)])
@pytest.mark.parametrize("cell", ["nan", "failed"])
def test_a_failure_in_the_place_of_an_id_is_refused(sheet, cell):
    with pytest.raises(fslhd.InputError, match="row 2: "):
        read(sheet, listed(run=[cell, *NUMBERS[1:]], y=Y))


def test_times_before_the_results_are_no_names_of_runs():
    runs, said = read(PLAN, {"ended": [f"2024-01-01 10:{k:02}" for k in NUMBERS], "y": Y})
    assert paired(runs) == 20
    assert said == ""


@pytest.mark.parametrize(
    "column", [{"seed": NUMBERS}, {"source": [f"v{k % 3}/run{k}/out.txt" for k in NUMBERS]}]
)
def test_a_possible_key_is_named_when_the_order_is_trusted(column):
    _, said = read(PLAN, listed(y=Y, **column))
    assert "may name the runs" in said


def test_ids_from_one_beside_the_sheets_from_zero_are_doubted():
    _, said = read(with_ids("case", NUMBERS - 1), {"run": NUMBERS[:10], "y": Y[:10]})
    assert "'run' starts at 1" in said


def test_a_result_called_error_keeps_its_heading_under_a_title():
    runs, _ = read(PLAN, "Results\n" + listed(run=NUMBERS, error=Y).to_csv(index=False))
    assert paired(runs, "error") == 20


def test_bare_results_may_begin_with_a_failed_run():
    runs, _ = read(PLAN, "failed,failed\n" + "".join(f"{y},{y}\n" for y in Y[1:]))
    assert paired(runs, "x1") == 19


@pytest.mark.parametrize("gap", ["-", "failed"])
def test_results_fill_the_sheets_gaps_without_a_warning(gap):
    sheet = with_ids("run", NUMBERS).assign(y=[*Y[:10], *[gap] * 10])
    runs, said = read(sheet, {"run": NUMBERS[10:], "y": Y[10:]}, factors=None)
    assert paired(runs) == 20
    assert said == ""


@pytest.mark.parametrize("pattern", ["/u2/study3/run_{}/out.dat", "case{}_v2.dat", "48211_{}"])
def test_the_number_that_varies_in_a_name_is_the_id(pattern):
    assert paired(read(PLAN, listed(file=[*map(pattern.format, NUMBERS)], y=Y))[0]) == 20


def test_another_tools_ids_that_may_count_from_zero_are_doubted():
    _, said = read(with_ids("run", NUMBERS), {"Name": ["DP 1", "DP 7", "DP 3"], "y": Y[:3]})
    assert "'Name' was taken to count from 1" in said


def test_a_table_whose_first_runs_are_blank_keeps_its_header():
    runs, _ = read(with_ids("name", NAMES), {"name": NAMES, "y": [None, None, *Y[2:]]})
    assert paired(runs) == 18
