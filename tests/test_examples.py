"""The studies in examples/ run as their README says."""

import csv
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT

RESULTS = ["power", "gain", "bandwidth", "margin"]


def require(program):
    if shutil.which(program):
        return
    if os.environ.get("CI"):
        pytest.fail(f"{program} is not on the path, and CI must run this example")
    pytest.skip(f"needs the simulator {program}, which is not on the path")


def amplifier_by_ngspice_alone(row):
    values = {name: float(text) for name, text in row.items() if name != "slice"}
    template = Path("amplifier.cir").read_text()
    netlist = re.sub(r"\{\{(.*?)\}\}", lambda found: repr(eval(found[1], values)), template)
    Path("alone.cir").write_text(netlist)
    printed = subprocess.check_output(["ngspice", "-b", "alone.cir"], text=True)
    return {name: float(re.search(rf"^{name} *= *(\S+)", printed, re.M)[1]) for name in RESULTS}


def test_the_amplifier_from_its_factor_table_to_its_analysis(run):
    require("ngspice")
    shutil.copytree(ROOT / "examples" / "amplifier", ".", dirs_exist_ok=True)
    assert run("optimize --options study.toml -o runs.csv --sizes 24 --steps 1000").status == 0
    assert run("run runs.csv --options study.toml").status == 0

    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    for row in (rows[0], rows[-1]):
        assert {name: float(row[name]) for name in RESULTS} == amplifier_by_ngspice_alone(row)

    analysis = run("analyze runs.csv --options study.toml --response power")
    assert analysis.status == 0
    # The supply feeds the bias current, its copy in the tail, and `ratio` copies in the output.
    shares = re.findall(r"^ +(\w+) +[<\d]", analysis.out, re.M)
    assert shares[:2] == ["bias", "ratio"]
