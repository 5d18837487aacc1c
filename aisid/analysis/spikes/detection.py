"""Find spikes in a membrane potential by their shape, wherever they peak."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import running_minimum
from aisid.analysis.spikes.examining import (
    BRIEF_MS,
    FLANK_MV,
    LONGEST_MS,
    REARM_MV,
    TALL_MV,
    examine,
    first_true,
)
from aisid.data.recording import Channel, samples_of
from aisid.data.result import Array

_SEARCH_HZ = 10_000  # several samples on the narrowest spike: enough to find it
_COARSE_SHARE = 0.7  # at that rate, some sample reaches at least this share of a spike's height
HUMP_MS = 1.0  # humps are sought among the highest values of bins this long
_CHUNK = 1 << 19  # samples searched at a time, to bound memory


class Spike(NamedTuple):
    """One spike. Its positions are samples of the whole channel."""

    trigger: float  # sample position on the rising phase
    peak: int
    peak_mv: float
    height_mv: float  # above its foot
    width_ms: float  # at half that height
    follows_cut_spike: bool  # it is the first of a sweep that opens during another


class Hump(NamedTuple):
    """A peak with a flank on either side, however slow. Spikes are humps too."""

    at: int  # the peak's sample, to within HUMP_MS
    top_mv: float


class _Chunk(NamedTuple):
    """A piece of Vm with its margins, and what a coarse search found between those."""

    origin: int  # the sample of the channel at which `vm_mv` begins
    vm_mv: Array
    rises: Array  # the samples of the channel at which a spike might be on its way up
    humps: list[Hump]


def detect(
    vm: Channel, sweep_edges: Array, rate_hz: float, level_mv: float | None = None
) -> Iterator[Spike]:
    """The spikes of all sweeps, in order. Crossings of `level_mv` replace the test of shape."""
    events = spikes_and_humps(vm, sweep_edges, rate_hz, level_mv)
    return (event for event in events if isinstance(event, Spike))


def spikes_and_humps(
    vm: Channel, sweep_edges: Array, rate_hz: float, level_mv: float | None = None
) -> Iterator[Spike | Hump]:
    """What `detect` gives and, from the same pass, the humps. A forced level needs none."""
    per_ms = rate_hz / 1e3
    before = round(2 * BRIEF_MS * per_ms) + 1
    after = round(LONGEST_MS * per_ms) + 2
    free = 0  # no spike may start before the last one has fallen
    for chunk in _chunks(vm, sweep_edges, rate_hz, level_mv):
        yield from chunk.humps
        sweep = sweep_edges.searchsorted(chunk.rises, "right")
        rises = np.c_[chunk.rises, sweep_edges[sweep - 1], sweep_edges[sweep]]
        for at, sweep_start, sweep_stop in rises.tolist():
            if at < free:
                continue
            left = max(sweep_start, at - before)
            trace = chunk.vm_mv[left - chunk.origin : min(sweep_stop, at + after) - chunk.origin]
            event = examine(
                trace, at - left, free=max(0, free - left), per_ms=per_ms, level_mv=level_mv
            )
            if event is None:
                continue
            spike = Spike(
                trigger=left + event.trigger,
                peak=left + event.peak,
                peak_mv=event.peak_mv,
                height_mv=event.height_mv,
                width_ms=event.width_ms,
                follows_cut_spike=False,
            )
            is_first_of_sweep = free <= sweep_start
            if is_first_of_sweep and _opens_in_a_spike(vm, chunk, sweep_start, spike, per_ms):
                spike = spike._replace(follows_cut_spike=True)
            yield spike
            free = left + event.fallen
            if level_mv is not None and event.fallen == len(trace):  # a plateau above the level
                plateau_mv = vm.values(free, min(sweep_stop, free + _CHUNK))
                free += first_true(plateau_mv <= level_mv - REARM_MV)


def _opens_in_a_spike(
    vm: Channel, chunk: _Chunk, sweep_start: int, first_spike: Spike, per_ms: float
) -> bool:
    """Whether Vm in the sweep's first millisecond is over half-way up its first whole spike."""
    length = max(1, round(min(per_ms, (first_spike.trigger - sweep_start) / 2)))
    if sweep_start >= chunk.origin:
        opening_mv = chunk.vm_mv[sweep_start - chunk.origin :][:length]
    else:
        opening_mv = vm.values(sweep_start, sweep_start + length)
    return first_true(opening_mv > first_spike.peak_mv - first_spike.height_mv / 2) < length


def _chunks(
    vm: Channel, sweep_edges: Array, rate_hz: float, level_mv: float | None
) -> Iterator[_Chunk]:
    """Search Vm in overlapping pieces. Each rise and each hump belongs to just one of them."""
    per_ms = rate_hz / 1e3
    step = 1  # a forced level may be crossed for a single sample
    if level_mv is None:
        step = max(1, int(rate_hz // _SEARCH_HZ))
    samples = samples_of(vm)
    margin = round((LONGEST_MS + BRIEF_MS) * per_ms) + 3 * step
    for start in range(0, len(vm), _CHUNK):
        stop = start + _CHUNK
        origin = max(0, start - margin) // step * step
        vm_mv = samples.scaled(samples.span(origin, stop + margin))
        edges = sweep_edges[slice(*sweep_edges.searchsorted([origin, origin + len(vm_mv)]))]
        openings = -((origin - edges) // step)  # the first point of each sweep
        coarse = vm_mv[::step].copy()
        rises = origin + step * _rises(coarse, openings, per_ms / step, level_mv)
        humps = []
        if level_mv is None:
            tops = _humps(coarse, origin // step, per_ms / step)
            humps = list(map(Hump, (origin + step * tops).tolist(), coarse[tops].tolist()))
        yield _Chunk(
            origin=origin,
            vm_mv=vm_mv,
            rises=rises[(rises >= start) & (rises < stop)],
            humps=[hump for hump in humps if start <= hump.at < stop],
        )


def _humps(vm: Array, first: int, per_ms: float) -> Array:
    """The index of each peak from which Vm falls by a flank, on both sides, before it is passed.

    `vm` starts at point `first` of the recording. Its bins lie alike wherever that is.
    """
    size = max(1, round(HUMP_MS * per_ms))
    reach = max(1, round(LONGEST_MS * per_ms / size))
    ahead = first % size
    bins = np.pad(vm, (ahead, -(ahead + len(vm)) % size), "edge").reshape(-1, size)
    highs = bins[:, 0].copy()
    for column in bins.T[1:]:  # several times as fast as `max` over so short an axis
        np.maximum(highs, column, out=highs)
    # Beyond the recording Vm counts as low, so that a spike that it cuts off is found.
    highs = np.pad(highs, reach, constant_values=-np.inf)
    lows = running_minimum(highs, reach + 1)
    inner = np.arange(reach, len(highs) - reach)
    tops = inner[highs[inner] - np.maximum(lows[inner], lows[inner + reach]) >= FLANK_MV]
    for side, is_passed in ((-1, np.greater_equal), (1, np.greater)):
        flanks = highs[tops[:, None] + side * np.arange(1, reach + 1)]
        passed = np.logical_or.accumulate(is_passed(flanks, highs[tops, None]), axis=1)
        fallen = flanks <= highs[tops, None] - FLANK_MV
        tops = tops[(fallen & ~passed).any(axis=1)]
    tops -= reach
    return (tops * size + bins[tops].argmax(axis=1) - ahead).clip(0, len(vm) - 1)


def _rises(vm: Array, openings: Array, per_ms: float, level_mv: float | None) -> Array:
    """Each index at which a spike might be on its way up. Sweeps start at `openings`."""
    openings = openings[openings < len(vm)]
    if level_mv is not None:
        crosses = np.diff((vm >= level_mv).view(np.int8), prepend=np.int8(1)) > 0
        crosses[openings] = False
        return np.flatnonzero(crosses)
    flank = round(BRIEF_MS * per_ms) + 1
    longest = round(LONGEST_MS * per_ms) + 1
    lows = running_minimum(np.concatenate([vm, np.full(flank - 1, np.inf, vm.dtype)]), flank)
    rise = vm - lows[: len(vm)]
    fall = vm - lows[flank - 1 :]
    rising = rise >= FLANK_MV
    rising[1:] &= vm[1:] > vm[:-1]
    rising[openings] = False
    # Only a rise that leads to something tall is worth a closer look.
    tall = np.flatnonzero(rise + fall >= 2 * TALL_MV * _COARSE_SHARE)
    begins = 1 + np.flatnonzero(rising[1:] & ~rising[:-1])
    return begins[tall.searchsorted(begins - 1) < tall.searchsorted(begins + longest)]
