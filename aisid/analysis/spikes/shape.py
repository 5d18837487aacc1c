"""The shape of the somatic spike, from Vm alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.clipping import any_within, clipped_samples
from aisid.analysis.signal import STEP_MS
from aisid.analysis.spikes.channels import UNCALIBRATED, calibrated
from aisid.analysis.spikes.checking import jump_checks, timing_checks, voltage_checks, withheld
from aisid.analysis.spikes.finding import Spikes, detections_of, require_spikes
from aisid.analysis.spikes.mean_spike import TRIGGER, MeanSpike, find_drives, mean_spike, mean_trace
from aisid.analysis.spikes.own_spike import Drive
from aisid.analysis.spikes.single_spikes import UNITS, components, each_spike
from aisid.analysis.spikes.threshold import smoothing_ms
from aisid.data.checks.check import Check
from aisid.data.findings import Kind
from aisid.data.kinds import SpikesResult
from aisid.data.recording import Recording
from aisid.data.result import Array, Measure, Trace
from aisid.errors import check_choice
from aisid.options import Method

_COMPONENTS = ("is_component_mv_per_ms2", "sd_component_mv_per_ms2", "is_to_sd_us")
_NEED_THE_PEAK = ("peak_mv", "amplitude_mv", "half_width_ms", "fastest_decay_v_per_s")
_FEWEST_FOR_AN_INTERVAL = 6  # the order statistics of fewer spikes cannot reach 95%


class _Measured(NamedTuple):
    """Each measure of each spike, and for each measure the reason to give if no spike has it."""

    table: dict[str, Array]
    why_missing: dict[str, str]

    def withhold(self, name: str, which: Array | slice, why: str) -> None:
        """Blank one measure of some of the spikes."""
        self.table[name][which] = np.nan
        self.why_missing[name] = why

    def median(self, name: str) -> Measure:
        """The median of the spikes that have this measure, with its 95% interval."""
        column = self.table[name]
        values = np.sort(column[np.isfinite(column)])
        if not values.size:
            return Measure(None, UNITS[name], missing=self.why_missing[name])
        return Measure(float(np.median(values)), UNITS[name], _interval_of_median(values))


def spike_shape(
    recording: Recording, spikes: Spikes, *, threshold: Method = "third-derivative"
) -> SpikesResult:
    """Measure the shape of each somatic spike, and give the medians with their 95% intervals.

    The IS and SD components are second derivatives, so overall they come from the mean spike.

    Parameters
    ----------
    recording
        The recording in which the spikes were found. It needs no LFP.
    spikes
        Its spikes, from `find_spikes`.
    threshold
        How the threshold is found: "third-derivative", "dvdt" (where Vm rises at 10 V/s) or
        "phase-plane". Where the method finds none, dV/dt stands in, with a warning.

    Returns
    -------
    SpikesResult
        A result of the kind "spikes". Each measure's name ends in its unit. The table `spikes` has
        a row for each spike, and the trace `vm` is their mean.

    Raises
    ------
    InputError
        If there are no spikes, if they are from another recording, or if the method is unknown.

    Examples
    --------
    >>> import aisid
    >>> recording = aisid.read("cohort/simulated_01/steps.abf")
    >>> shape = aisid.spike_shape(recording, aisid.find_spikes(recording))
    >>> round(shape.threshold_mv.value), round(shape.half_width_ms.value, 1)
    (-41, 1.1)
    """
    check_choice("threshold", threshold, Method)
    require_spikes(recording, spikes)
    mean_mv = mean_trace(recording, spikes)
    drives = find_drives(recording, spikes, mean_mv)
    mean = mean_spike(recording, spikes, mean_mv, drives, threshold)
    measured = _Measured(
        table=each_spike(recording, spikes, drives, mean, threshold),
        why_missing=dict.fromkeys(UNITS, "the spikes show no take-off"),
    )

    checks = [_withhold_clipped(measured, spikes)]
    checks += timing_checks(mean.spike_mv, mean.take_off, mean.rate_hz)
    if spikes.vm.unit != UNCALIBRATED:
        checks += _withhold_implausible(measured, mean, spikes.settings["junction_mv"])
        for drive in drives.values():
            checks += jump_checks(drive)

    measures = {name: measured.median(name) for name in UNITS}
    measures["threshold_mv"] = _with_doubts(measures["threshold_mv"], mean, drives, len(spikes))
    measures |= _components_of_the_mean(mean)
    table = measured.table
    if spikes.vm.unit == UNCALIBRATED:
        table = {name: column for name, column in table.items() if "V" not in UNITS[name]}
    result = SpikesResult(
        kind=Kind.SPIKES,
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
        traces={"vm": _from_threshold(mean, spikes.vm.unit)},
        warnings=spikes.warnings + mean.threshold.warnings,
        settings={**spikes.settings, "threshold": threshold},
        inputs=(recording.source,),
    )
    return result.with_checks([*spikes.checks, *checks])


def _from_threshold(mean: MeanSpike, unit: str) -> Trace:
    """The mean spike, with time 0 at its threshold, or at its trigger if it has none."""
    start_ms = -float(np.nan_to_num(mean.threshold.position.estimate, nan=TRIGGER)) * STEP_MS
    return Trace(mean.vm_mv.astype(np.float32), unit, start_ms, STEP_MS)


def _withhold_clipped(measured: _Measured, spikes: Spikes) -> Check:
    """Blank the measures that need the peak, in the spikes whose peaks are clipped."""
    is_clipped = any_within(clipped_samples(spikes.vm), detections_of(spikes).peak - 1, 3)
    if is_clipped.any():
        for name in _NEED_THE_PEAK:
            measured.withhold(name, is_clipped, "the spikes are clipped")
    return Check.of("clipped_peaks", is_clipped.sum(), n_spikes=len(spikes))


def _withhold_implausible(measured: _Measured, mean: MeanSpike, junction_mv: float) -> list[Check]:
    """Blank the voltages that cannot be the cell's: of single spikes, or of all of them."""
    peaks_mv = measured.table["peak_mv"]
    checks = voltage_checks(
        mean.vm_mv,
        mean.take_off,
        threshold_mv=measured.median("threshold_mv").value or np.nan,
        peak_mv=np.max(peaks_mv[np.isfinite(peaks_mv)], initial=mean.vm_mv.max()),
        junction_mv=junction_mv,
    )
    for check in checks:
        spoiled: Array | slice = slice(None)
        if check.name == "spike_peak":
            spoiled = peaks_mv > check.limit
        for name, why in withheld([check]).items():
            measured.withhold(name, spoiled, why)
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
    found = components(mean.spike_mv, mean.upstroke, sigma_ms, mean.mean_noise)
    if not found:
        why = "the upstroke shows one component only"
        return {name: Measure(None, UNITS[name], missing=why) for name in _COMPONENTS}
    return {name: Measure(found[name], UNITS[name]) for name in _COMPONENTS}


def _interval_of_median(ordered: Array) -> tuple[float, float] | None:
    """The 95% interval of the median of sorted values, from their order statistics."""
    count = len(ordered)
    if count < _FEWEST_FOR_AN_INTERVAL:
        return None
    outside = max(0, int((count - 1.96 * np.sqrt(count) - 1) / 2))
    return ordered[outside], ordered[-1 - outside]
