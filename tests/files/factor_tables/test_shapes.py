"""Each shape of table and each format of document, with what its author meant."""

import json
import warnings
from pathlib import Path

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
    ["name,centre,tol\na,2.5,7\nb,4,-1\n", "name,a,b\nunit,m,\nfloor,2.5,-1\nmax,7,4\n"],
)
def test_a_refusal_shows_rows_that_would_be_accepted(run, read, text):
    Path("f.csv").write_text(text)
    first, lead, *shown = run("sample --sizes 3 --factors f.csv").err.splitlines()
    assert (first.startswith("fslhd: error: f.csv"), "if those are the bounds" in lead) == (
        True,
        True,
    )
    assert read("\n".join(shown)) == (AB, [])
