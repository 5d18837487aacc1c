"""Measure each condition in the same way, and follow each measure through time.

Smoothing and levels are chosen once, on the baseline: chosen anew, they would differ by chance, and
that would pass for an effect. A bin of a few spikes is too noisy to measure alone, so its value
is found from how the condition's own changes when it is left out (the jackknife).
"""

from __future__ import annotations

import numpy as np

from aisid.analysis.effect.conditions import Condition
from aisid.analysis.effect.drift import Course
from aisid.analysis.signal import STEP_MS, crossings, smooth_part, standard_error
from aisid.analysis.site.events import EVENT_SD, ONSET_SHARE, SEARCH_MS, measure_field
from aisid.analysis.site.intruders import intruder_checks
from aisid.analysis.site.landmarks import Landmarks, find_landmarks, vm_noise
from aisid.analysis.site.survey import spike_checks
from aisid.analysis.spikes.checking import withheld
from aisid.analysis.spikes.own_spike import Drive
from aisid.analysis.spikes.shape import component_peaks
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
_SLOPE_MS = 0.05  # as for any threshold by dV/dt


class Measured:
    """A condition's `courses` by name, why any are `missing`, and its threshold's position."""

    def __init__(self) -> None:
        self.courses: dict[str, Course] = {}
        self.missing: dict[str, str] = {}
        self.checks: list[Check] = []
        self.threshold = 0.0
        self.own_threshold_mv = np.nan  # by the chosen method, on this condition alone


class Yardstick:
    """The choices that the baseline makes for all conditions."""

    def __init__(self, baseline: Condition, method: Method, with_lfp: bool) -> None:
        self._method = method
        blocks, weights = baseline.blocks, _mean_twice(baseline)
        self.marks = marks = find_landmarks(blocks, weights, method)
        self._noise = vm_noise(blocks)
        self._bend_ms = smoothing_ms(blocks.spike_mv, marks.upstroke, self._noise)
        # dV/dt follows a change of threshold more steadily; the chosen method gives the level.
        take_off_mv = self._take_off_mv(blocks.mean_vm[None], blocks.drive, marks)[0]
        self._above_mv = marks.threshold.mv[0] - take_off_mv
        self._sink = None
        self.checks: list[Check] = []
        if with_lfp:
            field = measure_field(blocks, marks, weights)
            self._sink = field.sink
            self.checks = intruder_checks(blocks, marks, field, has_reference=False)

    def measure(self, condition: Condition) -> Measured:
        bins, made = condition.bins, Measured()
        marks = find_landmarks(condition.blocks, _mean_twice(condition), self._method)
        weights = bins.counts * np.vstack([np.ones(len(bins.counts)), 1 - np.eye(len(bins.counts))])
        weights = weights[: 1 + len(bins.counts) * (len(bins.counts) > 1)]
        weights /= weights.sum(axis=1, keepdims=True)
        vm, drive = weights @ bins.vm, condition.blocks.drive
        threshold_mv = self._take_off_mv(vm, drive, marks) + self._above_mv
        threshold = crossings(vm, threshold_mv, marks.upstroke.peak)
        draws = {"threshold_mv": threshold_mv, "half_width_ms": _width_ms(vm, threshold_mv, marks)}
        draws |= self._components(vm - drive.charging_mv, marks)
        draws |= self._of_the_sink(condition, weights, marks, threshold)
        made.checks = spike_checks(condition.blocks, marks)
        made.missing |= withheld(made.checks)
        for name in UNITS:
            if name == "firing_hz":
                made.courses[name] = condition.firing
            elif name in made.missing:
                continue
            elif np.isfinite(own := draws.get(name, np.array([np.nan])))[0]:
                made.courses[name] = Course(
                    condition.time_s, _of_each_bin(own, bins.counts), bins.counts
                )
            else:
                made.missing[name] = self._why_not(name)
        made.threshold = float(np.nan_to_num(threshold[0], nan=marks.take_off))
        if marks.threshold.method == self.marks.threshold.method:
            made.own_threshold_mv = marks.threshold.mv[0]
        return made

    def _why_not(self, name: str) -> str:
        if name.startswith("sink"):
            return "there is no LFP" if self._sink is None else "no sink reaches 5 SD"
        one = "component" in name
        return "the upstroke shows one component only" if one else "the spike shows no take-off"

    def _take_off_mv(self, vm: Array, drive: Drive, marks: Landmarks) -> Array:
        level = self.marks.upstroke.take_off_v_per_s
        sigma_ms = max(_SLOPE_MS, self.marks.upstroke.finest_ms)
        at = marks.upstroke.passing(vm - drive.charging_mv, level, sigma_ms)
        return np.array(
            [np.interp(x, np.arange(len(row)), row) for x, row in zip(at, vm, strict=True)]
        )

    def _components(self, vm: Array, marks: Landmarks) -> dict[str, Array]:
        up, reach = marks.upstroke, round(self._bend_ms / STEP_MS)
        bends = smooth_part(vm, up.start, up.fastest + 1, self._bend_ms, 2)
        tops = component_peaks(bends[0], self._noise.sd(self._bend_ms, 2))
        names = ("is_component_mv_per_ms2", "sd_component_mv_per_ms2")
        return {
            name: bends[:, max(0, top - reach) : top + reach + 1].max(axis=1)
            for name, top in zip(names, tops, strict=False)
        }

    def _of_the_sink(
        self, condition: Condition, weights: Array, marks: Landmarks, threshold: Array
    ) -> dict[str, Array]:
        """Follow the baseline's sink. If a drug has abolished it, take the LFP at its old time."""
        if not (self._sink and self._sink.seen):
            return {}
        sigma_ms, lfp = self._sink.sigma_ms, condition.bins.lfp
        start, stop = (
            int(np.clip(marks.take_off + ms / STEP_MS, 0, lfp.shape[1])) for ms in SEARCH_MS
        )
        rows = -smooth_part(weights @ lfp, start, stop, sigma_ms)
        noise = standard_error(smooth_part(condition.blocks.lfp, start, stop, sigma_ms))
        after_take_off = self._sink.peak_ms[0] / STEP_MS - self.marks.take_off
        old = int(np.clip(round(marks.take_off + after_take_off) - start, 0, stop - start - 1))
        # A trough more than a spike's rise away is another event, such as the repolarisation's.
        near = np.abs(np.arange(stop - start) - old) <= max(
            marks.upstroke.peak - marks.take_off, 3 * sigma_ms / STEP_MS
        )
        top = int(np.where(near, rows[0], -np.inf).argmax())
        if rows[0, top] < EVENT_SD * noise:
            return {"sink_uv": -rows[:, old]}
        onset = start + crossings(rows, ONSET_SHARE * rows[:, top], top)
        return {"sink_uv": -rows[:, top], "sink_onset_us": 1e3 * STEP_MS * (onset - threshold)}


def _mean_twice(condition: Condition) -> Array:
    """Weights for the steps that expect resamples after the estimate; none is needed here."""
    counts = condition.blocks.counts
    return np.tile(counts / counts.sum(), (2, 1))


def _width_ms(vm: Array, threshold_mv: Array, marks: Landmarks) -> Array:
    peak = marks.upstroke.peak
    half_way = (threshold_mv + vm[:, peak]) / 2
    under = vm[:, peak:] < half_way[:, None]
    down = crossings(-vm, -half_way, peak + under.argmax(axis=1))
    return (down - crossings(vm, half_way, peak)) * STEP_MS


def _of_each_bin(draws: Array, counts: Array) -> Array:
    """Turn an estimate, and those without each bin, into values whose mean is that estimate."""
    if len(draws) == 1 or not np.isfinite(draws).all():
        return np.full(len(counts), draws[0])
    pulls = (draws[0] - draws[1:]) * (counts.sum() - counts) / counts
    return draws[0] + pulls - np.average(pulls, weights=counts)
