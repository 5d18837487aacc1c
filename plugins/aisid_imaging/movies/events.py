"""Find the spikes of a movie, and cut out the frames around each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.movies.camera_checks import OUT_OF_STEP
from aisid_imaging.movies.noise import fast_noise, spread
from aisid_imaging.movies.sampling import Stretches
from aisid_imaging.movies.settings import Settings
from aisid_imaging.movies.slipping import slips

_BASELINE_MS = 300.0  # far longer than a spike, far shorter than bleaching
_BASELINE_FRAMES = 31  # the least for that window, so that it is as much longer with slow frames
_SPIKE_SD = 6.0  # noise passes this once in a billion frames
_BRIEF_MS = 10.0  # a spike is briefer than this, and what it rides on is slower
_NARROWEST_MS = 0.15  # smoothing that no spike is briefer than, which helps with fast frames
_BRIEF_SHARE = 0.3  # of the whole signal: a spike is at least that beside the plateau under it
_REST_ENDS_MS = 4.0  # before a spike: its rest is read ahead of its foot
_REST_LASTS_MS = 2.0  # so briefly that it is still under the same stimulus
_FULL = 0.5  # of the largest events: a stimulus that fails to fire gives less
_MET = 0.25  # of a spike's height: half for one that straddles two frames, and half for jitter
_UNDERSHOOT_FRAMES = 3  # after a peak, in which a spike briefer than a frame has its trough
_SLIGHT = 0.1  # a spike rises by under this share of its height at under this share of phases
_LAG_MS = 10.0  # the most by which the light may lead or follow the patch recording at first
_QUARTILE_SD = 0.3186  # the lower quartile of the size of normal noise


@dataclass(frozen=True, eq=False, kw_only=True)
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
    are_from_patch: bool  # the spikes' times were given, and not sought in the light
    slipped: float = 0.0  # the frames by which the light fell out of step with those times


class _Searchable(NamedTuple):
    """A trace in which to look for spikes, and the SD of its noise."""

    trace: Array
    noise: float


class _Window(NamedTuple):
    """The frames that hold a spike and some baseline, before and after its peak."""

    before: int
    after: int
    height: float  # of the mean spike


def find_events(
    light: Array, stretches: Stretches, settings: Settings, *, name: str, known: Array | None = None
) -> Events:
    """Correct for bleaching, find the spikes, and cut out the frames around each.

    `known` gives the spikes' frames from a patch recording, in place of a search.
    """
    frame_ms = settings.frame_ms
    trace, bleach = _without_bleaching(light, stretches.quality, frame_ms)
    if known is None:
        sign = settings.sign or _sign(trace, frame_ms)
    else:
        sign = settings.sign or _sign(_mean_at_known(trace, known, frame_ms), frame_ms)
    trace *= sign
    sought = _searchable(trace, frame_ms)
    if known is None:
        times, left_out = _search(trace, sought, name)
        slipped = 0.0
    else:
        times = _align(known, trace, sought, frame_ms=frame_ms, name=name)
        left_out = 0
        slipped = float(np.ptp(times - known))

    window = _window(sought.trace, times)
    first = np.round(times).astype(int) - window.before
    fits_in_movie = (first >= 0) & (first + window.before + window.after < len(trace))
    if not fits_in_movie.any():
        raise aisid.InputError(
            f"{name} shows no spikes, except at its very start or end. Record a longer movie."
        )
    first = first[fits_in_movie]
    frames = first[:, None] + np.arange(window.before + window.after + 1)
    at_rest = (stretches.total / stretches.rest).astype(np.float32)

    def change(frames: Array) -> Array:
        return sign * (light[frames] / bleach[frames, None].astype(np.float32) - at_rest)

    signal = change(frames)
    resting = _resting_frames(first, window, frame_ms)
    # Within a burst there is no rest, so those spikes borrow that of the others.
    is_quiet = (resting[:, -1] >= 0) & (resting[:, -1] > np.r_[-np.inf, frames[:-1, -1]])
    if is_quiet.any():
        rest = change(resting.clip(0)).mean(axis=1)
        rest[~is_quiet] = rest[is_quiet].mean(axis=0)
    else:
        rest = signal[:, :2].mean(axis=1)
    return Events(
        signal=signal,
        first=first,
        time=times[fits_in_movie] - first,
        sign=sign,
        left_out=left_out,
        snr=window.height / max(fast_noise(trace), 1e-9),
        trace=trace,
        rest=rest,
        are_from_patch=known is not None,
        slipped=slipped,
    )


def _without_bleaching(light: Array, quality: Array, frame_ms: float) -> tuple[Array, Array]:
    """Return the change of light over all the paths, and the bleaching that was divided out."""
    whole = (light @ (quality / quality.sum()).astype(np.float32)).astype(float)
    size = min(max(_BASELINE_FRAMES, round(_BASELINE_MS / frame_ms)), len(whole) - 1) | 1
    without_spikes = ndimage.median_filter(_extended(whole, size), size)
    slow = ndimage.uniform_filter1d(without_spikes, size)[size:-size]
    bleach = slow / slow.mean()
    return whole / bleach - slow.mean(), bleach


def _search(trace: Array, sought: _Searchable, name: str) -> tuple[Array, int]:
    """Find the spikes as `_peaks` does, and explain it to the user if there are none."""
    peaks, left_out = _peaks(sought)
    if peaks.size:
        hidden = _hidden_by_undershoot(trace, peaks)
        return np.union1d(peaks, hidden).astype(float), max(0, left_out - len(hidden))
    advice = "Check the path, or give the patch recording with --patch."
    if fast_noise(trace) > _SPIKE_SD * fast_noise(trace[::2]):
        advice = (
            "Its frames alternate, as in a recording of two colours. Save each colour as its own "
            "movie."
        )
    raise aisid.InputError(
        f"{name} shows no spikes along the path: nothing reaches {_SPIKE_SD:g} SD of the "
        f"noise. {advice}"
    )


def _hidden_by_undershoot(trace: Array, peaks: Array) -> Array:
    """Find the spikes that share a frame with their after-hyperpolarisation, and so hardly rise.

    They would be missed at one phase of the frame, which biases every delay. The peak and the
    trough of the other spikes are matched together. A stimulus that fails to fire has no trough.
    """
    reach = _UNDERSHOOT_FRAMES
    mean = _mean_around(trace, peaks, reach)[reach:]
    trough = mean[1:].clip(max=0)
    if -trough.min() < _FULL * mean[0] / 2:
        return peaks[:0]
    template = np.r_[mean[0], trough]
    size = np.correlate(trace, template / (template @ template), "full")[reach:]
    least_size = max(_FULL, (_SPIKE_SD - 1) * spread(size))
    is_top = (size == ndimage.maximum_filter1d(size, 2 * reach + 1)) & (size > least_size)
    is_top[(peaks[:, None] + np.arange(-reach, reach + 1)).clip(0, len(trace) - 1)] = False
    rises = trace > _SLIGHT * mean[0]
    if np.count_nonzero(is_top & ~rises) > _SLIGHT * len(peaks):
        is_top &= rises  # so many bare troughs are hyperpolarisations
    return np.flatnonzero(is_top)


def _align(known: Array, trace: Array, sought: _Searchable, *, frame_ms: float, name: str) -> Array:
    """Move the patch recording's spikes to where the light peaks: together, unless they slip."""
    found, _ = _peaks(sought)
    height = float(np.median(trace[found])) if found.size else 0.0
    slip = slips(trace, known, reach=_lag_frames(frame_ms), height=height)
    if not OUT_OF_STEP.holds_for(np.ptp(slip)):
        known = known + slip
    mean = _mean_at_known(trace, known, frame_ms)
    # Times that are off meet spikes now and then, but give nothing like their full height.
    least_height = max((_SPIKE_SD - 1) * spread(trace) / np.sqrt(len(known)), _MET * height)
    if mean.max() < least_height:
        raise aisid.InputError(
            f"{name} shows nothing at the patch recording's spikes. Check --patch-start-ms, and "
            "that the camera lost no frames before the first spike."
        )
    return known + mean.argmax() - len(mean) // 2


def _mean_at_known(trace: Array, known: Array, frame_ms: float) -> Array:
    return _mean_around(trace, known, reach=_lag_frames(frame_ms))


def _lag_frames(frame_ms: float) -> int:
    return max(3, round(_LAG_MS / frame_ms))


def _resting_frames(first: Array, window: _Window, frame_ms: float) -> Array:
    """For each spike, the frames in which its rest is read, the latest first."""
    nearest = max(window.before, round(_REST_ENDS_MS / frame_ms))
    n_frames = max(2, round(_REST_LASTS_MS / frame_ms))
    return first[:, None] + window.before - np.arange(nearest, nearest + n_frames)


def _searchable(trace: Array, frame_ms: float) -> _Searchable:
    """The trace in which to look for spikes, and its noise.

    Brief spikes are taken off whatever they ride on, such as a slow depolarisation or the last
    one's after-hyperpolarisation. Where the brief part is only a fraction of it all, as in a heart
    or with a slow indicator, the slow events are themselves the spikes. A movie that is shorter
    than the baseline's window cannot tell those from drift.
    """
    size = min(max(9, round(2 * _BRIEF_MS / frame_ms)), len(trace) - 1) | 1
    smooth = ndimage.gaussian_filter1d(trace, _NARROWEST_MS / frame_ms)
    under = ndimage.median_filter(trace, size)
    noise = max(spread(smooth - under), fast_noise(smooth), 1e-9)
    # A burst fills the window and lifts its median, but the troughs between its spikes stay low.
    troughs = ndimage.grey_opening(smooth, size // 2 | 1) + _SPIKE_SD / 2 * noise
    brief = smooth - np.minimum(under, troughs)
    stands_out = brief.max() > max(_SPIKE_SD * noise, _BRIEF_SHARE * trace.max())
    if stands_out or len(trace) * frame_ms < _BASELINE_MS:
        return _Searchable(brief, noise)
    # Spikes fill one side of the trace; the other side shows its noise, slow or fast. Slow noise
    # has few independent samples, so it needs two thirds as many SD to be ruled out.
    # The quantile is low, so as to pass under an after-hyperpolarisation.
    slow_noise = np.quantile(np.r_[0, -trace[trace <= 0]], 0.25) / _QUARTILE_SD
    return _Searchable(trace, float(max(2 / 3 * slow_noise, fast_noise(trace), 1e-9)))


def _sign(trace: Array, frame_ms: float) -> int:
    """Return 1 if spikes brighten the trace and -1 if they dim it, by the side of its outliers.

    Brief outliers count first, because an after-hyperpolarisation is slower than a spike.
    """
    brief = trace - ndimage.median_filter(trace, max(5, round(_BRIEF_MS / frame_ms)) | 1)
    clear = np.abs(brief).max() > 2 * _SPIKE_SD * fast_noise(trace)
    outliers = trace - np.median(trace)
    if clear and np.ptp(brief) > np.ptp(trace) / 3:
        outliers = brief
    return 1 if np.mean(outliers**3) >= 0 else -1


def _extended(values: Array, n: int) -> Array:
    """Carry the trend on beyond both ends, so that early bleaching is not taken for a spike."""
    third = max(2, min(n, len(values)) // 3)

    def beyond(end: Array) -> Array:
        near = np.median(end[:third])
        far = np.median(end[third : 2 * third])
        return near + (near - far) * (0.5 + np.arange(1, n + 1) / third)

    return np.r_[beyond(values)[::-1], values, beyond(values[::-1])]


def _mean_around(trace: Array, times: Array, reach: int) -> Array:
    frames = np.round(times).astype(int)[:, None] + np.arange(-reach, reach + 1)
    return np.take(trace, frames, mode="clip").mean(axis=0)


def _peaks(sought: _Searchable) -> tuple[Array, int]:
    """Return the frames of the spikes, and the number of events too small to be spikes."""
    trace, noise = sought

    def above(level: float) -> Array:
        # This far down, noise cannot split an event, but the spikes of a burst still part.
        labels, n = ndimage.label(trace > max(level / 2, level - 2 * _SPIKE_SD * noise))
        tops = np.array(ndimage.maximum_position(trace, labels, range(1, n + 1)), int).ravel()
        return tops[trace[tops] > level]

    events = above(_SPIKE_SD * noise)
    if not events.size:
        return events, 0
    large = events[np.argsort(-trace[events])[min(2, len(events) // 2)]]  # past an artefact or two
    level = _FULL * trace[large]
    lowest = (_SPIKE_SD - 1) * noise
    # A spike that straddles two slow frames has half its height in each.
    paired = trace + np.maximum(np.roll(trace, 1), np.roll(trace, -1)).clip(0)
    halved = above(max(level / 2, lowest))
    halved = halved[paired[halved] > _FULL * paired[large]]
    spikes = np.union1d(above(max(level, lowest)), halved)
    return spikes, max(0, len(events) - len(spikes))


def _window(trace: Array, times: Array) -> _Window:
    gap = 200.0  # frames, for a lone spike
    if len(times) > 1:
        # The spikes of a burst overlap in any window, so the longer gaps set its length.
        gap = float(np.quantile(np.diff(times), 0.9))
    reach = int(min(gap, 400, len(trace) // 2)) + 1
    mean = _mean_around(trace, times, reach)
    is_low = mean < mean[reach] / 2
    rise = max(1, int(is_low[reach::-1].argmax()))
    fall = max(1, int(is_low[reach:].argmax()))
    return _Window(
        before=min(3 * rise + 3, reach * 2 // 5 + 2),
        after=min(2 * fall + 3, reach // 2 + 2),
        height=mean[reach],
    )
