"""The user's environment, without what this package or Dask has set for its own ends."""

import os
import sys
from pathlib import Path

from ..._support import limits

_CUPY = ("CUPY_CACHE_DIR", "CUPY_CACHE_IN_MEMORY")
_BLAS = "OPENBLAS_NUM_THREADS"
_DASK = (_BLAS, "OMP_NUM_THREADS", "MKL_NUM_THREADS", "MALLOC_TRIM_THRESHOLD_", "PYTHONHASHSEED")
_DASKS_HASH_SEED = "6640"
_AT_IMPORT = {name: os.environ.get(name) for name in (*_CUPY, *_DASK)}
_PACKAGE = str(Path(__file__).parents[2])


class Environment:
    """Remembers the user's settings where a study starts, for wherever its runs are made."""

    def __init__(self) -> None:
        self._settings = {name: os.environ.get(name) for name in _DASK}
        if self._settings[_BLAS] == "1" and limits.address_room() is not None:
            self._settings[_BLAS] = _AT_IMPORT[_BLAS]  # the command sets it under such a limit
        if self._settings["PYTHONHASHSEED"] == _DASKS_HASH_SEED:
            # A cluster that was started in this process has already changed them here.
            self._settings = {name: _AT_IMPORT[name] for name in _DASK}
        self._process = os.getpid()

    def variables(self) -> dict[str, str] | None:
        """Return a simulator's variables, or None if they are those of this process."""
        settings: dict[str, str | None] = {}
        # Slurm hands on the user's environment itself, and a job's set-up may add to it.
        if os.getpid() == self._process or "distributed" in sys.modules:
            settings |= self._settings
        if os.environ.get(_CUPY[0], "").startswith(_PACKAGE):
            settings |= {name: _AT_IMPORT[name] for name in _CUPY}
        if all(os.environ.get(name) == value for name, value in settings.items()):
            return None
        merged = {**os.environ, **settings}
        return {name: value for name, value in merged.items() if value is not None}
