"""Warn where an experiment's design leaves its effect in doubt."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from aisid.analysis.effect import drift
from aisid.analysis.effect.conditions import Condition
from aisid.analysis.effect.courses import Measured
from aisid.analysis.effect.drift import Course
from aisid.data.units import in_words, split_unit
from aisid.errors import listed

# A drift that is continued over more than this many baselines leaves too little of any effect.
_FARTHEST = 4.0


def doubts(baseline: Measured, later_ones: Sequence[Measured]) -> Iterator[str]:
    for measured in (baseline, *later_ones):
        condition = measured.condition
        if not condition.has_intervals:
            yield (
                f"The condition {condition.name} has only {condition.n_spikes} spikes, which are "
                "too few for an interval. Record more spikes in each condition."
            )
    for later in later_ones:
        name = later.condition.name
        if _is_too_short(baseline.condition, later.condition):
            yield (
                f"The baseline is short compared with the time from it to the condition {name}, "
                "so drift is poorly known and the intervals are wide. Record a longer baseline."
            )
        moving = _still_changing(baseline, later)
        if moving:
            yield (
                f"In the condition {name}, these measures are still changing: {listed(moving)}. "
                "Their means include the time before the full effect. Use --settle-s to leave out "
                "the start of each condition."
            )


def _is_too_short(baseline: Condition, later: Condition) -> bool:
    apart_s = abs(later.time_s.mean() - baseline.time_s.mean())
    return bool(apart_s > _FARTHEST * np.ptp(baseline.time_s) > 0)


def _still_changing(baseline: Measured, later: Measured) -> list[str]:
    """The measures that have not settled in the later condition, in words."""
    moving = []
    for name, course in later.courses.items():
        if name in baseline.courses and _slopes(baseline.courses[name], course):
            quantity, _ = split_unit(name)
            moving.append(in_words(quantity))
    return moving


def _slopes(baseline: Course, later: Course) -> bool:
    """Whether a course slopes, beyond doubt and beyond what the baseline's slope allows."""
    if not drift.allow_an_interval(baseline, later):
        return False
    first, second = (
        Course(later.time_s[half], later.value[half], later.weight[half])
        for half in np.array_split(np.arange(len(later.value)), 2)
    )
    error = np.ptp(drift.own_interval(later))  # that of the halves' difference is twice the mean's
    _, (least_slope, most_slope) = drift.trend_per_min(baseline)
    slopes = np.array([0, least_slope, most_slope])
    drifted = slopes * (second.time_s.mean() - first.time_s.mean()) / 60
    moved = second.mean - first.mean
    return not drifted.min() - 1.5 * error <= moved <= drifted.max() + 1.5 * error
