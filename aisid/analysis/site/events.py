"""Sinks and sources in the averaged LFP, measured so that more spikes do not move them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.resampling import Draws, student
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
_SCALES = (1 / 20, 1 / 10, 1 / 5, 2 / 5)
_CLEAR_SD = 10.0
FINEST_MS = 0.025  # the rise time of a 10 kHz filter; anything faster is noise

# The sign of each kind of event in the LFP.
SINK = -1
SOURCE = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Event:
    """A sink or a source. Its times count from the start of the average, and its size is signed."""

    onset_ms: Draws
    peak_ms: Draws
    size_uv: Draws
    sd: float  # its size over the noise
    seen: bool
    sigma_ms: float = 0.0  # the smoothing at which it was measured

    def since(self, position: Draws) -> Event:
        """Return this event with its times counted from a position in the average."""
        zero_ms = position * STEP_MS
        return replace(self, onset_ms=self.onset_ms - zero_ms, peak_ms=self.peak_ms - zero_ms)


@dataclass(frozen=True, kw_only=True, eq=False)
class Events:
    """The sink and the source that a rule finds."""

    sink: Event
    source: Event
    limit_uv: float  # the smallest brief event that would be seen


@dataclass(frozen=True, kw_only=True, eq=False)
class Field(Events):
    """The largest events in the LFP around the spike."""

    seen: bool  # whether any sink or source stands out of the noise
    at_threshold_uv: Draws

    @property
    def size_uv(self) -> float:
        return float(max(-self.sink.size_uv.estimate, self.source.size_uv.estimate, self.limit_uv))

    @property
    def source_share(self) -> float:
        """The source over the sink. A sink that is lost in the noise counts as 1 SD of it."""
        depth_uv = max(-self.sink.size_uv.estimate, self.limit_uv / EVENT_SD)
        return float(max(0, self.source.size_uv.estimate) / depth_uv)


def search_span(marks: Landmarks, n_samples: int) -> tuple[int, int]:
    """The start and the stop of the samples in which events are sought."""
    start, stop = (int(np.clip(marks.take_off + ms / STEP_MS, 0, n_samples)) for ms in SEARCH_MS)
    return start, stop


def measure_field(blocks: Blocks, marks: Landmarks, weights: Draws) -> Field:
    search = _Search(blocks, marks, weights)
    sink = search.largest(SINK)
    # Later sources are the potassium current of repolarisation, which every membrane shows.
    source = search.largest(SOURCE, before=(marks.upstroke.peak + marks.decay) // 2)
    return Field(
        sink=sink,
        source=source,
        seen=search.finds_any(SOURCE) or sink.seen,
        at_threshold_uv=search.lfp_at(marks.threshold_or_take_off),
        limit_uv=search.limit_uv,
    )


class _Smoothed:
    """The blocks of an LFP at one width of smoothing, with their mean and its noise."""

    def __init__(self, rows: Array, sigma_ms: float, weights: Draws) -> None:
        self.rows = rows
        self.sigma_ms = sigma_ms
        self.mean_uv = weights.estimate @ rows
        self.noise_uv = standard_error(rows)

    def clarity(self, sign: int, end: int | None = None) -> float:
        """The largest swing of this sign before the sample `end`, over the noise."""
        return (sign * self.mean_uv[:end]).max() / self.noise_uv


class _Search:
    """Seeks events in the LFP around the spike, at each width of smoothing."""

    def __init__(self, blocks: Blocks, marks: Landmarks, weights: Draws) -> None:
        self._weights = weights
        self._start, self._stop = search_span(marks, blocks.lfp.shape[1])
        # The search spans at least two independent stretches, even at the widest smoothing.
        self._needed_sd = student(EVENT_SD, 2 * max(1, len(blocks.lfp) - 1))
        self._scales = []
        for share in _SCALES:
            sigma_ms = max(FINEST_MS, share * marks.upstroke.rise_ms)
            rows = smooth_part(blocks.lfp, self._start, self._stop, sigma_ms)
            self._scales.append(_Smoothed(rows, sigma_ms, weights))

    @property
    def limit_uv(self) -> float:
        """The smallest event that would be seen at the second finest smoothing."""
        return self._needed_sd * self._scales[1].noise_uv

    def finds_any(self, sign: int) -> bool:
        return max(scale.clarity(sign) for scale in self._scales) >= self._needed_sd

    def largest(self, sign: int, before: int | None = None) -> Event:
        """The largest event of this sign, up to the sample `before` of the average."""
        end = None if before is None else before - self._start
        clarities = [scale.clarity(sign, end) for scale in self._scales]
        scale = self._scales[_first_clear(clarities)]
        rows = sign * (self._weights.stacked @ scale.rows[:, :end])
        tops = rows.argmax(axis=1)
        sizes_uv = rows[np.arange(len(rows)), tops]
        onsets = np.nan_to_num(crossings(rows, ONSET_SHARE * sizes_uv, tops))
        return Event(
            onset_ms=_compact((self._start + onsets) * STEP_MS),
            peak_ms=_compact((self._start + summits(rows, tops)) * STEP_MS),
            size_uv=_compact(sign * sizes_uv),
            sd=max(clarities),
            seen=max(clarities) >= self._needed_sd,
            sigma_ms=scale.sigma_ms,
        )

    def lfp_at(self, position: Draws) -> Draws:
        """The least smoothed LFP of each draw, at that draw's own position."""
        samples = np.clip(position.stacked.round().astype(int), self._start, self._stop - 1)
        of_each_block = self._scales[0].rows[:, samples - self._start]
        return Draws(np.einsum("ij,ji->i", self._weights.stacked, of_each_block))


def _first_clear(clarities: list[float]) -> int:
    """The index of the least smoothing that makes an event clear, or else of the best one."""
    for index, clarity in enumerate(clarities):
        if clarity >= _CLEAR_SD:
            return index
    return int(np.argmax(clarities))


def _compact(stacked: Array) -> Draws:
    return Draws(stacked.astype(np.float32))
