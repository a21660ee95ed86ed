"""A flat aluminium link with an elliptical hole, in tension, solved by CalculiX.

Usage: python link.py WIDTH THICK HOLE ASPECT coarse|medium|fine

HOLE is the share of the width that the hole takes, and ASPECT is the hole's length over its width.
By symmetry, a quarter of the link is meshed. The solver's files go into the working folder.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

HALF_LENGTH = 100.0  # mm
LOAD = 30_000.0  # N
STIFFNESS = 70_000.0  # MPa
POISSON_RATIO = 0.33
DENSITY = 2.7e-3  # g/mm³
DIVISIONS = {"coarse": 3, "medium": 8, "fine": 32}


def mesh(width: float, along: float, across: float, divisions: int) -> Array:
    """Return nodes (2 * divisions + 1, divisions + 1, 2), on rays from the hole to the edge."""
    steps = np.linspace(0, 1, divisions + 1)
    angles = np.linspace(0, np.pi / 2, 2 * divisions + 1)
    hole = np.column_stack([along * np.cos(angles), across * np.sin(angles)])
    end = [(HALF_LENGTH, width / 2 * step) for step in steps]
    side = [(HALF_LENGTH * (1 - step) ** 2, width / 2) for step in steps[1:]]
    rays = np.array(end + side) - hole
    outwards = steps**1.6  # the elements are smallest at the hole
    return hole[:, None] + rays[:, None] * outwards[:, None]


def deck(nodes: Array, thick: float) -> str:
    """Return the solver's input for a mesh."""
    rays, rings = nodes.shape[:2]
    number = 1 + np.arange(rays * rings).reshape(rays, rings)
    lines = ["*NODE,NSET=NALL"]
    for node, (x, y) in enumerate(nodes.reshape(-1, 2), 1):
        lines.append(f"{node},{x:.8f},{y:.8f}")
    lines.append("*ELEMENT,TYPE=CPS4,ELSET=EALL")
    for element, (ray, ring) in enumerate(np.ndindex(rays - 1, rings - 1), 1):
        corners = number[[ray, ray, ray + 1, ray + 1], [ring, ring + 1, ring + 1, ring]]
        lines.append(",".join(map(str, [element, *corners])))
    lines += ["*NSET,NSET=TIP", str(number[0, -1]), "*BOUNDARY"]
    lines += [f"{node},2,2" for node in number[0]]
    lines += [f"{node},1,1" for node in number[-1]]
    lines += ["*MATERIAL,NAME=AL", "*ELASTIC", f"{STIFFNESS},{POISSON_RATIO}"]
    lines += ["*SOLID SECTION,ELSET=EALL,MATERIAL=AL", str(thick), "*STEP", "*STATIC", "*CLOAD"]
    forces = np.full(rings, LOAD / 2 / (rings - 1))
    forces[[0, -1]] /= 2
    for node, force in zip(number[:rings, -1], forces, strict=True):
        lines.append(f"{node},1,{force:.6f}")
    lines += ["*NODE PRINT,NSET=TIP", "U", "*EL PRINT,ELSET=EALL", "S", "*END STEP", ""]
    return "\n".join(lines)


def stress_and_stretch(printed: str) -> tuple[float, float]:
    """Return the largest von Mises stress and the link's stretch, from the solver's .dat file."""
    rows = [row for row in map(str.split, printed.splitlines()) if row and row[0].isdigit()]
    stresses = np.array([row[2:] for row in rows if len(row) == 8], float)
    normal, shear = stresses[:, :3], stresses[:, 3:]
    differences = normal - np.roll(normal, 1, axis=1)
    mises = np.sqrt((differences**2).sum(axis=1) / 2 + 3 * (shear**2).sum(axis=1))
    tip = next(row for row in rows if len(row) == 4)
    return float(mises.max()), 2 * float(tip[1])


def main() -> None:
    """Solve one link, and print its results."""
    width, thick, hole, aspect = map(float, sys.argv[1:5])
    across = hole * width / 2
    along = aspect * across
    nodes = mesh(width, along, across, DIVISIONS[sys.argv[5]])
    Path("link.inp").write_text(deck(nodes, thick))
    subprocess.run(["ccx", "link"], stdout=sys.stderr, check=True)  # its log is no result
    stress, stretch = stress_and_stretch(Path("link.dat").read_text())
    print("mass =", DENSITY * thick * (2 * HALF_LENGTH * width - np.pi * along * across))
    print("stress =", stress)
    print("stretch =", stretch)


if __name__ == "__main__":
    main()
