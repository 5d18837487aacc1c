"""The shape of the somatic spike, from Vm alone."""

from __future__ import annotations

import numpy as np

from aisid.analysis.clipping import clipped_spans
from aisid.analysis.signal import STEP_MS, Noise, crossing, peaks, smooth, smooth_part, summit
from aisid.analysis.spikes.channels import UNCALIBRATED, calibrated
from aisid.analysis.spikes.finding import (
    Spikes,
    among_all,
    detections_of,
    require_spikes,
    sampled_at_hz,
)
from aisid.analysis.spikes.threshold import Guide, find_thresholds, smoothing_ms
from aisid.analysis.spikes.upstroke import Upstroke, find_upstroke, upstroke_warnings
from aisid.data.interpolation import interpolate
from aisid.data.recording import Recording
from aisid.data.result import Array, Measure, Result, Trace
from aisid.errors import check_choice
from aisid.options import Method

_UNITS = {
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
_COMPONENTS = ("is_component_mv_per_ms2", "sd_component_mv_per_ms2", "is_to_sd_us")
# Around the trigger: room for the foot and some noise before it, and for the widest spike after.
_TIME_MS = np.arange(-600, 1500) * STEP_MS
_TRIGGER = 600
# Vm's noise is taken from 2 ms that end 0.4 ms before take-off, in some 50 spikes.
_QUIET, _QUIET_GAP, _NOISE_SPIKES = 200, 40, 50
_AHP_MS = 50.0  # takes in the fast and the medium after-hyperpolarisation


def spike_shape(
    recording: Recording, spikes: Spikes, *, threshold: Method = "third-derivative"
) -> Result:
    """Measure each spike (table `spikes`) and give the medians, with their 95% intervals.

    The IS and SD components are second derivatives, so overall they come from the mean spike.
    """
    check_choice("threshold", threshold, Method)
    require_spikes(recording, spikes)
    rate_hz, indices = sampled_at_hz(recording, spikes), range(len(spikes))
    mean = sum((_trace(recording, spikes, i) for i in indices), 0 * _TIME_MS) / len(spikes)
    some = indices[:: max(1, len(spikes) // _NOISE_SPIKES)]
    traces = np.array([_trace(recording, spikes, i) for i in some])
    upstroke = find_upstroke(mean, _TRIGGER, rate_hz)
    (take_off,) = upstroke.passing(mean, upstroke.take_off_v_per_s, upstroke.finest_ms)
    end = max(_QUIET, int(np.nan_to_num(take_off, nan=upstroke.start)) - _QUIET_GAP)
    feet = (traces - mean * (len(spikes) > 2))[:, end - _QUIET : end]
    powers = np.vander(np.linspace(-1, 1, _QUIET), 4)  # a cubic follows the spike's approach
    feet -= feet @ np.linalg.pinv(powers).T @ powers.T
    noise, mean_noise = Noise(feet), Noise(feet / np.sqrt(len(spikes)))
    usual, _ = find_thresholds(mean[None], upstroke, mean_noise, threshold)
    single = Guide(mean, upstroke, usual, threshold, noise)
    rows = []
    for i in indices:
        trace = _trace(recording, spikes, i)
        own = find_upstroke(trace, _TRIGGER, rate_hz)
        sigma_ms = smoothing_ms(trace, own, noise)
        row = _shape(trace, own, single.threshold_mv(trace, own), sigma_ms, rate_hz)
        row |= _components(trace, own, sigma_ms, noise)
        rows.append(row | _after_hyperpolarisation(recording, spikes, i, row["threshold_mv"]))
    table = {name: np.array([row.get(name, np.nan) for row in rows]) for name in _UNITS}

    warnings = spikes.warnings + usual.warnings + upstroke_warnings(mean, _TRIGGER, rate_hz)
    clipped = clipped_spans(spikes.vm, detections_of(spikes).peak - 1, 3)
    missing = dict.fromkeys(_UNITS, "the spikes show no take-off")
    if clipped.any():
        warnings += (
            f"{clipped.sum()} of {len(spikes)} spikes are clipped, so their peak and width are "
            "unknown. Lower the gain of the Vm channel.",
        )
        for name in ("peak_mv", "amplitude_mv", "half_width_ms", "fastest_decay_v_per_s"):
            table[name][clipped], missing[name] = np.nan, "the spikes are clipped"
    measures = {name: _median(table[name], _UNITS[name], missing[name]) for name in _UNITS}
    measures["threshold_mv"] = usual.with_doubt(measures["threshold_mv"])
    components = _components(mean, upstroke, smoothing_ms(mean, upstroke, mean_noise), mean_noise)
    for name in _COMPONENTS:
        why = "" if components else "the upstroke shows one component only"
        measures[name] = Measure(components.get(name), _UNITS[name], missing=why)
    if spikes.vm.unit == UNCALIBRATED:
        table = {name: column for name, column in table.items() if "V" not in _UNITS[name]}
    start_ms = -float(np.nan_to_num(usual.position[0], nan=_TRIGGER)) * STEP_MS
    return Result(
        kind="spikes",
        label=recording.label,
        findings={"threshold_method": usual.method},
        measures={
            "n_spikes": Measure(len(spikes)),
            **calibrated(measures, spikes.vm.unit),
            "n_uncounted": Measure(len(spikes.dropped["reason"])),
        },
        tables={
            "spikes": {"sweep": spikes.sweep, "time_s": spikes.time_s, **table},
            "uncounted": spikes.dropped,
        },
        traces={"vm": Trace(mean.astype(np.float32), spikes.vm.unit, start_ms, STEP_MS)},
        warnings=warnings,
        settings={**spikes.settings, "threshold": threshold},
        inputs=(recording.source,),
    ).with_checks(spikes.checks)


def _trace(recording: Recording, spikes: Spikes, i: int) -> Array:
    """One spike on the common time axis; beyond its sweep, the sweep's end values repeat."""
    positions = detections_of(spikes).trigger[i] + _TIME_MS * recording.rate_hz / 1e3
    first, last = recording.sweep_edges[spikes.sweep[i] :][:2]
    start, stop = max(first, int(positions[0]) - 4), min(last, int(positions[-1]) + 5)
    return interpolate(spikes.vm.values(start, stop), positions - start)


def _shape(
    trace: Array, up: Upstroke, threshold_mv: float, sigma_ms: float, rate_hz: float
) -> dict[str, float]:
    # A quarter of the third derivative's smoothing takes under 1% off the peak of a slope.
    slope = smooth(trace, max(sigma_ms / 4, 250 / rate_hz, STEP_MS), 1)
    peak_mv = trace[up.peak]
    half_way = (peak_mv + (trace[up.start] if np.isnan(threshold_mv) else threshold_mv)) / 2
    under = np.flatnonzero(trace[up.peak :] < half_way)
    down = up.peak + int(under[0]) if under.size else len(trace) - 1
    rises, falls = crossing(trace, half_way, up.peak), crossing(-trace, -half_way, down)
    measurable = np.isfinite(threshold_mv) and rises is not None and falls is not None
    return {
        "threshold_mv": threshold_mv,
        "peak_mv": peak_mv,
        "amplitude_mv": peak_mv - threshold_mv,
        "half_width_ms": ((falls or 0) - (rises or 0)) * STEP_MS if measurable else np.nan,
        "fastest_rise_v_per_s": slope[(up.start + up.fastest) // 2 : up.peak + 1].max(),
        "fastest_decay_v_per_s": slope[up.peak : 2 * down - up.peak + 1].min(),
    }


def component_peaks(bend: Array, noise_sd: float) -> list[int]:
    """The first and last peaks of d²V/dt² on the rise, if a dip of 5 SD lies between them."""
    # A fiftieth of the largest peak is more than the ripple that interpolation leaves.
    least = max(5 * noise_sd, bend.max() / 50)
    tops = peaks(bend, least)
    apart = len(tops) > 1 and bend[tops[-1]] - bend[tops[0] : tops[-1]].min() >= least
    return [tops[0], tops[-1]] if apart else []


def _components(trace: Array, up: Upstroke, sigma_ms: float, noise: Noise) -> dict[str, float]:
    bend = smooth_part(trace, up.start, up.fastest + 1, sigma_ms, 2)
    if not (tops := component_peaks(bend, noise.sd(sigma_ms, 2))):
        return {}
    delay_us = (summit(bend, tops[-1]) - summit(bend, tops[0])) * STEP_MS * 1e3
    return dict(zip(_COMPONENTS, (bend[tops[0]], bend[tops[-1]], delay_us), strict=True))


def _after_hyperpolarisation(
    recording: Recording, spikes: Spikes, i: int, threshold_mv: float
) -> dict[str, float]:
    """The lowest Vm before the next spike, from threshold, and its time from the peak."""
    per_ms, peak = recording.rate_hz / 1e3, int(detections_of(spikes).peak[i])
    ends = [peak + _AHP_MS * per_ms, recording.sweep_edges[spikes.sweep[i] + 1]]
    every, indices = among_all(spikes)
    tail = spikes.vm.values(peak, int(min(*ends, *detections_of(every).peak[indices[i] + 1 :][:1])))
    width = max(1, min(round(0.3 * per_ms), len(tail)))  # the trough of the noise is not wanted
    level = np.convolve(tail, np.ones(width) / width, "valid")
    trough_ms = (level.argmin() + (width - 1) / 2) / per_ms
    return {"ahp_mv": level.min() - threshold_mv, "ahp_time_ms": trough_ms}


def _median(values: Array, unit: str, missing: str) -> Measure:
    """Return the median of the finite values, with its 95% interval.

    The interval comes from order statistics, which need six values to reach 95%.
    """
    values = np.sort(values[np.isfinite(values)])
    if not (n := len(values)):
        return Measure(None, unit, missing=missing)
    low = max(0, int((n - 1.96 * np.sqrt(n) - 1) / 2))
    return Measure(
        float(np.median(values)), unit, (values[low], values[-1 - low]) if n >= 6 else None
    )
