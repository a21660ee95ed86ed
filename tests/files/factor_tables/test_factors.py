"""Factors, and the tables that users bring them in."""

import numpy as np
import pytest
from scipy import stats

import fslhd_gpu as fslhd
from fslhd_gpu._model.factors import Weibull

CLEAN = """name,low,high,type,mean,sd
pression é,0.8,2.4,,,
viscosity µ,1e-4,1e-1,log,,
blades,3,12,integer,,
load,,,normal,500,40
wear,,,lognormal,-1.5,0.25
"""
EXPECTED = {
    "pression é": fslhd.Real(0.8, 2.4),
    "viscosity µ": fslhd.Log(1e-4, 0.1),
    "blades": fslhd.Integer(3, 12),
    "load": fslhd.Normal(500, 40),
    "wear": fslhd.LogNormal(-1.5, 0.25),
}
SAVED_AS = {
    "clean": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "empty rows and columns": lambda text: ("\n" + text.replace("\n", ",,\n,,,\n")).encode(),
    "title": lambda text: ("Pump study, draft 2\n\n" + text).encode(),
    "title in a cell": lambda text: ("Pump study,,,\n" + text).encode(),
    "delimiter hint": lambda text: ("sep=;\n" + text.replace(",", ";")).encode(),
    "0.0 for 0": lambda text: text.replace(",3,12,", ",3.0,12.0,").encode(),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        path = tmp_path / "factors.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fslhd.read_factors(path)

    return read_content


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_however_it_was_saved(read, save):
    assert list(read(save(CLEAN)).items()) == list(EXPECTED.items())


@pytest.mark.parametrize(
    "header", ["Input,Values,\nname,low,high", "name,Range,\n,low,high", "Factor,Levels\n,Min,Max"]
)
def test_a_heading_over_both_bounds_is_not_the_header(read, header):
    assert read(f"{header}\na,1,2\nb,3,4\n") == {"a": fslhd.Real(1, 2), "b": fslhd.Real(3, 4)}


@pytest.mark.parametrize(
    "text",
    [
        "Unit,MAX,Parameter,Min,Scale,comment\nbar,100,a,0,,fine\nm,2.5,b,-1,Linear,\n",
        "variable,lower,upper\na,0.0,100.0\nb,\u22121,2.5\n",
        "# SALib\na 0 100\nb  -1  2.5\n",
        "a,0,100,g1\nb,-1,2.5,g2\n",
        "a\t0\t100\tNA\tunif\nb\t-1\t2.5\tNA\tunif\n",
        ",a,b\n0,0,-1\n1,100,2.5\n",
        "a,b\n0,-1\n50,1\n100,2.5\n",
        "Title\na;b\n0;-1\n100;2,5\n",
    ],
)
def test_other_layouts(read, text):
    assert read(text) == {"a": fslhd.Real(0, 100), "b": fslhd.Real(-1, 2.5)}


def test_salibs_distributions(read):
    text = "x,5,1,NA,norm\ny,1,9,NA,logunif\nz,0,2,NA,lognorm\nt,4,0.25,NA,triang\nw,2,3,NA,weibull"
    assert list(read(text).values()) == [
        fslhd.Normal(mean=5, sd=1),
        fslhd.Log(1, 9),
        fslhd.LogNormal(0, 2),
        fslhd.Triangular(0, 4, 1),
        Weibull(2, 3),
    ]


def test_another_number_settles_a_decimal_comma(read):
    assert read("name;low;high\na;0,5;1,250\n") == {"a": fslhd.Real(0.5, 1.25)}
    assert read('name,low,high\na,0.5,"1,250.5"\n') == {"a": fslhd.Real(0.5, 1250.5)}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,3,2,", r"low \(3\) must be below high"),
        ("b,0,1,log", "above zero"),
        ("a,0,1,", "'a' is repeated"),
        ("b,,1,", "low is missing"),
        ("b,0", "high is missing"),
        ("b,NaN,1,", "finite number"),
        ("b,0,1e999,", "finite number"),
        ("b,0,ten,", "finite number"),
        ("b,0,1,fancy", "unknown type 'fancy'"),
        ("b,0.5,3,integer", "whole number"),
        ("b,0,1,normal", "mean is missing"),
        ('b,0,"1,000",', "two ways"),
        ("b,0,5,2,5", "more cells than the header"),
        (",0,1,", "no name"),
    ],
)
def test_a_bad_row_is_named(read, row, cause):
    with pytest.raises(fslhd.InputError, match=rf"factors.csv, row 3: .*{cause}"):
        read(f"name,low,high,type\na,0,1,\n{row}\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04\x14\x00", "workbook"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not text"),
        ("name,low,high\nдавление,0,1\n".encode("cp1251"), "not text in UTF-8"),
        ("low,high,what\n0,1,a\n2,3,a\n", "no name column"),
        ("a,b,c\nn/a,1,2\n7,8,9\n", "row 2: low of 'a' must be a finite number"),
        ("0,9,2\n7,8,9\n", "no names, and are no pairs of bounds"),
        ("", "empty"),
        ("name,low,high\n", "no factors under the header"),
        ("name;low;high\na;1;1.000\n", "two ways"),
        ("name;low;high\na;1;1,000\n", "two ways"),
        ("a,0,1,log\n", "distribution fifth"),
        ("a,0,1,NA,beta\n", "unknown distribution"),
        ("name,low,min,high\na,0,0,1\n", "both give the low"),
        ("a,b\n0,1\n", "row of lows and one of highs"),
    ],
)
def test_a_bad_file_is_explained(read, content, cause):
    with pytest.raises(fslhd.InputError, match=f"factors.csv.*{cause}"):
        read(content)


def test_a_file_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr("fslhd_gpu._support.limits.FILE_BYTES", 20)
    with pytest.raises(fslhd.InputError, match="the limit is 20"):
        read(CLEAN)


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        ((2, 5), stats.uniform(2, 3)),
        (fslhd.Log(0.1, 30), stats.loguniform(0.1, 30)),
        (fslhd.Integer(-2, 4), stats.randint(-2, 5)),
        (fslhd.Normal(5, 2), stats.norm(5, 2)),
        (fslhd.LogNormal(1, 0.5), stats.lognorm(0.5, scale=np.e)),
        (fslhd.Triangular(0, 4, 1), stats.triang(0.25, scale=4)),
        (fslhd.Weibull(2, 3), stats.weibull_min(2, scale=3)),
        (fslhd.Beta(2, 5, -1, 3), stats.beta(2, 5, -1, 4)),
        (
            fslhd.Levels([4, 1, 2], [2, 5, 3]),
            stats.rv_discrete(values=([1, 2, 4], [0.5, 0.3, 0.2])),
        ),
    ],
)
def test_units_agree_with_scipy_and_read_back(ours, scipys, tmp_path):
    for factor in (ours, scipys):
        design = fslhd.sample([5, 16], {"x": factor}, rng=0)
        np.testing.assert_allclose(design.values, scipys.ppf(design.points), rtol=1e-12)
        design.to_csv(tmp_path / "design.csv")
        back = fslhd.Design.read_csv(tmp_path / "design.csv", {"x": factor})
        assert (back.faults(), back.to_csv()) == ([], design.to_csv())
        np.testing.assert_allclose(scipys.ppf(back.points), design.values, rtol=1e-9)


def test_a_path_stands_for_its_table(read, tmp_path):
    by_mapping = fslhd.sample([2, 3], read(CLEAN), rng=0)
    assert fslhd.sample([2, 3], tmp_path / "factors.csv", rng=0).to_csv() == by_mapping.to_csv()


def test_integer_values_have_equal_shares():
    frame = fslhd.sample({"a": 10, "b": 30}, {"k": fslhd.Integer(3, 12)}, rng=0).to_frame()
    assert frame["k"].dtype == np.int64
    assert frame["k"].value_counts().to_dict() == dict.fromkeys(range(3, 13), 4)
    assert frame["slice"].tolist() == ["a"] * 10 + ["b"] * 30


@pytest.mark.parametrize("criterion", ["phi", "cd2", "maxpro"])
def test_weighted_values_get_their_shares_in_every_slice(backend_name, criterion):
    factors = {"c": fslhd.Category([*"abc"], [6, 3, 1]), "m": fslhd.Levels([9, 1], [1, 4])}
    work = {"steps": 500, "chains": 1, "backend": backend_name, "criterion": criterion}
    result = fslhd.optimize({"p": 10, "q": 20}, factors | {"x": (0, 1)}, **work)
    for name, times in (("p", 1), ("q", 2)):
        labels, levels, _ = result.design[name].T
        assert np.bincount(labels.astype(int)).tolist() == [6 * times, 3 * times, times]
        assert (levels == 9).sum() == 2 * times
    assert result.design.faults() == []
    assert fslhd.optimize(**result.settings).design.to_csv() == result.design.to_csv()


def test_whole_numbers_on_a_log_scale(tmp_path):
    factors = {"k": fslhd.Integer(8, 512, log=True), "x": (0, 1)}
    design = fslhd.optimize([20, 80], factors, steps=999, rng=0).design
    below = np.mean(design.values[:, :1] <= np.arange(8, 513), axis=0)
    assert np.abs(below - stats.loguniform(7.5, 512.5).cdf(np.arange(8.5, 513))).max() <= 0.01
    design.to_csv(tmp_path / "d.csv")
    assert fslhd.Design.read_csv(tmp_path / "d.csv", factors).faults() == []
    more = fslhd.extend(design, 9, constraints="k <= 300*x + 9", steps=99).design.to_frame()[100:]
    assert (more["k"].dtype, (more["k"] <= 300 * more["x"] + 9).all()) == (np.int64, True)
    (tmp_path / "d.csv").write_text("k,x\n8.5,0.5\n7,0.2\n513,0.9\n512,0.7\n")
    with pytest.raises(
        fslhd.InputError, match=r"log scale\); nor is row 3: k = 7, row 4: k = 513$"
    ):
        fslhd.Design.read_csv(tmp_path / "d.csv", factors)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: fslhd.Levels([1, 2], [1]), "1 weights for 2 values"),
        (lambda: fslhd.Category([*"ab"], [1, 0]), "above zero"),
        (lambda: fslhd.Integer(0, 9, log=True), "start from 1"),
        (lambda: fslhd.Integer(1, 9, 2, log=True), "no step"),
        (lambda: fslhd.Beta(0, 1), "from 0.01"),
        (lambda: fslhd.Beta(1, 1, 2, 1), "below high"),
    ],
)
def test_bad_parameters(make, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        make()
