"""Put what decided a verdict into words. Nothing reads these sentences back."""

from __future__ import annotations

from typing import NamedTuple

from aisid.analysis.verdict import rule
from aisid.analysis.verdict.limits import Limits
from aisid.analysis.verdict.signs import Evidence, Signs
from aisid.data.checks.assumption import Consequence
from aisid.data.checks.check import failed
from aisid.data.findings import Ground, Verdict
from aisid.data.result import Result

_STRONG = 3.0  # times its limit: a shape ratio that far out has seldom been wrong


class Words(NamedTuple):
    reason: str  # one sentence
    evidence: str  # the number that decided and its limit, for a table


def explain(
    site: Result,
    ground: Ground,
    verdict: Verdict,
    evidence: Evidence,
    scale: rule.Scale,
    limits: Limits,
) -> Words:
    near, local = evidence.near, evidence.local
    match ground:
        case Ground.FAILED_CHECK:
            return _failed_check(site)
        case Ground.NO_SIGNAL:
            return _no_signal(site.detection_limit_uv.value)
        case Ground.OWN_SINK if local:
            return _own_sink(local, limits)
        case Ground.STEEP_SLOPE:
            limit = rule.slope_to_be_sure(near, limits)
            reason = f"{_foot(near)}, and only the AIS itself gives {limit:.2g} or more."
            return Words(reason, _slope(near, limit))
        case Ground.DEEP_SINK:
            reason = (
                f"A sink of {near.sink_uv.value:.0f} µV begins with the spike, and only the AIS "
                f"itself gives {limits.sure_sink_uv:g} or more so early."
            )
            return Words(reason, _sink(near, limits.sure_sink_uv))
        case Ground.LEADING_SINK:
            reason = f"{_leading(near)}, and {_foot(near, opens=False)}."
            return Words(reason, _slope(near, limits.least_slope))
        case Ground.SINK_BEFORE_TAKE_OFF:
            time_us = 1e3 * near.sink_time_ms.value
            reason = (
                f"A sink of {near.sink_uv.value:.3g} µV is deepest {-time_us:.0f} µs before the "
                "somatic spike takes off, and is over by its peak."
            )
            return Words(reason, _against("trough", time_us, 0, ".0f") + " µs")
        case Ground.FAINT_LEADING_SINK:
            reason = f"{_leading(near)}, and no other site of this cell has a much deeper one."
            return Words(reason, _sink(near, limits.least_sink_uv))
        case Ground.STEEPEST_SLOPE:
            reason = f"{_foot(near)}, which is more than at any other site of this cell."
            return Words(reason, _slope(near, limits.least_slope))
        case Ground.SHARED_SLOPE:
            reason = f"{_foot(near)}, which is {_share(near, scale)} of this cell's steepest slope."
            return Words(reason, _slope(near, rule.slope_to_share_the_ais(scale, limits)))
        case Ground.NO_EARLY_CURRENT | Ground.DISTANT_CURRENT:
            return _not_the_ais(ground, verdict, evidence, scale, limits)
    return _in_between(near, scale, limits)


def _failed_check(site: Result) -> Words:
    blocking = failed(site.checks, Consequence.UNSURE, Consequence.NOT_NAMED)
    limiting = failed(site.checks, Consequence.NOT_RULED_OUT)
    check = (blocking or limiting or failed(site.checks, Consequence.WITHHELD)[::-1])[0]
    outcome = "There is no verdict" if blocking else "The AIS does not show, but is not ruled out"
    reason = f"{outcome}, because the check {check.name} failed; its warning gives the remedy."
    return Words(reason, f"failed {check.name}")


def _no_signal(limit_uv: float) -> Words:
    reason = (
        f"There is no signal of {limit_uv:.2g} µV or more, which does not rule out the AIS: move "
        "the pipette closer."
    )
    return Words(reason, f"nothing of {limit_uv:.2g} µV")


def _own_sink(local: Signs, limits: Limits) -> Words:
    reason = (
        f"Lifting the pipette takes {local.sink_uv.value:.3g} µV off the early sink, so the "
        "current that starts the spike enters this very neurite."
    )
    if rule.clear(local.slope, limits) >= limits.own_slope:
        return Words(reason, f"own {_slope(local, limits.own_slope)}")
    return Words(reason, f"own {_sink(local, limits.least_sink_uv)}")


def _not_the_ais(
    ground: Ground, verdict: Verdict, evidence: Evidence, scale: rule.Scale, limits: Limits
) -> Words:
    near, limit = evidence.near, rule.slope_to_stay_in(scale, limits)
    if ground is Ground.DISTANT_CURRENT and evidence.local:
        why = "the early sink stays when the pipette is lifted"
        short = f"own {_sink(evidence.local, limits.sure_share * near.sink_uv.value)}"
    else:
        why = (
            f"no sink leads the soma's and the foot slope is {-near.slope.value:+.2f} µV per V/s, "
            f"where the AIS would give {-limit:+.2f} or steeper"
        )
        short = _slope(near, limit)
    return Words(f"This is not the AIS, as {why}{_shape(verdict, evidence, limits)}.", short)


def _shape(verdict: Verdict, evidence: Evidence, limits: Limits) -> str:
    ratio = rule.shape_ratio(evidence)
    if verdict is Verdict.ACTIVE_DENDRITE:
        fits, margin = "an active", ratio / rule.active_ratio(evidence, limits)
    elif verdict is Verdict.PASSIVE_DENDRITE:
        fits, margin = "a passive", 1 / ratio / limits.shape_ratio
    elif evidence.local is None and evidence.may_be_typed:
        return "; a lifted recording might tell whether it is active"
    else:
        return ""
    strength = "strong" if margin >= _STRONG else "weak"
    times = max(ratio, 1 / ratio)
    return f"; {fits} dendrite fits its shape {times:.2g} times better ({strength} evidence)"


def _in_between(near: Signs, scale: rule.Scale, limits: Limits) -> Words:
    cause = "this may be an end of the AIS, the axon beyond it, or a neurite that passes near it"
    if rule.leads(near, limits) and not rule.stands_out(near, scale, limits):
        reason = f"{_leading(near)}, but the cell's other sites have early sinks too: {cause}."
        return Words(reason, _sink(near, scale.typical_sink_uv / limits.sure_share))
    if rule.leads(near, limits) and near.late_share.value > limits.leading_late_share:
        reason = f"{_leading(near)}, but it lasts too long for an answer: {cause}."
        late = _against("late share", near.late_share.value, limits.leading_late_share, ".2f")
        return Words(reason, late)
    if rule.leads(near, limits) and near.sink_uv.value < limits.lone_sink_uv:
        reason = f"{_leading(near)}, but it is too faint for an answer: {cause}."
        return Words(reason, _sink(near, limits.lone_sink_uv))
    if rule.leads(near, limits):
        reason = f"{_leading(near)}, but with a foot slope too weak for an answer: {cause}."
        return Words(reason, _slope(near, rule.slope_to_stay_in(scale, limits)))
    if rule.clear(near.slope, limits) >= limits.least_slope:
        limit = rule.slope_to_be_sure(near, limits)
        if scale.has_ais:
            limit = rule.slope_to_share_the_ais(scale, limits)
        return Words(
            f"{_foot(near)}, which is too weak for an answer: {cause}.", _slope(near, limit)
        )
    slope = f"{-near.slope.value:+.2f} ± {near.slope.high - near.slope.value:.2f}"
    reason = (
        f"The foot slope of {slope} µV per V/s and the early sink of "
        f"{max(0, near.sink_uv.value):.0f} µV neither show the AIS nor rule it out."
    )
    if near.slope.high < rule.slope_to_stay_in(scale, limits):
        return Words(reason, f"sink up to {near.sink_uv.high:.0f} µV")
    return Words(reason, f"slope {slope}")


def _foot(near: Signs, *, opens: bool = True) -> str:
    return (
        f"{'As' if opens else 'as'} the spike begins the LFP falls by {near.slope.value:.2g} µV "
        "for each V/s of dV/dt"
    )


def _leading(near: Signs) -> str:
    return f"A sink of {near.sink_uv.value:.3g} µV comes ahead of the soma's own"


def _share(near: Signs, scale: rule.Scale) -> str:
    return f"{near.slope.value / scale.steepest_slope:.0%}"


def _slope(signs: Signs, limit: float) -> str:
    return _against("slope", -signs.slope.value, -limit, "+.2f")


def _sink(signs: Signs, limit_uv: float) -> str:
    return _against("sink", max(0, signs.sink_uv.value), limit_uv, ".0f") + " µV"


def _against(name: str, value: float, limit: float, style: str) -> str:
    return f"{name} {value:{style}} {'<' if value < limit else '>'} {limit:{style}}"
