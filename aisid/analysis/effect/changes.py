"""Set each condition against the baseline. The effect has a result, and so has each condition."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from aisid.analysis.average.combining import all_dropped
from aisid.analysis.average.mean import Average
from aisid.analysis.effect import drift
from aisid.analysis.effect.conditions import Stretch, conditions
from aisid.analysis.effect.courses import UNITS, Measured, Yardstick
from aisid.analysis.effect.doubts import doubts
from aisid.analysis.signal import STEP_MS
from aisid.analysis.site.traces import mean_traces
from aisid.analysis.spikes.channels import calibrated
from aisid.data.findings import Kind
from aisid.data.kinds import as_kind
from aisid.data.result import Array, Measure, Result
from aisid.data.units import split_unit
from aisid.errors import InputError
from aisid.options import Method

_METHODS_DIFFER_MV = 1.0  # more than the noise of any threshold from a few dozen spikes

_Table = dict[str, Array]


class _Change(NamedTuple):
    """A row of the table of changes. Without an interval, `low` and `high` are NaN."""

    condition: str
    against: str
    measure: str
    difference: float
    low: float
    high: float

    def as_measure(self) -> Measure:
        if not np.isfinite(self.low):
            return Measure(self.difference, UNITS[self.measure])
        return Measure(self.difference, UNITS[self.measure], (self.low, self.high))


def compare_conditions(
    parts: Sequence[Stretch], method: Method, about: Result, *, wash_in: Sequence[Stretch] = ()
) -> list[Result]:
    """The effect, then each condition. `about` supplies their names, tags and first warnings.

    The stretches of the `wash_in` are followed through time, and have no part in anything else.
    """
    in_order = conditions(parts)
    averages = list(dict.fromkeys(part.average for part in parts))
    with_lfp = averages[0].settings["lfp"] is not None
    yardstick = Yardstick(in_order[0], method, with_lfp=with_lfp)
    measured = [yardstick.measure(condition) for condition in in_order]
    inputs = chain.from_iterable(average.inputs for average in averages)
    about = replace(
        about,
        settings={**averages[0].settings, **about.settings, "threshold": method},
        inputs=tuple(dict.fromkeys(inputs)),
    )
    effect = _effect_result(about, measured, averages)
    effect = replace(effect, tables={**effect.tables, **_wash_in_tables(wash_in, yardstick)})
    effect = _with_cautions(effect, yardstick, measured, averages)
    return [effect, *(_condition_result(about, each, with_lfp=with_lfp) for each in measured)]


def _wash_in_tables(parts: Sequence[Stretch], yardstick: Yardstick) -> dict[str, _Table]:
    """The counterparts of the tables `spans` and `time_course`, for the time that is left out."""
    measured = []
    for part in parts:
        (condition,) = conditions([part])
        if condition.has_a_course:
            with suppress(InputError):  # a spike that cannot be measured here costs no mean
                measured.append(yardstick.measure(condition))
    if not measured:
        return {}
    return {
        "wash_in_spans": _table([part.span._asdict() for part in parts]),
        "wash_in": _time_course(measured),
    }


def _effect_result(
    about: Result, measured: Sequence[Measured], averages: Sequence[Average]
) -> Result:
    """The changes of all conditions go into a table, and those of the first are measures too."""
    baseline, *later_ones = measured
    changes = [_changes(baseline, later) for later in later_ones]
    spans = chain.from_iterable(each.condition.spans for each in measured)
    return replace(
        as_kind(about, Kind.EFFECT),
        findings={
            "baseline": baseline.condition.name,
            "first_change": later_ones[0].condition.name,
        },
        measures={_name_of_change(change.measure): change.as_measure() for change in changes[0]},
        tables={
            "changes": _table([change._asdict() for change in chain.from_iterable(changes)]),
            "baseline_trends": _trends(baseline),
            "spans": _table([span._asdict() for span in spans]),
            "time_course": _time_course(measured),
            "dropped": all_dropped(averages),
        },
    )


def _name_of_change(measure: str) -> str:
    """Turn `sink_uv` into `sink_change_uv`."""
    quantity, unit = split_unit(measure)
    return f"{quantity}_change{unit}"


def _with_cautions(
    effect: Result, yardstick: Yardstick, measured: Sequence[Measured], averages: Sequence[Average]
) -> Result:
    """Add the warnings and the checks of the files, of the conditions and of the design."""
    baseline, *later_ones = measured
    warnings = [
        *effect.warnings,
        *chain.from_iterable(average.warnings for average in averages),
        *yardstick.marks.threshold.warnings,
        *doubts(baseline, later_ones),
    ]
    effect = replace(effect, warnings=tuple(dict.fromkeys(warnings)))
    effect = effect.with_checks(chain.from_iterable(average.checks for average in averages))
    effect = effect.with_checks(chain.from_iterable(each.checks for each in measured))
    return effect.with_checks(yardstick.checks)


def _changes(baseline: Measured, later: Measured) -> list[_Change]:
    """The change of each measure that both conditions have."""
    return [_change(name, baseline, later) for name in later.courses if name in baseline.courses]


def _change(name: str, baseline: Measured, later: Measured) -> _Change:
    before, after = baseline.courses[name], later.courses[name]
    difference = after.mean - before.mean
    low = high = np.nan
    have_spikes_enough = baseline.condition.has_intervals and later.condition.has_intervals
    if have_spikes_enough and drift.allow_an_interval(before, after):
        low, high = drift.change(before, after)
    if name == "threshold_mv":  # the interval also holds the change by the chosen method alone
        by_the_method = later.threshold_by_method_mv - baseline.threshold_by_method_mv
        if abs(by_the_method - difference) > _METHODS_DIFFER_MV:
            low = np.minimum(low, by_the_method)
            high = np.maximum(high, by_the_method)
    return _Change(
        condition=later.condition.name,
        against=baseline.condition.name,
        measure=name,
        difference=round(difference, 9),
        low=low,
        high=high,
    )


def _trends(baseline: Measured) -> _Table:
    """The slope of each measure during the baseline, with its interval."""
    rows = []
    for name, course in baseline.courses.items():
        if baseline.condition.has_intervals and course.usable:
            slope, (low, high) = drift.trend_per_min(course)
            rows.append({"measure": name, "per_min": round(slope, 9), "low": low, "high": high})
    return _table(rows)


def _time_course(measured: Sequence[Measured]) -> _Table:
    """The value of each measure in each bin of time."""
    rows = []
    for each in measured:
        condition = each.condition.name
        for name, course in each.courses.items():
            rows += [
                {"condition": condition, "measure": name, "time_s": time_s, "value": value}
                for time_s, value in zip(course.time_s, course.value, strict=True)
            ]
    return _table(rows)


def _table(rows: Sequence[dict[str, Any]]) -> _Table:
    if not rows:
        return {}
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}


def _condition_result(about: Result, measured: Measured, *, with_lfp: bool) -> Result:
    condition = measured.condition
    measures = {"n_spikes": Measure(condition.n_spikes)}
    measures |= {name: _mean_measure(name, measured) for name in UNITS}
    traces = mean_traces(condition.blocks, -measured.threshold_position * STEP_MS)
    if not with_lfp:
        traces = {name: trace for name, trace in traces.items() if name.startswith("vm")}
    return replace(
        as_kind(about, Kind.CONDITION),
        label=f"{about.label}: {condition.name}",
        measures=calibrated(measures, condition.blocks.vm_unit),
        traces=traces,
        tags={**about.tags, "condition": condition.name},
        warnings=(),
    )


def _mean_measure(name: str, measured: Measured) -> Measure:
    """The mean of a measure over one condition."""
    if name not in measured.courses:
        return Measure(None, UNITS[name], missing=measured.missing.get(name, ""))
    course = measured.courses[name]
    if measured.condition.has_intervals and drift.allow_an_interval(course):
        return Measure(course.mean, UNITS[name], drift.own_interval(course))
    return Measure(course.mean, UNITS[name])
