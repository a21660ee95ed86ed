"""Where arrays that are slow to make are kept, outside the tree. A tiny run keeps nothing."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

from common import output_folder


def cache_folder() -> Path:
    """Return the folder, which is safe to delete."""
    caches = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    return output_folder(caches / "fslhd-experiments")


def cache_path(*contents: bytes) -> Path:
    """Return the place of an `.npz` file, given everything that its arrays depend on."""
    return cache_folder() / f"{hashlib.sha256(b''.join(contents)).hexdigest()[:32]}.npz"
