"""The NumPy backend: every method and criterion, vectorised over chains and candidates."""

from .backend import NumpyBackend

__all__ = ["NumpyBackend"]
