"""The mean of a recording's spikes, which guides the measuring of each single one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aisid.analysis.signal import STEP_MS, Noise
from aisid.analysis.spikes.finding import Spikes, detections_of, sampled_at_hz
from aisid.analysis.spikes.own_spike import Drive, Patch
from aisid.analysis.spikes.pulse import find_pulse
from aisid.analysis.spikes.threshold import Threshold, find_thresholds
from aisid.analysis.spikes.upstroke import Upstroke, find_upstroke
from aisid.data.interpolation import interpolate
from aisid.data.recording import Recording
from aisid.data.result import Array
from aisid.options import Method

# Around the trigger: room for the foot and some noise before it, and for the widest spike after.
_TIME_MS = np.arange(-600, 1500) * STEP_MS
TRIGGER = 600
UNDRIVEN = Drive.of(_TIME_MS, None, may_correct=False)
# Vm's noise is taken from 2 ms that end 0.4 ms before take-off, in some 50 spikes.
_QUIET = 200
_QUIET_GAP = 40
_SOME_SPIKES = 50  # also enough to tell whether pulses fire any that matter
_TRAIN_S = 0.008  # sooner than this after another spike, Vm cannot have rested before a pulse


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanSpike:
    vm_mv: Array
    spike_mv: Array  # without the charging by any pulse
    upstroke: Upstroke
    take_off: float
    threshold: Threshold
    noise: Noise  # of one spike
    mean_noise: Noise
    rate_hz: float


def mean_trace(recording: Recording, spikes: Spikes) -> Array:
    traces = (trace_of(recording, spikes, i) for i in range(len(spikes)))
    return sum(traces, 0 * _TIME_MS) / len(spikes)


def find_drives(recording: Recording, spikes: Spikes, mean_mv: Array) -> dict[int, Drive]:
    """The drive of each spike that a pulse fires at once, by its index.

    The mean shows a pulse best, where all the spikes follow theirs alike. Otherwise, as in a family
    of steps, each trace is searched alone.
    """
    patch, rate_hz = Patch.of(recording, spikes), sampled_at_hz(recording, spikes)

    def drive_of(trace: Array) -> Drive:
        pulse = find_pulse(trace, find_upstroke(trace, TRIGGER, rate_hz), stated_ms=patch.pulse_ms)
        return Drive.of(trace, pulse, may_correct=patch.may_correct_bridge)

    indices = range(len(spikes))
    usual = drive_of(mean_mv)
    if usual.pulse is not None:
        return {i: usual.moved_to(trace_of(recording, spikes, i), mean_mv) for i in indices}
    firsts = np.unique(spikes.sweep, return_index=True)[1].tolist()
    probes = {*_spread(firsts), *_spread(indices)}
    if not any(drive_of(trace_of(recording, spikes, i)).pulse for i in probes):
        return {}
    drives = ((i, drive_of(trace_of(recording, spikes, i))) for i in _after_rest(spikes))
    return {i: drive for i, drive in drives if drive.pulse is not None}


def _spread(indices: Sequence[int]) -> Sequence[int]:
    return indices[:: max(1, len(indices) // _SOME_SPIKES)]


def _after_rest(spikes: Spikes) -> list[int]:
    """The spikes that follow no other closely, and so may be the first of a step."""
    follows = (np.diff(spikes.sweep) == 0) & (np.diff(spikes.time_s) < _TRAIN_S)
    return [int(i) for i in np.flatnonzero(~np.r_[False, follows])]


def mean_spike(
    recording: Recording, spikes: Spikes, mean_mv: Array, drives: dict[int, Drive], method: Method
) -> MeanSpike:
    rate_hz = sampled_at_hz(recording, spikes)
    some = []
    for i in _spread(range(len(spikes))):
        drive = drives.get(i, UNDRIVEN)
        some.append(trace_of(recording, spikes, i) - drive.drop_mv - drive.charging_mv)
    drop_mv = sum(drive.drop_mv for drive in drives.values()) / len(spikes)
    charging_mv = sum(drive.charging_mv for drive in drives.values()) / len(spikes)
    spike_mv = mean_mv - drop_mv - charging_mv
    upstroke = drives.get(0, UNDRIVEN).upstroke(spike_mv, TRIGGER, rate_hz)
    (take_off,) = upstroke.passing(spike_mv, upstroke.take_off_v_per_s, upstroke.finest_ms)
    take_off = float(np.nan_to_num(take_off, nan=upstroke.start))
    # A pulse's own stretch is left without noise when the pulse is taken out.
    starts = [drive.pulse.start for drive in drives.values() if drive.pulse]
    end = min(starts) if len(starts) > len(spikes) / 2 else int(take_off) - _QUIET_GAP
    feet = np.array(some) - (spike_mv if len(spikes) > 2 else 0)
    feet = feet[:, max(0, end - _QUIET) :][:, :_QUIET]
    powers = np.vander(np.linspace(-1, 1, _QUIET), 4)  # a cubic follows the spike's approach
    feet -= feet @ np.linalg.pinv(powers).T @ powers.T
    mean_noise = Noise(feet / np.sqrt(len(spikes)))
    return MeanSpike(
        vm_mv=spike_mv + charging_mv,
        spike_mv=spike_mv,
        upstroke=upstroke,
        take_off=take_off,
        threshold=find_thresholds(spike_mv[None], upstroke, mean_noise, method)[0],
        noise=Noise(feet),
        mean_noise=mean_noise,
        rate_hz=rate_hz,
    )


def trace_of(recording: Recording, spikes: Spikes, i: int) -> Array:
    """One spike on the common time axis; beyond its sweep, the sweep's end values repeat."""
    positions = detections_of(spikes).trigger[i] + _TIME_MS * recording.rate_hz / 1e3
    first, last = recording.sweep_edges[spikes.sweep[i] :][:2]
    start, stop = max(first, int(positions[0]) - 4), min(last, int(positions[-1]) + 5)
    return interpolate(spikes.vm.values(start, stop), positions - start)
