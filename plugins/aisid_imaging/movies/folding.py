"""The spike between frames at each stretch: its own half-rise, and its width.

Spikes fall at every phase of the camera's clock, so their frames together sample it finely.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging.estimates import Array, Resampled, resampling

NO_FALL = "the signal does not fall to half its peak in the time analysed"
_TERMS = 4  # of a cubic
_STEP = 0.125  # frames between the points of a folded spike
SHARPEST = 0.25  # frames: the least blur that still fills the gaps between the spikes' phases
_BLUR = 0.5  # frames: the SD of the kernel that reads it, about that of an exposure's own blur


class Folded:
    """Each spike's light, binned by its time from the spike: spikes × points × stretches."""

    def __init__(self, signal: Array, zero: Array) -> None:
        """`zero` is roughly when each spike is at each stretch, in frames from its first."""
        times = np.arange(signal.shape[1])[None, :, None] - zero[:, None]
        self.first = float(times[:, 0].max())  # all spikes have frames from here to the last point
        self.n = max(4, int((times[:, -1].min() - self.first) / _STEP))
        self.signal = signal
        self.zero = zero
        self.at = (times - self.first) / _STEP

    def reversed(self) -> Folded:
        """The same spikes, with time running backward from their zeros."""
        return Folded(self.signal[:, ::-1], self.signal.shape[1] - 1 - self.zero)

    def mean(self, blur: float) -> Array:
        """The mean spike at each stretch, smoothed over `blur` frames: points × stretches."""
        point = self.at.round().astype(int)
        inside = (point >= 0) & (point < self.n)
        cells = (point * point.shape[2] + np.arange(point.shape[2]))[inside]

        def binned(amounts: Array) -> Array:
            sums = np.bincount(cells, amounts, self.n * point.shape[2]).reshape(self.n, -1)
            return ndimage.gaussian_filter1d(sums, blur / _STEP, axis=0)

        return binned(self.signal[inside]) / np.maximum(binned(np.ones(len(cells))), 1e-9)

    def read(self, point: Array, blur: float, *, slope: bool = False) -> Array:
        """Each spike's share of the mean spike, or of its slope, at one point for each stretch.

        A local cubic is fitted, which neither lowers a peak nor shifts a rise. The shares are
        given so that their mean over any resample of the spikes is that resample's estimate.
        """
        near = ((self.at - point) * _STEP / blur).astype(np.float32)
        weight = np.exp(-(near**2) / 2)
        moments = _moments(weight, near, 2 * _TERMS - 1)  # spikes × stretches × powers
        moments = moments[..., np.add.outer(range(_TERMS), range(_TERMS))]
        of_signal = _moments(weight * self.signal, near, _TERMS)
        inverse = np.linalg.pinv(moments.sum(axis=0), rcond=1e-6, hermitian=True)
        terms = np.einsum("xij,xj->xi", inverse, of_signal.sum(axis=0))
        of_residual = of_signal - np.einsum("sxij,xj->sxi", moments, terms)
        if slope:
            wanted = np.array([0, 1 / blur, 0, 0])
        else:
            # An exposure of one frame adds a 24th of the second derivative to a value.
            wanted = np.array([1, 0, -1 / (12 * blur**2), 0])
        pulls = np.einsum("xj,sxj->sx", wanted @ inverse, of_residual)
        return terms @ wanted + len(pulls) * pulls


def _moments(values: Array, near: Array, n_powers: int) -> Array:
    """Sum the values over the frames, times each power of `near` from 0 up."""
    sums = []
    for _ in range(n_powers):
        sums.append(values.sum(axis=1))
        values = values * near
    return np.stack(sums, axis=-1, dtype=float)


class Timed(NamedTuple):
    time: Resampled  # at each stretch, in frames after its zero
    bias: Array  # that the method may have there, in frames


class Timer:
    """Time each stretch by its own folded spike.

    A smooth first guess comes from neighbours together, and each stretch corrects it linearly, so
    that a faint one has noise but no outliers. `counts` says how often each spike counts.
    """

    def __init__(
        self, folded: Folded, rest: Array, *, counts: Resampled, pooled: Callable[[Array], Array]
    ) -> None:
        self.folded = folded
        self.rest = rest
        self.pooled = pooled
        self.counts = counts
        self.shares = counts.draws / counts.draws.sum(axis=1, keepdims=True)
        self.shape = pooled(folded.mean(_BLUR) - rest.mean(axis=0))
        self.top = self.shape.argmax(axis=0).astype(float)
        self.half = self._last_point_below_half()
        rise = _STEP * (self.top - self.half)
        self.blur = max(_BLUR, float(np.median(rise)) / 3)

    def peak(self) -> Timed:
        """When each stretch is at its peak."""
        sigma = self.blur / _STEP
        curvature = ndimage.gaussian_filter1d(self.shape, sigma, axis=0, order=2) / _STEP**2
        at_top = curvature[self.top.astype(int), np.arange(len(self.top))]
        slope = self.shares @ self.folded.read(self.top, self.blur, slope=True)
        past_peak = slope / np.minimum(at_top, -1e-12)
        time = self.folded.first + _STEP * self.top - past_peak
        return Timed(Resampled(time), bias=np.zeros_like(self.top))

    def half_rise(self) -> Timed:
        """When each stretch is half-way from rest to its own peak."""
        blur = self.blur
        half = self.half
        level = self._half_height(blur)
        for _ in range(2):
            guess = half
            slopes = self.folded.read(guess, max(_BLUR, blur / 2), slope=True)
            slope = self.pooled(slopes.mean(axis=0))
            slope = np.maximum(slope, np.median(np.abs(slope)) / 10)
            late = self._short_of(level, guess, blur) / slope
            half = guess + self.pooled(late.mean(axis=0).clip(-blur, blur)) / _STEP
        # Blur still lowers a sharp peak and bends a rise. What more of it does is the doubt.
        wider = 1.5 * max(blur, 2 * _BLUR)
        late_if_blurred = self._short_of(self._half_height(wider), guess, wider) / slope
        bias = self.pooled((late_if_blurred - late).mean(axis=0))
        return Timed(Resampled(self.folded.first + _STEP * guess + self.shares @ late), bias)

    def half_fall(self) -> Resampled:
        """When each stretch is half-way back to rest; NaN if the frames end before that."""
        if np.median(self.shape[-1] - self.shape.max(axis=0) / 2) > 0:
            return Resampled(np.full((len(self.shares), len(self.top)), np.nan))
        backward = Timer(self.folded.reversed(), self.rest, counts=self.counts, pooled=self.pooled)
        backward.blur = self.blur  # so that both crossings read the same peak
        return Resampled(-backward.half_rise().time.draws)

    def _last_point_below_half(self) -> Array:
        shape = self.shape
        below = (shape < shape.max(axis=0) / 2) & (np.arange(len(shape))[:, None] < self.top)
        last = len(shape) - 1.0 - below[::-1].argmax(axis=0)
        return np.where(below.any(axis=0), last, np.median(self.top) / 2)

    def _half_height(self, blur: float) -> Array:
        """The level half-way from rest to the peak."""
        return (self.folded.read(self.top, blur) + self.rest) / 2

    def _short_of(self, level: Array, point: Array, blur: float) -> Array:
        """How far the light at `point` lies below a level."""
        return level - self.folded.read(point, max(_BLUR, blur / 2))


def half_width(folded: Folded, quality: Array, frame_ms: float) -> aisid.Measure:
    """The width at half height of the mean spike of all the stretches, each at its own time."""
    shapes = _mean_of_stretches(folded, quality).draws
    over_half = shapes - shapes.max(axis=1, keepdims=True) / 2
    tops = shapes.argmax(axis=1)[:, None]
    index = np.arange(folded.n)
    left = Resampled(np.where((over_half < 0) & (index < tops), index, -1).max(axis=1))
    right = Resampled(np.where((over_half < 0) & (index > tops), index, folded.n).min(axis=1))
    if left.estimate < 0 or right.estimate == folded.n:
        return aisid.Measure(None, "ms", missing=NO_FALL)

    rise = _crossing(over_half, left.draws.clip(0, folded.n - 2), inward=1)
    fall = _crossing(over_half, right.draws.clip(1, folded.n - 1), inward=-1)
    width_ms = Resampled((fall - rise) * _STEP * frame_ms)
    low, high = width_ms.bounds()
    if width_ms.estimate < 2 * frame_ms:
        why = "the spike lasts under two frames, so the exposure sets its width"
        return aisid.Measure(None, "ms", interval=(None, high), missing=why)
    # The exposure and the kernel widen the spike, by about their own width in quadrature.
    return aisid.Measure(width_ms.estimate, "ms", (np.sqrt(max(0, low**2 - frame_ms**2)), high))


def _mean_of_stretches(folded: Folded, quality: Array) -> Resampled:
    """One mean spike for all the stretches, in which each counts by its quality."""
    point = folded.at.round().astype(int)
    n_spikes = len(point)
    counts = resampling(n_spikes)
    inside = (point >= 0) & (point < folded.n)
    cells = (point + folded.n * np.arange(n_spikes)[:, None, None])[inside]
    weights = np.broadcast_to(quality, point.shape)[inside]

    def binned(amounts: Array) -> Array:
        by_spike = np.bincount(cells, amounts, n_spikes * folded.n).reshape(n_spikes, -1)
        return ndimage.gaussian_filter1d(counts.draws @ by_spike, SHARPEST / _STEP)

    return Resampled(binned(weights * folded.signal[inside]) / np.maximum(binned(weights), 1e-12))


def _crossing(curves: Array, outside: Array, *, inward: int) -> Array:
    """Where each curve crosses zero, between its point `outside` and the next one inward."""
    rows = np.arange(len(curves))
    below = curves[rows, outside]
    above = curves[rows, outside + inward]
    return outside + inward * below / np.minimum(below - above, -1e-12)
