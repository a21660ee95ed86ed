"""Plants sampled faults in a copy of the package, and counts those that the tests notice.

Cosmic Ray makes the faults. Each is tried against the tests that run its line, the likeliest first
and for a bounded time, so the share that is printed is a lower bound. It needs a POSIX system, and
`.[mutants]`. For example:

    python experiments/mutants.py --targets fslhd_gpu/_gp --tests tests/gp --count 150
"""

from __future__ import annotations

import argparse
import ast
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest
from common import ROOT, installed, sized

TARGETS = sized(["_gp", "_learn"], ["_gp/parallel.py"])
TESTS = sized(["tests/gp", "tests/learn"], ["tests/learn/test_variance_reduction.py"])
SLOW_TO_IMPORT = (
    "hypothesis.strategies",
    "matplotlib.figure",
    "openpyxl",
    "pandas",
    "scipy.stats",
    "sklearn.gaussian_process",
)
QUICK = ["-q", "-m", "not (emulated or nvrtc or gpu or slow)", "-p", "no:cacheprovider"]


class Mutant(NamedTuple):
    """One change to one file."""

    path: Path
    line: int
    operator: Any
    occurrence: int


def is_annotation(node: Any) -> bool:
    """Say whether a node is part of a type, where no change could matter."""
    while (parent := node.parent) is not None:
        before = node.get_previous_sibling()
        in_signature = parent.type == "tfpdef" or (parent.type == "funcdef" and before == "->")
        declared = parent.type == "annassign" and (before == ":" or "TypeAlias" in str(parent))
        if in_signature or declared:
            return True
        node = parent
    return False


def sample(files: list[Path], count: int, rng: random.Random) -> list[Mutant]:
    """Draw places in the code evenly, and then one of the changes that each allows."""
    import parso
    from cosmic_ray.ast import ast_nodes
    from cosmic_ray.plugins import get_operator, operator_names

    kinds = [get_operator(name) for name in sorted(operator_names())]
    operators = [kind() for kind in kinds if not kind.arguments()]
    places = defaultdict(list)
    for path in files:
        nodes = list(ast_nodes(parso.parse(path.read_text())))
        for operator in operators:
            found = ((node, span) for node in nodes for span in operator.mutation_positions(node))
            for occurrence, (node, span) in enumerate(found):
                if not is_annotation(node):
                    places[str(path), span].append(Mutant(path, span[0][0], operator, occurrence))
    drawn = rng.sample(sorted(places), min(count, len(places)))
    return [rng.choice(places[place]) for place in drawn]


@contextmanager
def planted(mutant: Mutant) -> Iterator[str]:
    """Change a file for a while, and give the changed line."""
    from cosmic_ray.mutating import mutate_code

    def write(code: str) -> None:
        mutant.path.write_text(code)
        # Python would take bytecode of the same second and size for fresh.
        Path(cache_from_source(mutant.path.resolve())).unlink(missing_ok=True)

    original = mutant.path.read_text()
    changed = mutate_code(original, mutant.operator, mutant.occurrence)
    write(changed)
    yield changed.splitlines()[mutant.line - 1].strip()
    write(original)


class Suite:
    """Tests that were run once, to learn which lines each one runs, and its seconds."""

    def __init__(self, tests: list[str]) -> None:
        from coverage import CoverageData

        flags = ["--cov=fslhd_gpu", "--cov-context=test", "--cov-report=", "--junitxml=times.xml"]
        subprocess.run([sys.executable, "-m", "pytest", *QUICK, *flags, *tests], check=True)
        self.seconds = {}
        for case in ElementTree.parse("times.xml").iter("testcase"):
            file = case.attrib["classname"].replace(".", "/") + ".py"
            if Path(file).exists():
                self.seconds[f"{file}::{case.attrib['name']}"] = float(case.attrib["time"])
        self._lines = CoverageData()
        self._lines.read()
        with_lines = {context.rpartition("|")[0] for context in self._lines.measured_contexts()}
        # A test that runs no line of the package can only be about what its import defines.
        self._of_definitions = self.seconds.keys() - with_lines
        self._kills: dict[Path, Counter[str]] = defaultdict(Counter)

    def tests_of(self, mutant: Mutant, budget: float) -> list[str]:
        """Return the tests to try on a fault, in order, that together take under some seconds."""
        by_line = self._lines.contexts_by_lineno(str(mutant.path.resolve()))
        # A line of the import belongs to no test, and concerns all that use its file.
        contexts = {*by_line.get(mutant.line, ())} - {""} or set().union(*by_line.values())
        own = {context.rpartition("|")[0] for context in contexts} & self.seconds.keys()
        if "" in by_line.get(mutant.line, ()):
            own |= self._of_definitions
        # A shared fixture's lines count for only its first test, so its neighbours are tried too.
        files = {test.partition("::")[0] for test in own}
        near = [test for test in self.seconds if test.partition("::")[0] in files]

        def cost_of_a_kill(test: str) -> float:
            promise = 1 + 10 * self._kills[mutant.path][test]
            return (0.05 + self.seconds[test]) / promise / (10 if test in own else 1)

        chosen, spent = [], 0.0
        for test in sorted(near, key=cost_of_a_kill):
            if spent + self.seconds[test] < budget:
                chosen.append(test)
                spent += self.seconds[test]
        return chosen

    def fails(self, tests: list[str]) -> bool:
        """Say whether any test fails or hangs, in a process of its own."""
        if not (child := os.fork()):
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            signal.alarm(60)
            flags = [*QUICK, "-x", "--tb=no", "--assert=plain"]
            os._exit(pytest.main([*flags, *tests], plugins=[Watch(tests, self.seconds)]))
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) != pytest.ExitCode.OK

    def kills(self, mutant: Mutant, budget: float) -> bool:
        """Say whether a planted fault is noticed. A test that does so moves up the order."""
        tests = self.tests_of(mutant, budget)
        Watch.LAST_TEST.write_text("")
        if not tests or not self.fails(tests):
            return False
        self._kills[mutant.path][Watch.LAST_TEST.read_text()] += 1
        return True


class Watch:
    """A pytest plugin that keeps the tests' order, notes the last, and ends one that hangs."""

    LAST_TEST = Path("last-test.txt")

    def __init__(self, order: list[str], seconds: dict[str, float]) -> None:
        self._order, self._seconds = order, seconds

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        items.sort(key=lambda item: self._order.index(item.nodeid))

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self.LAST_TEST.write_text(nodeid)
        # The allowance is wide, since a slow machine must not pass for a noticed fault.
        signal.alarm(round(30 + 5 * self._seconds[nodeid]))


def fate_of(mutant: Mutant, suite: Suite, budget: float) -> str:
    """Say what becomes of a planted fault. One that is not even Python tells nothing of tests."""
    try:
        ast.parse(mutant.path.read_text())
    except SyntaxError:
        return "is invalid"
    return "killed" if suite.kills(mutant, budget) else "survived"


def source_files(target: str) -> list[Path]:
    """Return the files of a folder or file of the package, named with or without `fslhd_gpu/`."""
    path = Path("fslhd_gpu", target.removeprefix("fslhd_gpu/"))
    if not path.exists():
        sys.exit(f"there is no {path}")
    return sorted(path.rglob("*.py")) if path.is_dir() else [path]


def main() -> None:
    """Print each fault's fate, and how many were noticed."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--tree", type=Path, default=ROOT)
    parser.add_argument("--targets", nargs="+", default=TARGETS, help="folders or files")
    parser.add_argument("--tests", nargs="+", default=TESTS)
    parser.add_argument("--count", type=int, default=sized(150, 1))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--budget", type=float, default=sized(25, 1), help="seconds of tests for each fault"
    )
    parser.add_argument(
        "--only", type=int, nargs="+", help="numbers of the sample's faults to try, as printed"
    )
    options = parser.parse_args()
    sys.path.remove(str(ROOT / "experiments"))  # whose scripts could hide the tools' modules
    if not (installed("cosmic_ray") and installed("pytest_cov")):
        return
    with tempfile.TemporaryDirectory() as copy:
        hidden = shutil.ignore_patterns(".*", "__pycache__", "build")
        os.chdir(shutil.copytree(options.tree, copy, ignore=hidden, dirs_exist_ok=True))
        files = [file for target in options.targets for file in source_files(target)]
        mutants = sample(files, options.count, random.Random(options.seed))
        suite = Suite(options.tests)
        for module in SLOW_TO_IMPORT:
            import_module(module)
        sys.dont_write_bytecode = False  # or every fault would compile the whole package again
        if suite.fails(sorted(suite.seconds, key=suite.seconds.__getitem__)[:3]):
            sys.exit("the tests fail with no fault planted")
        fates: Counter[str] = Counter()
        for number in options.only or range(1, len(mutants) + 1):
            mutant = mutants[number - 1]
            with planted(mutant) as line:
                fate = fate_of(mutant, suite, options.budget)
            fates[fate] += 1
            print(f"{number} {mutant.path}:{mutant.line} {fate}: {line}", flush=True)
    print(f"killed {fates['killed']} of {fates['killed'] + fates['survived']}")


if __name__ == "__main__":
    main()
