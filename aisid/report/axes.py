"""What every figure's axes need: labels in words, and scale bars."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from aisid.data.units import heading_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axis_label(name: str) -> str:
    """Turn the key of a measure into the label of an axis.

    Parameters
    ----------
    name
        The key of a measure or a column, which may end in its unit.

    Returns
    -------
    str
        The key in words, with its unit in brackets.

    Examples
    --------
    >>> from aisid.plugin import axis_label
    >>> axis_label("half_width_ms")
    'Half width (ms)'
    """
    label = heading_of(name)
    first_word = label.split(" ")[0]
    if not first_word.islower():  # a symbol such as dV/dt keeps its case
        return label
    return label[:1].upper() + label[1:]


def scale_bars(ax: Axes, x_unit: str, y_unit: str) -> None:
    """Replace the axes of a plot of traces by two bars, beside its lower right corner.

    Call it after plotting, because the lengths of the bars follow from the limits of the axes.

    Parameters
    ----------
    ax
        The matplotlib axes that hold the traces.
    x_unit
        The unit to write under the horizontal bar, such as "ms".
    y_unit
        The unit to write beside the vertical bar, such as "mV".

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from aisid.plugin import scale_bars
    >>> ax = Figure().subplots()
    >>> _ = ax.plot([0, 1, 2, 10], [-65, 30, -70, -65])
    >>> scale_bars(ax, "ms", "mV")
    >>> [label.get_text() for label in ax.texts]
    ['2 ms', '20 mV']
    """
    left, right = ax.get_xlim()
    bottom, top = ax.get_ylim()
    width = bar_length((right - left) / 4)
    height = bar_length((top - bottom) / 3)
    ax.plot([right - width, right, right], [bottom, bottom, bottom + height], "k", clip_on=False)
    shift: Any = {"textcoords": "offset points", "annotation_clip": False}
    ax.annotate(
        f"{width:g} {x_unit}", (right - width / 2, bottom), (0, -3), ha="center", va="top", **shift
    )
    ax.annotate(f"{height:g} {y_unit}", (right, bottom + height / 2), (3, 0), va="center", **shift)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.set_axis_off()


def bar_length(most: float) -> float:
    """Round a length down to 1, 2 or 5 times a power of ten."""
    if most == 0:
        return 0.0
    decade = 10.0 ** math.floor(math.log10(most))
    for multiple in (5, 2):
        if multiple * decade <= most:
            return multiple * decade
    return decade
