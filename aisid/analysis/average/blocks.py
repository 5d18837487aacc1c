"""An average as the later steps need it: in blocks of spikes, from which resamples are drawn."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import STEP_MS
from aisid.analysis.spikes.own_spike import Drive, Patch
from aisid.data.result import Array

# Neighbouring spikes are summed in blocks, which resampling then draws from. A hundred give a
# standard error to within 7%, and memory no longer grows with the recording.
BLOCKS = 100
# The baseline ends this long before the trigger: the slowest AIS sinks begin about 3 ms ahead.
_GUARD_MS = 4.0
_ZERO_MS = 10.0  # zero is taken from the end of the baseline, where slow noise is most alike


class RemovedHum(NamedTuple):
    mains_hz: float
    size_uv: float  # the peak amplitude at that frequency


@dataclass(frozen=True, kw_only=True, eq=False)
class Blocks:
    """An average split into blocks of neighbouring spikes.

    `vm` and `lfp` have a row for each block: the mean of its spikes, in `vm_unit` and in µV.
    """

    time_ms: Array = field(repr=False)
    counts: Array = field(repr=False)  # the spikes in each block
    vm: Array = field(repr=False)
    lfp: Array = field(repr=False)
    rate_hz: float  # of the recording
    vm_unit: str
    hum: RemovedHum | None = None
    lfp_delay_us: float  # how much earlier the LFP has been moved
    made_up: bool = False  # around a mean trace whose single spikes are unknown
    members: tuple[Array, ...] = field(default=(), repr=False)  # each block's spikes, until pooled
    position_um: tuple[float, float] | None = None  # of the electrode, where the file states it
    patch: Patch = field(default_factory=Patch)
    # Only `without_pulse` sets these two, after any pooling or cutting.
    pulse_drive: Drive | None = field(default=None, repr=False)
    pulse_field_uv: float = 0.0

    @property
    def trigger(self) -> int:
        """The index of time 0."""
        return int(np.searchsorted(self.time_ms, 0))

    @property
    def n_spikes(self) -> int:
        return int(self.counts.sum())

    def mean_of(self, rows: Array) -> Array:
        """The mean over all spikes, of values that have a row for each block."""
        return np.average(rows, axis=0, weights=self.counts)

    @cached_property
    def drive(self) -> Drive:
        return self.pulse_drive or Drive.of(self.mean_vm, None, may_correct=False)

    @cached_property
    def spike_mv(self) -> Array:
        """The mean Vm without a pulse's charging: this is what times the spike."""
        return self.mean_vm - self.drive.charging_mv

    @cached_property
    def mean_vm(self) -> Array:
        return self.counts @ self.vm / self.counts.sum()

    @cached_property
    def mean_lfp(self) -> Array:
        return self.counts @ self.lfp / self.counts.sum()


def baseline(time_ms: Array) -> slice:
    """The part of an average that holds nothing of the spike."""
    return slice(0, int(np.searchsorted(time_ms, -min(_GUARD_MS, -0.6 * time_ms[0]))))


def zeroed(rows: Array, time_ms: Array) -> Array:
    """Subtract from each row its level at the end of the baseline."""
    quiet = rows[:, baseline(time_ms)][:, -round(_ZERO_MS / STEP_MS) :]
    return rows - quiet.mean(axis=1, keepdims=True)
