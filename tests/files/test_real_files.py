"""People's files: read as they were meant, shown as they were read, and never destroyed."""

import csv
import io
import shutil
import signal
import subprocess
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_long_runs import wait_for
from test_sheets import MIXED

import fslhd_gpu as fslhd
from fslhd_gpu import Integer, Log, Normal, Real
from fslhd_gpu._api.design import runs_of
from fslhd_gpu.qmc import SlicedLatinHypercube

TWO = {"span": Real(2, 5), "twist": Real(-1, 4)}


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("two.csv").write_text("name,low,high\nspan,2,5\ntwist,-1,4\n")
    return lambda text, name="t.csv": (Path(name).write_text(text, encoding="utf-8"), name)[1]


@pytest.mark.parametrize(
    ("text", "meant", "doubt"),
    [
        ("name,min,max,Log?\nk,1,9,yes\nv,2,3,no\n", {"k": Log(1, 9), "v": Real(2, 3)}, None),
        ("name,low,high,sort\nk,1,9,log\nn,2,7,int\n", {"k": Log(1, 9), "n": Integer(2, 7)}, None),
        ("name,low,high,step\nw,1,2,0.25\n", {"w": Real(1, 2, step=0.25)}, None),
        ("coefficient,mu,sigma\nc,1,0.2\nd,0,3\n", {"c": Normal(1, 0.2), "d": Normal(0, 3)}, None),
        ("# name mean sd\nc 1 2\n", {"c": Normal(1, 2)}, None),
        ("name,low,high\n# of ribs,2,9\n", {"# of ribs": Real(2, 9)}, None),
        ("name,low,high\nspan,2,5\n#old,1,2\ntwist,-1,4\n", TWO, "'#old' starts with #"),
        ("No.,start,end\n1,2,5\n2,-1,4\n", {"x1": Real(2, 5), "x2": Real(-1, 4)}, None),
        ("span,twist\n2,-1\n9,9\n5,4\n", TWO, "rows 2 and 4 are the bounds"),
        ("thing,Max Value,min_value\nspan,5,2\ntwist,4,-1\n", TWO, None),
        ("bound,span,twist\nmax,5,4\nmin,2,-1\n", TWO, None),
        ("span,2,5 # m\ntwist,-1,4 # deg, nose up\n", TWO, None),
        ("span 2 5 factor\ntwist -1 4 name\n", TWO, None),
        ("Variable,Range\n2,1\n5,3\n", {"Variable": Real(2, 5), "Range": Real(1, 3)}, None),
        ("name,low,high,active\nspan,2,5,1\ntwist,-1,4,0\n", TWO, "'active' was not understood"),
        ("name,low,high\nspan,2,5\ntwist,-1,4\nTotal,1,9\n", TWO, "adds the others up"),
        ("nom,de,à\nspan,2,5\ntwist,-1,4\n", TWO, "were taken for the bounds"),
        ("name,low,high,levels\nspan,2,5,3\ntwist,-1,4,\n", TWO, "no use for its 'levels'"),
    ],
)
def test_a_table_is_read_as_meant_and_doubts_are_warnings(save, text, meant, doubt):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert fslhd.read_factors(save(text)) == meant
    assert [doubt in str(each.message) for each in caught] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,nominal,tolerance\na,1,2\n", "bounds, or a centre and a spread: head the columns"),
        ("name,low,high,mean,sd\na,0,9,4,1\n", "uniform factor or a truncated normal .* type"),
        ("a,1,1.5,2.5\nb,3,3.5,4\n", "without the header"),
        ("name,low,high,type,log\na,1,9,normal,yes\n", "both log and normal"),
        ("1,5\n2,9\n", "a low and a high in each row, or a row of lows"),
    ],
)
def test_two_plausible_readings_are_refused(save, text, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        fslhd.read_factors(save(text))


KNOWN = {"gap": Real(0.5, 2), "rate": Log(1e-3, 10), "ribs": Integer(2, 9), "load": Normal(5, 7)}
HEADINGS = {
    "name": ["name", "Parameter", "param", "Quantity", "what", ""],
    "low": ["low", "Min", "min_value", "Lower Bound", "LB", "from", "min (SI)", "floor"],
    "high": ["high", "MAX", "maxValue", "upper limit", "ub", "to", "ceiling"],
    "type": ["type", "Kind", "Distribution", "scale", "how"],
    "mean": ["mean", "mu", "Average"],
    "sd": ["sd", "Std Dev", "sigma", "spread"],
}
EXTRAS = {"Units": "mm s - N", "notes": "a b c d", "Default": "1 1 3 5", "owner": "al al bo bo"}


@settings(max_examples=400)
@given(st.data())
def test_any_layout_gives_the_known_factors_or_a_refusal(save, data):
    names = data.draw(st.lists(st.sampled_from([*KNOWN]), min_size=1, max_size=4, unique=True))
    cells = {"name": names, "type": [KNOWN[name].kind for name in names]}
    for field in ("low", "high", "mean", "sd"):
        cells[field] = [getattr(KNOWN[name], field, None) for name in names]
    columns = [
        [data.draw(st.sampled_from(HEADINGS[field])), *column]
        for field, column in cells.items()
        if any(column) and not (field == "type" and len({*column} | {"real"}) == 1)
    ]
    for heading in data.draw(st.sets(st.sampled_from([*EXTRAS]))):
        columns.append([heading, *EXTRAS[heading].split()[: len(names)]])
    columns = data.draw(st.permutations(sorted(columns, key=str)))
    text = io.StringIO()
    writer = csv.writer(text, delimiter=data.draw(st.sampled_from(",;\t")))
    writer.writerows(columns if data.draw(st.booleans()) else zip(*columns, strict=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = fslhd.read_factors(save(text.getvalue()))
        except fslhd.InputError:
            return
    assert found == {name: KNOWN[name] for name in names}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ceiling,low,name\n2,0.5,gap\n10,0.001,rate\n", "or with the words under 'name'"),
        ("name,mean,spread,x,floor,max\ngap,,,a,1,2\nload,5,7,b,,\n", "a centre and a spread"),
        ("name,gap,ribs\nunit,mm,\nfloor,0.5,2\nmax,2,9\n", "or one for each column"),
        ("name,default,floor,mean,sd\nload,,,5,7\ngap,1,0.5,,\n", "'floor' could be a bound"),
    ],
)
def test_headings_that_are_only_half_known_are_refused(save, text, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        fslhd.read_factors(save(text))


@pytest.mark.parametrize(
    ("text", "flags", "status", "said"),
    [
        ("Trial,p,q\n1,3,1\n2,1,2\n3,2,3\n", "", 0, "left out the column 'Trial'"),
        ("%eval_id interface p\n1 NO_ID 0.7\n2 NO_ID 0.2\n", "", 0, "1 factor"),
        ("k,p\n1,0.5\n2,0.9\n3,0.1\n", "", 0, "'k' counts the runs"),
        ("2 0.3\n1 0.1\n2 0.8\n1 0.6\n", "--sizes 2,2", 0, "took column 1 for the slices"),
        ("mesh,p\na,0.3\nb,0.1\na,0.8\nb,0.6\n", "", 0, "if it holds slices, head it slice"),
        ("0,span,twist\nu,3,3\nv,4,0\n", "--factors two.csv", 0, "span   real, 2 to 5"),
        ("p\n0.15\n0.33\n0.67\n", "", 0, "only within the digits that were printed: p"),
        ("p\n0.15\n0.32\n0.70\n", "", 1, "cell 1 of 3 holds 2 runs"),
        ("p,q\n0,0\n0,1\n1,0\n1,1\n", "", 1, "NOT VALID"),
        ("slice,p\nA,0.1\na,0.6\nb,0.3\nb,0.9\n", "", 0, "'A' and 'a' are two slices"),
        ("p\n0.21\n0.26\n0.31\n", "", 1, "give them with --factors"),
        ("3 3 1\n4 0 2\n", "--factors two.csv", 2, "3 columns for 2 factors"),
        ("p,y\n0.2,31.5\n0.7,\n", "--ignore y", 0, "left out the column 'y'"),
        ("y,p\n31.5,0.2\n7,0.7\n", "--factors 1", 0, "'y' was left out"),
        ("p,y\n0.2,31.5\n0.7,8\n", "", 0, "checked by its ranks"),
        ("p\n0.2\n0.7\n", "--ignore z", 2, "no column 'z'"),
    ],
)
def test_check_reads_a_design_as_meant(save, run, text, flags, status, said):
    outcome = run(f"check {save(text)} {flags}")
    assert (outcome.status, said in outcome.out + outcome.err) == (status, True), outcome


def test_check_gives_each_slices_spread(save, run):
    design = fslhd.sample({"fine": 4, "coarse": 6}, 2, rng=0)
    lines = run(f"check {save(design.to_csv())}").out.splitlines()
    part = design.slices[0]
    closest = min(np.linalg.norm(a - b) for i, a in enumerate(part) for b in part[:i])
    (line,) = (each for each in lines if each.startswith("  slice fine"))
    assert f"{closest:.6g}" in line
    assert line.endswith(f"{abs(np.corrcoef(part.T)[0, 1]):.4g}")


@pytest.mark.parametrize("line", ["sample", "optimize --steps 9", "study --count 9"])
def test_every_command_shows_what_it_understood(save, run, line):
    save("name,unit,low,high,type\nspan,m,2,5,log\n")
    shown = run(f"{line} --sizes a=2,b=3 --factors t.csv -o d.csv").err
    drawn = run("plot d.csv --factors t.csv").err
    for part in ("span  log, 2 to 5", "a (2 runs), b (3 runs)", "left out the column 'unit'"):
        assert part in shown
        assert part in drawn


def test_a_workbook_keeps_text_as_text_and_reads_back(save, run):
    sizes = {"007": 2, "1.10": 3, "=A1": 2, "#1": 2, "'=x": 1}
    design = fslhd.sample(sizes, save(MIXED), rng=0)
    design.to_csv("d.xlsx")
    rows = list(openpyxl.load_workbook("d.xlsx").active.iter_rows(min_row=2))
    assert {(row[0].value, row[0].data_type) for row in rows} == {(name, "s") for name in sizes}
    assert {row[1].data_type for row in rows} == {"n"}
    back = fslhd.Design.read_csv("d.xlsx", "t.csv")
    assert (back.slice_names, back.faults()) == (tuple(sizes), [])
    np.testing.assert_allclose(back.values, design.values, rtol=1e-15)
    assert "must end in .xlsx" in run("sample --sizes 3 --factors 2 -o d.xls").err


def test_a_workbook_of_factors(save):
    book = openpyxl.Workbook()
    for row in ([], [None, "Wing"], [None, "name", "low", "high"], [None, "span", 1.234, 5]):
        book.active.append(row)
    book.create_sheet("old").append(["x"])
    book.save("f.xlsx")
    with pytest.warns(UserWarning, match="not 'old'"):
        assert fslhd.read_factors("f.xlsx") == {"span": Real(1.234, 5)}
    book.active["D4"] = "=C4*2"
    del book["old"]
    book.save("f.xlsx")
    with pytest.raises(fslhd.InputError, match=r"row 4: the formula '=C4.* never calculated"):
        fslhd.read_factors("f.xlsx")


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_a_sheet_survives_libreoffice(save, run):
    run(f"optimize --sizes 007=6,coarse=30 --factors {save(MIXED)} --steps 9999 -o d.xlsx")
    book = openpyxl.load_workbook("d.xlsx")
    for number, row in enumerate(book.active.iter_rows(), 1):
        book.active.cell(number, 9, "drag" if number == 1 else f"=B{number}^2")
        for cell in row[1:]:
            cell.number_format = "0.00"
    book.save("d.xlsx")
    for kind in ("xlsx", "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true"):
        profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
        command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", "out"]
        subprocess.run([*command, "d.xlsx"], check=True, capture_output=True, timeout=200)
        outcome = run(f"check out/d.{kind.partition(':')[0]} --factors t.csv")
        assert (outcome.status, "007 (6 runs)" in outcome.out) == (0, True), outcome
    assert ",9.81," in Path("out/d.csv").read_text()


@pytest.mark.parametrize(
    "text",
    [
        "span,twist,drag\n3,3,7\n4,0,9\n",
        "Wing 2\nspan,twist\n3,3\n4,0\n",
        "span,twist\n3,3\n# rerun\n4,0\n",
    ],
)
def test_an_input_that_holds_more_is_not_overwritten(save, run, text):
    outcome = run(f"optimize --initial {save(text)} --factors two.csv --steps 9 -o ./t.csv")
    assert (outcome.status, "and lose" in outcome.err, Path("t.csv").read_text()) == (2, True, text)


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
@pytest.mark.posix
def test_writing_to_standard_output_by_name_appends_to_a_log(spawn, name):
    Path("log").write_text("earlier\n")
    with Path("log").open("a") as log:
        assert spawn(f"sample --sizes 2 --factors 1 -o {name}", stdout=log).wait() == 0
    assert Path("log").read_text().startswith("earlier\nslice,x1\n")


@pytest.mark.posix
def test_one_ctrl_c_that_arrives_twice_keeps_the_result(spawn):
    process = spawn("optimize --sizes 900 --factors 9 --time 600 --checkpoint c -o d.csv")
    wait_for(Path("c").exists, process)
    for _ in range(200):
        process.send_signal(signal.SIGINT)
    process.communicate(timeout=60)
    assert (process.returncode, len(fslhd.Design.read_csv("d.csv"))) == (130, 900)


@pytest.mark.address_limit
def test_a_sample_past_the_address_limit_is_refused_at_once(spawn):
    import resource

    process = spawn(
        "sample --sizes 1000000 --factors 200",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32)),
    )
    assert "GiB of memory, and this" in process.communicate(timeout=60)[1]


@pytest.mark.parametrize(
    "factors",
    [
        [(2, 5), (-1, 4)],
        np.array([[2, 5], [-1, 4]]),
        pd.DataFrame({"name": ["a", "b"], "min": [2, -1], "max": [5, 4]}),
        pd.DataFrame({"low": [2, -1], "high": [5, 4]}, index=["a", "b"]),
        pd.DataFrame({"a": [2, 5], "b": [-1, 4]}),
        pd.DataFrame({"a": [2, 5], "b": [-1, 4]}, index=["min", "max"]),
        {"num_vars": 2, "names": ["a", "b"], "bounds": [[2, 5], [-1, 4]]},
    ],
)
def test_factors_as_people_hold_them(factors):
    expected = fslhd.sample([4], TWO, rng=0).values
    np.testing.assert_array_equal(fslhd.sample([4], factors, rng=0).values, expected)


def test_salibs_distributions_and_bad_forms():
    problem = {"names": ["a", "b"], "bounds": [[1, 5, 0.25], [0, 9, 4, 2]]}
    design = fslhd.sample([3], problem | {"dists": ["triang", "truncnorm"]})
    assert [*runs_of(design).factors.values()] == [fslhd.Triangular(1, 5, 2), Normal(4, 2, 0, 9)]
    for factors, cause in ((problem, "'unif' with"), ((0, 1), "for each factor")):
        with pytest.raises(fslhd.InputError, match=cause):
            fslhd.sample([3], factors)


def test_a_design_behaves_as_a_table(save):
    design = fslhd.sample({"<b>": 2, "coarse": 40}, TWO, rng=0)
    assert len(design) == len(list(design)) == 42
    np.testing.assert_array_equal(np.asarray(design), design.values)
    np.testing.assert_array_equal(design["coarse"], design.values[2:])
    assert "<td>&lt;b&gt;</td>" in design._repr_html_()
    with pytest.raises(KeyError, match="no slice is named 'fine'"):
        design["fine"]
    back = fslhd.Design.read_csv(save(design.to_csv()), TWO)
    back.points[0] = 0.5
    np.testing.assert_array_equal(back.values, [[3.5, 1.5], *design.values[1:]])


@pytest.mark.parametrize("keyword", ["rng", "seed"])
def test_the_engine_takes_a_random_state(keyword):
    first, second = (
        SlicedLatinHypercube(2, [3, 4], **{keyword: np.random.RandomState(1)}).random()
        for _ in "ab"
    )
    np.testing.assert_array_equal(first, second)


def test_an_option_with_no_effect_draws_a_warning():
    with pytest.warns(UserWarning, match="power has no effect with the criterion cd2"):
        fslhd.optimize([4], 2, criterion="cd2", power=9, steps=1)
    with pytest.warns(UserWarning, match="correlation_weight has no effect"):
        fslhd.csm([[0.1], [0.7]], [2], correlation_weight=3)
