"""Pictures of designs, searches, studies and analyses. Matplotlib is imported only to draw."""

from .canvas import require_drawable, save
from .figures import design_figure, plot, report_figure

__all__ = ["design_figure", "plot", "report_figure", "require_drawable", "save"]
