"""Tell whether a site's verdict is settled, however often it was looked at while spikes came in.

Whoever stops at the first verdict of a growing recording gives noise a new chance at each look.
So each value that the rule reads is given a confidence sequence: an interval that holds the true
value at all looks at once. A verdict is settled when the rule gives it at both ends of every one.
This reads stored results, and changes no verdict.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import product
from typing import NamedTuple

from aisid.analysis.resampling import TAIL, Estimate
from aisid.analysis.verdict import rule
from aisid.analysis.verdict.limits import LIMITS
from aisid.analysis.verdict.signs import Evidence, Signs
from aisid.data.checks.check import has_failed
from aisid.data.findings import Ground, OnAis, Verdict
from aisid.data.result import Result

# The sequence is narrowest at about eight times this many spikes. On a scale of ratios, that is
# midway between the 10 that give a first verdict and `_MOST_SPIKES`.
_MIXTURE_SPIKES = 20
_USUAL_SPIKES = 200  # the fewest that the paper averaged; no site is given up before that
_MOST_SPIKES = 2000  # the most that it averaged
_GROWTH = 1.25  # from one number of spikes that is tried to the next


class State(Enum):
    SETTLED = auto()
    NEEDS_SPIKES = auto()
    NEAR_A_LIMIT = auto()  # or between two limits, so that no likely number of spikes would do
    FAILED_CHECK = auto()
    UNKNOWN = auto()  # another rule decided, or the stored measures do not show how this one did


class Settling(NamedTuple):
    state: State
    more_spikes: int | None = None


def settling(site: Result, cell: Result) -> Settling:
    """Tell whether a site's `on_ais` is settled, or else about how many more spikes it needs.

    The site must be of the condition that speaks for the cell, whose scale the cell's result holds.
    """
    if has_failed(site.checks, "spikes_averaged"):
        return _needs(site.more_spikes.value)
    if site.verdict == Verdict.AXON:  # Its place has decided, and no spike would change that.
        return Settling(State.UNKNOWN)
    case = _Case.of(site, cell)
    if case is None:
        return _needs(site.more_spikes.value)
    n_spikes = site.n_spikes.value
    is_shown = site.on_ais == case.expected or site.decided_by == Ground.NO_SIGNAL
    if is_shown and case.holds_at(n_spikes):
        return Settling(State.SETTLED)
    if more := _forecast(case) or site.more_spikes.value:
        return _needs(more)
    if site.decided_by == Ground.FAILED_CHECK:
        return Settling(State.FAILED_CHECK)
    if n_spikes < _USUAL_SPIKES:  # It may be noise that has put a value beside its limit.
        return _needs(_USUAL_SPIKES - n_spikes)
    return Settling(State.NEAR_A_LIMIT)


def reach(n_spikes: float) -> float:
    """The half-width of a 95% confidence sequence for a mean, in standard errors.

    This is Robbins's normal mixture. A single look would need 1.96.
    """
    growth = 1 + n_spikes / _MIXTURE_SPIKES
    return math.sqrt((1 + _MIXTURE_SPIKES / n_spikes) * math.log(growth / (2 * TAIL) ** 2))


@dataclass(frozen=True, kw_only=True)
class _Case:
    """What the rule read of one site, and the answer that is to be put to the test."""

    evidence: Evidence
    n_spikes: int
    others: rule.Scale  # of the cell's other sites, which are held as they were measured
    expected: OnAis | None = None  # what these values would give without noise, if that decides

    @classmethod
    def of(cls, site: Result, cell: Result) -> _Case | None:
        """Rebuild the case, unless it has no errors or does not give the verdict that is stored."""
        if site.decided_by == Ground.PUBLISHED_RULE or not site.n_spikes.value:
            return None
        is_silent = site.decided_by == Ground.NO_SIGNAL
        evidence = Evidence.of(site.measures, site.checks, has_signal=not is_silent)
        case = cls(
            evidence=evidence,
            n_spikes=site.n_spikes.value,
            others=_scale_of_others(site, evidence, cell),
        )
        if math.isinf(evidence.near.slope.error) or case.answer(evidence) != site.on_ais:
            return None
        without_noise = case.answer(evidence.with_errors_times(0))
        if without_noise is OnAis.UNSURE:
            return case
        return replace(case, expected=without_noise)

    def answer(self, evidence: Evidence) -> OnAis:
        steepest = max(self.others.steepest_slope, rule.if_clear(evidence.near.slope, LIMITS))
        return rule.decide(evidence, replace(self.others, steepest_slope=steepest), LIMITS).on_ais

    def holds_at(self, total_spikes: float) -> bool:
        """Whether the answer would hold all around these values, with this many spikes in all."""
        n_errors = reach(total_spikes) * math.sqrt(self.n_spikes / total_spikes)
        if not self.evidence.has_signal:  # Then not even the least sink of an AIS may hide in it.
            sink_uv = self.evidence.near.sink_uv
            return sink_uv.value + n_errors * sink_uv.error < LIMITS.least_sink_uv
        corners = _corners(self.evidence, n_errors)
        return all(self.answer(corner) is self.expected for corner in corners)


def _scale_of_others(site: Result, evidence: Evidence, cell: Result) -> rule.Scale:
    """The cell's stored scale, less what the site itself has put into it."""
    steepest_slope = -cell.steepest_slope_uv_per_v_per_s.value
    if steepest_slope == evidence.near.slope.value:
        steepest_slope = 0.0
    return rule.Scale(
        n_sites=cell.n_sites.value,
        typical_sink_uv=-cell.typical_early_sink_uv.value,
        steepest_slope=steepest_slope,
        deepest_sink_uv=-cell.deepest_early_sink_uv.value,
        has_ais=cell.ais_site not in (None, site.label),
    )


def _corners(evidence: Evidence, n_errors: float) -> Iterator[Evidence]:
    """The evidence with its values moved to either side, in every combination."""
    local: list[Signs | None] = [None]
    if evidence.local:
        local = list(_moved(evidence.local, n_errors))
    for near_signs, local_signs in product(_moved(evidence.near, n_errors), local):
        yield replace(evidence, near=near_signs, local=local_signs)


def _moved(signs: Signs, n_errors: float) -> Iterator[Signs]:
    """Each result stands for true values, and so has no error of its own."""

    def ends(estimate: Estimate) -> list[Estimate]:
        shift = n_errors * estimate.error
        return [Estimate(value=estimate.value + side * shift, error=0.0) for side in (-1, 1)]

    estimates = (signs.slope, signs.sink_uv, signs.sink_time_ms, signs.late_share)
    for slope, sink_uv, time_ms, late_share in product(*map(ends, estimates)):
        yield Signs(slope=slope, sink_uv=sink_uv, sink_time_ms=time_ms, late_share=late_share)


def _forecast(case: _Case) -> float | None:
    """How many more spikes would settle it, if the values stay as they are.

    It has no margin, since it is made anew at each look, and a cell's time is short.
    """
    total = _GROWTH * case.n_spikes
    while total <= _MOST_SPIKES:
        if case.holds_at(total):
            return total - case.n_spikes
        total *= _GROWTH
    return None


def _needs(more_spikes: float | None) -> Settling:
    """Ask for spikes, rounded up to one significant digit, since a forecast is no finer."""
    if not more_spikes:
        return Settling(State.UNKNOWN)
    step = max(10, 10 ** math.floor(math.log10(more_spikes)))
    return Settling(State.NEEDS_SPIKES, math.ceil(more_spikes / step) * step)
