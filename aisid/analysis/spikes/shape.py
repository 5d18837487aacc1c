"""The shape of the somatic spike, from Vm alone."""

from __future__ import annotations

import numpy as np

from aisid.analysis.clipping import any_within, clipped_samples
from aisid.analysis.signal import STEP_MS, Noise, crossing, peaks, smooth, smooth_part, summit
from aisid.analysis.spikes.channels import UNCALIBRATED, calibrated
from aisid.analysis.spikes.checking import jump_checks, timing_checks, voltage_checks, withheld
from aisid.analysis.spikes.finding import (
    Spikes,
    among_all,
    detections_of,
    require_spikes,
)
from aisid.analysis.spikes.mean_spike import (
    TRIGGER,
    UNDRIVEN,
    MeanSpike,
    find_drives,
    mean_spike,
    mean_trace,
    trace_of,
)
from aisid.analysis.spikes.own_spike import Drive
from aisid.analysis.spikes.threshold import Guide, smoothing_ms
from aisid.analysis.spikes.upstroke import Upstroke
from aisid.data.checks.check import Check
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
_NEED_THE_PEAK = ("peak_mv", "amplitude_mv", "half_width_ms", "fastest_decay_v_per_s")
_AHP_MS = 50.0  # takes in the fast and the medium after-hyperpolarisation


def spike_shape(
    recording: Recording, spikes: Spikes, *, threshold: Method = "third-derivative"
) -> Result:
    """Measure each spike (table `spikes`) and give the medians, with their 95% intervals.

    The IS and SD components are second derivatives, so overall they come from the mean spike.
    """
    check_choice("threshold", threshold, Method)
    require_spikes(recording, spikes)
    mean_mv = mean_trace(recording, spikes)
    drives = find_drives(recording, spikes, mean_mv)
    mean = mean_spike(recording, spikes, mean_mv, drives, threshold)
    table = _each_spike(recording, spikes, drives, mean, threshold)

    clipped = any_within(clipped_samples(spikes.vm), detections_of(spikes).peak - 1, 3)
    missing = dict.fromkeys(_UNITS, "the spikes show no take-off")
    for name in _NEED_THE_PEAK:
        table[name][clipped] = np.nan
        if clipped.any():
            missing[name] = "the spikes are clipped"
    checks = [Check.of("clipped_peaks", clipped.sum(), n_spikes=len(spikes))]
    checks += timing_checks(mean.spike_mv, mean.take_off, mean.rate_hz)
    if spikes.vm.unit != UNCALIBRATED:
        checks += _withhold_implausible(table, missing, mean, spikes.settings["junction_mv"])
        checks += [check for drive in drives.values() for check in jump_checks(drive)]

    measures = {name: _median(table[name], _UNITS[name], missing[name]) for name in _UNITS}
    measures["threshold_mv"] = _with_doubts(measures["threshold_mv"], mean, drives, len(spikes))
    measures |= _components_of_the_mean(mean)
    if spikes.vm.unit == UNCALIBRATED:
        table = {name: column for name, column in table.items() if "V" not in _UNITS[name]}
    start_ms = -float(np.nan_to_num(mean.threshold.position[0], nan=TRIGGER)) * STEP_MS
    result = Result(
        kind="spikes",
        label=recording.label,
        findings={"threshold_method": mean.threshold.method},
        measures={
            "n_spikes": Measure(len(spikes)),
            **calibrated(measures, spikes.vm.unit),
            "n_uncounted": Measure(len(spikes.dropped["reason"])),
        },
        tables={
            "spikes": {"sweep": spikes.sweep, "time_s": spikes.time_s, **table},
            "uncounted": spikes.dropped,
        },
        traces={"vm": Trace(mean.vm_mv.astype(np.float32), spikes.vm.unit, start_ms, STEP_MS)},
        warnings=spikes.warnings + mean.threshold.warnings,
        settings={**spikes.settings, "threshold": threshold},
        inputs=(recording.source,),
    )
    return result.with_checks([*spikes.checks, *checks])


def _each_spike(
    recording: Recording, spikes: Spikes, drives: dict[int, Drive], mean: MeanSpike, method: Method
) -> dict[str, Array]:
    guide = Guide(mean.spike_mv, mean.upstroke, mean.threshold, method, mean.noise)
    rows = []
    for i in range(len(spikes)):
        drive = drives.get(i, UNDRIVEN)
        vm_mv = trace_of(recording, spikes, i) - drive.drop_mv
        spike_mv = vm_mv - drive.charging_mv
        upstroke = drive.upstroke(spike_mv, TRIGGER, mean.rate_hz)
        threshold_mv = guide.threshold_mv(spike_mv, upstroke)
        if drive.pulse is not None:
            position = crossing(spike_mv, threshold_mv, upstroke.fastest)
            threshold_mv += float(drive.charged_mv(position or np.nan))
        sigma_ms = smoothing_ms(spike_mv, upstroke, mean.noise)
        row = _shape(vm_mv, upstroke, threshold_mv, sigma_ms, mean.rate_hz)
        row |= _components(spike_mv, upstroke, sigma_ms, mean.noise)
        rows.append(row | _after_hyperpolarisation(recording, spikes, i, threshold_mv))
    return {name: np.array([row.get(name, np.nan) for row in rows]) for name in _UNITS}


def _withhold_implausible(
    table: dict[str, Array], missing: dict[str, str], mean: MeanSpike, junction_mv: float
) -> list[Check]:
    """Blank the voltages that cannot be the cell's: of single spikes, or of all of them."""
    peaks_mv = table["peak_mv"]
    threshold_mv = _median(table["threshold_mv"], "mV", "").value
    highest_mv = np.max(peaks_mv[np.isfinite(peaks_mv)], initial=mean.vm_mv.max())
    checks = voltage_checks(
        mean.vm_mv,
        mean.take_off,
        threshold_mv=threshold_mv or np.nan,
        peak_mv=highest_mv,
        junction_mv=junction_mv,
    )
    too_high = peaks_mv > checks[0].limit
    for check in checks:
        for name, why in withheld([check]).items():
            table[name][too_high if check.name == "spike_peak" else slice(None)] = np.nan
            missing[name] = why
    return checks


def _with_doubts(
    threshold_mv: Measure, mean: MeanSpike, drives: dict[int, Drive], n_spikes: int
) -> Measure:
    """Widen the interval by the doubt about the method, and about a typical pulse's jump."""
    threshold = mean.threshold
    if len(drives) > n_spikes / 2:
        typical = sorted(drives.values(), key=lambda drive: drive.jump_mv)[len(drives) // 2]
        threshold = typical.on_the_membrane(threshold)
    return threshold.with_doubt(threshold_mv)


def _components_of_the_mean(mean: MeanSpike) -> dict[str, Measure]:
    sigma_ms = smoothing_ms(mean.spike_mv, mean.upstroke, mean.mean_noise)
    found = _components(mean.spike_mv, mean.upstroke, sigma_ms, mean.mean_noise)
    why = "" if found else "the upstroke shows one component only"
    return {name: Measure(found.get(name), _UNITS[name], missing=why) for name in _COMPONENTS}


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
