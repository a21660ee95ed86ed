"""The default search: periodic starts, relaxation and annealing, combined by formula."""

from .controller import Auto

__all__ = ["Auto"]
