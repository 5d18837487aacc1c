"""When the spike reaches each stretch, to a small fraction of a frame."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from aisid_imaging.estimates import RESAMPLES, Array, Resampled, generator, resampling
from aisid_imaging.movies import folding
from aisid_imaging.movies.events import Events
from aisid_imaging.movies.sampling import Stretches
from aisid_imaging.movies.waveform import best_lag, fit_waveform
from aisid_imaging.words import Moment

FAST_MS = 0.3  # frames no longer than this resolve the rise of a spike, which takes about as long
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
    spike_times: Array  # from the first frame of each event
    zero: Array  # spikes × stretches: roughly when each spike is at each, from that frame
    # With slow frames, this is the light that size and delay leave, in heights of the spike.
    unexplained: Array | None = None


def matched_filter(
    events: Events, line: Array, quality: Array, *, frame_ms: float, moment: Moment
) -> Arrivals:
    """Least squares of one waveform on every frame, which reaches the limit set by shot noise.

    Each stretch's delay is a linear correction to a smooth first guess. Being linear, it has no
    outliers however faint the stretch, and resampling spikes needs no new fit.

    That holds for a spike of one shape. Fast frames then time each stretch by its own rise. Slow
    ones cannot, so their draws take in what the change of shape that shows could do.

    `line` and `quality` are those of the `Stretches`.
    """
    fit = fit_waveform(events, line, quality)
    counts = resampling(len(events.signal))
    arrivals = Arrivals(
        time=Resampled(fit.guess + fit.lateness.over(counts.draws)),
        amplitude=Resampled(fit.size.over(counts.draws)),
        weight=quality * fit.amplitude * fit.lateness.below.sum(axis=0),
        spike_times=fit.spike_times,
        zero=fit.spike_times[:, None] + fit.delay,
    )
    if frame_ms > FAST_MS:
        return replace(_calibrated(arrivals, line), unexplained=fit.unexplained(events.signal))

    folded = folding.Folded(events.signal, arrivals.zero)
    timer = folding.Timer(folded, events.rest, counts=counts, pooled=fit.pooled)
    timed = timer.peak() if moment is Moment.PEAK else timer.half_rise()
    arrivals = _calibrated(replace(arrivals, time=Resampled(fit.delay + timed.time.draws)), line)
    doubt = generator().standard_normal(RESAMPLES)[:, None] * timed.bias
    return replace(arrivals, time=arrivals.time.with_errors(doubt))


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


def published(events: Events, stretches: Stretches) -> Arrivals:
    """Time the spike by the method of Chen et al.

    Spikes are aligned on their peak frame, averaged over 21 pixels, interpolated by a spline, and
    correlated with the mean spike.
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
    time = Resampled(np.array(lags))
    arrivals = Arrivals(
        time=time,
        amplitude=Resampled(np.array(heights)),
        weight=np.ones(len(window)),
        spike_times=events.time,
        zero=events.time[:, None] + time.estimate,
    )
    return _calibrated(arrivals, stretches.line)


def _calibrated(arrivals: Arrivals, line: Array) -> Arrivals:
    """Give the resamples their true spread, and scale the weights to inverse variances."""
    n_spikes = len(arrivals.spike_times)
    weight = arrivals.weight
    if n_spikes >= _FEWEST_SPIKES:
        time = _widened(arrivals.time, n_spikes)
        amplitude = _widened(arrivals.amplitude, n_spikes)
    else:
        time = _scattered(arrivals.time, weight, line)
        amplitude = _scattered(arrivals.amplitude, weight, line)
    variance = max(np.mean(time.resamples.var(axis=0) * weight), 1e-18 * weight.max())
    return replace(arrivals, time=time, amplitude=amplitude, weight=weight / variance)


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
