"""A neurite's diameter, from its brightness across a line."""

from __future__ import annotations

import numpy as np

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array
from aisid_imaging.images.paths import Line

_REACH_UM, _LEAST_REACH_PX = 4.0, 6.0  # to either side: beyond the thickest dendrite
_PIECES = 12


def diameter(image: Array, line: Line, pixel_um: float, span_px: tuple[float, float]) -> Array:
    """Draws of the full width at half maximum, in µm: the median over pieces of the span.

    It includes the microscope's blur, so it is too large for neurites under about 1 µm.
    """
    reach = max(_REACH_UM / pixel_um, _LEAST_REACH_PX)
    offsets = np.linspace(-reach, reach, 8 * int(reach) + 1)
    sections = line.across(image, np.linspace(*span_px, 10 * _PIECES), offsets)
    pieces = sections.reshape(_PIECES, -1, len(offsets)).mean(axis=1)
    widths = np.array([_width(offsets, piece) for piece in pieces]) * pixel_um
    widths = widths[np.isfinite(widths)]
    if len(widths) < _PIECES / 2:
        return np.array([np.nan])
    drawn = estimates.generator().choice(widths, (estimates.RESAMPLES, len(widths)))
    return np.r_[np.median(widths), np.median(drawn, axis=1)]


def as_measure(draws: Array) -> aisid.Measure:
    return estimates.measure(draws, "µm", "no bright neurite stands out across the path")


def _width(offsets: Array, profile: Array) -> float:
    quarter = len(profile) // 4
    top = quarter + int(profile[quarter:-quarter].argmax())
    floors = profile[: top + 1].min(), profile[top:].min()
    half = (profile[top] + min(floors)) / 2
    if max(floors) >= half:
        return np.nan
    left, right = top - np.argmax(profile[top::-1] < half), top + np.argmax(profile[top:] < half)
    start = np.interp(half, profile[[left, left + 1]], offsets[[left, left + 1]])
    return np.interp(half, profile[[right, right - 1]], offsets[[right, right - 1]]) - start
