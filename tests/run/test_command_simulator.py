import ast
import builtins
import errno
import json
import os
import pickle
import re
import sys

import pytest
from simulating import PYTHON, make, scripted, task

from fslhd_gpu._backends.cuda import device
from fslhd_gpu._run import folders
from fslhd_gpu._run.command import CommandSimulator
from fslhd_gpu._run.processes.environment import Environment
from fslhd_gpu._support import variables
from fslhd_gpu._support.errors import InputError

LABELS = ["a; touch x", "$(touch x)", "`x` & y", "../x", 'say "a b\\', "{{run}}", "%PATH%", "*"]


def test_labels_reach_the_simulator_as_they_are(tmp_path):
    values = {f"label{place}": label for place, label in enumerate(LABELS)}
    code = "import sys; open('seen', 'w').write('\\n'.join(sys.argv[1:])); print('y = 1')"
    simulator = scripted(tmp_path, code, *("{{" + name + "}}" for name in values))
    outcome = make(pickle.loads(pickle.dumps(simulator)), tmp_path, **values)
    folder = tmp_path / "runs" / "0001-abcdef12-1"
    assert outcome.folder == folder.name
    assert (folder / "seen").read_text().split("\n") == LABELS
    assert json.loads((folder / "inputs.json").read_text()) == {**values, "run": 1}
    files = {path.name for path in tmp_path.rglob("*") if path.is_file()}
    assert files == {"sim.py", "seen", "inputs.json", "stdout.txt", "stderr.txt"}


@pytest.mark.parametrize(
    "command",
    [
        "sh -c 'echo {{metal}}'",
        "env bash -lc 'echo {{metal}}'",
        "sh -cx 'echo {{metal}}'",
        "bash -e -o pipefail -c 'echo {{metal}}'",
        "Rscript -e 'x <- 1' -e 'print({{metal}})'",
        "gnuplot -e 'print {{metal}}'",
        "python -E -c 'print({{metal}})'",
        "{{here}}/go.BAT {{metal}}",
        "cmd /c go {{metal}}",
    ],
)
def test_a_label_may_not_become_code(command):
    simulator = CommandSimulator(command)
    simulator.check([task(metal="cast iron")], is_local=False)
    with pytest.raises(InputError, match="would be read as code"):
        simulator.check([task(metal="a&b")], is_local=False)


@pytest.mark.parametrize(
    ("command", "label"), [("{{metal}} x", "rm"), ("{{here}}/go_{{metal}}", "../x")]
)
def test_a_label_may_not_choose_the_program(command, label):
    with pytest.raises(InputError, match="may not choose the program"):
        CommandSimulator(command).check([task(metal=label)], is_local=False)


@pytest.mark.parametrize(("name", "label"), [("go.sh", "$(x)"), ("deck.inp", "a\nb")])
def test_a_label_may_not_add_code_to_a_template(tmp_path, name, label):
    (tmp_path / name).write_text("{{metal}}")
    with pytest.raises(InputError, match=name):
        CommandSimulator("solver", [name], here=tmp_path).check([task(metal=label)], is_local=False)


def test_a_template_is_code_if_an_interpreter_is_given_it(tmp_path):
    (tmp_path / "job").write_text("echo {{metal}}")
    runs = [task(metal="$(x)")]
    CommandSimulator("python -m solver job", ["job"], here=tmp_path).check(runs, is_local=False)
    with pytest.raises(InputError, match="code in job"):
        CommandSimulator("sh -x ./job", ["job"], here=tmp_path).check(runs, is_local=False)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["no-such-solver"], "'no-such-solver' was not found"),
        (["./sim.py"], "write {{here}}/sim.py"),
        (["sim.py"], "write {{here}}/sim.py"),
        ([sys.executable, "sim.py"], "write {{here}}/sim.py"),
        ([*PYTHON, "sim.py"], "write {{here}}/sim.py"),
        ([sys.executable, "{{here}}/sin.py"], "sin.py does not exist"),
        (["{{here}}/solver"], "solver does not exist"),
    ],
)
def test_what_would_not_be_found_is_refused_before_any_run(tmp_path, words, message):
    (tmp_path / "sim.py").touch()
    with pytest.raises(InputError, match=re.escape(message)):
        CommandSimulator(words, here=tmp_path).check([task()], is_local=True)


def test_a_template_takes_its_place_in_a_copied_folder(tmp_path):
    (tmp_path / "case" / "system").mkdir(parents=True)
    (tmp_path / "case" / "system" / "deck").write_text("a = {{x}}\n")
    (tmp_path / "case" / "mesh").write_text("b = 2\nc = {{x}}\n")
    (tmp_path / "results.json").write_text('{"a": 99}')  # left from a run by hand
    code = "print(open('case/system/deck').read(), open('case/mesh').read())"
    files = {"templates": ["case/system/deck"], "copies": ["case", "results.json"]}
    assert make(scripted(tmp_path, code, **files), tmp_path, x=5).results == {"a": 5, "b": 2}


def test_files_that_would_collide_or_never_end_are_refused(tmp_path):
    (tmp_path / "inputs.json").touch()
    with pytest.raises(InputError, match="would replace"):
        scripted(tmp_path, "", copies=["inputs.json"])
    with pytest.raises(InputError, match="holds the runs' own folders"):
        make(scripted(tmp_path, "", copies=["."]), tmp_path)


@pytest.mark.parametrize("changed", ["deck", "mesh", "sim.py"])
def test_the_description_changes_with_each_file(tmp_path, changed):
    for name in ("deck", "mesh", "sim.py"):
        (tmp_path / name).write_text("1")
    arguments = ("python {{ here }}/sim.py", ["deck"], ["mesh"])
    before = CommandSimulator(*arguments, here=tmp_path).description()
    (tmp_path / changed).write_text("2")
    after = CommandSimulator(*arguments, here=tmp_path).description()
    [part] = [part for part in before if before[part] != after[part]]
    assert changed in part


def test_numbers_before_a_bad_exit_are_not_believed(tmp_path):
    code = "import sys; print('y = 1'); print('diverged', file=sys.stderr); sys.exit(3)"
    outcome = make(scripted(tmp_path, code), tmp_path)
    assert outcome.results == {}
    assert outcome.failure == "exit status 3"
    assert outcome.detail == "diverged"


def test_each_attempt_has_a_new_folder(tmp_path):
    names = [folders.new_folder(task(), tmp_path).name for _ in range(2)]
    assert names == ["0001-abcdef12-1", "0001-abcdef12-2"]


def test_a_full_disk_is_an_error_although_the_simulator_exits_well(tmp_path, monkeypatch):
    def full(path, mode):
        builtins.open(path, mode).close()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(folders, "open", full, raising=False)
    with pytest.raises(OSError, match="No space"):
        make(scripted(tmp_path, "print('y = 12', end='')"), tmp_path)


def test_a_simulator_that_met_a_full_disk_is_no_failed_run(tmp_path):
    with pytest.raises(OSError, match="No space"):
        make(scripted(tmp_path, "import os; raise OSError(28, os.strerror(28))"), tmp_path)


def test_the_simulator_has_the_users_environment_and_no_input(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    users = {"CUPY_CACHE_DIR": str(tmp_path / "file" / "cache"), "CUPY_CACHE_IN_MEMORY": "0"}
    for name, value in users.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    expected = dict(os.environ)
    code = "import os, sys; print(ascii(dict(os.environ)), sys.stdin.read())"
    simulator = scripted(tmp_path, code)
    device._avoid_a_cache_that_cannot_be_written()
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # as a Dask worker does
    assert os.environ["CUPY_CACHE_IN_MEMORY"] == "1"
    output = tmp_path / "runs" / make(simulator, tmp_path).folder / "stdout.txt"
    seen = ast.literal_eval(output.read_text())
    differing = [name for name in expected if seen.get(name) != expected[name]]
    assert differing == []


def test_a_variable_that_we_set_is_undone_unless_the_user_sets_it_later(monkeypatch):
    monkeypatch.setattr(variables, "_changes", {})
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    for _ in range(2):
        variables.set_for_ourselves(OPENBLAS_NUM_THREADS="1")
    assert Environment().variables()["OPENBLAS_NUM_THREADS"] == "8"
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    assert Environment().variables() is None


@pytest.mark.parametrize("megabytes", [5, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_simulator_may_print_a_flood_in_one_line(tmp_path, megabytes):
    code = f"print('a = 1')\nfor _ in range({megabytes}): print(end='x=' * 500000)\nprint('\\nb=2')"
    outcome = make(scripted(tmp_path, code), tmp_path)
    (tmp_path / "runs" / outcome.folder / "stdout.txt").unlink()
    assert outcome.results == {"a": 1, "b": 2}
