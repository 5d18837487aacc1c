"""Fit one waveform to every frame, with a size and a delay for each stretch. Times are frames."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from aisid_imaging.estimates import Array
from aisid_imaging.movies.events import Events

_ROUNDS = 15  # delays and template creep together: stopping at small steps leaves a bias
_FALL_FRAMES = 1.5  # after the peak, frames count fully for this long, then fade over as many
_GRID = 240  # points of the template
_PRECISION = 0.1  # neighbours are pooled until the first guess is this good, in rise times
_TIMED_SNR = 8.0  # a fainter spike is better timed by the patch recording than by its own light


class Pooling:
    """Average along each path, over as many stretches as a first guess needs."""

    def __init__(self, line: Array, quality: Array, snr: float) -> None:
        needed = len(quality) / (_PRECISION * snr) ** 2
        self.sigma = max(2.0, needed)
        self.paths = [np.flatnonzero(line == index) for index in np.unique(line)]
        self.quality = quality

    def __call__(self, values: Array) -> Array:
        pooled = np.empty(values.shape)
        for stretches in self.paths:
            quality = self.quality[stretches]
            total = self._smoothed(values[..., stretches] * quality)
            pooled[..., stretches] = total / self._smoothed(quality)
        return pooled

    def _smoothed(self, values: Array) -> Array:
        return ndimage.gaussian_filter1d(values, self.sigma, mode="constant")


class _Basis(NamedTuple):
    shape: Array
    shift: Array  # the change of the shape with a delay, made orthogonal to the shape
    weight: Array  # of each frame


class _Template:
    """The spike between frames, from spikes that fall at different phases of the camera's clock."""

    def __init__(self, times: Array, values: Array, weights: Array, detail: float) -> None:
        self.times = times
        self.grid = np.linspace(times.min(), times.max() + 1e-6, _GRID)
        step = self.grid[1] - self.grid[0]
        position = (times - self.grid[0]) / step
        below = np.minimum(position.astype(int), _GRID - 2)
        shares = ((below, 1 - (position - below)), (below + 1, position - below))

        def on_grid(amounts: Array) -> Array:
            lower, upper = (
                np.bincount(point.ravel(), (share * amounts).ravel(), _GRID)
                for point, share in shares
            )
            return lower + upper

        count = on_grid(weights)
        total = on_grid(weights * values)
        # A smoothing spline, which bends within `detail` frames.
        bends = np.diff(np.eye(_GRID), 2, axis=0)
        stiffness = np.mean(count) * (detail / step) ** 4
        shape = np.linalg.solve(np.diag(count) + stiffness * bends.T @ bends, total)
        self.shape = (shape - shape[: _GRID // 10].mean()) / np.ptp(shape)
        self.slope = np.gradient(self.shape, step)

    def basis(self, *, whole_spike: bool = False) -> _Basis:
        """Read the template at the time of each frame.

        A spike broadens as it travels, so its fall says little of when it came. Unless the whole
        spike is asked for, frames count only for as long as their exposure may hold some of the
        rise.
        """
        weight = np.clip(2 - (self.times - self.grid[self.shape.argmax()]) / _FALL_FRAMES, 0, 1)
        if whole_spike:
            weight = np.ones_like(weight)
        total = weight.sum(axis=1, keepdims=True) + 1e-12

        def centred(curve: Array) -> Array:
            values = np.interp(self.times, self.grid, curve)
            return values - (weight * values).sum(axis=1, keepdims=True) / total

        shape = centred(self.shape)
        shift = centred(-self.slope)
        shared = (weight * shape * shift).sum((0, 1)) / ((weight * shape**2).sum((0, 1)) + 1e-12)
        return _Basis(shape, shift - shape * shared, weight)


class Quotient(NamedTuple):
    """A least-squares coefficient, as the sums above and below its line: spikes × stretches."""

    above: Array
    below: Array

    def over_all_spikes(self) -> Array:
        return self.above.sum(0) / self.below.sum(0)

    def over(self, counts: Array) -> Array:
        """The coefficient for each row of `counts`, which says how often each spike counts."""
        return counts @ self.above / (counts @ self.below)


@dataclass(frozen=True, eq=False, kw_only=True)
class WaveformFit:
    """The last round of the fit. `guess`, `delay` and `amplitude` are smooth along each path."""

    template: _Template
    pooled: Pooling
    spike_times: Array
    guess: Array  # the delay that the round began with
    lateness: Quotient  # each stretch's own delay after that guess
    delay: Array  # the delay that the round ended with
    size: Quotient
    amplitude: Array

    def unexplained(self, signal: Array) -> Array:
        """The light that size and delay leave, as a share of the spike's height."""
        basis = self.template.basis(whole_spike=True)
        left = signal - signal.mean(axis=1, keepdims=True)
        for term in (basis.shape, basis.shift):
            left = left - term * (left * term).sum((0, 1)) / ((term**2).sum((0, 1)) + 1e-12)
        return left / self.amplitude


def fit_waveform(events: Events, line: Array, quality: Array) -> WaveformFit:
    """Improve in turn the waveform, each stretch's size and delay, and each spike's time."""
    signal = events.signal
    spike_times = events.time.copy()
    frames = np.arange(signal.shape[1])[None, :, None]
    mean = signal.mean(axis=0)
    whole = mean @ quality
    rise = max(1.0, 0.4 * np.ptp(whole) / np.abs(np.diff(whole)).max())
    foot = int(spike_times.mean() - 2 * rise)
    level = mean[: max(1, foot)].mean(axis=0)
    snr = events.snr * np.sqrt(len(signal))
    detail = rise / np.clip(2.5 * np.cbrt(snr), 5, 25)  # keeps the noise of its slope at a few %
    pooled = Pooling(line, quality, snr)
    delay = best_lag(pooled(mean - level), whole, upsampling=4)
    amplitude = np.full(len(quality), np.ptp(whole) / quality.sum())
    retimes_spikes = not events.are_from_patch or events.snr > _TIMED_SNR
    if retimes_spikes:
        spikes = ((signal - level) @ quality)[:, max(0, foot) :]
        spike_times += _towards_centres_of_mass(spikes, spike_times)

    for _ in range(_ROUNDS):
        guess = delay
        times = frames - spike_times[:, None, None] - guess
        weights = np.broadcast_to(quality * amplitude**2, times.shape)
        template = _Template(times, (signal - level) / amplitude, weights=weights, detail=detail)
        shape, shift, weight = template.basis()
        size = _projection(signal, shape, weight)
        residual = signal - shape * size.above.sum(0) / size.below.sum(0)
        amplitude = pooled(size.over_all_spikes())
        amplitude = np.maximum(amplitude, 0.05 * np.abs(amplitude).max())
        shifted = _projection(residual, shift, weight)
        lateness = Quotient(shifted.above, amplitude * shifted.below)
        delay = pooled(guess + np.clip(lateness.over_all_spikes(), -rise, rise))
        if retimes_spikes:
            left_to_spikes = lateness.above - lateness.below * (delay - guess)
            trust = quality * amplitude
            step = left_to_spikes @ trust / (lateness.below @ trust)
            spike_times += np.clip(step, -0.7 * rise, 0.7 * rise)

    return WaveformFit(
        template=template,
        pooled=pooled,
        spike_times=spike_times,
        guess=guess,
        lateness=lateness,
        delay=delay,
        size=size,
        amplitude=amplitude,
    )


def _projection(values: Array, term: Array, weight: Array) -> Quotient:
    return Quotient((weight * values * term).sum(axis=1), (weight * term * term).sum(axis=1))


def _towards_centres_of_mass(spikes: Array, spike_times: Array) -> Array:
    """A centre of mass moves evenly with the spike, whatever its phase; a peak does not."""
    centre = spikes @ np.arange(spikes.shape[1]) / np.maximum(spikes.sum(axis=1), 1e-12)
    return np.clip(centre - spike_times - np.median(centre - spike_times), -0.7, 0.7)


def best_lag(traces: Array, kernel: Array, upsampling: int) -> Array:
    """For each column, the delay at which a spline of the kernel correlates best with it."""
    n = len(kernel)
    lags = np.arange(-(n // 3) * upsampling, (n // 3) * upsampling + 1) / upsampling
    shifted = ndimage.map_coordinates(
        kernel, [np.arange(n) - lags[:, None]], order=3, mode="nearest"
    )
    shifted -= shifted.mean(axis=1, keepdims=True)
    match = shifted / np.linalg.norm(shifted, axis=1, keepdims=True) @ traces
    top = np.clip(match.argmax(axis=0), 1, len(lags) - 2)
    left, middle, right = (match[top + i, np.arange(len(top))] for i in (-1, 0, 1))
    between = (left - right) / np.minimum(2 * (left - 2 * middle + right), -1e-30)
    return lags[top] + np.clip(between, -1, 1) / upsampling
