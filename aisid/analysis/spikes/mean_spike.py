"""The mean of a recording's spikes, which guides the measuring of each single one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aisid.analysis.resampling import Draws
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
TRIGGER = 600  # the index of time 0
UNDRIVEN = Drive.of(_TIME_MS, None, may_correct=False)
_QUIET = 200  # points: Vm's noise is taken from these 2 ms
_QUIET_GAP = 40  # points: they end 0.4 ms before take-off
_SOME_SPIKES = 50  # enough for that noise, and to tell whether pulses fire any that matter
_TRAIN_S = 0.008  # sooner than this after another spike, Vm cannot have rested before a pulse


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanSpike:
    """The mean spike on the common time axis, with its landmarks and its noise."""

    vm_mv: Array
    spike_mv: Array  # without the charging by any pulse
    upstroke: Upstroke
    take_off: float  # by dV/dt, as a fractional index
    threshold: Threshold
    noise: Noise  # of one spike
    mean_noise: Noise  # of the mean
    rate_hz: float


def mean_trace(recording: Recording, spikes: Spikes) -> Array:
    """The mean of all the spikes' traces, with the drive of any pulse still in it."""
    total_mv = np.zeros_like(_TIME_MS)
    for index in range(len(spikes)):
        total_mv += trace_of(recording, spikes, index)
    return total_mv / len(spikes)


def find_drives(recording: Recording, spikes: Spikes, mean_mv: Array) -> dict[int, Drive]:
    """The drive of each spike that a pulse fires at once, by its index.

    The mean shows a pulse best, where all the spikes follow theirs alike. Otherwise, as in a family
    of steps, each trace is searched alone.
    """
    patch = Patch.of(recording, spikes)
    rate_hz = sampled_at_hz(recording, spikes)

    def trace(index: int) -> Array:
        return trace_of(recording, spikes, index)

    def drive_of(vm_mv: Array) -> Drive:
        pulse = find_pulse(vm_mv, find_upstroke(vm_mv, TRIGGER, rate_hz), stated_ms=patch.pulse_ms)
        return Drive.of(vm_mv, pulse, may_correct=patch.may_correct_bridge)

    indices = range(len(spikes))
    usual = drive_of(mean_mv)
    if usual.pulse is not None:
        return {index: usual.moved_to(trace(index), mean_mv) for index in indices}
    first_of_each_sweep = np.unique(spikes.sweep, return_index=True)[1].tolist()
    probes = {*_some_of(first_of_each_sweep), *_some_of(indices)}
    if not any(drive_of(trace(index)).pulse for index in probes):
        return {}
    drives = ((index, drive_of(trace(index))) for index in _after_rest(spikes))
    return {index: drive for index, drive in drives if drive.pulse is not None}


def _some_of(indices: Sequence[int]) -> Sequence[int]:
    """About `_SOME_SPIKES` of the indices, evenly spread."""
    return indices[:: max(1, len(indices) // _SOME_SPIKES)]


def _after_rest(spikes: Spikes) -> list[int]:
    """The spikes that follow no other closely, and so may be the first of a step."""
    follows = (np.diff(spikes.sweep) == 0) & (np.diff(spikes.time_s) < _TRAIN_S)
    return [int(index) for index in np.flatnonzero(~np.r_[False, follows])]


def mean_spike(
    recording: Recording, spikes: Spikes, mean_mv: Array, drives: dict[int, Drive], method: Method
) -> MeanSpike:
    """Take the `drives` out of the mean trace, and measure the spike that is left."""
    rate_hz = sampled_at_hz(recording, spikes)
    drop_mv = sum(drive.drop_mv for drive in drives.values()) / len(spikes)
    charging_mv = sum(drive.charging_mv for drive in drives.values()) / len(spikes)
    spike_mv = mean_mv - drop_mv - charging_mv
    upstroke = drives.get(0, UNDRIVEN).upstroke(spike_mv, TRIGGER, rate_hz)
    (take_off,) = upstroke.passing(spike_mv, upstroke.take_off_v_per_s, upstroke.finest_ms)
    take_off = float(np.nan_to_num(take_off, nan=upstroke.start))
    quiet_end = _end_of_quiet(drives, len(spikes), take_off)
    feet = _noisy_feet(_some_spikes_mv(recording, spikes, drives), spike_mv, quiet_end)
    mean_noise = Noise(feet / np.sqrt(len(spikes)))
    return MeanSpike(
        vm_mv=spike_mv + charging_mv,
        spike_mv=spike_mv,
        upstroke=upstroke,
        take_off=take_off,
        threshold=find_thresholds(Draws.alone(spike_mv), upstroke, mean_noise, method)[0],
        noise=Noise(feet),
        mean_noise=mean_noise,
        rate_hz=rate_hz,
    )


def _some_spikes_mv(recording: Recording, spikes: Spikes, drives: dict[int, Drive]) -> Array:
    """A row for each of some spikes, without the drive of its pulse."""
    rows = []
    for index in _some_of(range(len(spikes))):
        drive = drives.get(index, UNDRIVEN)
        rows.append(trace_of(recording, spikes, index) - drive.drop_mv - drive.charging_mv)
    return np.array(rows)


def _end_of_quiet(drives: dict[int, Drive], n_spikes: int, take_off: float) -> int:
    """The index up to which Vm shows its noise. Taking a pulse out takes the noise out with it."""
    pulse_starts = [drive.pulse.start for drive in drives.values() if drive.pulse]
    if len(pulse_starts) > n_spikes / 2:
        return min(pulse_starts)
    return int(take_off) - _QUIET_GAP


def _noisy_feet(spikes_mv: Array, mean_mv: Array, end: int) -> Array:
    """The noise in each row's quiet stretch before index `end`."""
    if len(spikes_mv) > 2:  # the mean of fewer holds too much of each one's noise
        spikes_mv = spikes_mv - mean_mv
    feet = spikes_mv[:, max(0, end - _QUIET) :][:, :_QUIET]
    powers = np.vander(np.linspace(-1, 1, _QUIET), 4)  # a cubic follows the spike's approach
    feet -= feet @ np.linalg.pinv(powers).T @ powers.T
    return feet


def trace_of(recording: Recording, spikes: Spikes, index: int) -> Array:
    """One spike on the common time axis; beyond its sweep, the sweep's end values repeat."""
    positions = detections_of(spikes).trigger[index] + _TIME_MS * recording.rate_hz / 1e3
    sweep_start, sweep_stop = recording.sweep_edges[spikes.sweep[index] :][:2]
    start = max(sweep_start, int(positions[0]) - 4)  # interpolation needs a few samples more
    stop = min(sweep_stop, int(positions[-1]) + 5)
    return interpolate(spikes.vm.values(start, stop), positions - start)
