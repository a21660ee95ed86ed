"""Every reader, given damaged files, returns or refuses. It never raises anything else."""

import io
import random
import warnings
import zipfile
from pathlib import Path

import pytest
from test_factors import CLEAN
from test_field_tables import DESIGNS, FACTORS, TABLES
from test_shapes import DOCUMENTS
from test_shapes import TABLES as SHAPES

import fslhd_gpu as fslhd
from fslhd_gpu._api.studied import read_studied
from fslhd_gpu._files.report import read_report

STORED = Path(__file__).parent.parent / "stored"
PIECES = [
    *",;\t|\"'#\n\r :-[]{}=&*.e%\0é", "", "0", "-1", "1e999", "1e-999", "9" * 400, "nan", "slice",
    "low", "high", "mean", "max", "name", "type", "log", "levels", "weights", "null", "true",
]  # fmt: skip
TEXTS = [CLEAN, *(each[0] for each in (*TABLES.values(), *SHAPES))]
SHEETS = [*DESIGNS.values(), "slice,gap,speed\n,m,K\na,1,200\n#2,3,300\nb,2,400\nmean,2,300\n"]


def extended(path):
    fslhd.extend(path, 1, FACTORS, steps=0, chains=1).design.to_frame()


def with_results(path):
    read_studied(path, None, FACTORS)


def joined(path):
    (runs := path.with_name("runs.csv")).write_text("run,gap,speed\n1,1,200\n2,3,300\n3,2,400\n")
    read_studied(runs, None, FACTORS, results=path)


RESULTS = "gap,speed,y,run,repeat,seed\nm,K,N\n1,200,0.5,1,1,7\n1,200,failed,1,2,9\n2,400,2,2,1,3\n"
READERS = {
    "results": (with_results, [("d.csv", RESULTS)], 500),
    "joined results": (joined, [("r.csv", "run,y,z\n3,1.5,\n1,2,4\n2,NaN,5\n")], 300),
    "factor tables": (fslhd.read_factors, [("f.csv", text) for text in TEXTS], 2500),
    "documents": (fslhd.read_factors, [*DOCUMENTS.items()], 1500),
    "designs": (fslhd.Design.read_csv, [("d.csv", text) for text in SHEETS], 1000),
    "old runs": (extended, [("d.csv", text) for text in SHEETS], 500),
    "correlations": (
        lambda path: fslhd.sample(4, 2, correlation=path),
        [("c.csv", ",x1,x2\nx1,1\nx2,0.5,1\n"), ("c.csv", "1 0.5\n0.5 1\n")],
        500,
    ),
    "reports": (read_report, [("r.json", (STORED / "report-1-study.json").read_text())], 100),
}


def damaged(text, rng):
    for _ in range(rng.randint(1, 4)):
        at, lines = rng.randrange(len(text) + 1), text.splitlines(keepends=True)
        if rng.random() < 0.2 and lines:
            text = "".join(rng.choices(lines, k=rng.randint(1, 4)))
        else:
            text = text[:at] + rng.choice(PIECES) + text[at + rng.choice([0, 0, 1, 3, 9]) :]
    return text


def returns(read, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            read(path)
        except fslhd.InputError:
            return False
    return True


@pytest.mark.parametrize("reader", READERS)
def test_text(tmp_path, reader):
    (read, samples, count), rng, outcomes = READERS[reader], random.Random(0), set()
    for name, text in rng.choices(samples, k=count):
        (tmp_path / name).write_bytes(text := damaged(text, rng).encode())
        try:
            outcomes.add(returns(read, tmp_path / name))
        except Exception as error:
            raise AssertionError(text) from error
    assert outcomes == {True, False}


def test_workbooks(tmp_path):
    with zipfile.ZipFile(STORED / "design.xlsx") as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    rng, outcomes = random.Random(0), set()
    for victim in rng.choices([name for name in members if name.startswith("xl/")], k=100):
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
            for name, text in members.items():
                archive.writestr(name, damaged(text, rng) if name == victim else text)
        (tmp_path / "d.xlsx").write_bytes(stream.getvalue())
        outcomes.add(
            returns(lambda path: fslhd.Design.read_csv(path, {"a": (1, 2)}), tmp_path / "d.xlsx")
        )
    assert outcomes == {True, False}
