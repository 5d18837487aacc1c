"""How much time around each spike can be averaged, and which spikes leave too little."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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
_AMPLE_MS, _SPARE_SHARE = 10.0, 0.1
_SPIKE_WIDTHS = 3  # a spike's currents have died down by three half-widths after its trigger
_NEXT_SPIKE_MS = 1.5  # the next spike's own sink may lead its trigger by this much


class Window(NamedTuple):
    before_ms: float
    after_ms: float
    reasons: Array  # for each spike, why it does not fit, or ""


class Frame:
    """The samples around each spike that go into an average, and their common axis of time."""

    def __init__(self, recording: Recording, spikes: Spikes, before_ms: float, shift_ms: float):
        before_ms, after_ms, reasons = choose_window(recording, spikes, before_ms, abs(shift_ms))
        self._per_ms = recording.rate_hz / 1e3
        self.lead = int(np.ceil(before_ms * self._per_ms)) + 2 * MARGIN
        self.length = self.lead + int(np.ceil(after_ms * self._per_ms)) + 2 * MARGIN + 1
        self.time_ms = (
            np.arange(-round(before_ms / STEP_MS), round(after_ms / STEP_MS) + 1) * STEP_MS
        )
        trigger = detections_of(spikes).trigger
        self.reasons = self.marked(reasons, "Vm", spikes.vm, clipped_samples(spikes.vm), trigger)
        self.shared_vm: Array | None = None

    def marked(
        self, reasons: Array, name: str, channel: Channel, clipped: Array, triggers: Array
    ) -> Array:
        """Add to a copy of `reasons` the spikes at which this channel is missing or clipped."""
        reasons, starts = reasons.copy(), np.floor(triggers).astype(int) - self.lead
        absent = ~samples_of(channel).covers(starts, self.length)
        reasons[absent & (reasons == "")] = f"no {name} recorded"
        reasons[any_within(clipped, starts, self.length) & (reasons == "")] = f"{name} clipped"
        return reasons

    def means(self, channel: Channel, triggers: Array, blocks: Sequence[Array]) -> Array:
        """The mean of the channel around the triggers of each block."""
        samples = samples_of(channel)
        starts, taps = np.floor(triggers).astype(int) - self.lead, tap_weights(triggers % 1)
        means = [aligned_mean(channel, starts[b], self.length, taps[b]) for b in blocks]
        # Further digits would be finer than the precision of the file's sampling rate.
        positions = np.round(self.lead - MARGIN + self.time_ms * self._per_ms, 4)
        return samples.scaled(interpolate(np.array(means), positions))


def choose_window(
    recording: Recording, spikes: Spikes, before_ms: float, shift_ms: float
) -> Window:
    """Choose the longest window, starting up to `before_ms` early, that most spikes fit.

    It leaves room to shift the LFP by `shift_ms` in either direction.
    """
    spikes, chosen = among_all(spikes)
    per_ms, found = recording.rate_hz / 1e3, detections_of(spikes)
    trigger, edges = found.trigger, recording.sweep_edges
    slack = 2 * MARGIN + 2 + shift_ms * per_ms  # interpolation, twice, and rounding at both steps
    since_start = (trigger - edges[spikes.sweep] - slack) / per_ms
    until_end = (edges[spikes.sweep + 1] - trigger - slack) / per_ms
    gaps = np.where(np.diff(spikes.sweep) == 0, np.diff(trigger) / per_ms, np.inf)
    since_spike = np.r_[np.inf, gaps - _SPIKE_WIDTHS * found.width_ms[:-1]]
    cut = found.follows_cut_spike
    since_spike[cut] = since_start[cut] - _SPIKE_WIDTHS * found.width_ms[cut]
    room = np.minimum(since_start, since_spike)

    usable = (room >= LEAST_BEFORE_MS) & (until_end >= _LEAST_AFTER_MS)
    usable &= np.isin(np.arange(len(spikes)), chosen)
    before, after = LEAST_BEFORE_MS, _LEAST_AFTER_MS
    if usable.any():
        most, half = (_kept_by(room[usable], share) for share in (_SPARE_SHARE, 0.5))
        before = max(before, min(before_ms, max(most, min(half, _AMPLE_MS))))
        ahead = np.minimum(until_end, np.r_[gaps, np.inf] - _NEXT_SPIKE_MS)
        after = np.clip(_kept_by(ahead[usable & (room >= before)], _SPARE_SHARE), after, _AFTER_MS)
    reasons = np.select(
        [since_spike < before, since_start < before, until_end < after],
        ["earlier spike in the baseline", "too near the sweep's start", "too near the sweep's end"],
        "",
    )
    return Window(float(before), float(after), reasons[chosen].astype(object))


def _kept_by(room_ms: Array, spared: float) -> float:
    """Return the room in ms that all spikes have, except for the `spared` share with the least.

    The limit is lowered by up to a tenth, so that spikes with nearly the same room stay in.
    """
    room = np.sort(room_ms)
    limit = room[min(int(spared * len(room)), len(room) - 1)]
    return float(np.floor(10 * room[room >= 0.9 * limit][0]) / 10)
