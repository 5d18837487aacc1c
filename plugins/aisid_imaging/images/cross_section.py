"""A neurite's diameter, from its brightness across a line."""

from __future__ import annotations

import numpy as np

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.images.lines import Line

_REACH_UM = 4.0  # to either side: beyond the thickest dendrite
_LEAST_REACH_PX = 6.0  # so that large pixels still show some background
_PIECES = 12  # of the span, which are measured apart and then resampled
_CLEAR = 5.0  # a piece counts from this many times the noise
_BRIGHT = 0.5  # and from this share of the brighter pieces' height
_UNEVEN = 0.5  # quartiles of width that lie this share apart are not those of one cylinder


def diameter(
    image: Array, line: Line, *, pixel_um: float, span_px: tuple[float, float]
) -> aisid.Measure:
    """The full width at half maximum, in µm: the median over pieces of the span.

    It includes the microscope's blur, so it is too large for neurites under about 1 µm.
    """
    reach = max(_REACH_UM / pixel_um, _LEAST_REACH_PX)
    offsets = np.linspace(-reach, reach, 8 * int(reach) + 1)
    sections = line.across(image, np.linspace(*span_px, 10 * _PIECES), offsets)
    pieces = sections.reshape(_PIECES, -1, len(offsets)).mean(axis=1)
    widths_px, heights = np.array([_width(offsets, piece) for piece in pieces]).T
    # A beaded stain has gaps, in which there is only noise to measure.
    noise = np.median(np.abs(np.diff(pieces[:, ::4])))
    least_height = max(_CLEAR * noise, _BRIGHT * np.quantile(heights, 0.75))
    widths_um = widths_px[np.isfinite(widths_px) & (heights >= least_height)] * pixel_um
    if len(widths_um) < _PIECES / 3 or _are_uneven(widths_um):
        why = "no neurite of one width stands out across the path"
        return aisid.Measure(None, "µm", missing=why)
    drawn = estimates.generator().choice(widths_um, (estimates.RESAMPLES, len(widths_um)))
    return Resampled.of(np.median(widths_um), np.median(drawn, axis=1)).measure("µm")


def _are_uneven(widths: Array) -> bool:
    return bool(np.ptp(np.quantile(widths, [0.25, 0.75])) > _UNEVEN * np.median(widths))


def _width(offsets: Array, profile: Array) -> tuple[float, float]:
    """The distance between the outer edges at half height, and that height over the background."""
    quarter = len(profile) // 4
    top = quarter + int(profile[quarter:-quarter].argmax())
    floor = min(profile[: top + 1].min(), profile[top:].min())
    half = (profile[top] + floor) / 2
    first, stop = _walls(profile >= half, top)
    if first == 0 or stop == len(profile):
        return np.nan, 0.0
    start = np.interp(half, profile[[first - 1, first]], offsets[[first - 1, first]])
    end = np.interp(half, profile[[stop, stop - 1]], offsets[[stop, stop - 1]])
    return end - start, profile[top] - floor


def _walls(is_bright: Array, top: int) -> tuple[int, int]:
    """The first bright point of the neurite that has its peak at `top`, and the one after its last.

    A stain of the membrane is hollow, so a dip between two walls does not end the neurite. The
    other wall lies about as far off, on the path's other side.
    """
    runs = np.flatnonzero(np.diff(is_bright, prepend=False, append=False)).reshape(-1, 2)
    brightest = int(runs[:, 0].searchsorted(top, "right")) - 1
    first, stop = runs[brightest]
    middle = (len(is_bright) - 1) / 2
    if stop <= middle and brightest + 1 < len(runs):
        other = runs[brightest + 1]
    elif first > middle and brightest > 0:
        other = runs[brightest - 1]
    else:
        return first, stop
    farthest = 2 * abs(runs[brightest].mean() - middle) + len(is_bright) // 4 / 4
    if abs(other.mean() - middle) > farthest:
        return first, stop
    return min(first, other[0]), max(stop, other[1])
