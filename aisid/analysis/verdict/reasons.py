"""Put what decided a verdict into words. Nothing reads these sentences back."""

from __future__ import annotations

from typing import NamedTuple

from aisid.analysis.verdict import rule
from aisid.analysis.verdict.limits import Limits
from aisid.analysis.verdict.signs import Evidence, Signs
from aisid.data.checks.assumption import Consequence
from aisid.data.checks.check import failed
from aisid.data.findings import Ground, OnAis, Verdict
from aisid.data.kinds import SiteResult

_STRONG = 3.0  # times its limit: a shape ratio that far out has seldom been wrong
_MAY_BE = "this may be an end of the AIS, the axon beyond it, or a neurite that passes near it"


class Words(NamedTuple):
    reason: str  # one sentence
    evidence: str  # the number that decided and its limit, for a table


def explain(
    site: SiteResult,
    ground: Ground,
    verdict: Verdict,
    evidence: Evidence,
    scale: rule.Scale,
    limits: Limits,
) -> Words:
    """Say why the line `ground` of the rule holds for a site."""
    if ground is Ground.FAILED_CHECK:
        return _failed_check(site)
    if ground is Ground.NO_SIGNAL:
        return _no_signal(site.detection_limit_uv.value or 0.0)
    if ground is Ground.OWN_SINK and evidence.local:
        return _own_sink(evidence.local, limits)
    if ground.on_ais is OnAis.YES:
        return _the_ais(ground, evidence.near, scale, limits)
    if ground.on_ais is OnAis.NO:
        return _not_the_ais(ground, verdict, evidence, scale, limits)
    if rule.leads(evidence.near, limits):
        return _leads_but_is_in_doubt(evidence.near, scale, limits)
    return _in_between(evidence.near, scale, limits)


def _the_ais(ground: Ground, near: Signs, scale: rule.Scale, limits: Limits) -> Words:
    """Say which sign has shown the AIS, without the help of a lift."""
    match ground:
        case Ground.STEEP_SLOPE:
            limit = rule.slope_to_be_sure(near, limits)
            reason = f"As {_foot(near)}, and only the AIS itself gives {limit:.2g} or more."
            return Words(reason, _slope(near, limit))
        case Ground.DEEP_SINK:
            reason = (
                f"A sink of {near.sink_uv.value:.0f} µV begins with the spike, and only the AIS "
                f"itself gives {limits.sure_sink_uv:g} or more so early."
            )
            return Words(reason, _sink(near, limits.sure_sink_uv))
        case Ground.LEADING_SINK:
            reason = f"{_leading(near)}, and as {_foot(near)}."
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
            reason = f"As {_foot(near)}, which is more than at any other site of this cell."
            return Words(reason, _slope(near, limits.least_slope))
        case Ground.SHARED_SLOPE:
            share = near.slope.value / scale.steepest_slope
            reason = f"As {_foot(near)}, which is {share:.0%} of this cell's steepest slope."
            return Words(reason, _slope(near, rule.slope_to_share_the_ais(scale, limits)))
    raise ValueError(f"The line {ground} of the rule has no sentence.")


def _failed_check(site: SiteResult) -> Words:
    """Name the failed check with the gravest consequence."""
    blocking = failed(site.checks, Consequence.UNSURE, Consequence.NOT_NAMED)
    limiting = failed(site.checks, Consequence.NOT_RULED_OUT)
    outcome = "The AIS does not show, but is not ruled out"
    if blocking:
        outcome = "There is no verdict"
        check = blocking[0]
    elif limiting:
        check = limiting[0]
    else:  # the only other check that stops a site from being ruled out
        check = next(check for check in site.checks if check.name == "threshold_above_rest")
    reason = f"{outcome}, because the check {check.name} failed; its warning gives the remedy."
    return Words(reason, f"failed {check.name}")


def _no_signal(limit_uv: float) -> Words:
    reason = (
        f"There is no signal of {limit_uv:.2g} µV or more, which does not rule out the AIS: move "
        "the pipette closer."
    )
    return Words(reason, f"nothing of {limit_uv:.2g} µV")


def _own_sink(local: Signs, limits: Limits) -> Words:
    """Say what the lift has taken away, and give whichever of slope and sink has decided."""
    reason = (
        f"Lifting the pipette takes {local.sink_uv.value:.3g} µV off the early sink, so the "
        "current that starts the spike enters this very neurite."
    )
    if rule.if_clear(local.slope, limits) >= limits.own_slope:
        return Words(reason, f"own {_slope(local, limits.own_slope)}")
    return Words(reason, f"own {_sink(local, limits.least_sink_uv)}")


def _not_the_ais(
    ground: Ground, verdict: Verdict, evidence: Evidence, scale: rule.Scale, limits: Limits
) -> Words:
    """Say what has ruled the site out, and what its shape suggests instead."""
    near = evidence.near
    limit = rule.slope_to_stay_in(scale, limits)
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
    """The clause on a dendrite's type, which may be empty."""
    ratio = rule.shape_ratio(evidence)
    if verdict is Verdict.ACTIVE_DENDRITE:
        fits = "an active"
        margin = ratio / rule.active_ratio(evidence, limits)
    elif verdict is Verdict.PASSIVE_DENDRITE:
        fits = "a passive"
        margin = 1 / ratio / limits.shape_ratio
    elif evidence.local is None and evidence.may_be_typed:
        return "; a lifted recording might tell whether it is active"
    else:
        return ""
    strength = "strong" if margin >= _STRONG else "weak"
    times = max(ratio, 1 / ratio)
    return f"; {fits} dendrite fits its shape {times:.2g} times better ({strength} evidence)"


def _leads_but_is_in_doubt(near: Signs, scale: rule.Scale, limits: Limits) -> Words:
    """Say which limit a leading sink has missed."""
    if not rule.stands_out(near, scale, limits):
        doubt = "the cell's other sites have early sinks too"
        short = _sink(near, scale.typical_sink_uv / limits.sure_share)
    elif near.late_share.value > limits.leading_late_share:
        doubt = "it lasts too long for an answer"
        short = _against("late share", near.late_share.value, limits.leading_late_share, ".2f")
    elif near.sink_uv.value < limits.lone_sink_uv:
        doubt = "it is too faint for an answer"
        short = _sink(near, limits.lone_sink_uv)
    else:
        doubt = "with a foot slope too weak for an answer"
        short = _slope(near, rule.slope_to_stay_in(scale, limits))
    return Words(f"{_leading(near)}, but {doubt}: {_MAY_BE}.", short)


def _in_between(near: Signs, scale: rule.Scale, limits: Limits) -> Words:
    """Say why a site whose sink does not lead is still not ruled out."""
    if rule.if_clear(near.slope, limits) >= limits.least_slope:
        limit = rule.slope_to_be_sure(near, limits)
        if scale.has_ais:
            limit = rule.slope_to_share_the_ais(scale, limits)
        reason = f"As {_foot(near)}, which is too weak for an answer: {_MAY_BE}."
        return Words(reason, _slope(near, limit))
    slope = f"{-near.slope.value:+.2f} ± {near.slope.high - near.slope.value:.2f}"
    reason = (
        f"The foot slope of {slope} µV per V/s and the early sink of "
        f"{max(0, near.sink_uv.value):.0f} µV neither show the AIS nor rule it out."
    )
    if near.slope.high < rule.slope_to_stay_in(scale, limits):
        return Words(reason, f"sink up to {near.sink_uv.high:.0f} µV")
    return Words(reason, f"slope {slope}")


def _foot(near: Signs) -> str:
    """The slope in words, to follow "as"."""
    return f"the spike begins the LFP falls by {near.slope.value:.2g} µV for each V/s of dV/dt"


def _leading(near: Signs) -> str:
    return f"A sink of {near.sink_uv.value:.3g} µV comes ahead of the soma's own"


def _slope(signs: Signs, limit: float) -> str:
    return _against("slope", -signs.slope.value, -limit, "+.2f")


def _sink(signs: Signs, limit_uv: float) -> str:
    return _against("sink", max(0, signs.sink_uv.value), limit_uv, ".0f") + " µV"


def _against(name: str, value: float, limit: float, style: str) -> str:
    """Write a value against its limit, as in `sink 8 < 10`. `style` formats both numbers."""
    relation = "<" if value < limit else ">"
    return f"{name} {value:{style}} {relation} {limit:{style}}"
