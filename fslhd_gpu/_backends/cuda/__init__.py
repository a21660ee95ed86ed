"""The CUDA backend: one GPU, through CuPy."""

from .backend import SHARED_BYTES, CudaBackend, fits_one_warp
from .device import BestDevice, CupyMissingError, Device, device_count, import_cupy, versions
from .spread import SpreadBackend

__all__ = [
    "SHARED_BYTES", "BestDevice", "CudaBackend", "CupyMissingError", "Device", "SpreadBackend",
    "device_count", "fits_one_warp", "import_cupy", "versions",
]  # fmt: skip
