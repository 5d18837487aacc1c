"""Set each condition against the baseline. The effect has a result, and so has each condition."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aisid.analysis.effect import drift
from aisid.analysis.effect.conditions import Condition, Stretch, conditions
from aisid.analysis.effect.courses import UNITS, Measured, Yardstick
from aisid.analysis.effect.drift import Course
from aisid.analysis.resampling import FEWEST_SPIKES
from aisid.analysis.signal import STEP_MS
from aisid.analysis.site.measuring import mean_traces
from aisid.analysis.spikes.channels import UNCALIBRATED, calibrated
from aisid.data.result import Array, Measure, Result
from aisid.data.units import in_words, split_unit
from aisid.errors import listed
from aisid.options import Method

_METHODS_DIFFER_MV = 1.0  # more than the noise of any threshold from a few dozen spikes
# A drift that is continued over more than this many baselines leaves too little of any effect.
_FARTHEST = 4.0


def compare_conditions(parts: Sequence[Stretch], method: Method, about: Result) -> list[Result]:
    """The effect, then each condition. `about` supplies their names, tags and first warnings."""
    each = conditions(parts)
    averages = list({id(part.average): part.average for part in parts}.values())
    with_lfp, vm_unit = averages[0].settings["lfp"] is not None, each[0].blocks.vm_unit
    yardstick = Yardstick(each[0], method, with_lfp)
    measured = [yardstick.measure(condition) for condition in each]
    for own in measured if vm_unit == UNCALIBRATED else ():
        own.courses = {n: c for n, c in own.courses.items() if "mV" not in UNITS[n]}
    about = replace(
        about,
        settings={**averages[0].settings, **about.settings, "threshold": method},
        inputs=tuple(dict.fromkeys(source for average in averages for source in average.inputs)),
    )
    enough = [bool(condition.bins.counts.sum() >= FEWEST_SPIKES) for condition in each]
    changes: list[dict[str, Any]] = [
        {"condition": condition.name, "against": each[0].name, "measure": name}
        | _change(name, measured[0], own, enough[0] and sound)
        for condition, own, sound in list(zip(each, measured, enough, strict=True))[1:]
        for name in own.courses.keys() & measured[0].courses.keys()
    ]
    order = [condition.name for condition in each]
    changes.sort(key=lambda row: (order.index(row["condition"]), [*UNITS].index(row["measure"])))
    trends = [
        {"measure": name, "per_min": round(slope, 9), "low": low, "high": high}
        for name, course in measured[0].courses.items()
        if enough[0] and course.usable
        for slope, (low, high) in [drift.trend_per_min(course)]
    ]
    course = [
        {"condition": condition.name, "measure": name, "time_s": time_s, "value": value}
        for condition, own in zip(each, measured, strict=True)
        for name, values in own.courses.items()
        for time_s, value in zip(values.time_s, values.value, strict=True)
    ]
    spans = [span._asdict() for condition in each for span in condition.spans]
    dropped = [average.dropped for average in averages]
    warnings = [*about.warnings, *(w for average in averages for w in average.warnings)]
    warnings += [*yardstick.marks.threshold.warnings, *_doubts(each, measured)]
    summary = replace(
        about,
        kind="effect",
        findings={"baseline": each[0].name, "first_change": each[1].name},
        measures={
            "_change".join(split_unit(row["measure"])): Measure(
                row["difference"], UNITS[row["measure"]], _interval(row)
            )
            for row in changes
            if row["condition"] == each[1].name
        },
        tables={
            "changes": _columns(changes),
            "baseline_trends": _columns(trends),
            "spans": _columns(spans),
            "time_course": _columns(course),
            "dropped": {
                name: np.concatenate([own[name] for own in dropped]) for name in dropped[0]
            },
        },
        warnings=tuple(dict.fromkeys(warnings)),
    )
    summary = summary.with_checks(check for average in averages for check in average.checks)
    summary = summary.with_checks(check for condition in measured for check in condition.checks)
    summary = summary.with_checks(yardstick.checks)
    own_results = zip(each, measured, enough, strict=True)
    return [summary, *(_of_a_condition(about, *own, with_lfp) for own in own_results)]


def _change(name: str, baseline: Measured, later: Measured, enough: bool) -> dict[str, Any]:
    before, after = baseline.courses[name], later.courses[name]
    low, high = drift.change(before, after) if enough and _sound(before, after) else (np.nan,) * 2
    if name == "threshold_mv":  # the interval also holds the change by the chosen method alone
        other = later.own_threshold_mv - baseline.own_threshold_mv
        if abs(other - (after.mean - before.mean)) > _METHODS_DIFFER_MV:
            low, high = np.minimum(low, other), np.maximum(high, other)
    return {"difference": round(after.mean - before.mean, 9), "low": low, "high": high}


def _sound(*courses: Course) -> bool:
    """Whether these have bins enough for an interval, and not all of one value for lack of any."""
    return all(own.usable for own in courses) and any(
        np.ptp(own.value) or own.least_sd for own in courses
    )


def _interval(row: dict[str, Any]) -> tuple[float, float] | None:
    return (row["low"], row["high"]) if np.isfinite(row["low"]) else None


def _columns(rows: Sequence[dict[str, Any]]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def _of_a_condition(
    about: Result, condition: Condition, own: Measured, enough: bool, with_lfp: bool
) -> Result:
    measures = {"n_spikes": Measure(int(condition.bins.counts.sum()))}
    for name, unit in UNITS.items():
        if course := own.courses.get(name):
            interval = drift.own_interval(course) if enough and _sound(course) else None
            measures[name] = Measure(course.mean, unit, interval)
        else:
            measures[name] = Measure(None, unit, missing=own.missing.get(name, ""))
    traces = mean_traces(condition.blocks, -own.threshold * STEP_MS)
    return replace(
        about,
        kind="condition",
        label=f"{about.label}: {condition.name}",
        measures=calibrated(measures, condition.blocks.vm_unit),
        traces={name: t for name, t in traces.items() if with_lfp or name.startswith("vm")},
        tags={**about.tags, "condition": condition.name},
        warnings=(),
    )


def _doubts(each: Sequence[Condition], measured: Sequence[Measured]) -> Iterator[str]:
    for condition in each:
        if (n := condition.bins.counts.sum()) < FEWEST_SPIKES:
            yield f"{condition.name} has only {n} spikes, which are too few for an interval."
    baseline_s = np.ptp(each[0].time_s)
    for condition, own in list(zip(each, measured, strict=True))[1:]:
        if abs(condition.time_s.mean() - each[0].time_s.mean()) > _FARTHEST * baseline_s > 0:
            yield (
                f"The baseline is short beside the time until {condition.name}, so drift is poorly "
                "known and the intervals are wide. Record a longer baseline."
            )
        if moving := [
            n for n in own.courses if _still_moving(measured[0].courses.get(n), own.courses[n])
        ]:
            names = listed([in_words(split_unit(name)[0]) for name in moving])
            yield (
                f"In {condition.name}, these are still changing: {names}. Their means hold the "
                "onset too; --settle-s leaves out the start of each condition."
            )


def _still_moving(baseline: Course | None, later: Course) -> bool:
    """Whether a course slopes, beyond doubt and beyond what the baseline's slope allows."""
    if baseline is None or not _sound(baseline, later):
        return False
    first, second = (
        Course(later.time_s[half], later.value[half], later.weight[half])
        for half in np.array_split(np.arange(len(later.value)), 2)
    )
    error = np.ptp(drift.own_interval(later))  # that of the halves' difference is twice the mean's
    slopes = np.array([0, *drift.trend_per_min(baseline)[1]])
    drifted = slopes * (second.time_s.mean() - first.time_s.mean()) / 60
    moved = second.mean - first.mean
    return not drifted.min() - 1.5 * error <= moved <= drifted.max() + 1.5 * error
