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
_FEWEST_BLOCKS, _MS_FOR_A_BLOCK = 10, 0.2  # a short baseline knows its noise as few blocks would
_FLAT_KHZ = 3.0  # below the low-pass filter of any rig that times spikes
_SMOOTHED_BINS = 5  # of the baseline's spectrum, each of which alone is as uncertain as it is large


def from_mean_trace(recording: Recording, spikes: Spikes, lfp: Channel, o: Options) -> Average:
    require_spikes(recording, spikes)
    if len(spikes) > 1:
        raise InputError(
            f"{recording.name} has {len(spikes)} spikes, and --averaged takes one mean spike. "
            "Leave the flag out, or choose the sweep that holds the mean with --sweeps."
        )
    averager = Averager(recording, spikes, o, clean=False)
    per_ms, trigger = recording.rate_hz / 1e3, float(detections_of(spikes).trigger[0])
    start, stop = recording.sweeps[spikes.sweep[0]]
    first_ms = max(-o.before_ms, (start - trigger) / per_ms)
    steps = np.arange(round(min(first_ms, _SPAN_MS[0]) / STEP_MS), round(_SPAN_MS[1] / STEP_MS))
    time_ms = steps * STEP_MS

    def resampled(channel: Channel, shift_ms: float) -> Array:
        positions = trigger - start + (time_ms + shift_ms) * per_ms
        return interpolate(channel.values(start, stop), positions.clip(0, stop - start - 1))

    delay_us, shift_ms, checks = averager.timing(lfp)
    vm, lfp_uv = resampled(spikes.vm, 0), resampled(lfp, shift_ms) * (-1e3 if o.invert_lfp else 1e3)
    rate_hz = sampled_at_hz(recording, spikes)
    upstroke = find_upstroke(vm, int(-steps[0]), rate_hz)
    (take_off,) = upstroke.passing(vm, upstroke.take_off_v_per_s, upstroke.finest_ms)
    end_ms = time_ms[int(np.nan_to_num(take_off, nan=upstroke.start))] - _GUARD_MS
    if end_ms - first_ms < _LEAST_BASELINE_MS:
        raise InputError(
            f"{recording.name} starts too near its spike to show its noise. Average at least "
            f"{_GUARD_MS + _LEAST_BASELINE_MS:g} ms before the threshold, and better 5."
        )
    quiet = (time_ms >= first_ms) & (time_ms <= end_ms)
    recorded = (time_ms >= first_ms) & (time_ms <= (stop - 1 - trigger) / per_ms - shift_ms)
    lfp_uv = np.where(recorded, lfp_uv - lfp_uv[quiet].mean(), 0)
    n = int(np.clip((end_ms - first_ms) / _MS_FOR_A_BLOCK, _FEWEST_BLOCKS, BLOCKS))
    rng = np.random.default_rng(zlib.crc32(recording.source.sha256.encode()))
    # A cubic takes the approach to threshold out of Vm's baseline, and a line the LFP's drift.
    vm = vm + _noise(vm[quiet], 3, n, len(vm), rng)
    lfp_uv = lfp_uv + _noise(lfp_uv[quiet], 1, n, len(lfp_uv), rng)
    counts, unit = np.ones(n, int), spikes.vm.unit
    blocks = Blocks(time_ms, counts, vm, lfp_uv, rate_hz, unit, None, delay_us, made_up=True)
    made = averager.described(blocks, lfp, np.array([""], object), checks)
    note = "This is an average from elsewhere, so its intervals rest on its baseline's noise."
    return replace(made, warnings=(*made.warnings, note))


def _noise(baseline: Array, degree: int, n: int, length: int, rng: np.random.Generator) -> Array:
    """Rows that add up to zero, and whose mean has a standard error like this baseline's noise."""
    at = np.linspace(-1, 1, len(baseline))
    residual = baseline - np.polyval(np.polyfit(at, baseline, degree), at)
    power = np.abs(np.fft.rfft(residual * np.hanning(len(residual) + 2)[1:-1])) ** 2
    # The fit has taken the slowest noise with it, so that is set to the slowest which is left.
    power[: 1 + degree] = power[1 + degree :][:_SMOOTHED_BINS].mean()
    power = np.convolve(
        np.pad(power, _SMOOTHED_BINS // 2, "edge"), np.ones(_SMOOTHED_BINS), "valid"
    )
    # A pipette's noise is white or pink, so a dip among the slow frequencies is mere chance.
    slow = np.fft.rfftfreq(len(residual), STEP_MS) <= _FLAT_KHZ
    power[slow] = np.maximum(power[slow], power[slow].mean())
    shape = np.interp(np.fft.rfftfreq(length), np.fft.rfftfreq(len(residual)), power)
    rows = np.fft.irfft(np.fft.rfft(rng.standard_normal((n, length))) * np.sqrt(shape), length)
    rows -= rows[:, : len(at)].mean(axis=1, keepdims=True)  # the trace's zero is as uncertain
    rows -= rows.mean(axis=0)
    pieces = rows[:, : length // len(at) * len(at)].reshape(-1, len(at)).T
    alike = pieces - np.vander(at, degree + 1) @ np.polyfit(at, pieces, degree)
    return rows * residual.std() * np.sqrt(n - 1) / (alike.std() or 1)
