"""Find spikes in a membrane potential by their shape, wherever they peak."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import crossing, running_minimum
from aisid.model.recording import Channel
from aisid.model.result import Array

# A spike is tall and brief: on average it stands 20 mV above the lows of the 5 ms on either side.
# Synaptic potentials and the ripples of depolarisation block are smaller or several times slower.
_TALL_MV, _BRIEF_MS = 20.0, 5.0
# Each flank has at least half that height. A step from an unbalanced bridge has only one flank.
_FLANK_MV = _TALL_MV / 2
_LONGEST_MS = 20.0  # from the start of the rise to the fall
# Between two crossings of a forced level Vm must fall this far below it: far more than noise.
_REARM_MV = 5.0
_SEARCH_HZ = 10_000  # several samples on the narrowest spike: enough to find it
_CHUNK = 1 << 18  # samples searched at a time, to bound memory


class Spike(NamedTuple):
    trigger: float  # sample position on the rising phase
    peak: int
    height_mv: float  # above its foot
    width_ms: float  # at half that height


def detect(
    vm: Channel, sweeps: list[tuple[int, int]], rate_hz: float, level_mv: float | None = None
) -> list[Spike]:
    """The spikes of all sweeps, in order. Crossings of `level_mv` replace the test of shape."""
    per_ms = rate_hz / 1e3
    before, after = round(2 * _BRIEF_MS * per_ms) + 1, round(_LONGEST_MS * per_ms) + 2
    spikes: list[Spike] = []
    for first, last in sweeps:
        free = first  # no spike may start before the last one has fallen
        for at in _rises(vm, first, last, rate_hz, level_mv):
            if at < free:
                continue
            left = max(first, at - before)
            trace = vm.values(left, min(last, at + after))
            if found := _examine(trace, at - left, max(0, free - left), per_ms, level_mv):
                (trigger, peak, *shape), fallen = found
                spikes.append(Spike(left + trigger, left + peak, *shape))
                free = left + fallen
                if level_mv is not None and fallen == len(trace):  # a plateau above the level
                    rearmed = vm.values(free, min(last, free + _CHUNK)) <= level_mv - _REARM_MV
                    free += _first(rearmed)
    return spikes


def _rises(vm: Channel, first: int, last: int, rate_hz: float, level_mv: float | None) -> list[int]:
    """The samples of one sweep at which a spike might be on its way up."""
    step = max(1, int(rate_hz // _SEARCH_HZ)) if level_mv is None else 1
    flank = round(_BRIEF_MS * rate_hz / 1e3 / step) + 1
    found = []
    for start in range(first, last, _CHUNK):
        origin = start - min((start - first) // step, flank) * step
        coarse = vm.values(origin, min(start + _CHUNK, last), step)
        if level_mv is None:
            rising = coarse - running_minimum(coarse, flank) >= _FLANK_MV
            rising[1:] &= coarse[1:] > coarse[:-1]
        else:
            rising = coarse >= level_mv
        at = origin + step * (1 + np.flatnonzero(rising[1:] & ~rising[:-1]))
        found += at[at >= start].tolist()
    return found


def _examine(
    trace: Array, at: int, free: int, per_ms: float, level_mv: float | None
) -> tuple[Spike, int] | None:
    """Measure the event that is rising at index `at`; also return where it has fallen."""
    onward = trace[at:]
    floor = np.maximum.accumulate(onward) - _FLANK_MV if level_mv is None else level_mv - _REARM_MV
    fallen = at + _first(onward <= floor)
    peak = at + int(trace[at:fallen].argmax())
    top, brief = trace[peak], max(1, round(_BRIEF_MS * per_ms))
    height = float(top - trace[max(free, peak - brief) : peak + 1].min())
    if level_mv is None:
        # The rebound from a stimulus artefact rises far, but not above where Vm stood before.
        earlier = trace[max(0, peak - 2 * brief) : peak + 1]
        rise = min(height, top - np.partition(earlier, len(earlier) // 4)[len(earlier) // 4])
        fall = top - trace[peak : peak + brief + 1].min()
        # No spike undershoots by more than its own height, as a blip on a falling flank does.
        if fallen == len(trace) or rise + fall < 2 * _TALL_MV or fall > 2 * rise:
            return None
    half_way = crossing(trace, top - height / 2, peak)
    trigger = half_way if level_mv is None else crossing(trace, level_mv, at)
    if trigger is None:
        return None
    down = peak + _first(trace[peak:] < top - height / 2)
    return Spike(trigger, peak, height, (down - (half_way or trigger)) / per_ms), fallen


def _first(mask: Array) -> int:
    """The index of the first true value, or the length if there is none."""
    index = int(mask.argmax()) if mask.size else 0
    return index if mask.size and mask[index] else len(mask)
