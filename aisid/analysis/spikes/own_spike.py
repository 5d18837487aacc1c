"""Tell the cell's own spike from what a pulse and the pipette add to Vm."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aisid.analysis.resampling import Draws
from aisid.analysis.signal import STEP_MS, crossing
from aisid.analysis.spikes.finding import Spikes, detections_of, steps_of
from aisid.analysis.spikes.pulse import Pulse
from aisid.analysis.spikes.threshold import Threshold
from aisid.analysis.spikes.upstroke import Upstroke, find_upstroke
from aisid.data.checks.check import ASSUMPTIONS
from aisid.data.recording import Recording
from aisid.data.result import Array

_JITTER_MS = 0.3  # a mean spike shows no abrupt edge if the pulse moves more than this against it


@dataclass(frozen=True, kw_only=True)
class Patch:
    """What the protocol and the user's settings say about the patch pipette."""

    pulse_ms: float | None = None  # the length of the pulse that fires most of the spikes
    may_correct_bridge: bool = True  # the user may have turned that off, or have given the error
    junction_mv: float = 0.0

    @classmethod
    def of(cls, recording: Recording, spikes: Spikes) -> Patch:
        return cls(
            pulse_ms=_stated_pulse_ms(recording, spikes),
            may_correct_bridge=spikes.settings["bridge_mohm"] in ("auto", "always"),
            junction_mv=spikes.settings["junction_mv"],
        )


def _stated_pulse_ms(recording: Recording, spikes: Spikes) -> float | None:
    """The length of the last step up before each spike, where Vm agrees and nearly all share it."""
    steps = steps_of(spikes)
    if steps is None:
        return None
    rising = steps.only(steps.step_pa > 0)
    if not rising.at.size:
        return None
    latest = rising.at.searchsorted(detections_of(spikes).peak) - 1
    lengths = np.where(latest >= 0, rising.free_after[latest], 0)
    low, high = np.quantile(lengths, [0.1, 0.9])
    is_shared = low > 0 and high - low <= 2  # each edge of a monitor may be a sample off
    if not is_shared:
        return None
    return 1e3 * float(np.median(lengths)) / recording.rate_hz


@dataclass(frozen=True, kw_only=True, eq=False)
class Drive:
    """What a pulse adds to one trace of Vm, at each moment. Without a pulse, it is all zeros."""

    drop_mv: Array  # across the pipette, and so no part of the membrane potential
    charging_mv: Array  # of the membrane: part of its potential, but not of the spike
    pulse: Pulse | None = None
    jump_mv: float = 0.0
    is_corrected: bool = False

    @classmethod
    def of(cls, vm_mv: Array, pulse: Pulse | None, *, may_correct: bool) -> Drive:
        """Only a jump that is too large for the cell itself is taken for the pipette's."""
        nothing = np.zeros_like(vm_mv)
        if pulse is None:
            return cls(drop_mv=nothing, charging_mv=nothing)
        jump_mv = pulse.jump_mv(vm_mv)
        is_corrected = may_correct and not ASSUMPTIONS["pulse_jump"].holds_for(abs(jump_mv))
        drop_mv = nothing
        if is_corrected:
            drop_mv = pulse.drop(vm_mv)
        whole_mv = pulse.in_vm(vm_mv)
        drop_until_the_peak = drop_mv[np.minimum(np.arange(len(vm_mv)), pulse.peak)]
        return cls(
            drop_mv=drop_mv,
            charging_mv=whole_mv - drop_until_the_peak,
            pulse=pulse,
            jump_mv=jump_mv,
            is_corrected=is_corrected,
        )

    def moved_to(self, vm_mv: Array, mean_mv: Array) -> Drive:
        """This drive of the mean spike, moved in time to where one single trace has its pulse."""
        if self.pulse is None:
            return self
        reach = min(round(_JITTER_MS / STEP_MS), self.pulse.start // 2)
        span = np.arange(self.pulse.start - 2 * reach, self.pulse.seen)
        lags = np.arange(-reach, reach + 1)
        lagged_means_mv = mean_mv.take(span - lags[:, None], mode="clip")
        misfits = (vm_mv[span] - lagged_means_mv).var(axis=1)
        earlier = np.arange(len(vm_mv)) - lags[misfits.argmin()]
        return replace(
            self,
            drop_mv=self.drop_mv.take(earlier, mode="clip"),
            charging_mv=self.charging_mv.take(earlier, mode="clip"),
        )

    def upstroke(self, spike_mv: Array, trigger: int, rate_hz: float) -> Upstroke:
        """The upstroke of a trace without this drive. A trigger may have fallen on the pulse."""
        if self.pulse is None:
            return find_upstroke(spike_mv, trigger, rate_hz)
        peak = self.pulse.peak
        half_way = crossing(spike_mv, (spike_mv[self.pulse.start] + spike_mv[peak]) / 2, peak)
        upstroke = find_upstroke(spike_mv, round(half_way or trigger), rate_hz)
        return replace(upstroke, is_pulsed=True)

    def charged_mv(self, position: Array | float) -> Array:
        """How far the pulse has charged the membrane at a fractional index of the trace."""
        return np.asarray(np.interp(position, np.arange(len(self.charging_mv)), self.charging_mv))

    def on_the_membrane(self, threshold: Threshold) -> Threshold:
        """Put the charging back into a threshold that was found without it.

        A jump may be the pipette's or the soma's own quick charging, so the doubt covers both.
        """
        if self.pulse is None:
            return threshold
        low, high = threshold.doubt_mv
        end = self.pulse.edge + (self.pulse.length or np.inf)
        if threshold.position.estimate < end:
            other_mv = self.jump_mv if self.is_corrected else -self.jump_mv
            low += min(other_mv, 0.0)
            high += max(other_mv, 0.0)
        mv = Draws(threshold.mv.stacked + self.charged_mv(threshold.position.stacked))
        return replace(threshold, mv=mv, doubt_mv=(low, high))
