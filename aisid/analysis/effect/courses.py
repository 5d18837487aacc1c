"""Measure each condition in the same way, and follow each measure through time.

Smoothing and levels are chosen once, on the baseline: chosen anew, they would differ by chance, and
that would pass for an effect. A bin of a few spikes is too noisy to measure alone, so its value
is found from how the condition's own changes when it is left out (the jackknife).
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from aisid.analysis.effect.conditions import Condition
from aisid.analysis.effect.drift import Course
from aisid.analysis.resampling import Draws, jackknife_weights
from aisid.analysis.signal import STEP_MS, crossings, smooth_part, standard_error
from aisid.analysis.site.events import EVENT_SD, ONSET_SHARE, measure_field, search_span
from aisid.analysis.site.intruders import intruder_checks
from aisid.analysis.site.landmarks import Landmarks, find_landmarks, vm_noise
from aisid.analysis.site.survey import spike_checks
from aisid.analysis.spikes.channels import UNCALIBRATED
from aisid.analysis.spikes.checking import withheld
from aisid.analysis.spikes.own_spike import Drive
from aisid.analysis.spikes.single_spikes import component_peaks
from aisid.analysis.spikes.threshold import smoothing_ms
from aisid.data.checks.check import Check
from aisid.data.result import Array
from aisid.options import Method

UNITS = {
    "sink_uv": "µV",
    "sink_onset_us": "µs",
    "threshold_mv": "mV",
    "half_width_ms": "ms",
    "is_component_mv_per_ms2": "mV/ms²",
    "sd_component_mv_per_ms2": "mV/ms²",
    "firing_hz": "Hz",
}
_OF_THE_SINK = ("sink_uv", "sink_onset_us")
_OF_THE_COMPONENTS = ("is_component_mv_per_ms2", "sd_component_mv_per_ms2")
_SLOPE_MS = 0.05  # as for any threshold by dV/dt


@dataclass(frozen=True, kw_only=True, eq=False)
class Measured:
    """What a condition shows, when it is measured as the baseline was."""

    condition: Condition
    courses: dict[str, Course]  # by the names in `UNITS`, and in their order
    missing: dict[str, str]  # why a measure has no course
    checks: list[Check]
    threshold_position: float  # in the condition's average
    # By the chosen method, on this condition alone; NaN if its method is not the baseline's.
    threshold_by_method_mv: float


class Yardstick:
    """The choices that the baseline makes for all conditions."""

    def __init__(self, baseline: Condition, method: Method, *, with_lfp: bool) -> None:
        blocks = baseline.blocks
        weights = _plain_weights(baseline)
        self._method = method
        self.marks = find_landmarks(blocks, weights, method)
        self._noise = vm_noise(blocks)
        self._bend_ms = smoothing_ms(blocks.spike_mv, self.marks.upstroke, self._noise)
        # dV/dt follows a change of threshold more steadily; the chosen method gives the level.
        (take_off_mv,) = self._take_off_mv(blocks.mean_vm[None], blocks.drive, self.marks)
        self._above_mv = self.marks.threshold.mv.estimate - take_off_mv
        self._sink = None
        self.checks: list[Check] = []
        if with_lfp:
            field = measure_field(blocks, self.marks, weights)
            self._sink = field.sink
            self.checks = intruder_checks(blocks, self.marks, field, has_reference=False)

    def measure(self, condition: Condition) -> Measured:
        measured = self._measure(condition)
        if condition.blocks.vm_unit != UNCALIBRATED:
            return measured
        courses = {name: each for name, each in measured.courses.items() if "mV" not in UNITS[name]}
        return replace(measured, courses=courses)

    def _measure(self, condition: Condition) -> Measured:
        marks = find_landmarks(condition.blocks, _plain_weights(condition), self._method)
        drive = condition.blocks.drive
        weights = jackknife_weights(condition.bins.counts)
        vm = weights @ condition.bins.vm
        threshold_mv = Draws(self._take_off_mv(vm.stacked, drive, marks) + self._above_mv)
        threshold = Draws(crossings(vm.stacked, threshold_mv.stacked, marks.upstroke.peak))
        draws = {
            "threshold_mv": threshold_mv,
            "half_width_ms": _half_width_ms(vm, threshold_mv, marks),
            **self._components(vm - drive.charging_mv, marks),
            **self._of_the_sink(condition, weights, marks, threshold=threshold),
        }
        checks = spike_checks(condition.blocks, marks)
        courses = _courses(condition, draws, spoilt=withheld(checks))
        missing = {name: self._why_not(name) for name in UNITS if name not in courses}
        return Measured(
            condition=condition,
            courses=courses,
            missing=missing | withheld(checks),
            checks=checks,
            threshold_position=float(np.nan_to_num(threshold.estimate, nan=marks.take_off)),
            threshold_by_method_mv=self._threshold_by_method_mv(marks),
        )

    def _threshold_by_method_mv(self, marks: Landmarks) -> float:
        if marks.threshold.method != self.marks.threshold.method:
            return np.nan
        return marks.threshold.mv.estimate

    def _why_not(self, name: str) -> str:
        if name in _OF_THE_SINK and self._sink is None:
            return "there is no LFP"
        if name in _OF_THE_SINK:
            return "no sink reaches 5 SD"
        if name in _OF_THE_COMPONENTS:
            return "the upstroke shows one component only"
        return "the spike shows no take-off"

    def _take_off_mv(self, rows_mv: Array, drive: Drive, marks: Landmarks) -> Array:
        """Vm where each row's dV/dt passes the level at which the baseline's spike takes off."""
        level = self.marks.upstroke.take_off_v_per_s
        sigma_ms = max(_SLOPE_MS, self.marks.upstroke.finest_ms)
        positions = marks.upstroke.passing(rows_mv - drive.charging_mv, level, sigma_ms)
        samples = np.arange(rows_mv.shape[1])
        pairs = zip(positions, rows_mv, strict=True)
        return np.array([np.interp(position, samples, row) for position, row in pairs])

    def _components(self, vm: Draws, marks: Landmarks) -> dict[str, Draws]:
        """The peaks of d²V/dt² that the upstroke shows. Each draw's lies near the estimate's."""
        start, stop = marks.upstroke.start, marks.upstroke.fastest + 1
        bends = Draws(smooth_part(vm.stacked, start, stop, self._bend_ms, 2))
        tops = component_peaks(bends.estimate, self._noise.sd(self._bend_ms, 2))
        reach = round(self._bend_ms / STEP_MS)
        return {
            name: Draws(bends.stacked[:, max(0, top - reach) : top + reach + 1].max(axis=1))
            for name, top in zip(_OF_THE_COMPONENTS, tops, strict=False)
        }

    def _of_the_sink(
        self, condition: Condition, weights: Draws, marks: Landmarks, *, threshold: Draws
    ) -> dict[str, Draws]:
        """Follow the baseline's sink. If a drug has abolished it, take the LFP at its old time."""
        if not (self._sink and self._sink.seen):
            return {}
        sigma_ms = self._sink.sigma_ms
        start, stop = search_span(marks, condition.bins.lfp.shape[1])
        lfp_uv = weights @ condition.bins.lfp
        depth_uv = Draws(-smooth_part(lfp_uv.stacked, start, stop, sigma_ms))
        noise_uv = standard_error(smooth_part(condition.blocks.lfp, start, stop, sigma_ms))

        after_take_off = self._sink.peak_ms.estimate / STEP_MS - self.marks.take_off
        old_top = int(np.clip(round(marks.take_off + after_take_off) - start, 0, stop - start - 1))
        # A trough more than a spike's rise away is another event, such as the repolarisation's.
        reach = max(marks.upstroke.peak - marks.take_off, 3 * sigma_ms / STEP_MS)
        is_near = np.abs(np.arange(stop - start) - old_top) <= reach
        top = int(np.where(is_near, depth_uv.estimate, -np.inf).argmax())
        deepest_uv = depth_uv.at(top)
        if deepest_uv.estimate < EVENT_SD * noise_uv:
            return {"sink_uv": -depth_uv.at(old_top)}
        onset = Draws(start + crossings(depth_uv.stacked, ONSET_SHARE * deepest_uv.stacked, top))
        return {"sink_uv": -deepest_uv, "sink_onset_us": (onset - threshold) * (1e3 * STEP_MS)}


def _plain_weights(condition: Condition) -> Draws:
    """The weights of the plain mean. They are their own resample, for the steps that expect one."""
    shares = condition.blocks.counts / condition.blocks.n_spikes
    return Draws.of(shares, resamples=shares[None])


def _half_width_ms(vm: Draws, threshold_mv: Draws, marks: Landmarks) -> Draws:
    rows = vm.stacked
    peak = marks.upstroke.peak
    half_way = (threshold_mv.stacked + rows[:, peak]) / 2
    under = rows[:, peak:] < half_way[:, None]
    down = crossings(-rows, -half_way, peak + under.argmax(axis=1))
    up = crossings(rows, half_way, peak)
    return Draws((down - up) * STEP_MS)


def _courses(
    condition: Condition, draws: dict[str, Draws], *, spoilt: Collection[str]
) -> dict[str, Course]:
    """The course of each measure that has a value, unless a failed check has `spoilt` it."""
    counts = condition.bins.counts
    courses = {}
    for name in UNITS:
        if name == "firing_hz":
            courses[name] = condition.firing
        elif name in draws and name not in spoilt and np.isfinite(draws[name].estimate):
            values = _of_each_bin(draws[name], counts)
            courses[name] = Course(time_s=condition.time_s, value=values, weight=counts)
    return courses


def _of_each_bin(draws: Draws, counts: Array) -> Array:
    """Turn an estimate, and those without each bin, into values whose mean is that estimate."""
    if not draws.resamples.size or not np.isfinite(draws.resamples).all():
        return np.full(len(counts), draws.estimate)
    pulls = (draws.estimate - draws.resamples) * (counts.sum() - counts) / counts
    return draws.estimate + pulls - np.average(pulls, weights=counts)
