"""Find the spikes of a movie, and cut out the frames around each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.movies.sampling import Stretches

_BASELINE_MS, _BASELINE_FRAMES = 300.0, 31  # far longer than a spike, far shorter than bleaching
_SPIKE_SD = 6.0  # noise passes this once in a billion frames
_BRIEF_MS = 10.0
_FULL = 0.5  # of the largest events: a stimulus that fails to fire gives less
_MAD_TO_SD = 1.4826


@dataclass(frozen=True, eq=False)
class Events:
    """The frames around each spike. Times are in frames."""

    signal: Array  # spikes × frames × stretches: ΔF/F, upward whatever the indicator
    first: Array  # each one's first frame
    time: Array  # each spike's peak, from that frame
    sign: int
    left_out: int  # events too small to be spikes
    snr: float  # of one spike, over all the paths
    trace: Array  # the whole movie, over all the paths


def find_events(
    light: Array,
    stretches: Stretches,
    frame_ms: float,
    name: str,
    *,
    sign: int | None = None,
    known: Array | None = None,
) -> Events:
    """Correct for bleaching, find the spikes, and cut out the frames around each.

    `known` gives the spikes' frames from a patch recording, in place of a search.
    """
    weights = stretches.rest**2 / stretches.variance
    whole = (light @ (weights / weights.sum()).astype(np.float32)).astype(float)
    size = max(_BASELINE_FRAMES, round(_BASELINE_MS / frame_ms)) | 1
    without_spikes = ndimage.median_filter(_extended(whole, size), size)
    slow = ndimage.uniform_filter1d(without_spikes, size)[size:-size]
    bleach = slow / slow.mean()
    trace = whole / bleach - slow.mean()
    seen = trace if known is None else _mean_around(trace, known, max(3, round(10 / frame_ms)))
    sign = sign or _sign(seen, frame_ms)
    trace *= sign
    # Spikes fill one side of the trace; the other side shows its noise, slow or fast. Slow noise
    # has few independent samples, so it needs two thirds as many SD to be ruled out.
    slow_noise = np.quantile(-trace[trace <= 0], 0.25) / 0.3186  # low, so as to pass under an AHP
    noise = float(max(2 / 3 * slow_noise, _fast_noise(trace), 1e-9))

    if known is None:
        peaks, left_out = _peaks(trace, noise)
        if not peaks.size:
            raise aisid.InputError(
                f"{name} shows no spikes along the path: nothing reaches {_SPIKE_SD:g} SD of the "
                "noise. Check the path, or give the patch recording with --patch."
            )
        times = peaks.astype(float)
    else:
        mean = sign * seen
        if mean.max() < (_SPIKE_SD - 1) * noise / np.sqrt(len(known)):
            raise aisid.InputError(
                f"{name} shows nothing at the patch recording's spikes. Check --patch-start-ms."
            )
        times, left_out = known + mean.argmax() - len(mean) // 2, 0

    before, after, height = _extent(trace, times)
    first = np.round(times).astype(int) - before
    whole_window = (first >= 0) & (first + before + after < len(trace))
    if not whole_window.any():
        raise aisid.InputError(f"{name} has spikes only at its very start or end. Record longer.")
    first, times = first[whole_window], times[whole_window]
    frames = first[:, None] + np.arange(before + after + 1)
    signal = light[frames]
    signal /= sign * bleach[frames, None]
    signal -= (sign * stretches.total / stretches.rest).astype(np.float32)
    return Events(signal, first, times - first, sign, left_out, height / noise, trace)


def _fast_noise(trace: Array) -> float:
    """The SD from frame to frame, which spikes and drift hardly touch."""
    return _MAD_TO_SD * np.median(np.abs(np.diff(trace))) / np.sqrt(2)


def _sign(trace: Array, frame_ms: float) -> int:
    """Return 1 if spikes brighten the trace and -1 if they dim it, by the side of its outliers.

    Brief outliers count first, because an after-hyperpolarisation is slower than a spike.
    """
    brief = trace - ndimage.median_filter(trace, max(5, round(_BRIEF_MS / frame_ms)) | 1)
    clear = np.abs(brief).max() > 2 * _SPIKE_SD * _fast_noise(trace)
    chosen = brief if clear and np.ptp(brief) > np.ptp(trace) / 3 else trace - np.median(trace)
    return 1 if np.mean(chosen**3) >= 0 else -1


def _extended(values: Array, n: int) -> Array:
    """Carry the trend on beyond both ends, so that early bleaching is not taken for a spike."""
    third = max(2, min(n, len(values)) // 3)

    def beyond(end: Array) -> Array:
        near, far = np.median(end[:third]), np.median(end[third : 2 * third])
        return near + (near - far) * (0.5 + np.arange(1, n + 1) / third)

    return np.r_[beyond(values)[::-1], values, beyond(values[::-1])]


def _mean_around(trace: Array, times: Array, reach: int) -> Array:
    frames = np.round(times).astype(int)[:, None] + np.arange(-reach, reach + 1)
    return np.take(trace, frames, mode="clip").mean(axis=0)


def _peaks(trace: Array, noise: float) -> tuple[Array, int]:
    def above(level: float) -> Array:
        labels, n = ndimage.label(trace > level / 2)  # there, noise cannot split an event
        tops = np.array(ndimage.maximum_position(trace, labels, range(1, n + 1)), int).ravel()
        return tops[trace[tops] > level]

    events = above(_SPIKE_SD * noise)
    if not events.size:
        return events, 0
    large = np.sort(trace[events])[::-1][min(2, len(events) // 2)]  # past an artefact or two
    spikes = above(max(_FULL * large, (_SPIKE_SD - 1) * noise))
    return spikes, max(0, len(events) - len(spikes))


def _extent(trace: Array, times: Array) -> tuple[int, int, float]:
    """The frames that hold a spike and some baseline, before and after its peak; its height."""
    reach = int(min(np.median(np.diff(times)) if len(times) > 1 else 200, 400)) + 1
    mean = _mean_around(trace, times, reach)
    low = mean < mean[reach] / 2
    rise, fall = (max(1, int(side.argmax())) for side in (low[reach::-1], low[reach:]))
    return min(3 * rise + 3, reach * 2 // 5 + 2), min(2 * fall + 3, reach // 2 + 2), mean[reach]
