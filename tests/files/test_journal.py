"""The journal outlasts kills and full disks, and the lock dies with its process."""

import errno
import os
import subprocess
import sys
import warnings

import pytest

from fslhd_gpu._files import lock
from fslhd_gpu._files.journal import Entry, Journal
from fslhd_gpu._support.errors import InputError


def a_run(number):
    return Entry(f"key{number}", number, {"a": number / 3, "alloy": "007"})


def write_runs(folder, numbers):
    with Journal.open(folder) as journal:
        for number in numbers:
            journal.record(a_run(number), {"y": number / 7}, seconds=0.5)
    return folder / "journal.jsonl"


def numbers_in(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return [entry.number for entry in Journal.read(folder).entries.values()]


def test_a_run_reads_back_exactly_before_the_journal_is_closed(tmp_path):
    with Journal.open(tmp_path) as journal:
        journal.record(a_run(1), {"y\n°": 1 / 7}, seconds=2.5, failure="exit 1", folder="f")
        entry = Journal.read(tmp_path).entries["key1"]
    inputs = {"a": 1 / 3, "alloy": "007"}
    assert entry == Entry("key1", 1, inputs, {"y\n°": 1 / 7}, "exit 1", 2.5, "f", attempts=1)


def test_reading_makes_no_folder(tmp_path):
    assert Journal.read(tmp_path / "runs").entries == {}
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(("lost", "kept"), [(1, [1, 2]), (2, [1]), (40, [1])])
def test_a_torn_last_line_is_passed_over_and_never_glued_to_the_next(tmp_path, lost, kept):
    path = write_runs(tmp_path, [1, 2])
    torn = path.read_bytes()[:-lost]
    path.write_bytes(torn)
    assert numbers_in(tmp_path) == kept
    write_runs(tmp_path, [3])
    assert numbers_in(tmp_path) == [*kept, 3]
    assert path.read_bytes().startswith(torn)


@pytest.mark.parametrize(
    "damage", [b"\0\0\0", b"\xff{", b"[1]", b"7", b'{"kind": "run", "key": "key2", "inputs": 4}']
)
def test_a_damaged_line_in_the_middle_is_warned_of(tmp_path, damage):
    path = write_runs(tmp_path, [1, 2, 3])
    lines = path.read_bytes().split(b"\n")
    lines[2] = damage
    path.write_bytes(b"\n".join(lines))
    with pytest.warns(UserWarning, match="damaged lines .*: 3$"):
        assert list(Journal.read(tmp_path).entries) == ["key1", "key3"]


def test_a_full_disk_leaves_the_journal_readable(tmp_path, monkeypatch):
    write = os.write

    def write_a_little(descriptor, data):
        if not data.startswith(b"{"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, data[:25])

    write_runs(tmp_path, [1])
    with Journal.open(tmp_path) as journal:
        with monkeypatch.context() as patch:
            patch.setattr(os, "write", write_a_little)
            with pytest.raises(InputError, match=r"journal\.jsonl: No space left on device"):
                journal.record(a_run(2), {}, seconds=1)
        assert numbers_in(tmp_path) == [1]
        assert "key2" in journal.entries
        journal.record(a_run(3), {}, seconds=1)
    assert numbers_in(tmp_path) == [1, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [('{"format": "fslhd-journal", "version": 2}\n{', "version 2"), ("a,b\n", "no journal")],
)
def test_another_format_is_refused_untouched(tmp_path, text, cause):
    (tmp_path / "journal.jsonl").write_text(text)
    with pytest.raises(InputError, match=cause):
        write_runs(tmp_path, [1])
    assert (tmp_path / "journal.jsonl").read_text() == text


def test_unknown_lines_and_fields_are_skipped(tmp_path):
    path = write_runs(tmp_path, [1])
    later = path.read_text().replace('"seconds"', '"host": [1], "seconds"')
    path.write_text(later + '{"kind": "curve"}\n')
    assert numbers_in(tmp_path) == [1]


def test_a_simulator_is_recorded_only_when_it_changes(tmp_path):
    with Journal.open(tmp_path) as journal:
        for command in "aab":
            journal.record_simulator({"command": command})
    assert Journal.read(tmp_path).simulator == {"command": "b"}
    assert (tmp_path / "journal.jsonl").read_text().count('"simulator"') == 2


def test_a_lock_is_refused_within_one_process_and_leaves_nothing(tmp_path):
    sheet = tmp_path / "runs.csv"
    with lock.held(sheet), pytest.raises(InputError, match="another"), lock.held(sheet):
        pass
    assert list(tmp_path.iterdir()) == []


HOLDER = """
import os, sys
from fslhd_gpu._files import lock
with lock.held(sys.argv[1]):
    if not hasattr(os, "fork") or os.fork():
        print("held", flush=True)
    sys.stdin.read()
"""


def test_a_lock_dies_with_its_process_though_a_child_lives_on(tmp_path):
    sheet = tmp_path / "runs.csv"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", HOLDER, sheet], env=environment, **pipes
    ) as holder:
        assert holder.stdout.readline().strip() == b"held"
        with pytest.raises(InputError, match="another"), lock.held(sheet):
            pass
        holder.kill()
        holder.wait()
        with lock.held(sheet):
            pass
    assert list(tmp_path.iterdir()) == []
