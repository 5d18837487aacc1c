"""Cut the recordings of an experiment into its conditions, and each of those into bins of time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aisid.analysis.average.averaging import Averager
from aisid.analysis.average.blocks import Blocks
from aisid.analysis.average.combining import overlap
from aisid.analysis.average.mean import Average, blocks_of, with_blocks
from aisid.analysis.average.pulse_removal import without_pulse
from aisid.analysis.effect.drift import FEWEST_BINS, Course
from aisid.analysis.resampling import FEWEST_SPIKES
from aisid.analysis.spikes.finding import Spikes, among_all, detections_of
from aisid.data.conditions import Span
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array
from aisid.errors import InputError
from aisid.options import Options

_MOST_BINS = 40  # more would show little more of the drift
_SPIKES_IN_A_BIN = 6  # each bin should have several
_SLICES = 3 * _MOST_BINS  # of a span, in which spikes are counted before those are binned


class Stretch(NamedTuple):
    """One condition's part of one file. `moved` puts it on the experiment's clock."""

    span: Span
    average: Average  # of the whole file
    rows: Array  # which of its blocks belong here
    time_s: Array  # of each of those
    firing: Course

    def moved(self, by_s: float) -> Stretch:
        """The same stretch, so much later."""
        name, from_s, to_s = self.span
        return self._replace(
            span=Span(name, from_s + by_s, to_s + by_s),
            time_s=self.time_s + by_s,
            firing=self.firing._replace(time_s=self.firing.time_s + by_s),
        )


class Condition(NamedTuple):
    """All the stretches of one name, from any number of files."""

    name: str
    spans: list[Span]
    blocks: Blocks  # as fine as the averages have them
    bins: Blocks
    time_s: Array  # of each bin
    firing: Course

    @property
    def n_spikes(self) -> int:
        return self.bins.n_spikes

    @property
    def has_intervals(self) -> bool:
        """Whether there are spikes enough to show their scatter."""
        return self.n_spikes >= FEWEST_SPIKES

    @property
    def has_a_course(self) -> bool:
        """Whether there are spikes enough to follow through time."""
        return self.n_spikes >= FEWEST_BINS


def stretches(
    recording: Recording,
    spikes: Spikes,
    lfp: Channel | None,
    spans: Sequence[Span],
    options: Options,
) -> list[Stretch]:
    """Average a file by conditions, on the file's own clock."""
    time_s = recording.time_s(detections_of(spikes).trigger)
    span_of_spike = np.full(len(spikes), -1)
    for index, span in enumerate(spans):
        span_of_spike[(time_s >= span.from_s) & (time_s < span.to_s)] = index
    _require_each(recording, spans, span_of_spike, lack="has no spikes in")

    inside = span_of_spike >= 0
    span_of_spike = span_of_spike[inside]
    time_s = time_s[inside]
    averager = Averager(recording, spikes.only(inside), options, clean=True, groups=span_of_spike)
    average = averager.average(lfp)
    members = blocks_of(average).members
    span_of_block = span_of_spike[[block[0] for block in members]]
    _require_each(recording, spans, span_of_block, lack="has no spike that can be averaged in")
    block_time_s = np.array([time_s[block].mean() for block in members])

    every_spike, _ = among_all(spikes)
    found = []
    for index, span in enumerate(spans):
        selected = recording.select(**span.limits)
        rows = span_of_block == index
        stretch = Stretch(
            span=Span(span.name, *selected_ends_s(selected)),
            average=average,
            rows=rows,
            time_s=block_time_s[rows],
            firing=_firing(selected, every_spike),
        )
        found.append(stretch)
    return found


def stretches_with_spikes(
    recording: Recording,
    spikes: Spikes,
    lfp: Channel | None,
    spans: Sequence[Span],
    options: Options,
) -> list[Stretch]:
    """Average each span by itself, and pass over those without a spike that can be averaged."""
    found = []
    for span in spans:
        with suppress(InputError):
            found += stretches(recording, spikes, lfp, [span], options)
    return found


def _require_each(
    recording: Recording, spans: Sequence[Span], present: Array, *, lack: str
) -> None:
    """Refuse the first span whose index is not among those `present`."""
    for index, span in enumerate(spans):
        if index not in present:
            first_s, last_s = recording.time_s([0, recording.sweep_edges[-1] - 1])
            raise InputError(
                f"{recording.name} {lack} the condition {span}. The file runs from {first_s:.6g} "
                f"to {last_s:.6g} s; see it with aisid view. Each condition needs spikes to "
                "compare."
            )


def _selected_sweeps(recording: Recording) -> Array:
    """The start and the stop of what is selected in each sweep that has any."""
    return np.array([(start, stop) for start, stop in recording.selected if start < stop])


def selected_ends_s(recording: Recording) -> tuple[float, float]:
    """When the selected part of a recording starts and ends."""
    sweeps = _selected_sweeps(recording)
    from_s, to_s = recording.time_s([sweeps[0, 0], sweeps[-1, 1] - 1]).tolist()
    return from_s, to_s


def _firing(recording: Recording, spikes: Spikes) -> Course:
    """The firing rate in slices of the selected part of a recording.

    A rate counts the time that was recorded, unless the spikes themselves triggered the sweeps.
    """
    triggers = detections_of(spikes).trigger
    if recording.is_triggered:
        counts, edges = np.histogram(
            recording.time_s(triggers), _SLICES, selected_ends_s(recording)
        )
        seconds = np.diff(edges)
        return Course(time_s=edges[:-1] + seconds / 2, value=counts / seconds, weight=seconds)
    slices = _sliced(_selected_sweeps(recording))
    seconds = np.diff(slices)[:, 0] / recording.rate_hz
    counts = np.diff(triggers.searchsorted(slices))[:, 0]
    time_s = recording.time_s(slices.mean(axis=1))
    return Course(time_s=time_s, value=counts / seconds, weight=seconds)


def _sliced(sweeps: Array) -> Array:
    """Cut sweeps into equal slices, and return the start and the stop of each.

    Whole sweeps are counted where there are enough, since each may have one step in it.
    """
    in_a_sweep = 1 if len(sweeps) >= 2 * FEWEST_BINS else _SLICES // len(sweeps)
    slices: list[tuple[float, float]] = []
    for start, stop in sweeps:
        slices += pairwise(np.linspace(start, stop, in_a_sweep + 1))
    return np.array(slices)


def joined(spans: Iterable[Span]) -> list[Span]:
    """Put spans in order of time, and make one of those that follow each other under one name."""
    periods: list[Span] = []
    for span in sorted(spans, key=lambda span: span.from_s):
        if periods and periods[-1].name == span.name:
            periods[-1] = periods[-1]._replace(to_s=span.to_s)
        else:
            periods.append(span)
    return periods


def conditions(parts: Sequence[Stretch]) -> list[Condition]:
    """Join the stretches of each name, over the time around the spike that all of them share."""
    shared = overlap([part.average for part in parts])
    by_name: dict[str, list[Stretch]] = {}
    for part, blocks in zip(parts, shared, strict=True):
        cut = part._replace(average=with_blocks(part.average, blocks))
        by_name.setdefault(part.span.name, []).append(cut)
    return [_condition(name, alike) for name, alike in by_name.items()]


def _condition(name: str, parts: Sequence[Stretch]) -> Condition:
    parts = sorted(parts, key=lambda part: part.span.from_s)
    # A drug moves the spike against a pulse, so that is found anew in each condition.
    blocks = without_pulse(_joined_blocks(parts))
    n_bins = int(np.clip(blocks.n_spikes // _SPIKES_IN_A_BIN, FEWEST_BINS, _MOST_BINS))
    binning = _Binning(blocks.counts, n_bins)
    bins = replace(
        blocks, counts=binning.totals, vm=binning.means(blocks.vm), lfp=binning.means(blocks.lfp)
    )
    return Condition(
        name=name,
        spans=[part.span for part in parts],
        blocks=blocks,
        bins=bins,
        time_s=binning.means(np.concatenate([part.time_s for part in parts])),
        firing=_binned_firing([part.firing for part in parts], n_bins),
    )


def _joined_blocks(parts: Sequence[Stretch]) -> Blocks:
    """The blocks that belong to these stretches, one after the other."""
    counts, vm, lfp = [], [], []
    for part in parts:
        blocks = blocks_of(part.average)
        counts.append(blocks.counts[part.rows])
        vm.append(blocks.vm[part.rows])
        lfp.append(blocks.lfp[part.rows])
    return replace(
        blocks_of(parts[0].average),
        counts=np.concatenate(counts),
        vm=np.concatenate(vm),
        lfp=np.concatenate(lfp),
    )


def _binned_firing(courses: Sequence[Course], n_bins: int) -> Course:
    binning = _Binning(np.concatenate([course.weight for course in courses]), n_bins)
    seconds = binning.totals
    return Course(
        time_s=binning.means(np.concatenate([course.time_s for course in courses])),
        value=binning.means(np.concatenate([course.value for course in courses])),
        weight=seconds,
        # A count is rounded at both ends of its bin, by an even chance of up to one spike.
        least_sd=1 / np.sqrt(6) / seconds.mean(),
    )


class _Binning:
    """Merges neighbouring rows into at most `n_bins` bins of like weight."""

    def __init__(self, weights: Array, n_bins: int) -> None:
        middles = np.cumsum(weights) - weights / 2
        bin_of_row = (n_bins * middles / weights.sum()).astype(int)
        _, self._starts = np.unique(bin_of_row, return_index=True)
        self._weights = weights
        self.totals = np.add.reduceat(weights, self._starts)

    def means(self, rows: Array) -> Array:
        """The weighted mean of the rows in each bin. A row is a number or a trace."""
        sums = np.add.reduceat((rows.T * self._weights).T, self._starts)
        return (sums.T / self.totals).T
