"""How much time around each spike can be averaged, and which spikes leave too little."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aisid.analysis.average.dropping import Dropped, is_kept
from aisid.analysis.clipping import any_within, clipped_samples
from aisid.analysis.signal import STEP_MS, aligned_mean
from aisid.analysis.spikes.finding import Spikes, among_all, detections_of
from aisid.data.interpolation import MARGIN, interpolate, tap_weights
from aisid.data.recording import Channel, Recording, samples_of
from aisid.data.result import Array
from aisid.options import LEAST_BEFORE_MS

_AFTER_MS = 10.0  # the paper's latest sink, on distal axon, came 4 ms after threshold
_LEAST_AFTER_MS = 2.0  # less holds no repolarisation
# Beyond 10 ms a longer baseline gains little, so it may cost a tenth of the spikes at most.
# Below that it may cost half, which leaves out the second spikes of doublets.
_AMPLE_MS = 10.0
_SPARE_SHARE = 0.1
_SPIKE_WIDTHS = 3  # a spike's currents have died down by three half-widths after its trigger
_NEXT_SPIKE_MS = 1.5  # the next spike's own sink may lead its trigger by this much


class Window(NamedTuple):
    before_ms: float
    after_ms: float
    reasons: Array  # for each spike, why it does not fit, or ""


class Frame:
    """The samples around each spike that go into an average, and their common axis of time."""

    def __init__(
        self, recording: Recording, spikes: Spikes, *, before_ms: float, shift_ms: float
    ) -> None:
        window = choose_window(recording, spikes, before_ms=before_ms, shift_ms=abs(shift_ms))
        self._per_ms = recording.rate_hz / 1e3
        # A frame has `length` samples, of which `lead` come before the trigger.
        self.lead = int(np.ceil(window.before_ms * self._per_ms)) + 2 * MARGIN
        self.length = self.lead + int(np.ceil(window.after_ms * self._per_ms)) + 2 * MARGIN + 1
        steps = np.arange(-round(window.before_ms / STEP_MS), round(window.after_ms / STEP_MS) + 1)
        self.time_ms = steps * STEP_MS

        triggers = detections_of(spikes).trigger
        clipped = clipped_samples(spikes.vm)
        reasons = window.reasons
        reasons[self.is_unrecorded(spikes.vm, triggers) & is_kept(reasons)] = Dropped.NO_VM
        reasons[self.holds_any(clipped, triggers) & is_kept(reasons)] = Dropped.VM_CLIPPED
        self.reasons = reasons  # those that hold for every electrode
        self.shared_vm: Array | None = None  # the blocks of Vm, once an electrode has made them

    def starts(self, triggers: Array) -> Array:
        """The first sample of the frame around each trigger."""
        return np.floor(triggers).astype(int) - self.lead

    def is_unrecorded(self, channel: Channel, triggers: Array) -> Array:
        """Mark the triggers around which the channel has a gap."""
        return ~samples_of(channel).covers(self.starts(triggers), self.length)

    def holds_any(self, samples: Array, triggers: Array) -> Array:
        """Mark the triggers whose frame holds one of these sorted samples."""
        return any_within(samples, self.starts(triggers), self.length)

    def means(self, channel: Channel, triggers: Array, blocks: Sequence[Array]) -> Array:
        """The mean of the channel around the triggers of each block."""
        starts = self.starts(triggers)
        taps = tap_weights(triggers % 1)
        means = [aligned_mean(channel, starts[block], self.length, taps[block]) for block in blocks]
        # Further digits would be finer than the precision of the file's sampling rate.
        positions = np.round(self.lead - MARGIN + self.time_ms * self._per_ms, 4)
        return samples_of(channel).scaled(interpolate(np.array(means), positions))


def choose_window(
    recording: Recording, spikes: Spikes, *, before_ms: float, shift_ms: float
) -> Window:
    """Choose the longest window, starting up to `before_ms` early, that most spikes fit.

    It leaves room to shift the LFP by `shift_ms` in either direction.
    """
    every_spike, chosen = among_all(spikes)
    room = _room_around(every_spike, recording, shift_ms)
    room_before = np.minimum(room.since_start_ms, room.since_spike_ms)
    room_after = np.minimum(room.until_end_ms, room.until_spike_ms)
    usable = (room_before >= LEAST_BEFORE_MS) & (room.until_end_ms >= _LEAST_AFTER_MS)
    usable &= np.isin(np.arange(len(every_spike)), chosen)

    before = LEAST_BEFORE_MS
    after = _LEAST_AFTER_MS
    if usable.any():
        before = max(before, min(before_ms, _affordable_baseline_ms(room_before[usable])))
        fitting = usable & (room_before >= before)
        after = np.clip(_kept_by(room_after[fitting], _SPARE_SHARE), after, _AFTER_MS)

    reasons = np.select(
        [room.since_spike_ms < before, room.since_start_ms < before, room.until_end_ms < after],
        [Dropped.EARLIER_SPIKE, Dropped.NEAR_THE_START, Dropped.NEAR_THE_END],
        default="",
    )
    return Window(float(before), float(after), reasons[chosen].astype(object))


class _Room(NamedTuple):
    """The time that each spike has on either side, to its sweep's ends and to its neighbours."""

    since_start_ms: Array
    since_spike_ms: Array
    until_end_ms: Array
    until_spike_ms: Array


def _room_around(spikes: Spikes, recording: Recording, shift_ms: float) -> _Room:
    per_ms = recording.rate_hz / 1e3
    found = detections_of(spikes)
    edges = recording.sweep_edges
    slack = 2 * MARGIN + 2 + shift_ms * per_ms  # interpolation, twice, and rounding at both steps
    since_start_ms = (found.trigger - edges[spikes.sweep] - slack) / per_ms
    gaps_ms = np.where(np.diff(spikes.sweep) == 0, np.diff(found.trigger) / per_ms, np.inf)
    since_spike_ms = np.r_[np.inf, gaps_ms - _SPIKE_WIDTHS * found.width_ms[:-1]]
    cut = found.follows_cut_spike
    since_spike_ms[cut] = since_start_ms[cut] - _SPIKE_WIDTHS * found.width_ms[cut]
    return _Room(
        since_start_ms=since_start_ms,
        since_spike_ms=since_spike_ms,
        until_end_ms=(edges[spikes.sweep + 1] - found.trigger - slack) / per_ms,
        until_spike_ms=np.r_[gaps_ms, np.inf] - _NEXT_SPIKE_MS,
    )


def _affordable_baseline_ms(room_ms: Array) -> float:
    """The longest baseline that does not cost too many of the spikes."""
    of_most = _kept_by(room_ms, _SPARE_SHARE)
    of_half = _kept_by(room_ms, 0.5)
    return max(of_most, min(of_half, _AMPLE_MS))


def _kept_by(room_ms: Array, spared: float) -> float:
    """Return the room in ms that all spikes have, except for the `spared` share with the least.

    The limit is lowered by up to a tenth, so that spikes with nearly the same room stay in.
    """
    room = np.sort(room_ms)
    limit = room[min(int(spared * len(room)), len(room) - 1)]
    return float(np.floor(10 * room[room >= 0.9 * limit][0]) / 10)
