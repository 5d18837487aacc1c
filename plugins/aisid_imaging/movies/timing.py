"""When the spike reaches each stretch, to a small fraction of a frame."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from aisid_imaging.estimates import RESAMPLES, Array, generator
from aisid_imaging.movies.events import Events
from aisid_imaging.movies.folding import Folded, half_rise
from aisid_imaging.movies.sampling import Stretches

FAST_MS = 0.3  # frames no longer than this resolve the rise of a spike, which takes about as long
_ROUNDS = 15  # delays and template creep together: stopping at small steps leaves a bias
_FALL_FRAMES = 1.5  # after the peak, frames count fully for this long, then fade over as many
_GRID = 240  # points of the template
_PRECISION = 0.1  # neighbours are pooled until the first guess is this good, in rise times
_TIMED_SNR = 8.0  # a fainter spike is better timed by the patch recording than by its own light
_FEWEST_SPIKES = 5  # for resampling them; with fewer, the scatter between stretches serves
_PAPER_WINDOW_PX, _PAPER_UPSAMPLING = 21, 20


@dataclass(frozen=True, eq=False)
class Arrivals:
    """When the spike reaches each stretch and how large it is there, as draws × stretches.

    Times are in frames, as the camera saw them, and not yet corrected for a rolling shutter.
    """

    time: Array
    amplitude: Array  # ΔF/F
    weight: Array  # of each stretch's time: the inverse of its variance
    spike_times: Array  # from the first frame of each event
    zero: Array  # spikes × stretches: roughly when each spike is at each, from that frame
    unexplained: Array | None = (
        None  # with slow frames: the light that size and delay leave, in heights
    )


class _Template:
    """The spike between frames, from spikes that fall at different phases of the camera's clock."""

    def __init__(self, times: Array, values: Array, weights: Array, detail: float) -> None:
        self.grid = np.linspace(times.min(), times.max() + 1e-6, _GRID)
        step = self.grid[1] - self.grid[0]
        position = (times - self.grid[0]) / step
        cell = np.minimum(position.astype(int), _GRID - 2)
        parts = ((cell, 1 - (position - cell)), (cell + 1, position - cell))
        count, total = (
            sum(np.bincount(i.ravel(), (share * w).ravel(), _GRID) for i, share in parts)
            for w in (weights, weights * values)
        )
        # A smoothing spline, which bends within `detail` frames.
        bends = np.diff(np.eye(_GRID), 2, axis=0)
        stiffness = np.mean(count) * (detail / step) ** 4
        shape = np.linalg.solve(np.diag(count) + stiffness * bends.T @ bends, total)
        self.shape = (shape - shape[: _GRID // 10].mean()) / np.ptp(shape)
        self.slope = np.gradient(self.shape, step)

    def basis(self, times: Array, whole_spike: bool = False) -> tuple[Array, Array, Array]:
        """Return, at `times`, the spike's shape, its change with a delay, and each frame's weight.

        The change is made orthogonal to the shape. A spike broadens as it travels, so its fall says
        little of when it came: frames count only for as long as their exposure may hold some of the
        rise.
        """
        weight = np.clip(2 - (times - self.grid[self.shape.argmax()]) / _FALL_FRAMES, 0, 1)
        weight = np.ones_like(weight) if whole_spike else weight
        shape, shift = (np.interp(times, self.grid, v) for v in (self.shape, -self.slope))
        total = weight.sum(axis=1, keepdims=True) + 1e-12
        shape, shift = (v - (weight * v).sum(axis=1, keepdims=True) / total for v in (shape, shift))
        shared = (weight * shape * shift).sum((0, 1)) / ((weight * shape**2).sum((0, 1)) + 1e-12)
        return shape, shift - shape * shared, weight


def matched_filter(
    events: Events, stretches: Stretches, refine: bool, frame_ms: float, peak: bool = False
) -> Arrivals:
    """Least squares of one waveform on every frame, which reaches the limit set by shot noise.

    Each stretch's delay is a linear correction to a smooth first guess. Being linear, it has no
    outliers however faint the stretch, and resampling spikes needs no new fit.

    That holds for a spike of one shape. Fast frames then time each stretch by its own rise. Slow
    ones cannot, so their draws take in what the change of shape that shows could do.
    """
    signal, spike_times = events.signal, events.time.copy()
    frames = np.arange(signal.shape[1])[None, :, None]
    quality = stretches.rest**2 / stretches.variance
    mean = signal.mean(axis=0)
    whole = mean @ quality
    rise = max(1.0, 0.4 * np.ptp(whole) / np.abs(np.diff(whole)).max())
    level = mean[: max(1, int(spike_times.mean() - 2 * rise))].mean(axis=0)
    snr = events.snr * np.sqrt(len(signal))
    detail = rise / np.clip(2.5 * np.cbrt(snr), 5, 25)  # keeps the noise of its slope at a few %
    pooled = _Pooling(stretches, quality, snr)
    delay = _best_lag(pooled(mean - level), whole, 4)
    amplitude = np.full(len(quality), np.ptp(whole) / quality.sum())
    refine = refine or events.snr > _TIMED_SNR
    if refine:
        # A centre of mass moves evenly with the spike, whatever its phase; a peak does not.
        each = ((signal - level) @ quality)[:, max(0, int(spike_times.mean() - 2 * rise)) :]
        centre = each @ np.arange(each.shape[1]) / np.maximum(each.sum(axis=1), 1e-12)
        spike_times += np.clip(centre - spike_times - np.median(centre - spike_times), -0.7, 0.7)

    for _ in range(_ROUNDS):
        times = frames - spike_times[:, None, None] - delay
        weights = np.broadcast_to(quality * amplitude**2, times.shape)
        template = _Template(times, (signal - level) / amplitude, weights, detail)
        shape, shift, weight = template.basis(times)
        size, size_norm = ((weight * values * shape).sum(axis=1) for values in (signal, shape))
        residual = signal - shape * size.sum(0) / size_norm.sum(0)
        late, late_norm = ((weight * values * shift).sum(axis=1) for values in (residual, shift))
        guess, amplitude = delay, pooled(size.sum(0) / size_norm.sum(0))
        amplitude = np.maximum(amplitude, 0.05 * np.abs(amplitude).max())
        gain = amplitude * late_norm
        delay = pooled(guess + np.clip(late.sum(0) / gain.sum(0), -rise, rise))
        if refine:
            own = late - gain * (delay - guess)
            spike_times += np.clip(
                own @ (quality * amplitude) / (gain @ (quality * amplitude)),
                -0.7 * rise,
                0.7 * rise,
            )

    drawn = resampling(len(signal))
    time = guess + drawn @ late / (drawn @ gain)
    information = quality * amplitude * gain.sum(axis=0)
    sizes = drawn @ size / (drawn @ size_norm)
    zero = spike_times[:, None] + delay
    if frame_ms <= FAST_MS:
        rise_at, bias = half_rise(Folded(signal, zero), events.rest, drawn, pooled, peak)
        seen = _finished(delay + rise_at, sizes, information, stretches, spike_times, zero)
        doubt = np.r_[0, generator().standard_normal(len(drawn) - 1)][:, None] * bias
        return replace(seen, time=seen.time + doubt)
    seen = _finished(time, sizes, information, stretches, spike_times, zero)
    shape, shift, _ = template.basis(times, whole_spike=True)
    left = signal - signal.mean(axis=1, keepdims=True)
    for term in (shape, shift):
        left = left - term * (left * term).sum((0, 1)) / ((term**2).sum((0, 1)) + 1e-12)
    return replace(seen, unexplained=left / amplitude)


def of_traces(signal: Array, spike_frames: Array, frame_ms: float) -> Array:
    """The matched filter's times, in frames, for spikes × frames × places of equal quality."""
    ones, bright = np.ones(signal.shape[2]), 1e3  # a ratio to noise at which nothing is pooled
    events = Events(
        signal - signal[:, :1], 0 * spike_frames, spike_frames, 1, 0, bright, ones, 0 * signal[:, 0]
    )
    stretches = Stretches(0 * ones, ones, ones, ones, ones, ones, None, ones)
    return matched_filter(events, stretches, False, frame_ms).time[0]


def published(events: Events, stretches: Stretches) -> Arrivals:
    """Time the spike by the method of Chen et al.

    Spikes are aligned on their peak frame, averaged over 21 pixels, interpolated by a spline, and
    correlated with the mean spike.
    """
    drawn = resampling(len(events.signal))
    same_path = stretches.line[:, None] == stretches.line
    near = np.abs(stretches.along_px[:, None] - stretches.along_px) <= _PAPER_WINDOW_PX / 2
    window = (same_path & near) * stretches.rest
    signal = events.signal @ (window / window.sum(axis=1, keepdims=True)).T
    kernel = events.signal.mean(axis=0) @ stretches.rest
    means = (np.tensordot(row, signal, 1) / row.sum() for row in drawn)
    time, amplitude = np.array(
        [(_best_lag(m, kernel, _PAPER_UPSAMPLING), np.ptp(m, axis=0)) for m in means]
    ).swapaxes(0, 1)
    return _finished(
        time,
        amplitude,
        np.ones(len(window)),
        stretches,
        events.time,
        events.time[:, None] + time[0],
    )


def _best_lag(traces: Array, kernel: Array, upsampling: int) -> Array:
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


class _Pooling:
    """Average along each path, over as many stretches as a first guess needs."""

    def __init__(self, stretches: Stretches, quality: Array, snr: float) -> None:
        needed = len(quality) / (_PRECISION * snr) ** 2
        self.sigma = max(2.0, needed)
        self.paths = [np.flatnonzero(stretches.line == i) for i in np.unique(stretches.line)]
        self.quality = quality

    def __call__(self, values: Array) -> Array:
        pooled = np.empty(values.shape)
        for own in self.paths:
            total, count = (
                ndimage.gaussian_filter1d(v, self.sigma, mode="constant")
                for v in (values[..., own] * self.quality[own], self.quality[own])
            )
            pooled[..., own] = total / count
        return pooled


def resampling(n: int) -> Array:
    return np.vstack([np.ones(n), generator().multinomial(n, np.full(n, 1 / n), RESAMPLES)])


def _finished(
    time: Array,
    amplitude: Array,
    information: Array,
    stretches: Stretches,
    spike_times: Array,
    zero: Array,
) -> Arrivals:
    """Widen the resamples from the normal's quantile to Student's, and scale the weights."""
    n = len(spike_times)
    for draws in (time, amplitude):
        if n >= _FEWEST_SPIKES:
            widening = special.stdtrit(n - 1, 0.975) / 1.96 * np.sqrt(n / (n - 1))
            draws[1:] = draws[0] + widening * (draws[1:] - draws[0])
        else:
            steps = np.diff(draws[0]) / np.sqrt(1 / information[1:] + 1 / information[:-1])
            scatter = np.sqrt(np.mean(steps[np.diff(stretches.line) == 0] ** 2) / information)
            draws[1:] = draws[0] + scatter * generator().standard_normal(draws[1:].shape)
    variance = max(np.mean(time[1:].var(axis=0) * information), 1e-18 * information.max())
    return Arrivals(time, amplitude, information / variance, spike_times, zero)
