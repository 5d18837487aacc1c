"""What every figure's axes need: labels in words, and scale bars."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from aisid.data.units import heading_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axis_label(name: str) -> str:
    """A key as an axis shows it: `half_width_ms` gives `Half width (ms)`."""
    label = heading_of(name)
    return label[:1].upper() + label[1:] if label.split(" ")[0].islower() else label


def scale_bars(ax: Axes, x_unit: str, y_unit: str) -> None:
    """Replace the axes of a plot of traces by two bars, beside its lower right corner."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    width, height = _round((right - left) / 4), _round((top - bottom) / 3)
    ax.plot([right - width, right, right], [bottom, bottom, bottom + height], "k", clip_on=False)
    shift: Any = {"textcoords": "offset points", "annotation_clip": False}
    ax.annotate(
        f"{width:g} {x_unit}", (right - width / 2, bottom), (0, -3), ha="center", va="top", **shift
    )
    ax.annotate(f"{height:g} {y_unit}", (right, bottom + height / 2), (3, 0), va="center", **shift)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.set_axis_off()


def _round(most: float) -> float:
    decade = 10.0 ** math.floor(math.log10(most))
    return max(n * decade for n in (1, 2, 5) if n == 1 or n * decade <= most)
