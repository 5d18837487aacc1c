"""Take a mean trace that another program has made, such as Clampfit, for an `Average`.

Its single spikes are gone, so its noise is judged from its baseline. Blocks are made up around the
trace with noise of that size and spectrum, and the later steps resample them as they do any others.
"""

from __future__ import annotations

import zlib
from dataclasses import replace

import numpy as np

from aisid.analysis.average.averaging import Averager
from aisid.analysis.average.blocks import BLOCKS, Blocks
from aisid.analysis.average.mean import Average
from aisid.analysis.signal import STEP_MS
from aisid.analysis.spikes.finding import Spikes, detections_of, require_spikes, sampled_at_hz
from aisid.analysis.spikes.upstroke import find_upstroke
from aisid.data.interpolation import interpolate
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array
from aisid.errors import InputError
from aisid.options import Options

_GUARD_MS = 0.7  # before take-off; the paper's earliest sink began 0.4 ms ahead
_LEAST_BASELINE_MS = 0.5  # a few independent values, at the 0.1 ms that events are smoothed over
_SPAN_MS = (-8.0, 10.0)  # around the trigger; beyond a shorter trace, Vm stays and the LFP is 0
_MS_FOR_A_BLOCK = 0.2  # of baseline: a short one knows its noise only as well as a few blocks would
_FEWEST_BLOCKS = 10  # as many as an interval needs
_FLAT_KHZ = 3.0  # below the low-pass filter of any rig that times spikes
_SMOOTHED_BINS = 5  # of the baseline's spectrum, each of which alone is as uncertain as it is large


def from_mean_trace(
    recording: Recording, spikes: Spikes, lfp: Channel, options: Options
) -> Average:
    """Make an average of a recording whose one spike is already a mean."""
    require_spikes(recording, spikes)
    if len(spikes) > 1:
        raise InputError(
            f"{recording.name} has {len(spikes)} spikes, and --averaged takes one mean spike. "
            "Leave the flag out, or choose the sweep that holds the mean with --sweeps."
        )
    averager = Averager(recording, spikes, options, clean=False)
    timing = averager.timing(lfp)
    rate_hz = sampled_at_hz(recording, spikes)
    sweep = _Sweep(recording, spikes, options.before_ms)
    time_ms = sweep.time_ms
    vm = sweep.resampled(spikes.vm, shift_ms=0)
    lfp_uv = sweep.resampled(lfp, shift_ms=timing.shift_ms) * averager.uv_per_mv

    baseline_end_ms = _take_off_ms(vm, time_ms, rate_hz) - _GUARD_MS
    baseline_ms = baseline_end_ms - sweep.first_ms
    if baseline_ms < _LEAST_BASELINE_MS:
        raise InputError(
            f"{recording.name} starts too near its spike to show its noise. Make the average "
            f"again with at least {_GUARD_MS + _LEAST_BASELINE_MS:g} ms before the threshold; "
            "5 ms is better."
        )
    quiet = (time_ms >= sweep.first_ms) & (time_ms <= baseline_end_ms)
    recorded = (time_ms >= sweep.first_ms) & (time_ms <= sweep.last_ms - timing.shift_ms)
    lfp_uv = np.where(recorded, lfp_uv - lfp_uv[quiet].mean(), 0)

    n_blocks = int(np.clip(baseline_ms / _MS_FOR_A_BLOCK, _FEWEST_BLOCKS, BLOCKS))
    shape = (n_blocks, len(time_ms))
    rng = np.random.default_rng(zlib.crc32(recording.source.sha256.encode()))
    blocks = Blocks(
        time_ms=time_ms,
        counts=np.ones(n_blocks, int),
        # A cubic takes the approach to threshold out of Vm's baseline, and a line the LFP's drift.
        vm=vm + _noise(vm[quiet], shape, rng, degree=3),
        lfp=lfp_uv + _noise(lfp_uv[quiet], shape, rng, degree=1),
        rate_hz=rate_hz,
        vm_unit=spikes.vm.unit,
        lfp_delay_us=timing.delay_us,
        made_up=True,
        patch=averager.patch,
    )
    average = averager.described(blocks, lfp, reasons=np.array([""], object), checks=timing.checks)
    note = (
        "This file is an average that was made elsewhere. Without its single spikes, the "
        "intervals are estimated from the noise of its baseline."
    )
    return replace(average, warnings=(*average.warnings, note))


class _Sweep:
    """The sweep that holds the mean spike. Its times count from the trigger."""

    def __init__(self, recording: Recording, spikes: Spikes, before_ms: float) -> None:
        self._per_ms = recording.rate_hz / 1e3
        self._trigger = float(detections_of(spikes).trigger[0])
        self._start, self._stop = recording.sweeps[spikes.sweep[0]]
        self.first_ms = max(-before_ms, (self._start - self._trigger) / self._per_ms)
        self.last_ms = (self._stop - 1 - self._trigger) / self._per_ms
        from_ms, to_ms = _SPAN_MS
        steps = np.arange(round(min(self.first_ms, from_ms) / STEP_MS), round(to_ms / STEP_MS))
        self.time_ms = steps * STEP_MS

    def resampled(self, channel: Channel, *, shift_ms: float) -> Array:
        """The channel's values `shift_ms` after each of `time_ms`."""
        positions = self._trigger - self._start + (self.time_ms + shift_ms) * self._per_ms
        inside = positions.clip(0, self._stop - self._start - 1)
        return interpolate(channel.values(self._start, self._stop), inside)


def _take_off_ms(vm: Array, time_ms: Array, rate_hz: float) -> float:
    trigger = int(np.searchsorted(time_ms, 0))
    upstroke = find_upstroke(vm, trigger, rate_hz)
    (take_off,) = upstroke.passing(vm, upstroke.take_off_v_per_s, upstroke.finest_ms)
    return time_ms[int(np.nan_to_num(take_off, nan=upstroke.start))]


def _noise(
    baseline: Array, shape: tuple[int, int], rng: np.random.Generator, *, degree: int
) -> Array:
    """Rows that add up to zero, and whose mean has a standard error like this baseline's noise.

    That noise is what a polynomial of this `degree` leaves of the baseline.
    """
    n_rows, length = shape
    width = len(baseline)
    axis = np.linspace(-1, 1, width)
    residual = baseline - np.polyval(np.polyfit(axis, baseline, degree), axis)
    power = np.interp(np.fft.rfftfreq(length), np.fft.rfftfreq(width), _spectrum(residual, degree))
    rows = np.fft.irfft(np.fft.rfft(rng.standard_normal(shape)) * np.sqrt(power), length)
    rows -= rows[:, :width].mean(axis=1, keepdims=True)  # the trace's zero is as uncertain
    rows -= rows.mean(axis=0)
    # The rows are scaled by what the same fit leaves of pieces that are as long as the baseline.
    pieces = rows[:, : length // width * width].reshape(-1, width).T
    left_of_pieces = pieces - np.vander(axis, degree + 1) @ np.polyfit(axis, pieces, degree)
    return rows * residual.std() * np.sqrt(n_rows - 1) / (left_of_pieces.std() or 1)


def _spectrum(residual: Array, degree: int) -> Array:
    """The smoothed power of a baseline's noise, from which a polynomial has been taken."""
    power = np.abs(np.fft.rfft(residual * np.hanning(len(residual) + 2)[1:-1])) ** 2
    # The fit has taken the slowest noise with it, so that is set to the slowest which is left.
    power[: 1 + degree] = power[1 + degree :][:_SMOOTHED_BINS].mean()
    padded = np.pad(power, _SMOOTHED_BINS // 2, "edge")
    power = np.convolve(padded, np.ones(_SMOOTHED_BINS), "valid")
    # A pipette's noise is white or pink, so a dip among the slow frequencies is mere chance.
    slow = np.fft.rfftfreq(len(residual), STEP_MS) <= _FLAT_KHZ
    power[slow] = np.maximum(power[slow], power[slow].mean())
    return power
