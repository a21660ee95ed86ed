"""The CUDA backend: one GPU, through CuPy."""

from .backend import SHARED_BYTES, CudaBackend, fits_one_warp
from .device import CupyMissingError, Device, import_cupy
from .spread import SpreadBackend

__all__ = [
    "SHARED_BYTES", "CudaBackend", "CupyMissingError", "Device", "SpreadBackend", "fits_one_warp",
    "import_cupy",
]  # fmt: skip
