"""Pictures of designs, searches and studies. Matplotlib is imported only to draw."""

from .figures import design_figure, plot, report_figure, require_drawable, save

__all__ = ["design_figure", "plot", "report_figure", "require_drawable", "save"]
