"""Measure the shape of each single spike."""

from __future__ import annotations

import numpy as np

from aisid.analysis.signal import STEP_MS, Noise, crossing, peaks, smooth, smooth_part, summit
from aisid.analysis.spikes.examining import first_true
from aisid.analysis.spikes.finding import Spikes, among_all, detections_of
from aisid.analysis.spikes.mean_spike import TRIGGER, UNDRIVEN, MeanSpike, trace_of
from aisid.analysis.spikes.own_spike import Drive
from aisid.analysis.spikes.threshold import Guide, smoothing_ms
from aisid.analysis.spikes.upstroke import Upstroke
from aisid.data.recording import Recording
from aisid.data.result import Array
from aisid.options import Method

UNITS = {
    "threshold_mv": "mV",
    "peak_mv": "mV",
    "amplitude_mv": "mV",
    "half_width_ms": "ms",
    "fastest_rise_v_per_s": "V/s",
    "fastest_decay_v_per_s": "V/s",
    "is_component_mv_per_ms2": "mV/ms²",
    "sd_component_mv_per_ms2": "mV/ms²",
    "is_to_sd_us": "µs",
    "ahp_mv": "mV",
    "ahp_time_ms": "ms",
}
_AHP_MS = 50.0  # takes in the fast and the medium after-hyperpolarisation
_AHP_SMOOTHING_MS = 0.3  # so that the trough is the cell's, and not that of the noise


def each_spike(
    recording: Recording, spikes: Spikes, drives: dict[int, Drive], mean: MeanSpike, method: Method
) -> dict[str, Array]:
    """A column for each measure, with NaN where a spike lacks it."""
    guide = Guide(
        mean.spike_mv, mean.upstroke, usual=mean.threshold, asked=method, noise=mean.noise
    )
    rows = []
    for index in range(len(spikes)):
        drive = drives.get(index, UNDRIVEN)
        vm_mv = trace_of(recording, spikes, index) - drive.drop_mv
        spike_mv = vm_mv - drive.charging_mv
        upstroke = drive.upstroke(spike_mv, TRIGGER, mean.rate_hz)
        threshold_mv = guide.threshold_mv(spike_mv, upstroke)
        if drive.pulse is not None:
            position = crossing(spike_mv, threshold_mv, upstroke.fastest)
            threshold_mv += float(drive.charged_mv(position or np.nan))
        sigma_ms = smoothing_ms(spike_mv, upstroke, mean.noise)
        row = _shape(vm_mv, upstroke, threshold_mv, sigma_ms=sigma_ms, rate_hz=mean.rate_hz)
        row |= components(spike_mv, upstroke, sigma_ms, mean.noise)
        row |= _after_hyperpolarisation(recording, spikes, index, threshold_mv)
        rows.append(row)
    return {name: _column(rows, name) for name in UNITS}


def _column(rows: list[dict[str, float]], name: str) -> Array:
    return np.array([row.get(name, np.nan) for row in rows])


def _shape(
    vm_mv: Array, upstroke: Upstroke, threshold_mv: float, *, sigma_ms: float, rate_hz: float
) -> dict[str, float]:
    """The heights, the width and the slopes of one spike. Its threshold may be NaN."""
    # A quarter of the third derivative's smoothing takes under 1% off the peak of a slope.
    slope = smooth(vm_mv, max(sigma_ms / 4, 250 / rate_hz, STEP_MS), 1)
    peak = upstroke.peak
    peak_mv = vm_mv[peak]
    foot_mv = vm_mv[upstroke.start] if np.isnan(threshold_mv) else threshold_mv
    half_way_mv = (peak_mv + foot_mv) / 2
    down = min(peak + first_true(vm_mv[peak:] < half_way_mv), len(vm_mv) - 1)
    rises = crossing(vm_mv, half_way_mv, peak)
    falls = crossing(-vm_mv, -half_way_mv, down)
    half_width_ms = np.nan
    if np.isfinite(threshold_mv) and rises is not None and falls is not None:
        half_width_ms = (falls - rises) * STEP_MS
    return {
        "threshold_mv": threshold_mv,
        "peak_mv": peak_mv,
        "amplitude_mv": peak_mv - threshold_mv,
        "half_width_ms": half_width_ms,
        "fastest_rise_v_per_s": slope[(upstroke.start + upstroke.fastest) // 2 : peak + 1].max(),
        "fastest_decay_v_per_s": slope[peak : 2 * down - peak + 1].min(),
    }


def component_peaks(bend: Array, noise_sd: float) -> list[int]:
    """The first and last peaks of d²V/dt² on the rise, if a dip of 5 SD lies between them."""
    # A fiftieth of the largest peak is more than the ripple that interpolation leaves.
    least = max(5 * noise_sd, bend.max() / 50)
    tops = peaks(bend, least)
    if len(tops) < 2:
        return []
    first, last = tops[0], tops[-1]
    if bend[last] - bend[first:last].min() >= least:
        return [first, last]
    return []


def components(
    spike_mv: Array, upstroke: Upstroke, sigma_ms: float, noise: Noise
) -> dict[str, float]:
    """The IS and SD components of one upstroke, or nothing if it shows only one."""
    bend = smooth_part(spike_mv, upstroke.start, upstroke.fastest + 1, sigma_ms, 2)
    tops = component_peaks(bend, noise.sd(sigma_ms, 2))
    if not tops:
        return {}
    first, last = tops
    return {
        "is_component_mv_per_ms2": bend[first],
        "sd_component_mv_per_ms2": bend[last],
        "is_to_sd_us": (summit(bend, last) - summit(bend, first)) * STEP_MS * 1e3,
    }


def _after_hyperpolarisation(
    recording: Recording, spikes: Spikes, index: int, threshold_mv: float
) -> dict[str, float]:
    """The lowest Vm before the next spike, from threshold, and its time from the peak."""
    per_ms = recording.rate_hz / 1e3
    peak = int(detections_of(spikes).peak[index])
    end = min(peak + _AHP_MS * per_ms, recording.sweep_edges[spikes.sweep[index] + 1])
    every, indices = among_all(spikes)
    following = indices[index] + 1
    if following < len(every):
        end = min(end, detections_of(every).peak[following])
    tail_mv = spikes.vm.values(peak, int(end))
    width = max(1, min(round(_AHP_SMOOTHING_MS * per_ms), len(tail_mv)))
    level_mv = np.convolve(tail_mv, np.ones(width) / width, "valid")
    trough_ms = (level_mv.argmin() + (width - 1) / 2) / per_ms
    return {"ahp_mv": level_mv.min() - threshold_mv, "ahp_time_ms": trough_ms}
