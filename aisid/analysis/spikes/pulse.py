"""A current pulse that fires the cell at once, found in Vm so that it can be taken out.

Pipette, cell and tissue all answer a step of current linearly until the spike begins. So the answer
to the pulse's start, which is seen alone, also gives the answer to its end, which may be hidden in
the spike: it is the same with the sign reversed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aisid.analysis.signal import STEP_MS, crossing, robust_sd, smooth
from aisid.analysis.spikes.upstroke import Upstroke
from aisid.data.result import Array

_LONGEST_MS = 12.0  # an edge that is earlier has settled, and is only a level under the spike
_REST_MS = 1.0  # Vm is flat for this long before an edge; the level there is the pulse's zero
_EDGE_MS = 0.03  # smoothing that is narrow beside the edge that a 5 kHz filter leaves
_EDGE_REACH_MS = 0.12  # on either side of its middle, such an edge is over
# From a tenth to half of its slope, an edge takes less than this, even with the spike's jitter. The
# IS component of a slow spike, which may level off as charging does, takes longer.
_ONSET_MS = 0.2
_SETTLING_MS = 0.3  # a pipette whose capacitance is compensated settles within this time
_CHARGING_MS = 0.1  # smoothing for the membrane's charging, which is slower than any edge
# Vm's slope is compared over three stretches in a row. The longest suit a weak pulse whose edge is
# blurred by the spike's jitter; the shortest suit a cell that fires within half a millisecond.
_STRETCHES_MS = (0.48, 0.34, 0.24, 0.17, 0.12)
_CLEAR_SD = 5.0  # as for any event
# Slower charging takes 10 ms to reach threshold, and its edges do no harm. Faster charging would
# take a third of a millisecond, and is the spike's own IS component.
_LEAST_V_PER_S = 2.0
_MOST_V_PER_S = 60.0
_FLAT_SHARE = 1 / 16  # of the charging's slope: a spike or an EPSP builds up from more than this
_RESTING_V_PER_S = 0.5  # more than Vm drifts at rest, and less than it creeps up to a threshold
_SPEEDING_UP = 1.25  # charging never speeds up; this much is left to noise and to sodium channels
_FEWEST_BLOCKS = 10  # with fewer, their scatter shows too little
_LEAST_JITTER = 2.0  # times the noise: three quarters of the scatter is then the pulse's
_LEAST_SPIKE_MV = 10.0  # if less is left of the rise, what looked like a pulse was the spike
_LEAST_GAIN = 1.5  # taking out the pulse's end must make the traces this much less rough

# Three of those times, in points of a trace.
_REST = round(_REST_MS / STEP_MS)
_SETTLING = round(_SETTLING_MS / STEP_MS)
_EDGE_REACH = round(_EDGE_REACH_MS / STEP_MS)


@dataclass(frozen=True, kw_only=True)
class Pulse:
    """The moments of a pulse, as indices of the trace."""

    start: int  # just before its edge
    edge: int  # the middle of that edge
    settled: int  # the pipette's transient is over
    seen: int  # up to here the trace holds the answer to the pulse alone
    peak: int  # of the spike, by when the cell has forgotten the pulse
    length: int | None = None  # None if no end is found before that peak

    def in_vm(self, vm_mv: Array) -> Array:
        """What the pulse adds to Vm: the pipette's drop, and the charging of the membrane."""
        step = self._answer(vm_mv)
        latest = max(self.settled, self.seen - _SETTLING)
        mv_per_step = max(0.0, (step[self.seen] - step[latest]) / (self.seen - latest))
        step[self.seen :] = step[self.seen] + mv_per_step * np.arange(len(step) - self.seen)
        whole = self._ended(step)
        whole[self.peak :] = whole[self.peak]
        return whole

    def in_lfp(self, rows: Array) -> Array:
        """The pulse's own field in each row: a transient at each edge, and a level between."""
        step = self._answer(rows)
        # Only the first half is used, as the AIS may begin to draw current well before take-off.
        level = step[..., self.settled : (self.settled + self.seen) // 2 + 1]
        step[..., self.settled :] = level.mean(axis=-1, keepdims=True)
        return self._ended(step)

    def jump_mv(self, vm_mv: Array) -> float:
        """The part of the answer that comes at once: the charging, followed back to the edge."""
        span = np.arange(self.settled, min(self.seen, 2 * self.settled - self.start))
        return float(np.polyfit(span - self.edge, self._answer(vm_mv)[span], 1)[1])

    def drop(self, vm_mv: Array) -> Array:
        """The voltage across the pipette at each moment, if the whole jump is the pipette's."""
        step = self._answer(vm_mv)
        jump_mv = self.jump_mv(vm_mv)
        charged_mv = step[self.settled] - jump_mv
        step -= np.interp(np.arange(len(step)), [self.edge, self.settled], [0, charged_mv])
        step[self.settled :] = jump_mv
        return self._ended(step)

    def _answer(self, rows: Array) -> Array:
        """Each row from the pulse's start on, counted from its level just before."""
        before = rows[..., max(0, self.start - _REST) : self.start]
        step = rows - before.mean(axis=-1, keepdims=True)
        step[..., : self.start] = 0
        return step

    def _ended(self, step: Array) -> Array:
        """Turn the answer to an endless step into the answer to the pulse, in place."""
        if self.length is not None:
            step[..., self.length :] -= step[..., : -self.length].copy()
        return step


def find_pulse(
    vm_mv: Array,
    upstroke: Upstroke,
    lfp_uv: Array | None = None,
    *,
    stated_ms: float | None = None,
    blocks_mv: Array | None = None,
) -> Pulse | None:
    """Find the pulse that fires this spike, if there is one.

    `stated_ms` is its length in the protocol. Without that, its end is found from Vm, with the help
    of the LFP and of `blocks_mv`, the rows whose mean `vm_mv` is.
    """
    pulse = _find_start(vm_mv, upstroke)
    if pulse is None:
        return None
    if stated_ms:
        length: int | None = round(stated_ms / STEP_MS)
    else:
        length = _length(pulse, vm_mv, lfp_uv, blocks_mv)
    pulse = _followed(pulse, vm_mv, length)
    spike_mv = vm_mv - pulse.in_vm(vm_mv)
    if spike_mv[pulse.peak] - spike_mv[pulse.start] > _LEAST_SPIKE_MV:
        return pulse
    return None


def _find_start(vm_mv: Array, upstroke: Upstroke) -> Pulse | None:
    """Find a pulse's start between any earlier spike and this one. Its end is not yet known."""
    level_mv = smooth(vm_mv[: upstroke.peak + 1], _EDGE_MS)
    half_way_mv = (vm_mv[upstroke.fastest] + vm_mv[upstroke.peak]) / 2
    earlier_spike = crossing(-level_mv, -half_way_mv, upstroke.fastest) or 0
    earliest = max(round(earlier_spike) + _REST, upstroke.peak - round(_LONGEST_MS / STEP_MS))
    for stretch_ms in _STRETCHES_MS:
        stretch = round(stretch_ms / STEP_MS)
        begins = _charging_begins(level_mv, earliest, stretch)
        if begins is not None and (pulse := _if_abrupt(level_mv, begins, stretch)):
            return pulse
    return None


def _charging_begins(level_mv: Array, earliest: int, stretch: int) -> int | None:
    """The last moment at which a flat Vm starts to rise for three stretches without speeding up."""
    peak = len(level_mv) - 1
    moments = np.arange(earliest, peak - 5 * stretch)  # the spike needs two stretches more
    if len(moments) < stretch:
        return None

    def v_per_s(begin: int, end: int) -> Array:
        return (level_mv[moments + end] - level_mv[moments + begin]) / ((end - begin) * STEP_MS)

    first, second, third = (v_per_s(n * stretch, (n + 1) * stretch) for n in range(3))
    charging = np.minimum(second, third)
    if charging.max() < _LEAST_V_PER_S:
        return None
    noise = robust_sd(second - third) / np.sqrt(2)
    # In halves, as the trough after an earlier spike is also level from end to end.
    half = _REST // 2
    before = np.maximum(np.abs(v_per_s(-2 * half, -half)), np.abs(v_per_s(-half, 0)))
    by_noise = 2 * noise * stretch / half
    creeping = v_per_s(-half - _EDGE_REACH, -_EDGE_REACH)
    fits = (
        (charging > max(_LEAST_V_PER_S, _CLEAR_SD * noise))
        & (second < _MOST_V_PER_S)
        & (before < _FLAT_SHARE * charging + by_noise)
        & (creeping < _RESTING_V_PER_S + by_noise)
        & (np.maximum(second, third) < _SPEEDING_UP * first)
        & (third < _SPEEDING_UP * second)
    )
    if not fits.any():
        return None
    return int(moments[fits][-1])


def _if_abrupt(level_mv: Array, begins: int, stretch: int) -> Pulse | None:
    """The pulse whose charging begins here, unless it begins too gradually for an edge."""
    slope = np.gradient(level_mv)[: begins + stretch]
    top = begins + int(slope[begins:].argmax())
    edge = round(crossing(slope, slope[top] / 2, top) or begins)
    if edge - (crossing(slope, slope[top] / 10, edge) or edge) > _ONSET_MS / STEP_MS:
        return None
    settling = min(stretch, _SETTLING)
    return Pulse(
        start=min(begins, edge) - stretch // 2,
        edge=edge,
        settled=edge + settling,
        seen=edge + settling + settling // 2,
        peak=len(level_mv) - 1,
    )


def _moving_part(pulse: Pulse, blocks_mv: Array) -> Array | None:
    """The part of Vm that moves with the pulse's start, or None if that hardly moves.

    The blocks are aligned on the spike, which follows each pulse after a slightly different time.
    So this part holds both edges of the pulse, and next to nothing of the spike.
    """
    if len(blocks_mv) < _FEWEST_BLOCKS or pulse.start < _REST:
        return None
    strays = blocks_mv - blocks_mv.mean(axis=0)
    earlier, before = np.array_split(strays[:, pulse.start - _REST : pulse.start], 2, axis=1)
    ahead = strays[:, pulse.edge : pulse.seen].mean(axis=1) - before.mean(axis=1)
    by_noise = before.mean(axis=1) - earlier.mean(axis=1)
    if ahead.std() > _LEAST_JITTER * by_noise.std():
        return np.asarray(ahead @ strays)
    return None


def _length(
    pulse: Pulse, vm_mv: Array, lfp_uv: Array | None, blocks_mv: Array | None
) -> int | None:
    """A pulse ends where adding its first edge once more makes the traces smoothest."""
    slope = _slope_until(pulse, vm_mv, pulse.peak)
    slowest = int(slope.argmin())
    earlier = max(0, slowest - 2 * _SETTLING)
    at_rest = smooth(np.gradient(vm_mv[: pulse.start]), _CHARGING_MS)[-_REST:]
    least_fall = max(slope[earlier] / 2, _CLEAR_SD * np.sqrt(2) * at_rest.std())
    has_stopped = slope[earlier] - slope[slowest] > least_fall
    if has_stopped:
        first = pulse.settled + earlier
        last = pulse.settled + slowest
    else:  # an earlier end would have slowed Vm down
        first = pulse.settled + (earlier + slowest) // 2
        last = pulse.peak
    ends = np.arange(max(pulse.seen, first), max(pulse.seen, last) + 1)
    gain = _smoothing_gain(smooth(vm_mv, _EDGE_MS, 3), pulse, ends)
    if lfp_uv is not None:
        gain *= _smoothing_gain(smooth(lfp_uv, _EDGE_MS, 2), pulse, ends)
    if blocks_mv is not None and (moving := _moving_part(pulse, blocks_mv)) is not None:
        gain *= _smoothing_gain(smooth(moving, _EDGE_MS, 1), pulse, ends)
    if has_stopped or gain.max() >= _LEAST_GAIN:
        return int(ends[gain.argmax()]) - pulse.edge
    return None


def _followed(pulse: Pulse, vm_mv: Array, length: int | None) -> Pulse:
    """Charging slows down and a spike speeds up, so the pulse is alone until Vm is slowest."""
    if length is not None and pulse.start + length < pulse.peak:
        last = pulse.start + length
    else:
        last = pulse.peak
        length = None
    slowest = pulse.settled + int(_slope_until(pulse, vm_mv, last).argmin())
    return replace(pulse, seen=max(pulse.seen, slowest), length=length)


def _slope_until(pulse: Pulse, vm_mv: Array, last: int) -> Array:
    """Vm's slope from when the pulse has settled until `last`, or until half-way up the spike."""
    half_way = crossing(vm_mv, (vm_mv[pulse.seen] + vm_mv[pulse.peak]) / 2, pulse.peak) or 0
    stop = max(pulse.seen, min(last, round(half_way)))
    return smooth(np.gradient(vm_mv[pulse.settled : stop]), _CHARGING_MS)


def _smoothing_gain(curve: Array, pulse: Pulse, ends: Array) -> Array:
    """The power of a derivative around each possible end, over what is left without that end."""
    reach = _EDGE_REACH
    edge = curve[pulse.edge - reach : pulse.edge + reach]
    around = curve.take(ends[:, None] + np.arange(-reach, reach), mode="clip")
    quiet = curve[max(0, pulse.start - _REST) : pulse.start - reach]
    noise = 2 * reach * np.mean(quiet**2) + np.finfo(float).eps
    if edge @ edge < _CLEAR_SD * noise:  # an edge that is mostly noise would match by chance
        return np.ones(len(ends))
    return ((around**2).sum(axis=1) + noise) / (((around + edge) ** 2).sum(axis=1) + noise)
