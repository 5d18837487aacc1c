"""One figure of every path and its limits on its image, to check a whole folder by eye."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import aisid
from aisid_imaging.figures import extent_um
from aisid_imaging.words import DepthUse

DPI = 150  # a tile then has 300 pixels, and a sheet of a hundred opens in any viewer
_ACROSS = 8  # tiles in a row, which a screen shows at a size that can be judged
_TILE_INCHES = 2.0
_ROW_INCHES = 2.85  # a tile, with its title above and its profile below
_PROFILE_INCHES = 0.3
_GAP_INCHES = 0.1
_HEAD_INCHES = 0.5
_LEAST_INCHES = 7.0  # of width, for the key
_TITLE_LETTERS = 36
_BAR_UM = 10
_PATH = "#56B4E9"
_LIMITS = "#F0E442"
_DOUBTFUL = "#D55E00"


def contact_sheet(stains: Sequence[aisid.Result], n_failed: int = 0) -> Figure:
    """Draw a tile for each stain. `n_failed` counts the images that gave none."""
    across = min(_ACROSS, len(stains))
    width = max(_LEAST_INCHES, across * (_TILE_INCHES + _GAP_INCHES) + _GAP_INCHES)
    height = _HEAD_INCHES + math.ceil(len(stains) / across) * _ROW_INCHES
    figure = Figure(figsize=(width, height))

    def axes_at(left: float, bottom: float, inches_high: float) -> Axes:
        box = left / width, bottom / height, _TILE_INCHES / width, inches_high / height
        return figure.add_axes(box, xticks=[], yticks=[])

    for number, stain in enumerate(stains):
        row, column = divmod(number, across)
        left = _GAP_INCHES + column * (_TILE_INCHES + _GAP_INCHES)
        bottom = height - _HEAD_INCHES - (row + 1) * _ROW_INCHES + _GAP_INCHES
        _profile(axes_at(left, bottom, _PROFILE_INCHES), stain)
        _tile(axes_at(left, bottom + _PROFILE_INCHES, _TILE_INCHES), stain)
    key = _key(stains, n_failed)
    figure.text(_GAP_INCHES / width, 1 - _GAP_INCHES / height, key, verticalalignment="top")
    return figure


def _needs_a_look(stain: aisid.Result) -> bool:
    """That a stack was projected holds for a whole study, and would frame every tile."""
    n_routine = int(stain.findings.get("depth") == DepthUse.PROJECTED)
    return stain.length_um.value is None or len(stain.warnings) > n_routine


def _key(stains: Sequence[aisid.Result], n_failed: int) -> str:
    key = (
        f"Blue dots: the path, from the circle. Yellow: the limits of the AIS. Bar: {_BAR_UM} µm. "
        "Beneath: the brightness along the path.\n"
        f"Framed in orange: {sum(map(_needs_a_look, stains))} of {len(stains)} with a warning or "
        "without a length."
    )
    if n_failed:
        key += f" Images that could not be measured, and are not shown: {n_failed}."
    return key


def _tile(ax: Axes, stain: aisid.Result) -> None:
    image = stain.traces["image"]
    left, right, bottom, top = extent_um(image, stain.settings["aspect"])
    ax.imshow(image.values, cmap="gray", extent=(left, right, bottom, top), vmin=0, vmax=255)
    side = max(right - left, bottom - top)
    left = (left + right - side) / 2
    top = (top + bottom - side) / 2
    ax.set(xlim=(left, left + side), ylim=(top + side, top), facecolor="0.15")
    _path(ax, stain, tick_um=side / 16)
    bar_um = left + side / 30 + np.array([0, _BAR_UM])
    ax.plot(bar_um, np.full(2, top + 0.96 * side), "w", linewidth=1.5, solid_capstyle="butt")
    ax.set_title(_title(stain), fontsize=7, loc="left", pad=4)
    if _needs_a_look(stain):
        ax.spines[:].set(visible=True, color=_DOUBTFUL, linewidth=3)


def _path(ax: Axes, stain: aisid.Result, *, tick_um: float) -> None:
    """The dots are sparse, and the ticks stand off the path, so that the stain shows through."""
    path = stain.tables["_path"]

    def at(distance_um: float) -> complex:
        return complex(
            np.interp(distance_um, path["distance_um"], path["x_um"] + 1j * path["y_um"])
        )

    ax.plot(path["x_um"], path["y_um"], linestyle=(0, (1, 4)), color=_PATH, linewidth=0.8)
    ax.plot(path["x_um"][0], path["y_um"][0], "o", color=_PATH, markerfacecolor="none")
    for limit_um in (stain.start_um.value, stain.end_um.value):
        if limit_um is not None:
            across = 1j * np.exp(1j * np.angle(at(limit_um + 1) - at(limit_um - 1)))
            tick = at(limit_um) + across * tick_um * np.array([-1, -0.3, np.nan, 0.3, 1])
            ax.plot(tick.real, tick.imag, color=_LIMITS, linewidth=1.2)


def _title(stain: aisid.Result) -> str:
    file = Path(stain.inputs[0].path)
    length = "no length"
    if stain.length_um.value is not None:
        length = f"{stain.length_um.value:.1f} µm"
    # A path is mostly called after its image, and that need not be said twice.
    label = stain.inputs[0].part.replace(file.stem, "").strip()
    second_line = ": ".join(filter(None, (label, length)))
    return f"{_shortened(file.name)}\n{_shortened(second_line)}"


def _shortened(text: str) -> str:
    """A long name keeps its end, where names mostly differ."""
    if len(text) > _TITLE_LETTERS:
        return "…" + text[-_TITLE_LETTERS:]
    return text


def _profile(ax: Axes, stain: aisid.Result) -> None:
    trace = stain.traces["stain"]
    ax.plot(trace.axis, trace.values, "k", linewidth=0.6)
    if stain.peak_um.value is not None:
        is_before = trace.axis < (stain.start_um.value or -np.inf)
        is_after = trace.axis > (stain.end_um.value or np.inf)
        ax.fill_between(trace.axis, trace.values, where=~(is_before | is_after), color=_LIMITS)
    ax.set(xlim=trace.axis[[0, -1]], ylim=(0, 110))
    ax.spines["left"].set_visible(False)
