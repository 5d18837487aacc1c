"""Compare each stretch's spike with the mean spike, in size and in delay.

A delay turns the phase of a spectrum in proportion to the frequency, whatever the spike's shape.
It is found as a linear correction to a smooth first guess. So there are no outliers however faint
a stretch, and resampling the spikes needs no new fit. Times are in frames.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from aisid_imaging.estimates import Array
from aisid_imaging.movies import locking
from aisid_imaging.movies.events import Events
from aisid_imaging.movies.pooling import Pooling
from aisid_imaging.movies.spectra import Reference, Spectra, overlap

_ROUNDS = 6  # of Newton's method, whose first guess is good to a fraction of a frame
_TIMED_SNR = 8.0  # a fainter spike is better timed by the patch recording than by its own light
_FAINTEST = 0.05  # of the largest size, so that a stretch without a spike is not divided by zero
_CROWDED = 0.05  # of the spikes: fewer than this with a neighbour beside them hardly count
_LEAST_REACH = 2  # frames on each side of a peak, which a spike that straddles two needs
_LARGEST_STEP = 1.0  # radians at the spike's typical frequency, within which phase is linear


@dataclass(frozen=True, eq=False, kw_only=True)
class Match:
    """How each spike differs from the mean one at each stretch.

    `delay` and `size` are spikes × stretches. The mean of each over any resample of
    the spikes is that resample's estimate.
    """

    delay: Array
    size: Array  # relative to the mean spike
    unexplained: Array  # spikes × stretches × terms: the spectrum that size and delay leave
    rise: float
    unlikeness: float  # how far single spikes differ from the mean one in shape, as a share of it
    smooth_delay: Array
    smooth_size: Array
    spike_times: Array
    pooled: Pooling

    @property
    def rough_times(self) -> Array:
        """Spikes × stretches: roughly when each spike is at each, from its first frame."""
        return self.spike_times[:, None] + self.smooth_delay


class _Round(NamedTuple):
    """What one fit of the reference leaves. Its arrays begin with spikes × stretches."""

    reference: Reference
    times: Array
    size: Array
    lateness: Array
    information: Array  # about the lateness, for a stretch of unit size and quality
    unexplained: Array  # the spectrum that size and lateness leave


def match(events: Events, line: Array, quality: Array) -> Match:
    """Improve in turn the mean spike, each stretch's delay and size, and each spike's time."""
    frames = _clear_of_neighbours(events)
    signal = events.signal[:, frames]
    spike_times = events.time - frames.start
    mean = signal.mean(axis=0)
    pooled = Pooling(line, quality, events.snr * np.sqrt(len(events.signal)))
    spectra = Spectra.of(signal, peak=spike_times.mean())
    delay = best_lag(pooled(mean), mean @ quality, upsampling=4)
    size = np.ones(len(quality))
    retimes_spikes = not events.are_from_patch or events.snr > _TIMED_SNR
    if retimes_spikes:
        spike_times = _first_times(spectra, spike_times, delay, quality)
    aliases = np.array([0, -1])
    if len(spike_times) < locking.FEWEST:
        aliases = np.array([0])  # nothing then tells a frequency from its alias

    for _ in range(_ROUNDS):
        guess = delay
        last = _fit(spectra, spike_times[:, None] + guess, size, quality, aliases)
        step = _LARGEST_STEP * last.reference.rise()
        delay = pooled(guess + last.lateness.mean(axis=0).clip(-step, step))
        precision = last.information * quality * size**2
        shared = np.average(last.lateness - (delay - guess), axis=1, weights=precision)
        if retimes_spikes:
            spike_times = spike_times + shared.clip(-step / 2, step / 2)
        size = pooled(last.size.mean(axis=0))
        size = np.maximum(size, _FAINTEST * np.abs(size).max())

    own_delay = guess + last.lateness - shared[:, None]  # what all share is no delay
    return Match(
        delay=_weighted_by_phase(own_delay, delay, last, weight=quality * size**2),
        size=last.size,
        unexplained=last.reference.by_alias(last.unexplained / size[:, None], last.times),
        rise=last.reference.rise(),
        smooth_delay=delay,
        smooth_size=size,
        spike_times=spike_times + frames.start,
        unlikeness=_unlikeness(last, weight=quality * size**2, size=size),
        pooled=pooled,
    )


def _clear_of_neighbours(events: Events) -> slice:
    """The frames of each event that hold no other spike of a burst, as far as that can be."""
    n_frames = events.signal.shape[1]
    gaps = np.diff(events.first + events.time)
    gaps = gaps[gaps > 1]
    if not gaps.size:
        return slice(0, n_frames)
    reach = max(_LEAST_REACH, int(np.quantile(gaps, _CROWDED) / 2))
    peak = round(events.time.mean())
    return slice(max(0, peak - reach), min(n_frames, peak + reach + 1))


def _unlikeness(last: _Round, *, weight: Array, size: Array) -> float:
    """What each spike's own size and time leave over all the paths, beyond the noise."""
    shares = weight / weight.sum()
    steady = last.reference.shape(last.times)
    left = last.unexplained / size[:, None]
    left = left - steady * ((last.size - last.size.mean(axis=0)) / size)[..., None]
    shared = shares @ left
    noise = shares**2 @ overlap(left - shared[:, None], left - shared[:, None]).mean(axis=0)
    excess = overlap(shared, shared).mean() - noise
    return float(np.sqrt(max(0, excess) / overlap(steady, steady).mean()))


def _first_times(spectra: Spectra, times: Array, delay: Array, quality: Array) -> Array:
    """Time each spike by the slope of the phase of its cross-spectrum with the mean spike."""
    frequency = spectra.frequency
    summed = quality @ spectra.moved_to_zero(delay)
    for _ in range(_ROUNDS):
        aligned = summed * np.exp(1j * frequency * times[:, None])
        mean = aligned.mean(axis=0)
        leverage = np.abs(mean) ** 2 * frequency
        step = -np.angle(aligned * mean.conj()) @ leverage / (leverage @ frequency + 1e-30)
        times = times + step - step.mean()
    return times


def _fit(spectra: Spectra, times: Array, size: Array, quality: Array, aliases: Array) -> _Round:
    aligned = spectra.moved_to_zero(times)
    reference = Reference.fit(
        aligned / size[:, None],
        spectra.frequency,
        times=times,
        weight=quality * size**2,
        aliases=aliases,
    )
    shape = reference.shape(times)
    shift = reference.shift(times)
    information = overlap(shift, shift) + 1e-30

    def beside_a_delay(values: Array) -> Array:
        return values - shift * (overlap(values, shift) / information)[..., None]

    # A frame's light changes as a brief spike moves through it, and that is no change of size.
    steady = beside_a_delay(shape)
    energy = overlap(steady, steady).mean(axis=0) + 1e-30
    mean_size = overlap(aligned, steady).mean(axis=0) / energy
    residual = aligned - mean_size[:, None] * shape
    return _Round(
        reference=reference,
        times=times,
        size=mean_size + overlap(residual, steady) / energy,
        lateness=overlap(residual, shift) / (information * size),
        information=information,
        unexplained=beside_a_delay(residual),
    )


def _weighted_by_phase(delays: Array, smooth: Array, last: _Round, *, weight: Array) -> Array:
    """Let a spike count for less if it falls where the frames say little of its time.

    A spike's time within its frame is known only up to a warp, which stretches its delays at some
    phases and shrinks them at others. Over all phases that cancels exactly, for any weights that
    are scaled by their mean over all phases. Uneven weights lower the shot noise, but add the luck
    of which phases were drawn. These balance the two.
    """
    centre = np.average(smooth, weights=weight)
    spread = np.average((smooth - centre) ** 2, weights=weight)
    noise = np.mean((delays - smooth) ** 2 * last.information * weight) / weight.sum()
    balance = noise / (spread + 1e-30)
    by_phase = last.reference.information_by_phase()
    shares = last.information / (last.information + balance)
    return centre + (delays - centre) * shares / np.mean(by_phase / (by_phase + balance))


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
