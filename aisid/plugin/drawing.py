"""What a plugin's figure needs to look like the core's."""

from aisid.report.axes import axis_label, scale_bars

__all__ = ["axis_label", "scale_bars"]
