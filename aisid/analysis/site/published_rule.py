"""The rule of Petersen, Johansen and Perrier (2015), as published."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.average.blocks import Blocks, baseline
from aisid.analysis.resampling import Draws
from aisid.analysis.signal import STEP_MS
from aisid.analysis.site.events import EVENT_SD, SEARCH_MS, SINK, SOURCE, Event, Events
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.findings import Verdict
from aisid.data.result import Array


def published_events(blocks: Blocks, marks: Landmarks, weights: Draws) -> Events:
    """The first sink and the first source beyond 5 SD of the baseline.

    Nothing is smoothed. An event lasts for as long as it stays beyond 1 SD, the noise's own size.
    """
    quiet = baseline(blocks.time_ms)
    level_uv = blocks.mean_lfp[quiet].mean()
    sd_uv = max(blocks.mean_lfp[quiet].std(), 1e-9)
    start, stop = (int(marks.take_off + ms / STEP_MS) for ms in SEARCH_MS)
    start = max(start, quiet.stop)
    rows_sd = (weights.stacked @ blocks.lfp[:, start:stop] - level_uv) / sd_uv

    def event(sign: int) -> Event:
        onsets, peaks, sizes_sd = np.array([_first_swing(sign * row) for row in rows_sd]).T
        size_sd = Draws(sizes_sd).estimate
        return Event(
            onset_ms=Draws((start + onsets) * STEP_MS),
            peak_ms=Draws((start + peaks) * STEP_MS),
            size_uv=Draws(sign * sizes_sd * sd_uv),
            sd=size_sd,
            seen=bool(size_sd >= EVENT_SD),
        )

    return Events(sink=event(SINK), source=event(SOURCE), limit_uv=EVENT_SD * sd_uv)


class _Swing(NamedTuple):
    """An event in one trace, with its times in samples. All are NaN if there is none."""

    onset: float = np.nan
    peak: float = np.nan
    size_sd: float = np.nan


def _first_swing(trace_sd: Array) -> _Swing:
    reached = int(np.argmax(trace_sd >= EVENT_SD))
    if trace_sd[reached] < EVENT_SD:
        return _Swing()
    quiet = np.r_[-1, np.flatnonzero(trace_sd < 1), len(trace_sd)]
    after = np.searchsorted(quiet, reached)
    peak = reached + int(trace_sd[reached : quiet[after]].argmax())
    return _Swing(onset=quiet[after - 1] + 1, peak=peak, size_sd=trace_sd[peak])


def published_verdict(sink: Event, source: Event, limit_uv: float) -> tuple[Verdict, str]:
    """The verdict and its reason, from events that are timed from threshold."""
    if sink.seen:
        onset_us = 1e3 * sink.onset_ms.estimate
        size = f"{-sink.size_uv.estimate:.3g} µV ({sink.sd:.0f} SD)"
        starts = f"A sink of {size} starts {abs(onset_us):.0f} µs"
        if onset_us < 0:
            return Verdict.AIS, f"{starts} before threshold."
        return Verdict.ACTIVE_DENDRITE, f"{starts} after threshold."
    if source.seen:
        size = f"{source.size_uv.estimate:.3g} µV ({source.sd:.0f} SD)"
        return Verdict.PASSIVE_DENDRITE, f"There is a source of {size}, and no sink."
    return Verdict.NO_SIGNAL, f"No signal reaches 5 SD of the baseline, which is {limit_uv:.2g} µV."
