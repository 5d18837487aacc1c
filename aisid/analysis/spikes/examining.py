"""Look closely at one rise of Vm: is it a spike, and how large is it?"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import crossing
from aisid.data.result import Array

# A spike is tall and brief: on average it stands 20 mV above the lows of the 5 ms on either side.
# Synaptic potentials and the ripples of depolarisation block are smaller or several times slower.
TALL_MV = 20.0
BRIEF_MS = 5.0
# Each flank has at least half that height. A step from an unbalanced bridge has only one flank.
FLANK_MV = TALL_MV / 2
# The briefest spikes are 0.15 ms wide, so any spike has made a tenth of its rise 0.1 ms before
# its peak.
_JUMP_MS = 0.1
_JUMP_SHARE = 0.1
_CHARGING_MS = 0.5  # a pulse takes longer than this to charge a cell by the height of a spike
LONGEST_MS = 20.0  # from the start of the rise to the fall
# Between two crossings of a forced level Vm must fall this far below it: far more than noise.
REARM_MV = 5.0


class Event(NamedTuple):
    """A spike within a short trace. Its positions are indices of that trace."""

    trigger: float
    peak: int
    peak_mv: float
    height_mv: float
    width_ms: float
    fallen: int  # from here on, another spike may start


def examine(
    trace: Array, at: int, *, free: int, per_ms: float, level_mv: float | None
) -> Event | None:
    """Measure the event that is rising at index `at`, or return None if it is no spike.

    The spike before it had fallen by index `free`.
    """
    brief = max(1, round(BRIEF_MS * per_ms))
    fallen = _fallen(trace, at, brief, level_mv)
    peak = at + int(trace[at:fallen].argmax())
    top = trace.item(peak)
    height = top - _lowest(trace[max(free, peak - brief) : peak + 1])
    if level_mv is None and (
        fallen == len(trace)
        or not _is_tall_and_brief(trace, peak, height, brief)
        or jumps(trace, peak, per_ms)
        or _is_only_a_foot(trace, peak, brief)
    ):
        return None
    half_way = crossing(trace, top - height / 2, peak)
    trigger = half_way
    if level_mv is not None:
        trigger = crossing(trace, level_mv, at)
    if trigger is None:
        return None
    down = peak + first_true(trace[peak:] < top - height / 2)
    return Event(
        trigger=trigger,
        peak=peak,
        peak_mv=top,
        height_mv=height,
        width_ms=(down - (half_way or trigger)) / per_ms,
        fallen=fallen,
    )


def _fallen(trace: Array, at: int, brief: int, level_mv: float | None) -> int:
    """Where the event that is rising at `at` has clearly fallen again, or the trace's length."""
    for onward in (trace[at : at + brief], trace[at:]):  # the short span is usually enough
        if level_mv is None:
            length = first_true(onward <= np.maximum.accumulate(onward) - FLANK_MV)
        else:
            length = first_true(onward <= level_mv - REARM_MV)
        if length < len(onward):
            break
    return at + length


def _is_tall_and_brief(trace: Array, peak: int, height: float, brief: int) -> bool:
    """Whether the event stands as high as a spike above the `brief` samples on either side."""
    top = trace.item(peak)
    fall = top - _lowest(trace[peak : peak + brief + 1])
    # No spike undershoots by more than its own height, as a blip on a falling flank does.
    least_rise = max(2 * TALL_MV - fall, fall / 2)
    # The rebound from a stimulus artefact rises far, but not above where Vm stood before.
    earlier = trace[max(0, peak - 2 * brief) : peak + 1]
    stood_low = np.count_nonzero(earlier <= top - least_rise) > len(earlier) // 4
    return bool(height >= least_rise and stood_low)


def _is_only_a_foot(trace: Array, peak: int, brief: int) -> bool:
    """Whether a much taller spike follows the event at once."""
    return bool(trace[peak : peak + brief // 2].max() > trace.item(peak) + TALL_MV)


def jumps(trace: Array, peak: int, per_ms: float) -> bool:
    """Whether the event is the pipette's doing, at the start or at the end of a stimulus."""
    return _leaps_up(trace, peak, per_ms) or _drops_off(trace, peak, per_ms)


def _drops_off(trace: Array, peak: int, per_ms: float) -> bool:
    """Whether steady charging ends in a sudden fall, as a pulse through a poor bridge does.

    A spike rises faster than it falls.
    """
    brief = round(2 * _JUMP_MS * per_ms)
    long = round(_CHARGING_MS * per_ms)
    if brief < 2 or peak < long or peak + brief >= len(trace):
        return False
    top = trace.item(peak)
    fall = top - trace.item(peak + brief)
    rise = top - trace.item(peak - brief)
    was_charging = top - trace.item(peak - long) < TALL_MV
    return was_charging and fall > max(FLANK_MV / 2, 1.5 * rise)


def _leaps_up(trace: Array, peak: int, per_ms: float) -> bool:
    """Whether the event leaps from a level Vm, as the pipette's transient at a step's edge does."""
    near = round(_JUMP_MS * per_ms)
    if per_ms * _JUMP_MS < 0.99 or peak < 3 * near:  # sampled so slowly, a spike would jump too
        return False
    level = trace.item(peak - 3 * near)
    whole_rise = trace.item(peak) - level
    early_rise = trace.item(peak - near) - level
    return bool(whole_rise > FLANK_MV and early_rise < _JUMP_SHARE * whole_rise)


def _lowest(values: Array) -> float:
    return values.item(values.argmin())  # a third of the overhead of `min`


def first_true(mask: Array) -> int:
    """The index of the first true value, or the length if there is none."""
    index = mask.tobytes().find(1)  # a third of the overhead of `argmax`
    if index < 0:
        return len(mask)
    return index
