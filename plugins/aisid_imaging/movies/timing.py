"""When the spike reaches each stretch, to a small fraction of a frame."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from aisid_imaging.estimates import RESAMPLES, Array, Resampled, generator, resampling
from aisid_imaging.movies import folding
from aisid_imaging.movies.events import Events
from aisid_imaging.movies.matching import Match, best_lag, match
from aisid_imaging.movies.sampling import Stretches
from aisid_imaging.words import Moment

FAST_MS = 0.3  # frames no longer than this resolve the rise of a spike, which takes about as long
_RESOLVED = 2.0  # frames in a rise that show its half-way point, as in a heart at any frame rate
_FEWEST_SPIKES = 5  # for resampling them; with fewer, the scatter between stretches serves
_NOISELESS_SNR = 1e3  # a ratio to noise at which nothing is pooled
_PAPER_WINDOW_PX = 21  # the length of path that Chen et al. average over
_PAPER_UPSAMPLING = 20  # the points of their spline in one frame


@dataclass(frozen=True, eq=False, kw_only=True)
class Arrivals:
    """When the spike reaches each stretch, and how large it is there.

    Times are in frames, as the camera saw them, and not yet corrected for a rolling shutter.
    """

    time: Resampled
    amplitude: Resampled  # ΔF/F
    weight: Array  # of each stretch's time: the inverse of its variance
    width: Resampled  # at half height, as the camera blurs it; NaN if the fall was not filmed
    fall_share: float  # of the timing: a wider spike seems later by this share of the added width
    match: Match
    is_by_rise: bool = False  # each stretch was timed by its own rise or peak, not the whole spike

    @property
    def spike_times(self) -> Array:
        """When each spike came, from the first frame of its event."""
        return self.match.spike_times


def matched_filter(
    events: Events, line: Array, quality: Array, *, frame_ms: float, moment: Moment
) -> Arrivals:
    """Time each stretch against the mean spike, and with fast frames then by its own rise.

    `line` and `quality` are those of the `Stretches`.
    """
    matched = match(events, line, quality)
    counts = resampling(len(events.signal))
    shares = counts.draws / len(events.signal)
    folded = folding.Folded(events.signal, matched.rough_times)
    timer = folding.Timer(folded, events.rest, counts=counts, pooled=matched.pooled)
    rise = timer.half_rise()
    shape = folded.mean(folding.SHARPEST) @ (quality / quality.sum())
    weight = quality * matched.smooth_size**2
    width = Resampled(timer.half_fall().draws - rise.time.draws)
    arrivals = Arrivals(
        time=Resampled(shares @ matched.delay),
        amplitude=Resampled(shares @ matched.size * np.ptp(shape)),
        weight=weight,
        width=_with_true_spread(width, n_spikes=len(events.signal), weight=weight, line=line),
        fall_share=_fall_share(shape),
        match=matched,
    )
    is_by_rise = frame_ms <= FAST_MS or matched.rise >= _RESOLVED
    if not is_by_rise:
        return _calibrated(arrivals, line)

    timed = timer.peak() if moment is Moment.PEAK else rise
    time = Resampled(matched.smooth_delay + timed.time.draws)
    arrivals = _calibrated(replace(arrivals, time=time, is_by_rise=True), line)
    doubt = generator().standard_normal(RESAMPLES)[:, None] * timed.bias
    return replace(arrivals, time=arrivals.time.with_errors(doubt))


def _fall_share(shape: Array) -> float:
    """Each part of a waveform counts in its timing by the square of its slope."""
    slope = np.diff(shape)
    return float((slope.clip(max=0) ** 2).sum() / ((slope**2).sum() + 1e-30))


def of_traces(signal: Array, spike_frames: Array, frame_ms: float) -> Array:
    """The matched filter's times, in frames, for spikes × frames × places of equal quality."""
    ones = np.ones(signal.shape[2])
    events = Events(
        signal=signal - signal[:, :1],
        first=0 * spike_frames,
        time=spike_frames,
        sign=1,
        left_out=0,
        snr=_NOISELESS_SNR,
        trace=ones,
        rest=0 * signal[:, 0],
        are_from_patch=True,
    )
    arrivals = matched_filter(
        events, line=0 * ones, quality=ones, frame_ms=frame_ms, moment=Moment.HALF_RISE
    )
    return arrivals.time.estimate


def published(events: Events, stretches: Stretches, matched: Arrivals) -> Arrivals:
    """Time the spike by the method of Chen et al.

    Spikes are aligned on their peak frame, averaged over 21 pixels, interpolated by a spline, and
    correlated with the mean spike. That tells nothing of widths or of the spikes' phases, which are
    kept from `matched`.
    """
    same_path = stretches.line[:, None] == stretches.line
    near = np.abs(stretches.along_px[:, None] - stretches.along_px) <= _PAPER_WINDOW_PX / 2
    window = (same_path & near) * stretches.rest
    signal = events.signal @ (window / window.sum(axis=1, keepdims=True)).T
    kernel = events.signal.mean(axis=0) @ stretches.rest
    lags = []
    heights = []
    for counts in resampling(len(events.signal)).draws:
        mean = np.tensordot(counts, signal, 1) / counts.sum()
        lags.append(best_lag(mean, kernel, _PAPER_UPSAMPLING))
        heights.append(np.ptp(mean, axis=0))
    arrivals = replace(
        matched,
        is_by_rise=False,
        time=Resampled(np.array(lags)),
        amplitude=Resampled(np.array(heights)),
        weight=np.ones(len(window)),
    )
    return _calibrated(arrivals, stretches.line)


def _calibrated(arrivals: Arrivals, line: Array) -> Arrivals:
    """Give times and amplitudes their true spread, and scale the weights to inverse variances."""
    n_spikes = len(arrivals.spike_times)
    weight = arrivals.weight
    time = _with_true_spread(arrivals.time, n_spikes=n_spikes, weight=weight, line=line)
    amplitude = _with_true_spread(arrivals.amplitude, n_spikes=n_spikes, weight=weight, line=line)
    variance = max(np.mean(time.resamples.var(axis=0) * weight), 1e-18 * weight.max())
    return replace(arrivals, time=time, amplitude=amplitude, weight=weight / variance)


def _with_true_spread(values: Resampled, *, n_spikes: int, weight: Array, line: Array) -> Resampled:
    if n_spikes >= _FEWEST_SPIKES:
        return _widened(values, n_spikes)
    return _scattered(values, weight, line)


def _widened(values: Resampled, n: int) -> Resampled:
    """Widen the resamples of `n` spikes from the normal's quantile to Student's."""
    widening = special.stdtrit(n - 1, 0.975) / 1.96 * np.sqrt(n / (n - 1))
    return values.with_resamples(values.estimate + widening * (values.resamples - values.estimate))


def _scattered(values: Resampled, weight: Array, line: Array) -> Resampled:
    """Draw new resamples from the scatter between neighbouring stretches of one path."""
    steps = np.diff(values.estimate) / np.sqrt(1 / weight[1:] + 1 / weight[:-1])
    scatter = np.sqrt(np.mean(steps[np.diff(line) == 0] ** 2) / weight)
    noise = scatter * generator().standard_normal(values.resamples.shape)
    return values.with_resamples(values.estimate + noise)
