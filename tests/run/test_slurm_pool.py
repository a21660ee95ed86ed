"""The Slurm pool's decisions, with stand-ins for Slurm's programs. `.ci/slurm` has real ones."""

import os
import re
import signal
import subprocess
import sys
from dataclasses import replace
from unittest import mock

import pytest
import submitit

from fslhd_gpu._run import slurm_job, slurm_pool
from fslhd_gpu._run.command import CommandSimulator
from fslhd_gpu._run.function import FunctionSimulator
from fslhd_gpu._run.protocol import Task
from fslhd_gpu._run.receipts import Receipts
from fslhd_gpu._run.slurm_pool import SlurmPool
from fslhd_gpu._run.slurm_settings import read_settings
from fslhd_gpu._support.errors import BackendError, InputError

pytestmark = pytest.mark.posix

PROGRAMS = {
    "sbatch": """
        cd "${0%/*}"
        if [ -s refusals ]; then
            head -n 1 refusals >&2; tail -n +2 refusals >rest; mv rest refusals; exit 1
        fi
        echo >>count
        number=$(($(wc -l <count)))
        cp "$1" "script-$number"
        echo "Submitted batch job $number"
    """,
    "squeue": 'cat "${0%/*}/queue"',
    "srun": "exit 1",
}


def tasks(count):
    return [Task(f"key{x}", x, {"x": x, "run": x}) for x in range(count)]


def results(ended):
    return {task.number: outcome.failure or outcome.results["y"] for task, outcome in ended}


class Slurm:
    """Takes jobs, and says of them what a test tells it to."""

    def __init__(self, folder):
        self.folder = folder / "bin"
        self.study = folder / "a study"
        self.simulator = CommandSimulator("echo y = {{x * 3}}")
        self.folder.mkdir()
        (self.folder / "queue").touch()
        for name, text in PROGRAMS.items():
            (self.folder / name).write_text(f"#!/bin/sh\n{text}\n")
            (self.folder / name).chmod(0o755)

    def pool(self, settings="time=60", jobs=None):
        return SlurmPool(self.simulator, self.study, settings, jobs)

    def arrays(self):
        """Return the options of each script that was taken."""
        scripts = sorted(self.folder.glob("script-*"))
        return [dict(re.findall(r"#SBATCH --([\w-]+)=?(.*)", s.read_text())) for s in scripts]

    def array_folder(self, number=1):
        return self.study / "slurm" / self.arrays()[number - 1]["job-name"]

    def refuse(self, *causes):
        (self.folder / "refusals").write_text("".join(f"sbatch: error: {c}\n" for c in causes))

    def show(self, *states, number=1, reason="None"):
        name = self.array_folder(number).name
        lines = [f"{name}|{i}|{number}|{state}|{reason}\n" for i, state in enumerate(states)]
        (self.folder / "queue").write_text("".join(lines))

    def log(self, index, text):
        (self.array_folder() / f"1_{index}_0_log.out").write_text(text)

    def run_job(self, index, number=1):
        with mock.patch.dict(os.environ, SLURM_ARRAY_TASK_ID=str(index)):
            receipts = Receipts(self.study, self.simulator)
            slurm_job.make(self.simulator, receipts, self.array_folder(number))


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    slurm = Slurm(tmp_path)
    monkeypatch.setenv("PATH", str(slurm.folder), prepend=os.pathsep)
    monkeypatch.setattr(slurm_pool, "QUEUE_SECONDS", 0)
    monkeypatch.setattr(slurm_job, "_SIGNAL_SECONDS", 0)
    handler = signal.getsignal(signal.SIGTERM)
    yield slurm
    signal.signal(signal.SIGTERM, handler)


def test_settings_are_long_options_of_sbatch():
    text = "partition=main --time=1-12:00 cpus_per_task=4 exclusive comment='two words'"
    assert read_settings(text) == {
        "partition": "main",
        "time": "1-12:00",
        "cpus-per-task": "4",
        "exclusive": True,
        "comment": "two words",
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("main", "NAME=VALUE"),
        ("-p main", "NAME=VALUE"),
        ("time=", "NAME=VALUE"),
        ("comment='a\nb'", "NAME=VALUE"),
        ("partition=main, time=60", "comma"),
        ("partition=main,time=60", "comma"),
        ("time=2h", "give minutes"),
        ("time=5 time=6", "twice"),
        ("job_name=mine", "cannot give job-name"),
        ("out=log", "cannot give out"),
        ("comment='open", "quotation"),
    ],
)
def test_bad_settings_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_settings(text)


def test_a_machine_with_no_slurm_is_named(slurm, monkeypatch):
    monkeypatch.setenv("PATH", str(slurm.study))
    with pytest.raises(BackendError, match="sbatch is not here"):
        slurm.pool()


def test_jobs_have_no_time_limit_but_the_users(slurm):
    slurm.pool("partition=main").submit(tasks(2))
    slurm.pool("time=90").submit(tasks(3)[2:])
    assert [array.get("time") for array in slurm.arrays()] == [None, "90"]


@pytest.mark.slow
def test_many_runs_make_several_arrays_that_keep_to_the_jobs(slurm):
    slurm.pool(jobs=7).submit(tasks(1002))
    first, second = slurm.arrays()
    assert first["array"] == "0-999%7"
    assert second["array"] == "0-1%2"
    assert second["dependency"] == "afterany:1"


def test_arrays_shrink_to_what_the_cluster_allows(slurm):
    slurm.refuse("Invalid job array specification")
    slurm.pool().submit(tasks(4))
    assert [array["array"] for array in slurm.arrays()] == ["0-1%2", "0-1%2"]


def test_runs_past_the_users_quota_are_submitted_later(slurm):
    pool = slurm.pool()
    pool.submit(tasks(4)[:2])
    slurm.show("RUNNING", "PENDING")
    slurm.refuse("QOSMaxSubmitJobPerUserLimit")
    with pytest.warns(UserWarning, match="no more jobs for now"):
        pool.submit(tasks(4)[2:])
    assert len(slurm.arrays()) == 1
    assert pool.collect(0) == []
    assert len(slurm.arrays()) == 2


def test_a_refusal_is_shown_and_leaves_nothing_to_wait_for(slurm):
    slurm.refuse("invalid partition specified: mian")
    with pytest.raises(BackendError, match="refused the jobs: invalid partition specified: mian"):
        slurm.pool().submit(tasks(2))
    slurm.pool().submit(tasks(2))
    assert len(slurm.arrays()) == 1


def test_a_later_command_collects_and_waits_but_submits_nothing(slurm):
    slurm.pool().submit(tasks(3))
    slurm.run_job(1)
    slurm.show("PENDING", "COMPLETED", "RUNNING")
    later = slurm.pool()
    later.submit(tasks(3)[::-1])
    assert results(later.collect(0)) == {1: 3}
    slurm.run_job(2)
    assert results(later.close()) == {2: 6}
    assert len(slurm.arrays()) == 1


def test_a_job_that_starts_twice_makes_its_run_once(slurm):
    slurm.pool().submit(tasks(2))
    slurm.run_job(1)
    before = sorted(slurm.study.iterdir())
    slurm.run_job(1)
    assert sorted(slurm.study.iterdir()) == before


def test_a_program_that_a_node_lacks_is_named(slurm):
    slurm.simulator = CommandSimulator("no-such-solver")
    pool = slurm.pool()
    pool.submit(tasks(1))
    slurm.run_job(0)
    assert "cannot start no-such-solver" in results(pool.close())[0]


def test_another_attempt_is_another_job(slurm):
    slurm.pool().submit(tasks(2))
    slurm.run_job(0)
    later = slurm.pool()
    later.submit([replace(tasks(1)[0], attempt=1)])
    assert len(slurm.arrays()) == 2


def test_a_failure_of_a_command_since_mended_does_not_count(slurm):
    mended = slurm.simulator
    slurm.simulator = CommandSimulator("false")
    slurm.pool().submit(tasks(2))
    slurm.show("RUNNING", "RUNNING")
    later = SlurmPool(mended, slurm.study, "time=60", None)
    later.submit(tasks(1))
    slurm.run_job(0)
    slurm.show("COMPLETED", "RUNNING")
    assert later.collect(0) == []
    assert len(slurm.arrays()) == 2


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2])
def test_jobs_run_though_the_command_died_just_after_sbatch(slurm, count):
    death = mock.patch.object(
        submitit.SlurmExecutor, "_get_job_id_from_submission_command", side_effect=SystemExit
    )
    with death, pytest.raises(SystemExit):
        slurm.pool().submit(tasks(count))
    later = slurm.pool()
    later.submit(tasks(count))
    job = {"SLURM_JOB_ID": "1", "SLURM_ARRAY_JOB_ID": "1", "SLURM_ARRAY_TASK_ID": "1"}
    job["PYTHONPATH"] = os.pathsep.join(sys.path)
    subprocess.run(["bash", slurm.folder / "script-1"], env=os.environ | job, timeout=30)
    assert results(later.close()) == {count - 1: 3 * (count - 1)}
    assert len(slurm.arrays()) == 1


def test_runs_are_submitted_if_the_command_died_just_before_sbatch(slurm, monkeypatch):
    with mock.patch("subprocess.Popen", side_effect=SystemExit), pytest.raises(SystemExit):
        slurm.pool().submit(tasks(2))
    later = slurm.pool()
    later.submit(tasks(2))
    assert slurm.arrays() == []
    monkeypatch.setattr(slurm_pool, "SBATCH_SECONDS", 0)
    later.collect(0)
    assert len(slurm.arrays()) == 1


@pytest.mark.parametrize(
    ("state", "log", "cause"),
    [
        ("CANCELLED", "", "was cancelled"),
        (None, None, "was cancelled"),
        ("TIMEOUT", "", "time limit"),
        (None, "*** JOB 1 CANCELLED AT noon DUE TO TIME LIMIT ***", "time limit"),
        ("OUT_OF_MEMORY", "", "out of memory"),
        ("FAILED", "No module named fslhd_gpu", "died"),
        ("FAILED", None, "study's folder"),
    ],
)
def test_a_job_that_ends_with_no_receipt_fails_with_the_reason(slurm, state, log, cause):
    pool = slurm.pool()
    pool.submit(tasks(2))
    slurm.show("RUNNING", *filter(None, [state]))
    if log is not None:
        slurm.log(1, log)
    [(task, outcome)] = pool.collect(0)
    assert task.number == 1
    assert cause in outcome.failure
    assert (log or "") in outcome.detail


@pytest.mark.parametrize(
    ("state", "settings", "arrays"),
    [
        ("CANCELLED", "time=60", 2),
        (None, "time=60", 2),
        ("TIMEOUT", "time=60", 1),
        ("TIMEOUT", "time=600", 2),
    ],
)
def test_a_job_that_ended_earlier_is_submitted_again_if_that_may_help(
    slurm, state, settings, arrays
):
    slurm.pool().submit(tasks(2))
    slurm.show("RUNNING", *filter(None, [state]))
    slurm.log(1, "")
    slurm.pool(settings).submit(tasks(2))
    assert len(slurm.arrays()) == arrays


def test_a_run_whose_nodes_keep_failing_gets_three_jobs(slurm):
    pool = slurm.pool()
    pool.submit(tasks(1))
    ended = []
    for number in (1, 2, 3):
        slurm.show("NODE_FAIL", number=number)
        ended += pool.collect(0)
    assert results(ended) == {0: "its Slurm job ended as NODE_FAIL"}
    assert len(slurm.arrays()) == 3


def test_a_receipt_that_is_slow_to_show_is_waited_for(slurm):
    pool = slurm.pool()
    pool.submit(tasks(1))
    slurm.show("COMPLETED")
    assert pool.collect(0) == []
    assert len(slurm.arrays()) == 1


def test_no_job_is_given_up_while_squeue_fails(slurm):
    slurm.pool().submit(tasks(2))
    (slurm.folder / "queue").unlink()
    later = slurm.pool()
    with pytest.warns(UserWarning, match="squeue failed"):
        later.submit(tasks(2))
    slurm.run_job(1)
    assert results(later.close()) == {1: 3}
    assert len(slurm.arrays()) == 1


def test_jobs_that_will_never_start_draw_a_warning(slurm):
    pool = slurm.pool()
    pool.submit(tasks(1))
    slurm.show("PENDING", reason="PartitionTimeLimit")
    with pytest.warns(UserWarning, match="PartitionTimeLimit"):
        pool.collect(0)


def test_what_a_simulator_gives_once_slurm_has_signalled_it_is_no_result(slurm):
    def cut_short(values):
        signal.raise_signal(signal.SIGTERM)
        return {"y": 1}

    slurm.simulator = FunctionSimulator(cut_short)
    pool = slurm.pool()
    pool.submit(tasks(1))
    with pytest.raises(SystemExit):
        slurm.run_job(0)
    assert pool.close() == []
