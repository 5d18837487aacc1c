"""What a plugin needs to write a figure of its own."""

from aisid.report.figure_files import save_figure

__all__ = ["save_figure"]
