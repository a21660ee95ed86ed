"""Each shape of table and each format of document, with what its author meant."""

import json
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from test_factors import SAVED_AS

import fslhd_gpu as fslhd
from fslhd_gpu import Beta, Category, Integer, Levels, Log, Normal, Real, Triangular, Weibull

AB = {"a": Real(2.5, 7), "b": Real(-1, 4)}
UNNAMED = dict(zip(["x1", "x2"], AB.values(), strict=True))
# The text, the factors, and a part of each warning.
TABLES = [
    ("name,0,1\na,2.5,7\nb,-1,4\n", AB, ["taken for a header"]),
    (",0,1\na,2.5,7\nb,-1,4\n", AB, ["taken for a header"]),
    ("0,1,2\na,2.5,7\nb,-1,4\n", AB, ["taken for a header"]),
    ("Parameter,1,2\na,2.5,7\nb,-1,4\n", AB, ["taken for a header"]),
    ("z,0,1\na,2.5,7\nb,-1,4\n", {"z": Real(0, 1)} | AB, []),
    ('"","a","b"\n"low_limits",2.5,-1\n"top_limits",7,4\n', AB, []),
    ('"","a","b"\n"1",2.5,-1\n"2",7,4\n', AB, []),
    ('"a","b"\n"lower",2.5,-1\n"upper",7,4\n', AB, []),
    ('"","V1","V2"\n"a",2.5,7\n"b",-1,4\n', AB, ["'V1' and 'V2' were taken for the bounds"]),
    ('"min","max"\n"a",2.5,7\n"b",-1,4\n', AB, []),
    ("Lower,Upper\n2.5,7\n-1,4\n", UNNAMED, []),
    (",min,max\n0,2.5,7\n1,-1,4\n", UNNAMED, []),
    ("2.5,7\n-1,4\n", UNNAMED, []),
    ("2.5,-1\n7,4\n", UNNAMED, []),
    ("min,2.5,-1\nmax,7,4\n", UNNAMED, []),
    ("name,low,high\n,mm,mm\na,2.5,7\nb,-1,4\n", AB, []),
    ("name,low,high\n[-],[SI],[SI]\na,2.5,7\nb,-1,4\n", AB, []),
    ("name,low,high\na,2.5,7\nname,low,high\nb,-1,4\n", AB, []),
    ("predictor,b,se\nz,0.2,0.5\n", None, ["could be bounds, or a centre and a spread"]),
    ("effect,beta,se\nz,0.2,0.5\n", {"z": Normal(0.2, 0.5)}, []),
    ("name,value,sd\nz,0.2,0.5\n", {"z": Normal(0.2, 0.5)}, []),
    (",Estimate,Std Error,t\nz,1.5,3,0.5\n", {"z": Normal(1.5, 3)}, ["'t' was not understood"]),
    ("name,top,se,low,high\na,1,1,2.5,7\n", {"a": AB["a"]}, ["'top' was not", "'se' was not"]),
    ("name,estimate,low,high\na,3,2.5,7\nb,0,-1,4\n", AB, []),
    (
        "parnme,partrans,parchglim,parval1,parlbnd,parubnd,pargp,scale,offset\n"
        "k,log,factor,5,0.5,50,soil,1,0\nn,fixed,factor,0.25,0.1,0.4,soil,1,0\n"
        "r,none,factor,1,0.5,2,rain,10,0\n",
        {"k": Log(0.5, 50), "n": Real(0.25, 0.25), "r": Real(0.5, 2)},
        ["the scale is not applied"],
    ),
    ("parnme,partrans,parlbnd,parubnd\nk,tied,1,2\nm,log,1,2\n", None, ["unknown type 'tied'"]),
    (
        "name,type,shape,scale,alpha,beta,low,high\nw,Weibull,1.5,9,,,,\ns,beta,,,2,3,1,4\n",
        {"w": Weibull(1.5, 9), "s": Beta(2, 3, 1, 4)},
        [],
    ),
    ("name,dist,p1,p2\nw,weibull,1.5,9\ns,beta,2,3\n", {"w": Weibull(1.5, 9), "s": Beta(2, 3)}, []),
    ("name,type,shape,scale\nw,weibull,1.5,9\n", {"w": Weibull(1.5, 9)}, []),
    ("name,type,alpha,beta\ns,beta,2,3\n", {"s": Beta(2, 3)}, []),
    ("alpha,beta\n1,2\n3,5\n", {"alpha": Real(1, 3), "beta": Real(2, 5)}, []),
    (
        "name,levels,probabilities\nc,p|q,70%|30%\nm,4|1.5,1|3\n",
        {"c": Category(["p", "q"], [70, 30]), "m": Levels([1.5, 4], [3, 1])},
        [],
    ),
    ("name,low,high,weight\na,2.5,7,1\n", {"a": AB["a"]}, ["no use for its 'weight'"]),
    ("name,low,high,type,scale\nk,1,99,int,log\n", {"k": Integer(1, 99, log=True)}, []),
    ("name,low,high,type\nk,1,99,log-int\n", {"k": Integer(1, 99, log=True)}, []),
    ("name,type,low,high,step\nk,discrete,1,9,\n", {"k": Integer(1, 9)}, []),
    ("name,type,low,high,step\nk,discrete,1,2,0.5\n", {"k": Real(1, 2, 0.5)}, []),
    ("name,type,low,high,default\nk,triangular,1,9,2\n", {"k": Triangular(1, 9, 2)}, []),
    ("name,range\nk,1 2 3\nc,p q\nm,1|2\n", {"k": Levels([1, 2, 3]), "c": Category(["p q"]), "m": Levels([1, 2])}, []),
    ("name,range\nk,1 2\n", None, ["write the range '1 2' as in"]),
    ("k,2.5,7,3\n", {"k": AB["a"]}, ["3 was left out"]),
    ("No,a,b\n1,2.5,-1\n2,7,4\n", None, ["or one for each 'No'"]),
    ('"","seep","drain"\n"from.here",0.05,2\n"to.here",3,8\n', None, ["row (from.here, to.here), or one for each column (seep, drain)"]),
    ('"seep","drain"\n"P10",0.05,2\n"P90",3,8\n', None, ["or one for each column (seep, drain)"]),
    (",seep,drain\ndry,0.05,2\nwet,3,8\n", None, ["or one for each column (seep, drain)"]),
    (",a,b\nfrom.here,2.5,-1\nto.here,7,4\n", AB, ["'from.here' and 'to.here' were taken for"]),
    ("name,type,mean,cov\nr,normal,200,0.25\n", {"r": Normal(200, 50)}, []),
    *[(f"name,mean,{cv}\nr,-200,0.25\n", {"r": Normal(-200, 50)}, []) for cv in ("CV", "C.o.V.", "Coefficient of variation", "rel. std")],
    *[(f"name,nominal,{cv}\nr,200,25\n", {"r": Normal(200, 50)}, []) for cv in ("CV (%)", "%RSD", "cv_pct", "COV in %")],
    ("name,mean,cv\nr,200,12.5 %\n", {"r": Normal(200, 25)}, []),
    ("name,mean,cv\nr,200,5\n", {"r": Normal(200, 1000)}, ["if it is in percent"]),
    ("name,mean,sd (%)\nr,200,25\n", {"r": Normal(200, 50)}, ["a share of the mean"]),
    ("name,mean (%),sd (%)\nr,50,2\n", {"r": Normal(50, 2)}, []),
    ("name,mean,variance\nr,200,25\n", {"r": Normal(200, 5)}, []),
    ("name,mean,cv,low,high\nr,2,0.1,1,3\n", None, ["a uniform factor or a truncated normal"]),
    ("name,type,mean,sd\ne,lognormal,210,10\nf,lognormal,355,25\n", {"e": fslhd.LogNormal(210, 10), "f": fslhd.LogNormal(355, 25)}, ["look like those of x: if so, head the columns mean_x and sd_x"]),
    ("name,type,meanlog,sdlog\ne,lognormal,26,0.5\n", {"e": fslhd.LogNormal(26, 0.5)}, []),
    ("name,type,mean_x,sd_ln\ne,lognormal,26,0.5\n", None, ["both must be of ln x"]),
    ("name,type,low,high\nk,randint,2,5\n", {"k": Integer(2, 5)}, ["include its upper bound"]),
]  # fmt: skip
MIXED = {
    "a": AB["a"],
    "k": Integer(1, 64, log=True),
    "c": Category(["no", "x, y|z"]),
    "g": Real(3, 3),
}
DOCUMENTS = {
    "mapping.json": '{"a": [2.5, 7], "k": {"min": 1, "max": 64, "type": "int", "log": true},'
    '"c": ["no", "x, y|z"], "g": 3}',
    "records.json": '{"parameters": [{"name": "a", "type": "range", "bounds": [2.5, 7]},'
    '{"name": "k", "type": "range", "bounds": [1, 64], "value_type": "int", "log_scale": true},'
    '{"name": "c", "type": "choice", "values": ["no", "x, y|z"], "value_type": "str"},'
    '{"name": "g", "type": "fixed", "value": 3}]}',
    "underscores.txt": '{"a": {"_type": "uniform", "_value": [2.5, 7]}, "k": [1, 64, "logint"],'
    '"c": {"_type": "choice", "_value": ["no", "x, y|z"]}, "g": {"value": 3}}',
    "merged.yaml": "study:\n  factors:\n    a: &a {low: 25e-1, high: 7}\n"
    "    k: {<<: *a, low: 1, high: 64, dtype: int, scale: log}\n"
    "    c: {choices: [no, 'x, y|z']}\n    g: 3\n",
    "list.yml": "- a: {range: 2.5 to 7}\n- {name: k, lower: 1, upper: 064, integer: yes, log: yes}\n"
    "- [c, no, 'x, y|z']\n- {name: g, distribution: {name: constant, value: 3}}\n",
    "tables.toml": 'a = [2.5, 7]\nk = {low = 1, high = 64, type = "integer", log = true}\n'
    '[c]\nlevels = ["no", "x, y|z"]\n[g]\nvalue = 3\n',
}


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Return the factors, or None if they are refused, and all that was said."""
    monkeypatch.chdir(tmp_path)

    def read_file(content, name="f.csv"):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                return fslhd.read_factors(name), [str(each.message) for each in caught]
            except fslhd.InputError as error:
                return None, [str(error)]

    return read_file


@pytest.mark.parametrize(("text", "meant", "said"), TABLES, ids=[each[0] for each in TABLES])
def test_a_shape_however_it_was_saved(read, text, meant, said):
    for name in ("clean", "utf-16", "crlf", "decimal commas", "tabs", "empty rows and columns"):
        found, messages = read(SAVED_AS[name](text))
        assert (found, list(found or ())) == (meant, list(meant or ())), (name, messages)
        assert name != "clean" or [*map(str.__contains__, messages, said)] == [True] * len(said)
        assert len(messages) == len(said), (name, messages)


@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_document(read, name, encoding):
    found, said = read(DOCUMENTS[name].replace("\n", "\r\n").encode(encoding), name)
    assert (found and list(found.items()), said) == (list(MIXED.items()), [])


@pytest.mark.parametrize(
    ("document", "meant", "said"),
    [
        ({"names": ["a", "b"], "bounds": [[2.5, 7], [-1, 4]]}, AB, ""),
        ({"num_vars": 2, "bounds": [[2.5, 7], [-1, 4]]}, UNNAMED, ""),
        ([[2.5, 7], [-1, 4]], UNNAMED, ""),
        ({"name": ["a", "b"], "low": [2.5, -1], "high": [7, 4]}, AB, ""),
        ({"low": {"a": 2.5, "b": -1}, "high": {"a": 7, "b": 4}}, AB, ""),
        ({"pump": {"scale": [2.5, 7], "b": [-1, 4]}}, {"pump.scale": AB["a"], "pump.b": AB["b"]}, ""),
        ({"runs": 9, "inputs": {"a": [2.5, 7], "b": [-1, 4]}}, AB, "left out 'runs'"),
        ({"title": "Pump", "a": [2.5, 7], "b": [-1, 4]}, AB, "left out 'title'"),
        ({"a": {"low": 2.5, "high": 7, "tilt": 1}}, {"a": AB["a"]}, "'tilt' was not understood"),
        ({"a": [1.234, 2, 5], "b": {"values": [1, 2]}}, {"a": Levels([1.234, 2, 5]), "b": Levels([1, 2])}, ""),
        ({"a": {"mean": 1, "sd": 2}, "b": {"low": 3}}, None, "entry 2: high is missing"),
        ({"k": {"min": [2.5, -1], "max": [7, 4], "units": "m"}}, {"k.1": AB["a"], "k.2": AB["b"]}, ""),
        ([{"name": "k", "min": 0, "max": [7, 4]}], {"k.1": Real(0, 7), "k.2": Real(0, 4)}, ""),
        ({"k": {"bounds": [[2.5, 7], [-1, 4]]}}, {"k.1": AB["a"], "k.2": AB["b"]}, ""),
        ({"k": {"names": ["a", "b"], "min": [2.5, -1], "max": [7, 4]}}, AB, ""),
        ({"k": {"mean": [1, 2], "sd": [3, 4]}}, {"k.1": Normal(1, 3), "k.2": Normal(2, 4)}, ""),
        ({"min": [2.5, -1], "max": [7, 4], "units": "m"}, UNNAMED, ""),
        ({"k": {"min": [1, 2], "max": [3, 4, 5]}}, None, "the lists of factor 'k'"),
        ({"t": "x", "u": "y", "v": "z", "a": [2.5, 7], "b": [-1, 4]}, AB, "left out 't', 'u', 'v'"),
        ({}, None, "no factors found"),
        (3, None, "no factors found"),
    ],
    ids=str,
)  # fmt: skip
def test_other_layouts_of_a_document(read, document, meant, said):
    for name in ("f.json", "f.yaml"):
        found, messages = read(json.dumps(document), name)
        assert (found, [said in each for each in messages]) == (meant, [True] * bool(said))


ALIASES = "".join(f"k{n + 1}: &k{n + 1} [{f'*k{n},' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("f.json", '{"a": [0, 1], "a": [1, 2]}', "'a' is repeated"),
        ("f.yaml", "a: [0, 1]\na: [1, 2]", "'a' is repeated"),
        ("f.json", '{"a": [0, 1]', "not valid JSON"),
        ("f.toml", "a = [0, 1", "not valid TOML"),
        ("f.yaml", "a: [0, 1", "not valid YAML"),
        ("f.yaml", "a: !!python/name:os.getcwd ''", "only plain values"),
        ("f.yaml", "k0: &k0 1\n" + ALIASES, "aliases stand for more than"),
        ("f.yaml", "a: &a [*a]", "nested more than 20 deep"),
        ("f.json", " " * 2**22 + "{}", "the limit for JSON"),
        *[(f"f.{kind}", "[" * count + "]" * count, "20 deep") for kind in ("json", "yaml") for count in (30, 10**5)],
        ("f.toml", "a = " + "[" * 9999, "20 deep"),
        ("f.toml", "a." * 99_999 + "a = 1", "20 deep"),
    ],
    ids=lambda value: value[:30],
)  # fmt: skip
def test_a_bad_document_is_explained(read, name, text, cause):
    found, (message,) = read(text, name)
    assert (found, message.startswith(name), cause in message) == (None, True, True), message


@pytest.mark.parametrize(
    "text",
    ["name,low,high\na,2.5,7\nb,4,-1\n", "name,a,b\nunit,m,\nfloor,2.5,-1\nmax,7,4\n"],
)
def test_a_refusal_shows_rows_that_would_be_accepted(run, read, text):
    Path("f.csv").write_text(text)
    first, lead, *shown = run("sample --sizes 3 --factors f.csv").err.splitlines()
    assert (first.startswith("fslhd: error: f.csv"), "if those are the bounds" in lead) == (
        True,
        True,
    )
    assert read("\n".join(shown)) == (AB, [])


@pytest.mark.parametrize(
    "text",
    [
        "name,centre,tol\na,2.5,7\n",
        ",seep,drain\nfrom.here,0.05,2\nto.here,3,8\n",
        "name,type,mean,wobble\nr,normal,10000,0.02\n",
        "name,type,low,high\nk,integer,9,1\n",
        "name,low,high,step\nk,9,1,2\n",
        "name,u,v\nk,10000,0.02\n",
        'name,low,high\nk,"1,250",900\n',
        "# name mean sd\nk,1,2\nm,3,-4\n",
    ],
)
def test_an_offer_never_changes_a_tables_meaning(read, text):
    _, (message,) = read(text)
    assert "a table looks like this" in message


@pytest.mark.parametrize(
    ("kind", "values", "meant"),
    [
        ("randint", [2, 5], Integer(2, 4)),
        ("randint", [5], Integer(0, 4)),
        ("loguniform", [1e-5, 0.1], Log(1e-5, 0.1)),
        ("quniform", [0, 10, 2.5], Real(0, 10, 2.5)),
        ("quniform", [2, 10, 5], Levels([2, 5, 10])),
        ("qloguniform", [1, 64, 1], Integer(1, 64, log=True)),
        ("qloguniform", [2, 6, 2], Levels([2, 4, 6], np.log([3 / 2, 5 / 3, 6 / 5]))),
        ("normal", [1, 3], Normal(1, 3)),
        ("lognormal", [12, 1], fslhd.LogNormal(12, 1)),
        ("qnormal", [1, 3, 1], None),
        ("uniform", [1, 2, 3], None),
        ("choice", [[8, 8], [4]], Category(["[8, 8]", "[4]"])),
        ("choice", [{"_name": "a"}, {"_name": "b"}], None),
    ],
    ids=str,
)
def test_each_type_of_nni(read, kind, values, meant):
    found, said = read(json.dumps({"k": {"_type": kind, "_value": values}}), "f.json")
    assert str(found and found["k"]) == str(meant)
    assert len(said) == (meant is None)


@pytest.mark.parametrize(
    "columns",
    [
        "mean_x,sd_x\ne,lognormal,210,42",
        "mean (x),sd (x)\ne,lognormal,210,42",
        "mean,cov\ne,lognormal,210,0.2",
    ],
)
def test_a_lognormal_factor_has_the_moments_that_were_given_for_x(read, columns):
    found, said = read(f"name,type,{columns}\n")
    values = found["e"].ppf((np.arange(20_000) + 0.5) / 20_000)
    assert [values.mean(), values.std()] == pytest.approx([210, 42], rel=1e-3)
    assert said == []


def test_a_workbooks_percentage_is_not_divided_twice(read):
    book = openpyxl.Workbook()
    book.active.append(["name", "mean", "CV (%)"])
    book.active.append(["r", 200, 0.25])
    book.active["C2"].number_format = "0%"
    book.save("f.xlsx")
    assert fslhd.read_factors("f.xlsx") == {"r": Normal(200, 50)}


@pytest.mark.parametrize(
    ("header", "row", "count"),
    [
        ("name,dist,mean,sd,lower,upper", "k{0},uniform,0.5,0,0.1,0.9", 2),
        ("name,low,high\na,0,1", "group{0}", 1),
        ("name,low,high\na,0,1", "#k{0},0,1", 1),
        ("a,0,1", "k{0},0,1,{0}", 1),
        ("name,low,high,p,q,r,s", "k{0},0,1,5,5,5,5", 1),
    ],
)
def test_a_doubt_that_many_rows_share_is_said_once(read, header, row, count):
    _, said = read("\n".join([header, *map(row.format, range(20))]))
    assert len(said) == count
    assert "The same goes for" in said[0]
