"""An options file gives what its flags would, if they were typed."""

import shlex
from pathlib import Path

import pytest

from fslhd_gpu import InputError
from fslhd_gpu._cli.parser import parse


@pytest.fixture
def filed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def parse_with_file(line, text, path="study.toml", encoding="utf-8"):
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text(text, encoding=encoding)
        return parse([*shlex.split(line), "--options", path])

    return parse_with_file


def typed(line):
    return parse(shlex.split(line))


@pytest.mark.parametrize(
    ("command", "text", "flags"),
    [
        ("optimize", "sizes = [4, 8]\nfactors = 2", "--sizes 4,8 --factors 2"),
        ("optimize", "seed = 0\ntime = 0.25\nchains = '3'", "--seed 0 --time 0.25 --chains 3"),
        ("optimize", "sizes = {fine = 4, 'a, b' = 8}", "--sizes 'fine=4,a, b=8'"),
        (
            "optimize",
            "constraint = ['-a < b', 'c > 1']",
            "--constraint=-a\\ <\\ b --constraint 'c > 1'",
        ),
        ("optimize", "constraint = 'a < b'", "--constraint 'a < b'"),
        ("optimize", "slice-by = ['alloy', 'plies']", "--slice-by alloy,plies"),
        ("optimize", "midpoints = true\nno-part-two = true", "--midpoints --no-part-two"),
        ("optimize", "midpoints = false\nno-part-two = false\nignore = []", ""),
        ("optimize", "bom = false", "--no-bom"),
        ("optimize", "no-bom = true", "--no-bom"),
        ("study", "below = [8, 9.5]\ncount = 1e6", "--below 8,9.5 --count 1000000"),
        ("doctor", "benchmark = true\nsizes = 4", "--benchmark"),
        ("analyze r.csv", "fidelity = ['coarse', 'fine']\nseed = 1", "--fidelity coarse,fine"),
        ("sample", "seed = 1\n[sample]\nseed = 2\n[study]\nseed = 3", "--seed 2"),
        ("sample", "midpoints = true\n[sample]\nmidpoints = false", ""),
        ("sample", "[plot]\noutput = 'a.png'", ""),
        ("extend r.csv", "response = 'y'\nchains = 4\nscheduler = 'a:1'", "--response y"),
        ("extend r.csv", "fidelity = 'a,b'\nchains = 4", "--chains 4"),
    ],
)
def test_a_key_is_its_flag(filed, command, text, flags):
    assert filed(command, text) == typed(f"{command} {flags}")


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("optimize --seed 0", "seed = 1"),
        ("optimize --no-bom", "bom = true"),
        ("optimize --seed 2", "[optimize]\nseed = 1"),
        ("analyze r.csv --response c", "response = ['a', 'b']"),
        ("optimize --slice-by b", "slice-by = 'a'"),
        ("optimize --backend cpu", "devices = [0]"),
        ("optimize --devices 0", "backend = 'cpu'"),
        ("optimize --method two-part", "inner = 20"),
        ("optimize --inner 20", "method = 'two-part'\ntrials = 5"),
        ("optimize --midpoints", "initial = 'a.csv'"),
        ("sample --constraint a<b", "construction = 'paper'"),
        ("extend r.csv --chains 4", "response = 'y'\nfidelity = 'a,b'"),
        ("extend r.csv --response y", "method = 'sese'"),
    ],
)
def test_the_command_line_wins(filed, line, text):
    assert filed(line, text) == typed(line)


def test_no_flag_takes_a_rule_away(filed):
    assert filed("sample --construction paper", "constraint = 'a < b'")["constraints"] == ["a < b"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("respones = 'y'", "no command has the option 'respones'; the nearest is 'response'"),
        ("slice_by = 'a'", "the nearest is 'slice-by'"),
        ("options = 'other.toml'", "no command has the option 'options'"),
        ("[optimise]\nseed = 1", r"the nearest is \[optimize\]"),
        ("[analyze]\novr = 'a'", r"\[analyze\] has no option 'ovr'; the nearest is 'over'"),
        ("[analyze]\nseed = 1", "above the first table"),
        ("seed = true", "seed must be a number, not true"),
        ("seed = 'one'", "seed: 'one' is not a number"),
        ("seed = [1, 2]", "seed takes one value, not a list"),
        ("seed = 2024-01-02", "seed must be a number, not 2024-01-02"),
        ("midpoints = 'false'", "midpoints must be true or false"),
        ("ignore = [1.10]", "ignore must be text in quotes, not 1.1"),
        ("[factors]\na = [0, 1]", "factors must be a path in quotes, not a table"),
        ("bom = true\nno-bom = true", "give bom or no-bom, and not both"),
        ('output = "runs\\new.csv"', "single quotes"),
        ('output = "C:\\Users\\a.csv"', "not valid TOML.*single quotes"),
        ("criterion = cd2", "not valid TOML.*line 1"),
    ],
)
def test_a_slip_is_named(filed, text, cause):
    with pytest.raises(InputError, match=f"^study.toml: .*{cause}"):
        filed("optimize", text)


def test_a_second_file_is_refused(filed):
    with pytest.raises(InputError, match="one file"):
        filed("optimize --options other.toml", "seed = 1")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_notepad(filed, encoding):
    assert filed("check r.csv", "ignore = 'Maß'", "a.toml.txt", encoding)["ignore"] == ["Maß"]


def test_paths_start_from_the_files_folder(filed, tmp_path):
    text = f"factors = 'f.csv'\noutput = '-'\nreport = '{tmp_path / 'r.json'}'"
    options = filed("optimize --plot p.png", text, "beam/study.toml")
    assert Path(options["factors"]) == Path("beam/f.csv")
    assert options["output"] == "-"
    assert Path(options["report"]) == tmp_path / "r.json"
    assert options["plot"] == "p.png"
    assert filed("optimize", "factors = 3", "beam/study.toml")["factors"] == "3"


def test_a_shared_output_replaces_no_other_commands_file(run):
    Path("study.toml").write_text("sizes = 5\nfactors = 2\nseed = 1\noutput = 'runs.csv'")
    first = run("sample --options study.toml")
    assert "options from study.toml: sizes, factors, seed, output" in first.err
    planned = Path("runs.csv").read_text()
    assert planned == run("sample --sizes 5 --factors 2 --seed 1").out

    second = run("study --count 10 --options study.toml")
    assert second.status == 2
    assert "study would replace runs.csv" in second.err
    assert Path("runs.csv").read_text() == planned


def test_an_output_that_is_meant_may_exist(filed):
    Path("runs.csv").write_text("a\n1\n")
    assert filed("sample", "[sample]\noutput = 'runs.csv'")["output"] == "runs.csv"
    assert filed("extend runs.csv", "output = 'runs.csv'")["output"] == "runs.csv"
