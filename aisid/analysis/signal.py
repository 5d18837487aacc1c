"""Smoothing and crossings. numpy alone: importing scipy.signal takes longer than a verdict."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from aisid.data.interpolation import MARGIN, TAPS
from aisid.data.recording import Channel, samples_of
from aisid.data.result import Array

# Averages are resampled to 10 µs, the paper's interval, so that all rigs share one time axis.
STEP_MS = 0.01
MAD_TO_SD = 1.4826  # for a normal distribution
_SHORT = 400  # samples of a row, up to which a band matrix smooths faster than an FFT
_CACHED = 1 << 19  # samples that stay in the processor's cache


@lru_cache(256)
def kernel(sigma_ms: float, order: int = 0) -> Array:
    """A Gaussian or one of its derivatives (per ms), to be correlated with a trace."""
    reach = int(np.ceil((4 + order / 2) * sigma_ms / STEP_MS))
    time = np.arange(-reach, reach + 1) * STEP_MS
    x = time / sigma_ms
    bell = np.exp(-(x**2) / 2)
    hermite_polynomials = (1, x, x**2 - 1, x**3 - 3 * x)
    weights: Array = hermite_polynomials[order] * bell
    if order > 1:  # cutting the tails must not let the level or the slope leak through
        lower = time ** (order - 2)
        weights -= lower * bell * (weights @ lower) / (lower * bell @ lower)
    return weights / (weights @ time**order) * math.factorial(order)


def smooth(values: Array, sigma_ms: float, order: int = 0) -> Array:
    """Smooth, and differentiate `order` times, along the last axis. Nothing shifts in time."""
    weights = kernel(sigma_ms, order)
    reach = len(weights) // 2
    before = np.repeat(values[..., [0]], reach, axis=-1)
    after = np.repeat(values[..., [-1]], reach, axis=-1)
    padded = np.concatenate([before, values, after], axis=-1)
    if values.ndim == 1:
        return np.correlate(padded, weights, "valid")
    n_fft = 1 << (padded.shape[-1] - 1).bit_length()
    product = np.fft.rfft(padded, n_fft) * np.fft.rfft(weights, n_fft).conj()
    return np.fft.irfft(product, n_fft)[..., : values.shape[-1]]


def smooth_part(values: Array, start: int, stop: int, sigma_ms: float, order: int = 0) -> Array:
    """Return `smooth(values)[..., start:stop]`, without the work on the rest."""
    weights = kernel(sigma_ms, order)
    reach = len(weights) // 2
    left = max(0, start - reach)
    needs_no_padding = reach <= start < stop <= values.shape[-1] - reach
    if values.ndim == 2 and needs_no_padding and stop - start <= _SHORT:
        # For many short rows, a product with a band matrix is several times quicker than FFTs.
        padded = np.pad(weights, stop - start - 1)
        band = sliding_window_view(padded, stop - start + 2 * reach)[::-1]
        return values[:, left : stop + reach] @ band.copy().T
    smoothed = smooth(values[..., left : stop + reach], sigma_ms, order)
    return smoothed[..., start - left : stop - left]


class Noise:
    """The spectrum of some stretches of noise, and from it their SD after any `smooth`."""

    def __init__(self, rows: Array, step_ms: float = STEP_MS) -> None:
        taper = np.hanning(rows.shape[1] + 2)[1:-1]
        n_fft = 2 * rows.shape[1]
        spectra = np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * taper, n_fft)
        power = np.median(np.abs(spectra) ** 2, axis=0) / np.log(2)  # the mean, less any artefact
        self._power = 2 * power / (n_fft * taper @ taper)
        self._omega = 2 * np.pi * np.fft.rfftfreq(n_fft, step_ms)

    def sd(self, sigma_ms: float, order: int) -> float:
        """The SD of the noise after `smooth` with this width and order of derivative."""
        gain = self._omega**order * np.exp(-((self._omega * sigma_ms) ** 2) / 2)
        return float(np.sqrt(self._power @ gain**2))

    def density(self, low_hz: float, high_hz: float) -> float:
        """The mean power of the frequencies in a band."""
        hz = self._omega / (2 * np.pi) * 1e3
        return float(self._power[(hz > low_hz) & (hz <= high_hz)].mean())


def crossing(values: Array, level: float, before: int) -> float | None:
    """Where `values` last rises through `level` on its way to index `before`, between samples."""
    # Searching the bytes is quicker than a reversed `argmax`.
    last_below = (values[: before + 1] < level).tobytes().rfind(1)
    if last_below in (-1, before):  # the values never were below the level, or still are
        return None
    low, high = values.item(last_below), values.item(last_below + 1)
    return last_below + float((level - low) / (high - low))


def crossings(rows: Array, levels: Array | float, before: Array | int) -> Array:
    """Apply `crossing` to each of `rows`. A row without a crossing gives NaN."""
    row = np.arange(len(rows))
    column = np.arange(rows.shape[1])
    levels = np.broadcast_to(levels, len(rows))
    before = np.broadcast_to(before, len(rows))
    is_below = (rows < levels[:, None]) & (column <= before[:, None])
    last_below = np.where(is_below, column, -1).max(axis=1)
    found = (last_below >= 0) & (last_below < before)
    below = rows[row, last_below]
    above = rows[row, np.minimum(last_below + 1, column[-1])]
    fraction = (levels - below) / np.where(found, above - below, 1)
    return np.where(found, last_below + fraction, np.nan)


def summits(rows: Array, tops: Array) -> Array:
    """The position of each row's peak at `tops`, from a parabola through its neighbours."""
    row = np.arange(len(rows))
    last = rows.shape[1] - 1
    left, middle, right = (rows[row, np.clip(tops + shift, 0, last)] for shift in (-1, 0, 1))
    bend = left - 2 * middle + right
    is_peak = (bend < 0) & (tops > 0) & (tops < last)
    offset = np.clip((left - right) / (2 * np.where(is_peak, bend, 1)), -0.5, 0.5)
    return tops + np.where(is_peak, offset, 0.0)


def summit(values: Array, top: int) -> float:
    """The position of the peak at index `top`, between samples."""
    return float(summits(values[None], np.array([top]))[0])


def highest_near(values: Array, index: int, reach: int) -> int:
    """The index of the largest value within `reach` of `index`."""
    first = min(max(0, index - reach), len(values) - 1)
    return first + int(values[first : max(first, index + reach) + 1].argmax())


def peaks(values: Array, least: float) -> list[int]:
    """The maxima of at least `least` after which `values` clearly fall before rising higher.

    A fall is the difference of two noisy values, so it must be √2 times as large.
    """
    inner = values[1:-1]
    is_maximum = (inner > values[:-2]) & (inner >= values[2:])
    found = []
    for top in 1 + np.flatnonzero(is_maximum & (inner >= least)):
        after = values[top:]
        higher = after > after[0]
        fallen = after <= after[0] - np.sqrt(2) * least
        if fallen.any() and (not higher.any() or fallen.argmax() < higher.argmax()):
            found.append(int(top))
    return found


def bin_means(channel: Channel, starts: Array, n_bins: int, size: int) -> Array:
    """From each of `starts`, average the channel into `n_bins` bins of `size` samples."""
    samples = samples_of(channel)
    at_once = max(1, _CACHED // (n_bins * size))
    ones = np.ones(size, samples.exact)  # a product is quicker than `sum`
    sums = [
        samples.rows(starts[first : first + at_once], n_bins * size).reshape(-1, size) @ ones
        for first in range(0, len(starts), at_once)
    ]
    return samples.scaled(np.concatenate(sums, dtype=float).reshape(-1, n_bins) / size)


def standard_error(rows: Array) -> float:
    """Return the standard error of the mean of `rows`, which hold one block of spikes each.

    It comes from the scatter between the blocks, so the noise may have any spectrum.
    """
    if len(rows) < 2:
        return np.inf
    # A femtovolt stands in for the noise of a simulation that has none.
    return max(float(np.sqrt(rows.var(axis=0, ddof=1).mean() / len(rows))), 1e-9)


def robust_sd(values: Array) -> float:
    """The SD from the median absolute deviation, which outliers hardly move."""
    return MAD_TO_SD * float(np.median(np.abs(values - np.median(values))))


def running_minimum(values: Array, width: int) -> Array:
    """The lowest of the last `width` values at each sample, in log2(width) passes."""
    lowest = values.copy()
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        lowest[shift:] = np.minimum(lowest[shift:], lowest[:-shift])
        covered += shift
    return lowest


def aligned_mean(channel: Channel, starts: Array, length: int, weights: Array) -> Array:
    """Average the stored samples from each start, interpolated by its own `tap_weights`.

    `MARGIN` is lost at each end.
    """
    samples = samples_of(channel)
    at_once = max(1, _CACHED // length)
    shares = (weights.T / len(starts)).astype(samples.exact)
    by_tap = np.zeros((len(TAPS), length))
    for first in range(0, len(starts), at_once):
        batch = slice(first, first + at_once)
        by_tap += shares[:, batch] @ samples.rows(starts[batch], length)
    kept = length - 2 * MARGIN
    shifted = [row[MARGIN + tap :][:kept] for tap, row in zip(TAPS, by_tap, strict=True)]
    return np.sum(shifted, axis=0)
