"""Find spikes in a membrane potential by their shape, wherever they peak."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import crossing, running_minimum
from aisid.data.recording import Channel, samples_of
from aisid.data.result import Array

# A spike is tall and brief: on average it stands 20 mV above the lows of the 5 ms on either side.
# Synaptic potentials and the ripples of depolarisation block are smaller or several times slower.
_TALL_MV, _BRIEF_MS = 20.0, 5.0
# Each flank has at least half that height. A step from an unbalanced bridge has only one flank.
FLANK_MV = _TALL_MV / 2
# The briefest spikes are 0.15 ms wide, so any spike has made a tenth of its rise 0.1 ms before
# its peak.
_JUMP_MS, _JUMP_SHARE = 0.1, 0.1
_CHARGING_MS = 0.5  # a pulse takes longer than this to charge a cell by the height of a spike
LONGEST_MS = 20.0  # from the start of the rise to the fall
# Between two crossings of a forced level Vm must fall this far below it: far more than noise.
_REARM_MV = 5.0
_SEARCH_HZ = 10_000  # several samples on the narrowest spike: enough to find it
_COARSE_SHARE = 0.7  # at that rate, some sample reaches at least this share of a spike's height
HUMP_MS = 1.0  # humps are sought among the highest values of bins this long
_CHUNK = 1 << 19  # samples searched at a time, to bound memory


class Spike(NamedTuple):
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
    before, after = round(2 * _BRIEF_MS * per_ms) + 1, round(LONGEST_MS * per_ms) + 2
    free = 0  # no spike may start before the last one has fallen
    for origin, chunk, rises, humps in _chunks(vm, sweep_edges, rate_hz, level_mv):
        yield from humps
        sweep = sweep_edges.searchsorted(rises, "right")
        for at, first, last in np.c_[rises, sweep_edges[sweep - 1], sweep_edges[sweep]].tolist():
            if at < free:
                continue
            left = max(first, at - before)
            trace = chunk[left - origin : min(last, at + after) - origin]
            if not (found := _examine(trace, at - left, max(0, free - left), per_ms, level_mv)):
                continue
            (trigger, peak, top, height, width), fallen = found
            cut = False
            if free <= first:  # Vm above half height in the sweep's first ms shows another spike
                n = max(1, round(min(per_ms, (left + trigger - first) / 2)))
                early = chunk[first - origin :] if first >= origin else vm.values(first, first + n)
                cut = _first(early[:n] > top - height / 2) < n
            yield Spike(left + trigger, left + peak, top, height, width, cut)
            free = left + fallen
            if level_mv is not None and fallen == len(trace):  # a plateau above the level
                free += _first(vm.values(free, min(last, free + _CHUNK)) <= level_mv - _REARM_MV)


def _chunks(
    vm: Channel, sweep_edges: Array, rate_hz: float, level_mv: float | None
) -> Iterator[tuple[int, Array, Array, list[Hump]]]:
    """Overlapping pieces of Vm: the first sample of each, its values, `_rises` and `_humps`."""
    per_ms = rate_hz / 1e3
    step = max(1, int(rate_hz // _SEARCH_HZ)) if level_mv is None else 1
    samples, margin = samples_of(vm), round((LONGEST_MS + _BRIEF_MS) * per_ms) + 3 * step
    for start in range(0, len(vm), _CHUNK):
        origin = max(0, start - margin) // step * step
        chunk = samples.scaled(samples.span(origin, start + _CHUNK + margin))
        edges = sweep_edges[slice(*sweep_edges.searchsorted([origin, origin + len(chunk)]))]
        openings = -((origin - edges) // step)  # the first point of each sweep
        coarse = chunk[::step].copy()
        at = origin + step * _rises(coarse, openings, per_ms / step, level_mv)
        humps = []
        if level_mv is None:
            tops = _humps(coarse, origin // step, per_ms / step)
            humps = list(map(Hump, (origin + step * tops).tolist(), coarse[tops].tolist()))
            humps = [hump for hump in humps if start <= hump.at < start + _CHUNK]
        yield origin, chunk, at[(at >= start) & (at < start + _CHUNK)], humps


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
    flank, longest = (round(ms * per_ms) + 1 for ms in (_BRIEF_MS, LONGEST_MS))
    lows = running_minimum(np.concatenate([vm, np.full(flank - 1, np.inf, vm.dtype)]), flank)
    rise, fall = vm - lows[: len(vm)], vm - lows[flank - 1 :]
    rising = rise >= FLANK_MV
    rising[1:] &= vm[1:] > vm[:-1]
    rising[openings] = False
    # Only a rise that leads to something tall is worth a closer look.
    tall = np.flatnonzero(rise + fall >= 2 * _TALL_MV * _COARSE_SHARE)
    begins = 1 + np.flatnonzero(rising[1:] & ~rising[:-1])
    return begins[tall.searchsorted(begins - 1) < tall.searchsorted(begins + longest)]


def _examine(
    trace: Array, at: int, free: int, per_ms: float, level_mv: float | None
) -> tuple[tuple[float, int, float, float, float], int] | None:
    """Measure the event that is rising at index `at`; also return where it has fallen."""
    brief = max(1, round(_BRIEF_MS * per_ms))
    for onward in (trace[at : at + brief], trace[at:]):  # the short span is usually enough
        floor = (
            np.maximum.accumulate(onward) - FLANK_MV if level_mv is None else level_mv - _REARM_MV
        )
        if (fallen := at + _first(onward <= floor)) < at + len(onward):
            break
    peak = at + int(trace[at:fallen].argmax())
    top = trace.item(peak)
    height = top - _lowest(trace[max(free, peak - brief) : peak + 1])
    if level_mv is None:
        fall = top - _lowest(trace[peak : peak + brief + 1])
        # No spike undershoots by more than its own height, as a blip on a falling flank does.
        rise = max(2 * _TALL_MV - fall, fall / 2)
        # The rebound from a stimulus artefact rises far, but not above where Vm stood before.
        earlier = trace[max(0, peak - 2 * brief) : peak + 1]
        stood_low = np.count_nonzero(earlier <= top - rise) > len(earlier) // 4
        if fallen == len(trace) or height < rise or not stood_low or jumps(trace, peak, per_ms):
            return None
        if trace[peak : peak + brief // 2].max() > top + _TALL_MV:  # only the foot of a spike
            return None
    half_way = crossing(trace, top - height / 2, peak)
    trigger = half_way if level_mv is None else crossing(trace, level_mv, at)
    if trigger is None:
        return None
    down = peak + _first(trace[peak:] < top - height / 2)
    return (trigger, peak, top, height, (down - (half_way or trigger)) / per_ms), fallen


def jumps(trace: Array, peak: int, per_ms: float) -> bool:
    """Whether the event is the pipette's doing, at the start or at the end of a stimulus."""
    return _leaps_up(trace, peak, per_ms) or _drops_off(trace, peak, per_ms)


def _drops_off(trace: Array, peak: int, per_ms: float) -> bool:
    """With a poor bridge, a pulse that charges the cell steadily ends in a sudden fall.

    A spike rises faster than it falls.
    """
    brief, long = round(2 * _JUMP_MS * per_ms), round(_CHARGING_MS * per_ms)
    if brief < 2 or peak < long or peak + brief >= len(trace):
        return False
    top = trace.item(peak)
    fall = top - trace.item(peak + brief)
    was_charging = top - trace.item(peak - long) < _TALL_MV
    return was_charging and fall > max(FLANK_MV / 2, 1.5 * (top - trace.item(peak - brief)))


def _leaps_up(trace: Array, peak: int, per_ms: float) -> bool:
    """Whether the event leaps from a level Vm, as the pipette's transient at a step's edge does."""
    near = round(_JUMP_MS * per_ms)
    if per_ms * _JUMP_MS < 0.99 or peak < 3 * near:  # sampled so slowly, a spike would jump too
        return False
    level, last, top = trace.item(peak - 3 * near), trace.item(peak - near), trace.item(peak)
    return bool(top - level > FLANK_MV and last - level < _JUMP_SHARE * (top - level))


def _lowest(values: Array) -> float:
    return values.item(values.argmin())  # a third of the overhead of `min`


def _first(mask: Array) -> int:
    """The index of the first true value, or the length if there is none."""
    index = mask.tobytes().find(1)  # a third of the overhead of `argmax`
    return len(mask) if index < 0 else index
