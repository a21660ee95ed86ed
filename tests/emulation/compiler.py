"""Builds the unchanged CUDA source for the host."""

import ctypes
import hashlib
import os
import subprocess
import threading
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
CACHE = HERE.parent.parent / "build" / "emulation"
SANITIZED = "asan" in os.environ.get("LD_PRELOAD", "")
_FLAGS = ["-shared", "-fPIC", "-Og", "-Wall", "-Wextra", "-Werror", "-Wno-unused"]
_SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


@cache
def build(code, options):
    options = [option for option in options if option != "--use_fast_math"]
    text = (HERE / "before.h").read_text() + code + (HERE / "after.h").read_text()
    command = [os.environ.get("CXX", "c++"), *_FLAGS, *(_SANITIZERS if SANITIZED else []), *options]
    library = CACHE / f"{hashlib.sha256(repr((text, command)).encode()).hexdigest()[:20]}.so"
    if not library.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = library.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        command += ["-x", "c++", "-", "-o", str(partial)]
        subprocess.run(command, input=text, text=True, env=environment, check=True)
        partial.replace(library)
    return ctypes.CDLL(str(library))
