"""The rule of Petersen, Johansen and Perrier (2015), as published."""

from __future__ import annotations

import numpy as np

from aisid.analysis.average.blocks import Blocks, baseline
from aisid.analysis.signal import STEP_MS
from aisid.analysis.site.events import EVENT_SD, SEARCH_MS, Event
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.findings import Verdict
from aisid.data.result import Array


def published_events(
    blocks: Blocks, marks: Landmarks, weights: Array
) -> tuple[Event, Event, float]:
    """The first sink and the first source beyond 5 baseline SD, and that level in µV.

    Nothing is smoothed. An event lasts for as long as it stays beyond 1 SD, the noise's own size.
    """
    quiet = baseline(blocks.time_ms)
    level, sd = blocks.mean_lfp[quiet].mean(), max(blocks.mean_lfp[quiet].std(), 1e-9)
    start, stop = (int(marks.take_off + ms / STEP_MS) for ms in SEARCH_MS)
    start = max(start, quiet.stop)
    rows = (weights @ blocks.lfp[:, start:stop] - level) / sd

    def event(sign: int) -> Event:
        onset, peak, size = np.array([_first_event(sign * row) for row in rows]).T
        onset_ms, peak_ms = ((start + at) * STEP_MS for at in (onset, peak))
        return Event(onset_ms, peak_ms, sign * size * sd, size[0], bool(size[0] >= EVENT_SD))

    return event(-1), event(1), EVENT_SD * sd


def _first_event(sds: Array) -> tuple[float, float, float]:
    counts = int(np.argmax(sds >= EVENT_SD))
    if sds[counts] < EVENT_SD:
        return np.nan, np.nan, np.nan
    quiet = np.r_[-1, np.flatnonzero(sds < 1), len(sds)]
    after = np.searchsorted(quiet, counts)
    peak = counts + int(sds[counts : quiet[after]].argmax())
    return quiet[after - 1] + 1, peak, sds[peak]


def published_verdict(sink: Event, source: Event, limit_uv: float) -> tuple[Verdict, str]:
    """The verdict and its reason, from events that are timed from threshold."""
    if sink.seen:
        onset_us = 1e3 * sink.onset_ms[0]
        verdict = Verdict.AIS if onset_us < 0 else Verdict.ACTIVE_DENDRITE
        side = "before" if onset_us < 0 else "after"
        size = f"{-sink.size_uv[0]:.3g} µV ({sink.sd:.0f} SD)"
        return verdict, f"A sink of {size} starts {abs(onset_us):.0f} µs {side} threshold."
    if source.seen:
        size = f"{source.size_uv[0]:.3g} µV ({source.sd:.0f} SD)"
        return Verdict.PASSIVE_DENDRITE, f"A source of {size} comes with no sink."
    return Verdict.NO_SIGNAL, f"Nothing reaches 5 SD of the baseline, {limit_uv:.2g} µV."
