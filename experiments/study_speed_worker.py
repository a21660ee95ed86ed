"""Times random studies with the package in a given folder. `study_speed.py` starts it.

Usage: python study_speed_worker.py PACKAGE_FOLDER

Each line of input has a study's options, in JSON. Each line of output has the seconds of the whole
call, and those of them that it spent in the compiled module's launches.
"""

from __future__ import annotations

import json
import sys
import time
from importlib import import_module
from pathlib import Path


def main(folder: str) -> None:
    """Answer each line of input."""
    sys.path.insert(0, folder)
    fslhd, module = import_module("fslhd_gpu"), import_module("_fslhd_cpu")
    if Path(fslhd.__file__).parent.parent != Path(folder):
        sys.exit(f"{folder} has no fslhd_gpu")
    launch, launches = module.launch, []

    def timed_launch(*arguments: object) -> None:
        began = time.perf_counter()
        launch(*arguments)
        launches.append(time.perf_counter() - began)

    module.launch = timed_launch
    for line in sys.stdin:
        launches.clear()
        began = time.perf_counter()
        fslhd.random_study(**json.loads(line), below=8, backend="cpu", rng=0)
        print(json.dumps([time.perf_counter() - began, sum(launches)]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
