"""Plants sampled faults in a copy of the package, and counts those that the tests notice.

Cosmic Ray makes the faults. Each is tried against the tests that run its line, the quickest first
and for a bounded time, so the share that is printed is a lower bound. It needs a POSIX system.
"""

from __future__ import annotations

import argparse
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import defaultdict
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import coverage
import parso
import pytest
from cosmic_ray.ast import ast_nodes
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

TARGETS = "_api", "_files", "_model/region", "_model/encoding", "_model/runs"
SLOW_TO_IMPORT = "scipy.stats", "pandas", "openpyxl", "matplotlib.figure"
QUICK = ["-q", "-m", "not emulated and not nvrtc and not gpu", "-p", "no:cacheprovider"]
BUDGET_SECONDS, HANG_SECONDS = 12, 90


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
    return [rng.choice(places[place]) for place in rng.sample(sorted(places), count)]


def trace(tests: list[str]) -> tuple[coverage.CoverageData, dict[str, float]]:
    """Run the tests once. Return the lines that each runs, and its seconds."""
    flags = ["--cov=fslhd_gpu", "--cov-context=test", "--cov-report=", "--junitxml=times.xml"]
    subprocess.run([sys.executable, "-m", "pytest", *QUICK, *flags, *tests], check=True)
    seconds = {
        f"{case.attrib['classname'].replace('.', '/')}.py::{case.attrib['name']}": float(
            case.attrib["time"]
        )
        for case in ElementTree.parse("times.xml").iter("testcase")
    }
    lines = coverage.CoverageData()
    lines.read()
    return lines, seconds


def tests_of(mutant: Mutant, lines: coverage.CoverageData, seconds: dict[str, float]) -> list[str]:
    """Return the tests that run a line, or for a line of the import, those that use its file."""
    by_line = lines.contexts_by_lineno(str(mutant.path.resolve()))
    contexts = {*by_line.get(mutant.line, ())} - {""} or set().union(*by_line.values())
    own = {context.rpartition("|")[0] for context in contexts} & seconds.keys()
    chosen, spent = [], 0.0
    for test in sorted(own, key=seconds.__getitem__):
        if (spent := spent + seconds[test]) < 2 * BUDGET_SECONDS:  # tracing halves the speed
            chosen.append(test)
    return chosen


def fail(tests: list[str]) -> bool:
    """Say whether any test fails or hangs, in a process of its own."""
    if not (child := os.fork()):
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        signal.alarm(HANG_SECONDS)
        os._exit(pytest.main([*QUICK, "-x", "--tb=no", "--assert=plain", *tests]))
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return status != pytest.ExitCode.OK


def main() -> None:
    """Print each fault that survives, and the share that does not."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tree", type=Path, default=Path(__file__).parent.parent)
    parser.add_argument("--targets", nargs="+", default=TARGETS, help="within the package")
    parser.add_argument("--tests", nargs="+", default=["tests"])
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as copy:
        hidden = shutil.ignore_patterns(".*", "__pycache__")
        os.chdir(shutil.copytree(options.tree, copy, ignore=hidden, dirs_exist_ok=True))
        roots = [Path("fslhd_gpu", target) for target in options.targets]
        files = sorted(p for root in roots for p in ([*root.rglob("*.py")] or [root]))
        lines, seconds = trace(options.tests)
        for module in SLOW_TO_IMPORT:
            import_module(module)
        killed = 0
        for mutant in sample(files, options.count, random.Random(options.seed)):
            code = mutant.path.read_text()
            changed = mutate_code(code, mutant.operator, mutant.occurrence)
            mutant.path.write_text(changed)
            shutil.rmtree(mutant.path.parent / "__pycache__", ignore_errors=True)
            tests = tests_of(mutant, lines, seconds)
            if tests and fail(tests):
                killed += 1
            else:
                shown = changed.splitlines()[mutant.line - 1].strip()
                print(f"{mutant.path}:{mutant.line} survived: {shown}", flush=True)
            mutant.path.write_text(code)
            shutil.rmtree(mutant.path.parent / "__pycache__", ignore_errors=True)
    print(f"killed {killed} of {options.count}")


if __name__ == "__main__":
    main()
