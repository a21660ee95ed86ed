"""Finishes a study through `fslhd run --slurm`, with mishaps. `.ci/slurm` starts the Slurm."""

import csv
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

RUNS = range(1, 9)
CANCELLED = 5
HELD = (5, 6)  # these runs last until the file `go` is there
STARTED = time.monotonic()

SIMULATOR = f"""
import os, pathlib, sys, time
study, x = pathlib.Path(sys.argv[1]), int(sys.argv[2])
with open(study / "starts", "a") as starts:
    print(x, os.environ["SLURM_JOB_ID"], os.getpid(), file=starts)
while x in {HELD} and not (study / "go").exists():
    time.sleep(0.1)
print("y =", x * x + float(os.environ["STUDY_OFFSET"]))
"""

# Counts the jobs that Slurm takes. If told to, it kills the command before that hears of them.
SBATCH = """#!/bin/sh
answer=$({sbatch} "$@") || exit
last=$(sed -n 's/^#SBATCH --array=0-\\([0-9]*\\).*/\\1/p' "$1")
seq 0 "${{last:-0}}" >>submitted
if [ -e kill ]; then rm kill; kill -KILL $PPID; fi
echo "$answer"
"""


def step(words: str) -> None:
    """Say what comes next."""
    print(f"-- {words} (at {time.monotonic() - STARTED:.0f} s)", flush=True)


def wait_for(condition: Callable[[], object]) -> None:
    """Wait until something is true, for two minutes at most."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)


def lines(name: str) -> list[str]:
    """Return the lines of a file that may not be there yet."""
    return Path(name).read_text().splitlines() if Path(name).exists() else []


def starts() -> list[list[int]]:
    """Return the run, the job and the process of each start of the simulator."""
    return [[int(word) for word in line.split()] for line in lines("starts")]


def jobs(*options: str) -> list[str]:
    """Return a line for each job that squeue shows."""
    command = ["squeue", "--noheader", "--array", *options]
    return subprocess.check_output(command, text=True).splitlines()


def results() -> dict[int, float | str]:
    """Return the result cell of each run."""
    cells = {int(row["x"]): row.get("y", "") for row in csv.DictReader(lines("runs.csv"))}
    return {x: cell if cell in ("", "failed") else float(cell) for x, cell in cells.items()}


def start(*flags: str, settings: str = "partition=main") -> subprocess.Popen[bytes]:
    """Start the command, with its messages in the file `said`."""
    simulator = shlex.quote(sys.executable) + " -S -E {{here}}/simulator.py {{here}} {{x}}"
    command = [sys.executable, "-m", "fslhd_gpu", "run", "runs.csv", "--command", simulator]
    with open("said", "w") as said:
        return subprocess.Popen([*command, "--slurm", settings, *flags], stdout=said, stderr=said)


def end(command: subprocess.Popen[bytes]) -> tuple[int, str]:
    """Return the command's exit status and its messages, which are also shown."""
    status = command.wait(timeout=120)
    said = Path("said").read_text()
    print(said, end="", flush=True)
    assert "Traceback" not in said
    return status, said


def set_up() -> None:
    """Write the sheet, the simulator and the counting sbatch into the working folder."""
    Path("runs.csv").write_text("x\n" + "".join(f"{x}\n" for x in RUNS))
    Path("simulator.py").write_text(SIMULATOR)
    counter = Path("bin/sbatch").absolute()
    counter.parent.mkdir()
    counter.write_text(SBATCH.format(sbatch=shutil.which("sbatch")))
    counter.chmod(0o755)
    os.environ["PATH"] = f"{counter.parent}:{os.environ['PATH']}"
    os.environ["STUDY_OFFSET"] = "0.25"
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job's is ignored


def main() -> None:
    """Take a study through each mishap, and check it."""
    os.chdir(sys.argv[1])
    set_up()
    truth = {x: x * x + 0.25 for x in RUNS}

    step("A partition that is not there")
    status, said = end(start(settings="partition=nowhere time=5"))
    assert status not in (0, 1)
    assert "nowhere" in said

    step("Killed just after sbatch took the first array, whose runs must still be made")
    Path("kill").touch()
    status, _ = end(start())
    assert status == -signal.SIGKILL
    wait_for(lambda: not jobs())
    assert sorted(x for x, _, _ in starts()) == [1, 2, 3, 4]

    step("Started again, and one job is cancelled")
    command = start()
    try:
        wait_for(lambda: {x for x, _, _ in starts()} >= set(HELD))
        assert set(jobs("--format=%l")) == {"UNLIMITED"}, "the jobs have a time limit of ours"
        job, process = next((job, process) for x, job, process in starts() if x == CANCELLED)
        place = dict(line.split() for line in jobs("--format=%A %i"))[str(job)]
        subprocess.check_call(["scancel", place])
        wait_for(lambda: "cancelled" in Path("runs-runs/journal.jsonl").read_text())
        assert not Path(f"/proc/{process}/cwd").exists(), "the cancelled simulator runs on"
    finally:
        command.send_signal(signal.SIGINT)
    end(command)
    assert jobs(), "Ctrl-C ended the jobs"
    assert results()[6] == ""

    step("Started and killed while a job runs")
    command = start()
    time.sleep(3)
    command.kill()
    end(command)

    step("The jobs end with no command there, and Slurm forgets the first of them")
    Path("go").touch()
    wait_for(lambda: not jobs())
    wait_for(lambda: len(jobs("--states=all")) < len(RUNS))
    end(start())
    assert results() == {**truth, CANCELLED: "failed"}
    assert len(lines("submitted")) == len(RUNS)

    step("The cancelled run is tried again")
    status, _ = end(start("--retry-failed", settings="partition=main time=5"))
    assert status == 0
    assert results() == truth
    assert len(lines("submitted")) == len(RUNS) + 1
    assert Counter(x for x, _, _ in starts()) == Counter([*RUNS, CANCELLED])
    step("Every result is right, and no finished run was made twice")


if __name__ == "__main__":
    main()
