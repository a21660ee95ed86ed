"""Under a limit such as `ulimit -v`, a command works or says in one line that it cannot."""

from pathlib import Path

import pytest

import fslhd_gpu as fslhd

pytestmark = pytest.mark.address_limit

# The limit is set from what is in use, which depends on the machine's cores and libraries.
WITH_ROOM = """
import resource, sys
from fslhd_gpu._cli.main import main
{before}
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
limit = used + {room} * 2**20
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
sys.exit(main())
"""
# Leaves a process as one that began with just enough room for the linear algebra.
USE_BLAS = """
import numpy
from fslhd_gpu._gp.libraries import scipy
numpy.linalg.cholesky(numpy.eye(200))
scipy("linalg").cholesky(numpy.eye(200))
"""
ANALYZE = "analyze runs.csv --factors factors.csv"


@pytest.fixture
def with_room(spawn, monkeypatch):
    """Run a command that may map so many more MiB, and return its status and its messages."""
    rows = [f"{a},{b},{a + b * b}" for a, b in fslhd.sample([12], 2, rng=0).values]
    Path("runs.csv").write_text("\n".join(["a,b,y", *rows]))
    Path("factors.csv").write_text("name,low,high\na,0,1\nb,0,1")
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)

    def run_command(line, room, before=""):
        process = spawn(line, code=WITH_ROOM.format(room=room, before=before))
        messages = process.communicate(timeout=60)[1]
        return process.returncode, messages

    return run_command


@pytest.mark.parametrize(
    ("line", "room"),
    [
        (ANALYZE, 50),
        ("predict runs.csv --factors factors.csv --at runs.csv", 110),
        ("extend runs.csv --factors factors.csv --sizes 2 --response y", 190),
    ],
)
def test_too_little_room_for_a_model_is_refused_in_one_line(with_room, line, room):
    status, messages = with_room(line, room)
    assert status == 2
    assert len(messages.splitlines()) == 1
    assert "ulimit -v" in messages


def test_room_for_one_thread_is_enough(with_room):
    status, messages = with_room(ANALYZE, 280)
    assert status == 0, messages


def test_a_library_that_does_not_fit_is_not_called_missing(with_room):
    status, messages = with_room(ANALYZE, 8, before=USE_BLAS)
    assert status == 2
    assert "out of memory" in messages


def test_too_little_room_for_a_plot_is_refused_in_one_line(with_room):
    line = "sample --sizes 5 --factors 2 --plot runs.png"
    status, messages = with_room(line, 4, before="import matplotlib.figure")
    assert status == 2
    assert "a plot needs at least" in messages


def test_scipy_is_not_left_to_sample_without_its_tables(with_room):
    line = "predict runs.csv --factors factors.csv --at runs.csv"
    status, messages = with_room(line, 3, before=USE_BLAS + "import scipy.stats")
    assert status == 2
    assert "a sample of the region needs" in messages
