"""Sinks and sources in the averaged LFP, measured so that more spikes do not move them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.resampling import student
from aisid.analysis.signal import STEP_MS, crossings, smooth_part, standard_error, summits
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.result import Array

EVENT_SD = 5.0  # the paper's criterion; across the search, noise passes it at 1 site in 10,000
# An event starts where it reaches this share of its size. A level in SD would come earlier with
# every spike added; a smaller share would be lost in the slow current that precedes any spike.
ONSET_SHARE = 0.2
SEARCH_MS = (-2.5, 5.0)  # from take-off; the paper's events span −0.4 to +4 ms
# Widths of smoothing, in rise times of the spike: from one that blurs nothing to one as wide as
# the currents of repolarisation. An event is measured at the first that makes it this clear.
_SCALES, _CLEAR_SD = (1 / 20, 1 / 10, 1 / 5, 2 / 5), 10.0
_FINEST_MS = 0.025  # the rise time of a 10 kHz filter; anything faster is noise


@dataclass(frozen=True, eq=False)
class Event:
    """Draws of an event's times, in ms from the start of the average, and of its signed size."""

    onset_ms: Array
    peak_ms: Array
    size_uv: Array
    sd: float  # its size over the noise
    seen: bool
    sigma_ms: float = 0.0  # the smoothing at which it was measured

    def since(self, position: Array | float) -> Event:
        """Return this event with its times counted from a position in the average."""
        ms = position * STEP_MS
        return replace(self, onset_ms=self.onset_ms - ms, peak_ms=self.peak_ms - ms)


@dataclass(frozen=True, kw_only=True, eq=False)
class Field:
    """The largest events in the LFP around the spike."""

    sink: Event
    source: Event
    seen: bool  # whether any sink or source stands out of the noise
    at_threshold_uv: Array  # draws
    limit_uv: float  # the smallest brief event that would be seen

    @property
    def size_uv(self) -> float:
        return float(max(-self.sink.size_uv[0], self.source.size_uv[0], self.limit_uv))

    @property
    def source_share(self) -> float:
        """The source over the sink. A sink that is lost in the noise counts as 1 SD of it."""
        depth_uv = max(-self.sink.size_uv[0], self.limit_uv / EVENT_SD)
        return float(max(0, self.source.size_uv[0]) / depth_uv)


def measure_field(blocks: Blocks, marks: Landmarks, weights: Array) -> Field:
    zero, peak = marks.take_off, marks.upstroke.peak
    start, stop = (int(np.clip(zero + ms / STEP_MS, 0, blocks.lfp.shape[1])) for ms in SEARCH_MS)
    # The search spans at least two independent stretches, even at the widest smoothing.
    needed = student(EVENT_SD, 2 * max(1, len(blocks.lfp) - 1))
    sigmas = [max(_FINEST_MS, share * marks.upstroke.rise_ms) for share in _SCALES]
    smoothed = [smooth_part(blocks.lfp, start, stop, sigma) for sigma in sigmas]
    means = [weights[0] @ rows for rows in smoothed]
    noise = [standard_error(rows) for rows in smoothed]

    def clarity(sign: int, end: int | None) -> list[float]:
        return [(sign * mean[:end]).max() / sd for mean, sd in zip(means, noise, strict=True)]

    def event(sign: int, end: int | None = None) -> Event:
        """The largest event of this sign."""
        sds = clarity(sign, end)
        scale = next((i for i, sd in enumerate(sds) if sd >= _CLEAR_SD), int(np.argmax(sds)))
        rows = sign * (weights @ smoothed[scale][:, :end])
        tops = rows.argmax(axis=1)
        size = rows[np.arange(len(rows)), tops]
        onset = np.nan_to_num(crossings(rows, ONSET_SHARE * size, tops))
        top = summits(rows, tops)
        draws = [(start + position) * STEP_MS for position in (onset, top)] + [sign * size]
        onset_ms, peak_ms, size_uv = np.array(draws, np.float32)
        return Event(onset_ms, peak_ms, size_uv, max(sds), max(sds) >= needed, sigmas[scale])

    threshold = np.nan_to_num(marks.threshold.position, nan=zero).round().astype(int)
    at_threshold = smoothed[0][:, np.clip(threshold, start, stop - 1) - start]
    sink = event(-1)
    return Field(
        sink=sink,
        # Later sources are the potassium current of repolarisation, which every membrane shows.
        source=event(1, (peak + marks.decay) // 2 - start),
        seen=max(clarity(1, None)) >= needed or sink.seen,
        at_threshold_uv=np.einsum("ij,ji->i", weights, at_threshold),
        limit_uv=needed * noise[1],
    )
