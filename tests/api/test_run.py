"""`fslhd.run`, with functions for simulators."""

import csv
import errno
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import fslhd_gpu as fslhd

FACTORS = {"a": (0, 1), "b": (1, 3)}


def truth(row):
    return float(row["a"]) + float(row["b"]) ** 2


class Model:
    """A simulator that remembers its runs. `before` sees the row and how many it has had."""

    def __init__(self, before=lambda row, count: None):
        self.rows = []
        self.before = before

    def __call__(self, row):
        self.rows.append(dict(row))
        self.before(row, len(self.rows))
        return {"y": truth(row)}


def rows_of(path="runs.csv"):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def write_rows(rows, path="runs.csv"):
    with open(path, "w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def assert_all_right(rows):
    assert [float(row["y"]) for row in rows] == [truth(row) for row in rows]


def fails(row, count):
    raise ValueError("no licence")


def press_ctrl_c_at(last):
    def before(row, count):
        if count == last:
            signal.raise_signal(signal.SIGINT)

    return before


@pytest.fixture(autouse=True)
def design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    design = fslhd.sample({"fine": 5, "coarse": 7}, FACTORS, rng=0)
    design.to_csv("runs.csv")
    return design


def test_a_design_gets_its_results_and_nothing_is_written(design):
    done = fslhd.run(design, Model())
    assert_all_right(list(csv.DictReader(done.to_csv().splitlines())))
    assert np.array_equal(done.values, design.values)
    assert done.slice_names == design.slice_names
    assert done.faults() == []
    assert "y" not in design.to_csv().splitlines()[0]
    assert os.listdir() == ["runs.csv"]


@pytest.mark.filterwarnings("ignore:.*taken for results")
@pytest.mark.parametrize("kind", ["design", pytest.param("file", marks=pytest.mark.slow)])
def test_analyze_and_extend_take_what_is_returned(design, kind):
    done = fslhd.run(design if kind == "design" else "runs.csv", Model())
    assert fslhd.analyze(done)["y"].predict([[0.5, 2]]) == pytest.approx(4.5, abs=0.05)
    more = fslhd.extend(done, 3, steps=100, rng=0).design
    model = Model()
    both = fslhd.run(more, model)
    assert len(model.rows) == 3
    assert_all_right(list(csv.DictReader(both.to_csv().splitlines())))


def test_only_missing_runs_are_made_and_typed_results_stay():
    rows = [row | {"y": ""} for row in rows_of()]
    rows[2]["y"] = "7.50"
    write_rows(rows)
    model = Model()
    fslhd.run("runs.csv", model, responses="y")
    fslhd.run("runs.csv", model, responses="y")
    filled = rows_of()
    assert len(model.rows) == 11
    assert filled.pop(2)["y"] == "7.50"
    assert_all_right(filled)


def test_an_empty_column_takes_the_result_of_its_name():
    write_rows([row | {"y": ""} for row in rows_of()])
    fslhd.run("runs.csv", Model())
    assert_all_right(rows_of())


def test_a_sheet_that_lost_its_results_is_filled_from_the_journal(design):
    fslhd.run("runs.csv", Model())
    Path("runs.csv").write_text(design.to_csv())
    model = Model()
    fslhd.run("runs.csv", model)
    assert model.rows == []
    assert_all_right(rows_of())


def test_output_leaves_the_sheet_alone(design):
    model = Model()
    for _ in range(2):
        fslhd.run("runs.csv", model, output="done.csv", folder="work")
    assert len(model.rows) == 12
    assert Path("runs.csv").read_text() == design.to_csv()
    assert Path("work/journal.jsonl").exists()
    assert_all_right(rows_of("done.csv"))


def test_an_executor_makes_the_runs_and_stays_open():
    threads = set()
    model = Model(lambda row, count: threads.add(threading.current_thread().name))
    with ThreadPoolExecutor(2, thread_name_prefix="mine") as executor:
        fslhd.run("runs.csv", model, executor=executor)
        assert executor.submit(int).result() == 0
    assert {name.partition("_")[0] for name in threads} == {"mine"}
    assert_all_right(rows_of())


def test_a_failed_run_is_made_again_only_when_asked():
    def fail_third(row, count):
        if count == 3:
            raise ValueError("no mesh")

    model = Model(fail_third)
    for _ in range(2):
        with pytest.warns(UserWarning, match="1 run failed: raised ValueError"):
            fslhd.run("runs.csv", model)
    assert len(model.rows) == 12
    assert rows_of()[2]["y"] == "failed"
    fslhd.run("runs.csv", model, retry_failed=True)
    assert len(model.rows) == 13
    assert_all_right(rows_of())


@pytest.mark.filterwarnings("ignore:changed since")
def test_with_no_response_a_result_that_other_runs_gave_is_missing():
    def simulate(row):
        return {"y": truth(row)} | ({} if row["run"] == 1 else {"z": 1.5})

    with pytest.warns(UserWarning, match="1 run failed: .*z"):
        fslhd.run("runs.csv", simulate)
    assert [row["z"] for row in rows_of()] == ["failed"] + ["1.5"] * 11
    assert_all_right(rows_of())
    fslhd.run("runs.csv", lambda row: {"y": truth(row), "z": 2.5}, retry_failed=True)
    assert [row["z"] for row in rows_of()] == ["2.5"] + ["1.5"] * 11


@pytest.mark.filterwarnings("ignore:.*changed")
def test_first_runs_that_fail_alike_stop_it_and_are_tried_again():
    broken = Model(fails)
    with pytest.warns(UserWarning, match="(?s)no licence.*all failed alike"):
        fslhd.run("runs.csv", broken, responses="y")
    assert 5 <= len(broken.rows) < 12
    fslhd.run("runs.csv", Model(), responses="y")
    assert_all_right(rows_of())


def test_a_misspelt_response_leaves_no_trace_in_the_sheet(design):
    with pytest.warns(UserWarning, match="no number for yy"):
        fslhd.run("runs.csv", Model(), responses="yy")
    assert Path("runs.csv").read_text() == design.to_csv()


def test_first_runs_that_were_bound_to_fail_do_not_block_the_rest():
    model = Model(lambda row, count: row["run"] <= 5 and fails(row, count))
    for _ in range(3):
        with pytest.warns(UserWarning, match="5 runs failed"):
            fslhd.run("runs.csv", model, responses="y")
    assert [row["y"] for row in rows_of()[:5]] == ["failed"] * 5
    assert_all_right(rows_of()[5:])
    assert len(model.rows) == 12 + 5


def test_ctrl_c_fills_the_sheet_and_gives_the_design():
    with pytest.raises(fslhd.Interrupted) as caught:
        fslhd.run("runs.csv", Model(press_ctrl_c_at(4)))
    made = [row for row in rows_of() if row["y"]]
    assert 3 <= len(made) < 12
    assert_all_right(made)
    assert caught.value.result.to_csv() == Path("runs.csv").read_text()
    model = Model()
    fslhd.run("runs.csv", model)
    assert len(model.rows) == 12 - len(made)


def test_a_sheet_that_is_sorted_and_edited_meanwhile():
    def edit(row, count):
        if count == 6:
            write_rows([row | {"note": "mine"} for row in reversed(rows_of())], "saved.csv")
            os.replace("saved.csv", "runs.csv")

    fslhd.run("runs.csv", Model(edit))
    assert [row["note"] for row in rows_of()] == ["mine"] * 12
    assert_all_right(rows_of())


def test_a_second_run_is_refused():
    errors = []

    def start_another(row, count):
        if count == 1:
            with pytest.raises(fslhd.InputError) as caught:
                fslhd.run("runs.csv", Model())
            errors.append(str(caught.value))

    fslhd.run("runs.csv", Model(start_another))
    assert "another" in errors[0]


@pytest.fixture
def lock(monkeypatch):
    """While it is set, the sheet cannot be replaced, as on Windows while Excel has it."""
    is_locked, replace = threading.Event(), Path.replace

    def refuse(path, target):
        if is_locked.is_set() and Path(target).name == "runs.csv":
            raise PermissionError(errno.EACCES, "Permission denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr("fslhd_gpu._files.atomic._PAUSES", ())
    monkeypatch.setattr("fslhd_gpu._api.running.books._LEAST_PAUSE", 0)
    monkeypatch.setattr("fslhd_gpu._api.running.books._PAUSE_PER_FILL", 0)
    is_locked.set()
    return is_locked


def test_a_locked_sheet_is_one_warning_and_is_tried_again(lock):
    with pytest.warns(UserWarning, match="tried again") as warned:
        fslhd.run("runs.csv", Model(lambda row, count: count == 9 and lock.clear()))
    assert len(warned) == 1
    assert_all_right(rows_of())


def test_a_sheet_that_stays_locked_loses_nothing(lock):
    model = Model()
    with pytest.warns(UserWarning, match="journal"):
        done = fslhd.run("runs.csv", model)
    assert_all_right(list(csv.DictReader(done.to_csv().splitlines())))
    lock.clear()
    fslhd.run("runs.csv", model)
    assert len(model.rows) == 12
    assert_all_right(rows_of())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"jobs": 0}, "jobs must be at least 1"),
        ({"timeout": 5}, "timeout is for a command"),
        ({"executor": 4}, "must be a concurrent.futures.Executor"),
        ({"scheduler": "x", "slurm": "time=1"}, "one place"),
        ({"responses": [1]}, "must be text"),
        ({"output": "-"}, "must name a file"),
        ({"add": 2}, "--response"),
        ({"add": 2, "responses": "y"}, "--factors"),
        ({"add": 2, "responses": "y", "factors": FACTORS, "fidelity": "x"}, "none of the slices"),
        ({"add": 2, "responses": "y", "factors": FACTORS, "constraints": ["c < 1"]}, "c"),
    ],
)
def test_bad_options_are_refused_before_any_run(options, cause):
    model = Model()
    with pytest.raises(fslhd.InputError, match=cause):
        fslhd.run("runs.csv", model, **options)
    assert model.rows == []


class TestAdding:
    def test_results_that_allow_no_model_are_still_returned(self, design):
        with pytest.warns(UserWarning, match="no runs can be added: 'y' is 1 in every run"):
            done = fslhd.run(design, lambda row: {"y": 1}, responses="y", add=2)
        assert done.to_csv().count(",1.0\n") == 12

    @pytest.mark.slow
    def test_another_count_asks_for_so_many_more(self):
        for count in (2, 1):
            fslhd.run("runs.csv", Model(), FACTORS, responses="y", add=count)
        assert [row["slice"] for row in rows_of()[12:]] == ["added"] * 3

    @pytest.mark.slow
    def test_slices_that_are_numbers_get_each_row_once(self):
        factors = FACTORS | {"gap": fslhd.Levels([0.5, 2])}
        fslhd.sample(12, factors, slice_by="gap", rng=0).to_csv("sliced.csv")
        for _ in range(2):
            fslhd.run("sliced.csv", Model(), factors, responses="y", add=2, rng=0)
        assert [row["slice"] for row in rows_of("sliced.csv")[12:]] == ["0.5", "2"]

    @pytest.mark.slow
    def test_added_runs_that_fail_alike_stop_it(self):
        fslhd.run("runs.csv", Model())
        with pytest.warns(UserWarning, match="all failed alike"):
            fslhd.run("runs.csv", Model(fails), FACTORS, responses="y", add=20, jobs=5)
        assert len(rows_of()) < 12 + 20

    @pytest.mark.slow
    def test_a_seed_repeats_runs_that_keep_the_rules(self, design):
        options = {"responses": "y", "add": 2, "constraints": ["a + b <= 3"], "digits": 3, "rng": 1}
        fslhd.run("runs.csv", Model(), FACTORS, **options)
        again = fslhd.run(design, Model(), **options)
        rows = rows_of()
        assert len(rows) == 14
        assert_all_right(rows)
        assert again.values[12:].tolist() == [[float(r["a"]), float(r["b"])] for r in rows[12:]]
        for a, b in again.values[12:]:
            assert a + b <= 3
            assert b == round(b, 2)

    def test_the_same_call_makes_only_what_is_missing(self):
        options = {"responses": "y", "add": 2, "fidelity": "coarse,fine"}
        with pytest.raises(fslhd.Interrupted):
            fslhd.run("runs.csv", Model(press_ctrl_c_at(13)), FACTORS, **options)
        made = sum(bool(row["y"]) for row in rows_of())
        model = Model()
        for _ in range(2):
            fslhd.run("runs.csv", model, FACTORS, **options)
        assert len(model.rows) == 14 - made
        assert [row["slice"] for row in rows_of()[12:]] == ["fine"] * 2
        assert_all_right(rows_of())

    @pytest.mark.slow
    def test_a_slow_run_holds_up_no_other_job_and_counts_as_pending(self, design):
        last_has_begun = threading.Event()

        def first_added_is_slow(row, count):
            if count == 15:
                last_has_begun.set()
            if count == 13:
                assert last_has_begun.wait(60)

        model = Model(first_added_is_slow)
        done = fslhd.run(design, model, responses="y", add=3, jobs=2, rng=0)
        added = done.points[12:]
        assert len(added) == 3
        assert np.linalg.norm(added[1:] - added[0], axis=1).min() > 0.1

    @pytest.mark.slow
    def test_slices_by_a_factor_share_the_runs(self):
        factors = FACTORS | {"alloy": fslhd.Category(["steel", "brass"])}
        fslhd.sample(12, factors, slice_by="alloy", repeats=2, rng=0).to_csv("sliced.csv")
        fslhd.run("sliced.csv", Model(), factors, responses="y", add=2, rng=0)
        added = rows_of("sliced.csv")[24:]
        assert [row["alloy"] for row in added] == ["steel", "steel", "brass", "brass"]
        assert [row["slice"] for row in added] == [row["alloy"] for row in added]
        assert [row["run"] for row in added] == ["13", "13", "14", "14"]
        assert_all_right(added)


@pytest.mark.filterwarnings("ignore:.*gaps")
def test_a_failure_that_only_the_sheet_knows_of_is_retried(tmp_path):
    sheet = tmp_path / "runs.csv"
    sheet.write_text("a,b,y\n0.5,2,4.5\n0.25,1.5,failed\n0.75,1,1.75\n")
    model = Model()
    fslhd.run(sheet, model, retry_failed=True)
    assert len(model.rows) == 1
    assert_all_right(rows_of(sheet))


def test_a_few_runs_that_failed_for_a_misspelt_response_are_made_again(tmp_path):
    sheet = tmp_path / "runs.csv"
    sheet.write_text("a,b\n0.5,2\n0.25,1.5\n")
    with pytest.warns(UserWarning, match="2 runs failed"):
        fslhd.run(sheet, Model(), responses="yy")
    fslhd.run(sheet, Model(), responses="y")
    assert_all_right(rows_of(sheet))


def test_a_changed_function_with_no_source_file_draws_the_warning(tmp_path):
    design = fslhd.sample(3, FACTORS, rng=0)
    fslhd.run(design, eval("lambda row: {'y': 1}"), folder=tmp_path)
    with pytest.warns(UserWarning, match="changed since the earlier runs: function"):
        fslhd.run(design, eval("lambda row: {'y': 2}"), folder=tmp_path)


def test_a_full_column_of_results_that_nothing_names_is_explained(tmp_path):
    sheet = tmp_path / "runs.csv"
    sheet.write_text("a,b,y\n0.5,2,4.5\n0.25,1.5,2.5\n")
    with pytest.warns(UserWarning, match="y counted as an input: name any result with --response"):
        fslhd.run(sheet, Model())
