"""A neurite's diameter, from its brightness across a line."""

from __future__ import annotations

import numpy as np

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line

_REACH_UM, _LEAST_REACH_PX = 4.0, 6.0  # to either side: beyond the thickest dendrite
_PIECES = 12
_CLEAR, _BRIGHT = (
    5.0,
    0.5,
)  # a piece counts from this many times the noise, and this share of the best
_UNEVEN = 0.5  # quartiles of width that lie this share apart are not those of one cylinder


def diameter(image: Array, line: Line, pixel_um: float, span_px: tuple[float, float]) -> Array:
    """Draws of the full width at half maximum, in µm: the median over pieces of the span.

    It includes the microscope's blur, so it is too large for neurites under about 1 µm.
    """
    reach = max(_REACH_UM / pixel_um, _LEAST_REACH_PX)
    offsets = np.linspace(-reach, reach, 8 * int(reach) + 1)
    sections = line.across(image, np.linspace(*span_px, 10 * _PIECES), offsets)
    pieces = sections.reshape(_PIECES, -1, len(offsets)).mean(axis=1)
    widths, heights = np.array([_width(offsets, piece) for piece in pieces]).T
    # A beaded stain has gaps, in which there is only noise to measure.
    noise = np.median(np.abs(np.diff(pieces[:, ::4]))) or 0
    clear = np.isfinite(widths) & (
        heights >= max(_CLEAR * noise, _BRIGHT * np.quantile(heights, 0.75))
    )
    widths = widths[clear] * pixel_um
    if len(widths) < _PIECES / 3 or np.ptp(np.quantile(widths, [0.25, 0.75])) > _UNEVEN * np.median(
        widths
    ):
        return np.array([np.nan])
    drawn = estimates.generator().choice(widths, (estimates.RESAMPLES, len(widths)))
    return np.r_[np.median(widths), np.median(drawn, axis=1)]


def as_measure(draws: Array) -> aisid.Measure:
    return estimates.measure(draws, "µm", "no neurite of one width stands out across the path")


def _width(offsets: Array, profile: Array) -> tuple[float, float]:
    """The distance between the outer edges at half height, and that height over the background.

    A stain of the membrane is hollow, so a dip between two walls does not end the neurite.
    """
    quarter, index = len(profile) // 4, np.arange(len(profile))
    top = quarter + int(profile[quarter:-quarter].argmax())
    floors = profile[: top + 1].min(), profile[top:].min()
    half = (profile[top] + min(floors)) / 2
    runs = np.flatnonzero(np.diff(profile >= half, prepend=False, append=False)).reshape(-1, 2)
    own = int(runs[:, 0].searchsorted(top, "right")) - 1
    first, last = runs[own]
    middle = index[-1] / 2
    other = own + (1 if last <= middle else -1 if first > middle else 0)
    if 0 <= other < len(runs):  # the other wall lies about as far off, on the path's other side
        near, far = (abs(runs[i].mean() - middle) for i in (own, other))
        if far <= 2 * near + quarter / 4:
            first, last = min(first, runs[other, 0]), max(last, runs[other, 1])
    if first == 0 or last == len(profile):
        return np.nan, 0.0
    start = np.interp(half, profile[[first - 1, first]], offsets[[first - 1, first]])
    end = np.interp(half, profile[[last, last - 1]], offsets[[last, last - 1]])
    return end - start, profile[top] - min(floors)
