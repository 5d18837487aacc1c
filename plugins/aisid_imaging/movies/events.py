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
_NARROWEST_MS = 0.15  # smoothing that no spike is briefer than, which helps with fast frames
_BRIEF_SHARE = 0.3  # of the whole signal: a spike is at least that beside the plateau under it
_REST_MS = (6.0, 4.0)  # before a spike: ahead of its foot, and still under the same stimulus
_FULL = 0.5  # of the largest events: a stimulus that fails to fire gives less
_MET = 0.25  # of a spike's height: half for one that straddles two frames, and half for jitter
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
    rest: Array  # spikes × stretches: the signal a few ms before each spike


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
    size = min(max(_BASELINE_FRAMES, round(_BASELINE_MS / frame_ms)), len(whole) - 1) | 1
    without_spikes = ndimage.median_filter(_extended(whole, size), size)
    slow = ndimage.uniform_filter1d(without_spikes, size)[size:-size]
    bleach = slow / slow.mean()
    trace = whole / bleach - slow.mean()
    seen = trace if known is None else _mean_around(trace, known, max(3, round(10 / frame_ms)))
    sign = sign or _sign(seen, frame_ms)
    trace *= sign
    sought, noise = _searchable(trace, frame_ms)

    if known is None:
        peaks, left_out = _peaks(sought, noise)
        if not peaks.size:
            advice = "Check the path, or give the patch recording with --patch."
            if _fast_noise(trace) > _SPIKE_SD * _fast_noise(trace[::2]):
                advice = "Its frames alternate, as with two colours; save each as its own movie."
            raise aisid.InputError(
                f"{name} shows no spikes along the path: nothing reaches {_SPIKE_SD:g} SD of the "
                f"noise. {advice}"
            )
        times = peaks.astype(float)
    else:
        mean = sign * seen
        # Times that are off meet spikes now and then, but give nothing like their full height.
        found, _ = _peaks(sought, noise)
        full = np.median(trace[found]) if found.size else 0
        if mean.max() < max((_SPIKE_SD - 1) * _spread(trace) / np.sqrt(len(known)), _MET * full):
            raise aisid.InputError(
                f"{name} shows nothing at the patch recording's spikes. Check --patch-start-ms."
            )
        times, left_out = known + mean.argmax() - len(mean) // 2, 0

    before, after, height = _extent(sought, times)
    first = np.round(times).astype(int) - before
    whole_window = (first >= 0) & (first + before + after < len(trace))
    if not whole_window.any():
        raise aisid.InputError(
            f"{name} shows no spikes, except at its very start or end. Record longer."
        )
    first, times = first[whole_window], times[whole_window]
    frames = first[:, None] + np.arange(before + after + 1)

    def change(frames: Array) -> Array:
        resting = (stretches.total / stretches.rest).astype(np.float32)
        return sign * (light[frames] / bleach[frames, None].astype(np.float32) - resting)

    signal = change(frames)
    ahead = max(before, round(_REST_MS[1] / frame_ms))
    resting = (
        first[:, None]
        + before
        - np.arange(ahead, ahead + max(2, round(np.ptp(_REST_MS) / frame_ms)))
    )
    # Within a burst there is no rest, so those spikes borrow that of the others.
    quiet = (resting[:, -1] >= 0) & (resting[:, -1] > np.r_[-np.inf, frames[:-1, -1]])
    rest = change(resting.clip(0)).mean(axis=1) if quiet.any() else signal[:, :2].mean(axis=1)
    rest[~quiet] = rest[quiet].mean(axis=0) if quiet.any() else rest
    snr = height / max(_fast_noise(trace), 1e-9)
    return Events(signal, first, times - first, sign, left_out, snr, trace, rest)


def _searchable(trace: Array, frame_ms: float) -> tuple[Array, float]:
    """The trace in which to look for spikes, and its noise.

    Brief spikes are taken off whatever they ride on, such as a slow depolarisation or the last
    one's after-hyperpolarisation. Where the brief part is only a fraction of it all, as in a heart
    or with a slow indicator, the slow events are themselves the spikes. A movie that is shorter
    than the baseline's window cannot tell those from drift.
    """
    size = min(max(9, round(2 * _BRIEF_MS / frame_ms)), len(trace) - 1) | 1
    smooth = ndimage.gaussian_filter1d(trace, _NARROWEST_MS / frame_ms)
    under = ndimage.median_filter(trace, size)
    noise = max(_spread(smooth - under), _fast_noise(smooth), 1e-9)
    # A burst fills the window and lifts its median, but the troughs between its spikes stay low.
    troughs = ndimage.grey_opening(smooth, size // 2 | 1) + _SPIKE_SD / 2 * noise
    brief = smooth - np.minimum(under, troughs)
    stands_out = brief.max() > max(_SPIKE_SD * noise, _BRIEF_SHARE * trace.max())
    if stands_out or len(trace) * frame_ms < _BASELINE_MS:
        return brief, noise
    # Spikes fill one side of the trace; the other side shows its noise, slow or fast. Slow noise
    # has few independent samples, so it needs two thirds as many SD to be ruled out.
    # The quantile is low, so as to pass under an after-hyperpolarisation.
    slow_noise = np.quantile(np.r_[0, -trace[trace <= 0]], 0.25) / 0.3186
    return trace, float(max(2 / 3 * slow_noise, _fast_noise(trace), 1e-9))


def _spread(trace: Array) -> float:
    """The SD of all but the spikes, slow noise included."""
    return _MAD_TO_SD * float(np.median(np.abs(trace - np.median(trace))))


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
        # This far down, noise cannot split an event, but the spikes of a burst still part.
        labels, n = ndimage.label(trace > max(level / 2, level - 2 * _SPIKE_SD * noise))
        tops = np.array(ndimage.maximum_position(trace, labels, range(1, n + 1)), int).ravel()
        return tops[trace[tops] > level]

    events = above(_SPIKE_SD * noise)
    if not events.size:
        return events, 0
    large = events[np.argsort(-trace[events])[min(2, len(events) // 2)]]  # past an artefact or two
    level, lowest = _FULL * trace[large], (_SPIKE_SD - 1) * noise
    # A spike that straddles two slow frames has half its height in each.
    paired = trace + np.maximum(np.roll(trace, 1), np.roll(trace, -1)).clip(0)
    halved = above(max(level / 2, lowest))
    halved = halved[paired[halved] > _FULL * paired[large]]
    spikes = np.union1d(above(max(level, lowest)), halved)
    return spikes, max(0, len(events) - len(spikes))


def _extent(trace: Array, times: Array) -> tuple[int, int, float]:
    """The frames that hold a spike and some baseline, before and after its peak; its height."""
    # The spikes of a burst overlap in any window, so it is the longer gaps that set its length.
    reach = (
        int(min(np.quantile(np.diff(times), 0.9) if len(times) > 1 else 200, 400, len(trace) // 2))
        + 1
    )
    mean = _mean_around(trace, times, reach)
    low = mean < mean[reach] / 2
    rise, fall = (max(1, int(side.argmax())) for side in (low[reach::-1], low[reach:]))
    return min(3 * rise + 3, reach * 2 // 5 + 2), min(2 * fall + 3, reach // 2 + 2), mean[reach]
