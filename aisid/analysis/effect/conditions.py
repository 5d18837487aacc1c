"""Cut the recordings of an experiment into its conditions, and each of those into bins of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aisid.analysis.average.averaging import Averager
from aisid.analysis.average.blocks import Blocks
from aisid.analysis.average.combining import overlap
from aisid.analysis.average.mean import Average, blocks_of
from aisid.analysis.average.pulse_removal import without_pulse
from aisid.analysis.effect.drift import FEWEST_BINS, Course
from aisid.analysis.spikes.finding import Spikes, among_all, detections_of
from aisid.data.conditions import Span
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array
from aisid.errors import InputError
from aisid.options import Options

# More bins would show little more of the drift, and each should have several spikes.
_MOST_BINS, _SPIKES_IN_A_BIN = 40, 6
_SLICES = 3 * _MOST_BINS  # of a span, in which spikes are counted before those are binned


class Stretch(NamedTuple):
    """One condition's part of one file. Times are on the clock of the whole experiment."""

    span: Span
    average: Average  # of the whole file
    rows: Array  # which of its blocks belong here
    time_s: Array  # of each of those
    firing: Course


class Condition(NamedTuple):
    name: str
    spans: list[Span]
    blocks: Blocks  # as fine as the averages have them
    bins: Blocks
    time_s: Array  # of each bin
    firing: Course


def stretches(
    recording: Recording,
    spikes: Spikes,
    lfp: Channel | None,
    spans: Sequence[Span],
    o: Options,
    offset_s: float,
) -> list[Stretch]:
    """Average a file by conditions. Its clock starts `offset_s` into the experiment."""
    time_s = recording.time_s(detections_of(spikes).trigger)
    groups = np.full(len(spikes), -1)
    for i, span in enumerate(spans):
        groups[(time_s >= span.from_s) & (time_s < span.to_s)] = i
    _require_each(recording, spans, groups, "has no spikes in")
    inside = groups >= 0
    groups, time_s = groups[inside], time_s[inside]
    average = Averager(recording, spikes.only(inside), o, clean=True, groups=groups).average(lfp)
    members = blocks_of(average).members
    owners = groups[[block[0] for block in members]]
    _require_each(recording, spans, owners, "has no spike that can be averaged in")
    times = np.array([time_s[block].mean() for block in members]) + offset_s
    found = []
    for i, span in enumerate(spans):
        (from_s, to_s), firing = _firing(recording.select(**span.limits), among_all(spikes)[0])
        own = Span(span.name, from_s + offset_s, to_s + offset_s)
        firing = firing._replace(time_s=firing.time_s + offset_s)
        found.append(Stretch(own, average, owners == i, times[owners == i], firing))
    return found


def _require_each(recording: Recording, spans: Sequence[Span], groups: Array, lack: str) -> None:
    for span in (span for i, span in enumerate(spans) if i not in groups):
        first_s, last_s = recording.time_s([0, recording.sweep_edges[-1] - 1])
        raise InputError(
            f"{recording.name} {lack} the condition {span}. The file runs from {first_s:.6g} to "
            f"{last_s:.6g} s; see it with aisid view. Each condition needs spikes to compare."
        )


def _firing(recording: Recording, spikes: Spikes) -> tuple[tuple[float, float], Course]:
    """When a selection starts and ends, and its firing rate in slices.

    A rate counts the time that was recorded, unless the spikes themselves triggered the sweeps.
    """
    sweeps = np.array([sweep for sweep in recording.selected if sweep[0] < sweep[1]])
    from_s, to_s = recording.time_s([sweeps[0, 0], sweeps[-1, 1] - 1]).tolist()
    at = detections_of(spikes).trigger
    if "events" in recording.format or "oscilloscope" in recording.format:
        counts, edges = np.histogram(recording.time_s(at), _SLICES, (from_s, to_s))
        seconds = np.diff(edges)
        return (from_s, to_s), Course(edges[:-1] + seconds / 2, counts / seconds, seconds)
    # Whole sweeps are counted where there are enough, since each may have one step in it.
    each = 1 if len(sweeps) >= 2 * FEWEST_BINS else _SLICES // len(sweeps)
    slices = np.array(
        [part for own in sweeps for part in pairwise(np.linspace(own[0], own[1], each + 1))]
    )
    seconds = np.diff(slices)[:, 0] / recording.rate_hz
    counts = np.diff(at.searchsorted(slices))[:, 0]
    return (from_s, to_s), Course(recording.time_s(slices.mean(axis=1)), counts / seconds, seconds)


def conditions(parts: Sequence[Stretch]) -> list[Condition]:
    """Join the stretches of each name, over the time around the spike that all of them share."""
    shared = overlap([part.average for part in parts])
    found = []
    for name in dict.fromkeys(part.span.name for part in parts):
        own = [
            (part, cut) for part, cut in zip(parts, shared, strict=True) if part.span.name == name
        ]
        own.sort(key=lambda pair: pair[0].span.from_s)
        counts, vm, lfp = (
            np.concatenate([getattr(cut, what)[part.rows] for part, cut in own])
            for what in ("counts", "vm", "lfp")
        )
        # A drug moves the spike against a pulse, so that is found anew in each condition.
        blocks = without_pulse(replace(own[0][1], counts=counts, vm=vm, lfp=lfp))
        n = int(np.clip(counts.sum() // _SPIKES_IN_A_BIN, FEWEST_BINS, _MOST_BINS))
        time_s = np.concatenate([part.time_s for part, _ in own])
        totals, (time_s, vm, lfp) = _binned(n, counts, time_s, blocks.vm, blocks.lfp)
        slices = [
            np.concatenate(each) for each in zip(*(part.firing[:3] for part, _ in own), strict=True)
        ]
        seconds, (slice_s, rate_hz) = _binned(n, slices[2], *slices[:2])
        bins = replace(blocks, counts=totals, vm=vm, lfp=lfp)
        # A count is rounded at both ends of its bin, by an even chance of up to one spike.
        firing = Course(slice_s, rate_hz, seconds, 1 / np.sqrt(6) / seconds.mean())
        found.append(Condition(name, [part.span for part, _ in own], blocks, bins, time_s, firing))
    return found


def _binned(n: int, weights: Array, *columns: Array) -> tuple[Array, list[Array]]:
    """Merge neighbouring rows into at most `n` of like weight. Return weights and means."""
    middles = np.cumsum(weights) - weights / 2
    starts = np.unique((n * middles / weights.sum()).astype(int), return_index=True)[1]
    totals = np.add.reduceat(weights, starts)
    return totals, [(np.add.reduceat((c.T * weights).T, starts).T / totals).T for c in columns]
