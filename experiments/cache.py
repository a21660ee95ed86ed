"""Where arrays that are slow to make are kept, outside the tree. A tiny run keeps nothing."""

from __future__ import annotations

import atexit
import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from common import TINY


@cache
def cache_folder() -> Path:
    """Return the folder, which is safe to delete."""
    if TINY:
        folder = Path(tempfile.mkdtemp())
        atexit.register(shutil.rmtree, folder)
        return folder
    folder = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "fslhd-experiments"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def cache_path(*contents: bytes) -> Path:
    """Return the place of an `.npz` file, given everything that its arrays depend on."""
    return cache_folder() / f"{hashlib.sha256(b''.join(contents)).hexdigest()[:32]}.npz"
