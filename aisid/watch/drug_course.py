"""The sink and the threshold of one site through time, as percentages of its baseline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aisid.analysis.effect.conditions import Stretch, conditions, joined
from aisid.analysis.effect.courses import Measured, Yardstick
from aisid.analysis.effect.drift import FEWEST_BINS, Course
from aisid.analysis.effect.steadiness import Steadiness, steadiness
from aisid.data.conditions import Span
from aisid.data.result import Array
from aisid.options import Method

SINK = "sink_uv"
THRESHOLD = "threshold_mv"
_SINK_DRIFT = 0.1  # the share by which a response may commonly drift during a baseline
_THRESHOLD_DRIFT_MV = 1.0  # the changes of threshold that matter are of a few mV


class Followed(NamedTuple):
    """One measure in each condition that has it, with the values that are 0% and 100%."""

    courses: dict[str, Course]
    zero: float
    baseline: float
    steadiness: Steadiness  # of the baseline

    def percent(self, values: Array | float) -> Array:
        return 100 * (np.asarray(values) - self.zero) / (self.baseline - self.zero)

    def latest(self, condition: str) -> float:
        """The mean of a condition's last few bins, since one alone is too noisy to quote."""
        return self.courses[condition].part(np.s_[-FEWEST_BINS:]).mean


@dataclass(frozen=True, kw_only=True, eq=False)
class DrugCourse:
    baseline: str
    periods: list[Span]  # in order of time
    followed: dict[str, Followed]  # `SINK` and `THRESHOLD`, if the baseline has them

    @property
    def is_baseline_only(self) -> bool:
        return len(self.periods) == 1


def drug_course(parts: Sequence[Stretch], spans: Sequence[Span], method: Method) -> DrugCourse:
    """Measure stretches as `effect` does. The `spans` include those that have no spike."""
    first, *later_ones = conditions(parts)
    periods = joined(spans)
    followed = {}
    if first.has_a_course:
        yardstick = Yardstick(first, method, with_lfp=True)
        baseline = yardstick.measure(first)
        measured = [baseline, *(yardstick.measure(c) for c in later_ones if c.has_a_course)]
        until_s = next(span.to_s for span in periods if span.name == first.name)
        if sink := baseline.courses.get(SINK):
            limit_uv = _SINK_DRIFT * abs(sink.mean)
            followed[SINK] = _followed(SINK, measured, zero=0, limit=limit_uv, until_s=until_s)
        if THRESHOLD in baseline.courses:
            # Zero mV is arbitrary, so the threshold counts from the lowest Vm before the spike.
            foot_mv = float(first.blocks.mean_vm[: first.blocks.trigger].min())
            followed[THRESHOLD] = _followed(
                THRESHOLD, measured, zero=foot_mv, limit=_THRESHOLD_DRIFT_MV, until_s=until_s
            )
    return DrugCourse(baseline=first.name, periods=periods, followed=followed)


def _followed(
    name: str, measured: Sequence[Measured], *, zero: float, limit: float, until_s: float
) -> Followed:
    """A baseline that is returned to after the drug is judged only `until_s`."""
    baseline = measured[0].courses[name]
    n_bins = max(1, int(baseline.time_s.searchsorted(until_s)))
    return Followed(
        courses={
            each.condition.name: each.courses[name] for each in measured if name in each.courses
        },
        zero=zero,
        baseline=baseline.mean,
        steadiness=steadiness(baseline.part(np.s_[:n_bins]), limit),
    )
