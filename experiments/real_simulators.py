"""Real simulators that are set aside: nothing is tuned on them.

Each takes one point of the unit cube, and returns its responses by their names.
"""

from __future__ import annotations

import csv
import re
import subprocess
import tempfile
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
from common import ROOT, Array

from fslhd_gpu._run.inputs.placeholders import Fillable
from fslhd_gpu._run.protocol import Task

AMPLIFIER = ROOT / "examples" / "amplifier"
_RECTIFIER = """A half-wave rectifier with a Zener regulator
.model plain d is=10n n=1.8 rs=0.05
.model zener d bv=5.1 ibv=1m rs=2
vmains mains 0 sin(0 {peak} 50)
rwinding mains anode {winding}
drectify anode raw plain
csmooth raw 0 {smoothing}u
rseries raw out {series}
dzener 0 out zener
rload out 0 {load}
.control
tran 0.2m 0.2
meas tran output avg v(out) from=0.16 to=0.2
meas tran ripple pp v(out) from=0.16 to=0.2
meas tran inrush min i(vmains)
quit
.endc
.end
"""


def _linear(point: Array, *ranges: tuple[float, float]) -> Array:
    low, high = np.transpose(ranges)
    return low + (high - low) * point


def _logarithmic(point: Array, *ranges: tuple[float, float]) -> Array:
    return np.exp(_linear(point, *np.log(ranges)))


def _ngspice(netlist: str, *names: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "circuit.cir").write_text(netlist)
        done = subprocess.run(
            ["ngspice", "-b", "circuit.cir"], cwd=folder, capture_output=True, text=True
        )
    printed = dict(re.findall(r"^(\w+)\s*=\s*(\S+)", done.stdout, re.MULTILINE))
    return {name: float(printed[name]) for name in names}


def amplifier(point: Array) -> dict[str, float]:
    """Simulate the operational amplifier of examples/ with ngspice. It has seven factors."""
    table = csv.DictReader((AMPLIFIER / "factors.csv").read_text().splitlines())
    ranges = {row["name"]: (float(row["low"]), float(row["high"])) for row in table}
    values = dict(zip(ranges, _logarithmic(point, *ranges.values()), strict=True))
    template = Fillable((AMPLIFIER / "amplifier.cir").read_text(), "the netlist", AMPLIFIER)
    netlist = template.filled(Task("", 1, values))
    return _ngspice(netlist, "power", "gain", "bandwidth", "margin")


def rectifier(point: Array) -> dict[str, float]:
    """Simulate a regulated power supply with ngspice. It has five factors."""
    ranges = (8, 16), (0.5, 5), (100, 1000), (30, 200), (100, 1000)
    names = "peak", "winding", "smoothing", "series", "load"
    netlist = _RECTIFIER.format(**dict(zip(names, _linear(point, *ranges), strict=True)))
    return _ngspice(netlist, "output", "ripple", "inrush")


@cache
def _catchment() -> Array:
    """Return spotpy's daily rain, evaporation and discharge (3, days)."""
    record = files("spotpy.examples.hymod_python") / "hymod_input.csv"
    return np.genfromtxt(str(record), delimiter=";", skip_header=1, usecols=(1, 2, 3)).T


def hymod(point: Array) -> dict[str, float]:
    """Simulate a river's flow with spotpy's HYMOD. It has five factors."""
    from spotpy.examples.hymod_python.hymod import hymod as simulate

    rain, evaporation, measured = _catchment()
    settings = _linear(point, (1, 500), (0.1, 2), (0.1, 0.99), (0.001, 0.1), (0.1, 0.99))
    millimetres = simulate(rain.tolist(), evaporation.tolist(), *settings.tolist())
    warming_days, square_metres = 366, 1.783e6
    litres_a_second = np.array(millimetres[warming_days:]) * square_metres / 86_400
    return {
        "misfit": np.sqrt(np.mean((litres_a_second - measured[warming_days:]) ** 2)),
        "peak flow": litres_a_second.max(),
        "low flow": np.quantile(litres_a_second, 0.1),
    }


def water_network(point: Array) -> dict[str, float]:
    """Simulate a day of EPANET's third example network with wntr. It has eight factors.

    The pipes are cut into four groups in the file's order, and so are the nodes. A factor scales
    one group's roughness coefficients, or its demands.
    """
    from wntr.epanet.toolkit import ENepanet
    from wntr.epanet.util import EN

    roughness, demand = np.split(_linear(point, *[(0.6, 1.1)] * 4, *[(0.7, 1.3)] * 4), 2)
    network = files("wntr") / "library" / "networks" / "Net3.inp"
    with tempfile.TemporaryDirectory() as folder:
        solver = ENepanet()
        solver.ENopen(str(network), f"{folder}/report", f"{folder}/results")
        solver.ENsettimeparam(EN.DURATION, 86_400)
        links = range(1, solver.ENgetcount(EN.LINKCOUNT) + 1)
        nodes = range(1, solver.ENgetcount(EN.NODECOUNT) + 1)
        pipes = [link for link in links if solver.ENgetlinktype(link) == EN.PIPE]
        taps = [node for node in nodes if solver.ENgetnodevalue(node, EN.BASEDEMAND) > 0]
        for place, pipe in enumerate(pipes):
            usual = solver.ENgetlinkvalue(pipe, EN.ROUGHNESS)
            solver.ENsetlinkvalue(pipe, EN.ROUGHNESS, usual * roughness[4 * place // len(pipes)])
        for place, tap in enumerate(taps):
            usual = solver.ENgetnodevalue(tap, EN.BASEDEMAND)
            solver.ENsetnodevalue(tap, EN.BASEDEMAND, usual * demand[4 * place // len(taps)])
        pump, tank = solver.ENgetlinkindex("335"), solver.ENgetnodeindex("1")
        solver.ENopenH()
        solver.ENinitH(0)
        lowest, pumped, seconds = np.inf, 0.0, 1
        while seconds:
            solver.ENrunH()
            lowest = min(lowest, *(solver.ENgetnodevalue(tap, EN.PRESSURE) for tap in taps))
            flow, level = solver.ENgetlinkvalue(pump, EN.FLOW), solver.ENgetnodevalue(tank, EN.HEAD)
            seconds = solver.ENnextH()
            pumped += flow * seconds / 60
        solver.ENcloseH()
        solver.ENclose()
    return {"lowest pressure": lowest, "pumped": pumped, "last level": level}
