"""The user's environment, without what this package or Dask has set for its own ends."""

import os
import sys

from ..._support.variables import replaced, users_value

_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_DASK = (*_THREADS, "MALLOC_TRIM_THRESHOLD_", "PYTHONHASHSEED")
_DASKS_HASH_SEED = "6640"
_AT_IMPORT = {name: users_value(name) for name in _DASK}


class Environment:
    """Remembers the user's settings where a study starts, for wherever its runs are made."""

    def __init__(self) -> None:
        self._settings = {name: users_value(name) for name in _DASK}
        if self._settings["PYTHONHASHSEED"] == _DASKS_HASH_SEED:
            # A cluster that was started in this process has already changed them here.
            self._settings = _AT_IMPORT
        self._process = os.getpid()

    def variables(self) -> dict[str, str] | None:
        """Return a simulator's variables, or None if they are those of this process."""
        settings = replaced()
        # Slurm hands on the user's environment itself, and a job's set-up may add to it.
        if os.getpid() == self._process or "distributed" in sys.modules:
            settings |= self._settings
        if all(os.environ.get(name) == value for name, value in settings.items()):
            return None
        merged = {**os.environ, **settings}
        return {name: value for name, value in merged.items() if value is not None}
