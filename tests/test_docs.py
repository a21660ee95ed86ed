"""The examples of the README and the manual run as written."""

import os
import re
import shlex
import sys
from pathlib import Path

import pytest
from conftest import INSTRUCTION_SETS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console|csv|py)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# (\w+\.\w+)\n")
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(page, run, monkeypatch):
    """A `csv` block is the page's factors.csv, and one that starts as `# beam.py` is that file.

    Any other `sh` or `py` block needs more than a test has.
    """
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := FILE_NAME.match(text):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "csv":
            Path("factors.csv").write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "console":
            for line in re.findall(r"^\$ fslhd (.*)", text, re.MULTILINE):
                assert run("", *shlex.split(line, comments=True)).status == 0, line


def test_the_readmes_first_command(run):
    line = re.search(r"bin/fslhd (.*)", (ROOT / "README.md").read_text(encoding="utf-8"))[1]
    assert f"auto on {'cpu' if INSTRUCTION_SETS else 'numpy'}" in run(line).err
    assert run("check design.csv").status == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
