import tracemalloc

import pytest

from fslhd_gpu._run.results import pieces
from fslhd_gpu._run.results.reading import ResultReader
from fslhd_gpu._support.errors import InputError

BOTH = {"a": 1.5, "b": -2.0}


@pytest.fixture
def read(tmp_path):
    def read(output="", responses=(), reads=(), files=None, encoding="utf-8"):
        for name, text in {"stdout.txt": output, **(files or {})}.items():
            (tmp_path / name).write_bytes(text.encode(encoding))
        return ResultReader(responses, reads).read(tmp_path, {}, ["width", "load (kN)"])

    return read


@pytest.mark.parametrize(
    ("text", "number"),
    [("1.5D+03", 1500), ("0.15-102", 1.5e-103), ("+.5", 0.5), ("−3.", -3), ("\x1b[1m2\x1b[0m", 2)],
)
def test_spellings_of_numbers(read, text, number):
    assert read(f"y = {text}").results == {"y": number}


@pytest.mark.parametrize("text", ["NaN", "-inf", "1e999", "*****", "1,5", "2 k", "1_0", ""])
def test_a_last_line_with_no_number_does_not_leave_an_earlier_one(read, text):
    verdict = read(f"y = 1\ny = {text}\nz = 2\n", ["y", "z"])
    assert verdict.results == {"z": 2}
    assert verdict.failure == "no number for y"
    assert repr(text) in verdict.detail


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("responses", [(), ("a", "T (°C)")])
def test_the_last_line_of_each_name_counts(read, encoding, responses):
    output = "T (°C)=4\r\na = 1\r\n a = 2\ra = 3\nwidth = 3\nmode = fast\nat x = 1, a = 9\n"
    assert read(output, responses, encoding=encoding) == ({"a": 3, "T (°C)": 4}, None, "")


@pytest.mark.parametrize("text", ["nan", "1,5", "1,234.5", "1 234,5", "#DIV/0!"])
def test_a_spoilt_number_is_a_failure_even_if_no_result_is_named(read, text):
    assert read(f"a = {text}\nb = 1")[:2] == ({"b": 1}, "no number for a")


def test_an_input_that_is_echoed_without_its_unit_is_a_result_only_on_request(read):
    assert read("load = 2.5\ny = 1").results == {"y": 1}
    assert read("load = 2.5\ny = 1", ["load"]).results == {"load": 2.5}


def test_no_results_is_a_failure(read):
    assert read("done").failure == "no results"


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n1.5,-2\n",
        "sep=;\r\na;b;\r\n1,5;-2;\r\n\r\n",
        'a,b\n"1,5",-2',
        "Results\n\n a\tb\n 1.5\t-2",
        "# a b\n1.5e0   -2\n",
        ",a,b\n0,1.5,-2",
        "a,b\nkg,\n1.5,-2",
        "a,b\n１.５,-2",
        "a,1.5\nb,-2",
        "name,value\na,1.5\nb,-2",
        ",0\na,1.5\nb,-2",
    ],
)
def test_shapes_of_results_csv(read, text):
    assert read(files={"results.csv": text}) == (BOTH, None, "")


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("results.csv", "t,a\n0,1\n1,2", "many rows"),
        ("results.csv", "a\n1\n2", "many rows"),
        ("results.csv", "a,b\n1,5,2,5", "does not fit"),
        ("results.csv", "a;b\n1,234;2", "comma"),
        ("results.csv", "a,a\n1,2", "twice"),
        ("results.csv", "1,2", "needs a header"),
        ("results.csv", "", "needs a header"),
        ("results.json", '{"a": 1.', "not valid JSON"),
        ("results.json", "[1, 2]", "names and numbers"),
        ("results.json", '{"a": null}', "no number for a"),
    ],
)
def test_a_doubtful_file_gives_nothing(read, name, text, reason):
    verdict = read(files={name: text})
    assert verdict.results == {}
    assert reason in verdict.failure


def test_a_pattern_wins_over_a_file_and_a_file_over_a_line(read):
    files = {"results.json": '{"a": 2, "b": "2", "note": "ok"}', "log": "A: 7\nA: 3\n"}
    verdict = read("a = 1\nb = 1\nc = 1", reads=[r"a@log=^A: (\S+)$"], files=files)
    assert verdict == ({"a": 3, "b": 2, "c": 1}, None, "")


@pytest.mark.parametrize(
    ("number", "pattern"),
    [
        ("-1.5D+03", r"is -([\d.]+)"),
        ("-1.5D+03", r"is .*(\d+)"),
        ("-1.5D+03", r"(\d\.\S+)"),
        ("1.5e-03", r"(-?[\d.]+) MPa"),
        ("1.5e-03", r"is\s{1}([\d.]+)"),
        ("−1.5", r"(-?[\d.]+) MPa"),
        (".5", r"(\d+) MPa"),
        ("1,5", r"is ([\d.]+)"),
        ("1,5", r"([\d.]+) MPa"),
        ("1,234.5", r"is ([\d.]+)"),
        ("1,234.5", r"([\d.]+) MPa"),
    ],
)
def test_a_pattern_that_takes_a_part_of_a_number_gives_nothing(read, number, pattern):
    verdict = read(f"y is {number} MPa", reads=[f"y={pattern}"])
    assert verdict.results == {}
    assert "cut by the pattern" in verdict.detail


@pytest.mark.parametrize(
    ("output", "pattern", "number"),
    [
        ("y,1.5,2.5", r"y,([\d.]+)", 1.5),
        ("y,1,5", r"y,(\d+),", 1),
        ("y,1,5", r",(\d+)$", 5),
        ("y 1.2503.500", r"y .{5}(.{5})", 3.5),
        ("y 1.250-3.5", r"(-[\d.]+)", -3.5),
        ("y....5", r"(\d+)", 5),
    ],
)
def test_a_pattern_may_take_one_of_several_numbers_that_touch(read, output, pattern, number):
    assert read(output, reads=[f"y={pattern}"]).results == {"y": number}


@pytest.mark.parametrize("text", ["y", "y=\\d+", "y=(", "y@../log=(.)", "y@/log=(.)", "=(.)"])
def test_a_bad_pattern_is_refused(text):
    with pytest.raises(InputError, match="--read"):
        ResultReader([], [text])


def test_a_result_is_whole_wherever_the_output_is_cut(read, monkeypatch):
    monkeypatch.setattr(pieces, "_STEP_BYTES", 64)
    monkeypatch.setattr(pieces, "_OVERLAP_BYTES", 48)
    monkeypatch.setattr(pieces, "_MARGIN_LETTERS", 8)
    for shift in range(70):
        output = "." * shift + "\ny = 123456\nxy = 9\n987654 MPa\n" + "é" * 99
        assert read(output, ["y"], [r"s=(\d+) MPa"]).results == {"y": 123456, "s": 987654}
        assert read(output).results == {"y": 123456, "xy": 9}


@pytest.mark.parametrize("line_end", [b"\n", b" "])
@pytest.mark.parametrize("megabytes", [24, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_flood_of_output_is_read_in_little_memory(tmp_path, megabytes, line_end):
    with open(tmp_path / "stdout.txt", "wb") as stream:
        stream.write(b"a = 1.5\nB: -2\n")
        for _ in range(megabytes):
            stream.write((b"step = " + b"z" * 92 + line_end) * 10_000)
    tracemalloc.start()
    verdict = ResultReader(["a"], [r"b=B: (\S+)"]).read(tmp_path, {}, [])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    (tmp_path / "stdout.txt").unlink()
    assert verdict.results == BOTH
    assert peak < 16e6


def test_endless_names_are_a_failure(read):
    assert "--response" in read("".join(f"node {n} = 1\n" for n in range(2000))).failure
