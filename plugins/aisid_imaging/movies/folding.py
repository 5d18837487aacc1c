"""The spike between frames at each stretch: its own half-rise, and its width.

Spikes fall at every phase of the camera's clock, so their frames together sample it finely.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array

_STEP = 0.125  # frames between the points of a folded spike
_BLUR = 0.5  # frames: the SD of the kernel that reads it, about that of an exposure's own blur


class Folded:
    """Each spike's light, binned by its time from the spike: spikes × points × stretches."""

    def __init__(self, signal: Array, zero: Array) -> None:
        """`zero` is roughly when each spike is at each stretch, in frames from its first."""
        times = np.arange(signal.shape[1])[None, :, None] - zero[:, None]
        self.first = float(times[:, 0].max())  # all spikes have frames from here to the last point
        self.n = max(4, int((times[:, -1].min() - self.first) / _STEP))
        self.signal, self.at = signal, (times - self.first) / _STEP

    def mean(self, blur: float) -> Array:
        """The mean spike at each stretch, smoothed over `blur` frames: points × stretches."""
        point = self.at.round().astype(int)
        inside = (point >= 0) & (point < self.n)
        cells = (point * point.shape[2] + np.arange(point.shape[2]))[inside]
        count, total = (
            ndimage.gaussian_filter1d(
                np.bincount(cells, own, self.n * point.shape[2]).reshape(self.n, -1),
                blur / _STEP,
                0,
            )
            for own in (np.ones(len(cells)), self.signal[inside])
        )
        return total / np.maximum(count, 1e-9)

    def read(self, point: Array, blur: float, slope: bool = False) -> Array:
        """Each spike's share of the mean spike, or of its slope, at one point for each stretch.

        A local cubic is fitted, which neither lowers a peak nor shifts a rise. The shares are
        given so that their mean over any resample of the spikes is that resample's estimate.
        """
        near = (self.at - point) * _STEP / blur
        weight = np.exp(-(near**2) / 2)
        powers = near[..., None] ** np.arange(4)
        moments = np.einsum("sfx,sfxi,sfxj->xij", weight, powers, powers, optimize=True)
        inverse = np.linalg.pinv(moments, rcond=1e-6, hermitian=True)
        terms = np.einsum("xij,sfx,sfxj->xi", inverse, weight * self.signal, powers, optimize=True)
        residual = self.signal - np.einsum("sfxi,xi->sfx", powers, terms)
        # An exposure of one frame adds a 24th of the second derivative to a value; take that off.
        wanted = np.array([0, 1 / blur, 0, 0] if slope else [1, 0, -1 / (12 * blur**2), 0])
        pulls = np.einsum(
            "xj,sfx,sfxj->sx", wanted @ inverse, weight * residual, powers, optimize=True
        )
        return terms @ wanted + len(pulls) * pulls


def half_rise(
    folded: Folded, rest: Array, drawn: Array, pooled: Callable[[Array], Array], peak: bool = False
) -> tuple[Array, Array]:
    """Draws of when each stretch is half-way from rest to its own peak, in frames after its zero.

    A smooth first guess comes from neighbours together, and each stretch corrects it linearly, so
    that a faint one has noise but no outliers. With `peak`, the time of the peak is given instead.
    Also return the bias that the method may have at each stretch.
    """
    shape = pooled(folded.mean(_BLUR) - rest.mean(axis=0))
    columns = np.arange(shape.shape[1])
    top = shape.argmax(axis=0).astype(float)
    below = (shape < shape.max(axis=0) / 2) & (np.arange(len(shape))[:, None] < top)
    half = len(shape) - 1.0 - below[::-1].argmax(axis=0)
    half = np.where(below.any(axis=0), half, np.median(top) / 2)
    rise = _STEP * (top - half)
    blur = max(_BLUR, float(np.median(rise)) / 3)
    means = drawn / drawn.sum(axis=1, keepdims=True)
    if peak:
        wide = ndimage.gaussian_filter1d(shape, blur / _STEP, axis=0, order=2) / _STEP**2
        bend = np.minimum(wide[top.astype(int), columns], -1e-12)
        late = means @ folded.read(top, blur, slope=True) / bend
        return folded.first + _STEP * top - late, 0 * top

    def short_of_half(point: Array, blur: float) -> Array:
        return (folded.read(top, blur) + rest) / 2 - folded.read(point, max(_BLUR, blur / 2))

    for _ in range(2):
        slope = pooled(folded.read(half, max(_BLUR, blur / 2), slope=True).mean(axis=0))
        slope = np.maximum(slope, np.median(np.abs(slope)) / 10)
        guess, late = half, short_of_half(half, blur) / slope
        half = guess + pooled(late.mean(axis=0).clip(-blur, blur)) / _STEP
    # Blur still lowers a sharp peak and bends a rise. What more of it does is the method's doubt.
    bias = pooled((short_of_half(guess, 1.5 * max(blur, 2 * _BLUR)) / slope - late).mean(axis=0))
    return folded.first + _STEP * guess + means @ late, bias


def half_width(
    signal: Array, zero: Array, rest: Array, quality: Array, drawn: Array, frame_ms: float
) -> aisid.Measure:
    """The width at half height of the mean spike of these stretches, each moved to its own time."""
    folded = Folded(signal - rest[:, None], zero)
    point = folded.at.round().astype(int)
    inside = (point >= 0) & (point < folded.n)
    cells = (point + folded.n * np.arange(len(point))[:, None, None])[inside]
    weights = np.broadcast_to(quality, point.shape)[inside]
    count, total = (
        ndimage.gaussian_filter1d(
            drawn @ np.bincount(cells, own, len(point) * folded.n).reshape(len(point), -1),
            _BLUR / 2 / _STEP,
        )
        for own in (weights, weights * folded.signal[inside])
    )
    shapes = total / np.maximum(count, 1e-12)
    over = shapes - shapes.max(axis=1, keepdims=True) / 2
    tops, index = shapes.argmax(axis=1)[:, None], np.arange(folded.n)
    left = np.where((over < 0) & (index < tops), index, -1).max(axis=1)
    right = np.where((over < 0) & (index > tops), index, folded.n).min(axis=1)
    if left[0] < 0 or right[0] == folded.n:
        return aisid.Measure(
            None, "ms", missing="the light does not fall to half within the window"
        )
    rows, left, right = (
        np.arange(len(over)),
        left.clip(0, folded.n - 2),
        right.clip(1, folded.n - 1),
    )

    def crossing(outside: Array, inward: int) -> Array:
        out, within = over[rows, outside], over[rows, outside + inward]
        return outside + inward * out / np.minimum(out - within, -1e-12)

    widths = (crossing(right, -1) - crossing(left, 1)) * _STEP * frame_ms
    low, high = estimates.bounds(widths)
    if widths[0] < 2 * frame_ms:
        why = "the spike lasts under two frames, so the exposure sets its width"
        return aisid.Measure(None, "ms", (None, high), why)
    # The exposure and the kernel widen the spike, by about their own width in quadrature.
    return aisid.Measure(widths[0], "ms", (np.sqrt(max(0, low**2 - frame_ms**2)), high))
