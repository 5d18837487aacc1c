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
_MAY_BE = "This may be an end of the AIS, the axon beyond it, or a neurite that passes near it."


class Words(NamedTuple):
    reason: str  # a few whole sentences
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
            reason = (
                f"{_foot(near)}. Only the AIS itself gives so steep a slope ({limit:.2g} or more)."
            )
            return Words(reason, _slope(near, limit))
        case Ground.DEEP_SINK:
            reason = (
                f"A sink of {near.sink_uv.value:.0f} µV appears as the spike begins. Only the AIS "
                f"itself gives so deep a sink ({limits.sure_sink_uv:g} µV or more) so early."
            )
            return Words(reason, _sink(near, limits.sure_sink_uv))
        case Ground.LEADING_SINK:
            reason = f"{_leading(near)}. {_foot(near)}. Together, these mark the AIS."
            return Words(reason, _slope(near, limits.least_slope))
        case Ground.SINK_BEFORE_TAKE_OFF:
            time_us = 1e3 * near.sink_time_ms.value
            reason = (
                f"A sink of {near.sink_uv.value:.3g} µV is deepest {-time_us:.0f} µs before the "
                "somatic spike takes off, and is over by the spike's peak. So early a sink marks "
                "the AIS."
            )
            return Words(reason, _against("trough", time_us, 0, ".0f") + " µs")
        case Ground.FAINT_LEADING_SINK:
            reason = (
                f"{_leading(near)}. No other site of this cell has a much deeper one, so this site "
                "is taken to be on the AIS."
            )
            return Words(reason, _sink(near, limits.least_sink_uv))
        case Ground.STEEPEST_SLOPE:
            reason = (
                f"{_foot(near)}. No other site of this cell has so steep a slope, so this site is "
                "taken to be on the AIS."
            )
            return Words(reason, _slope(near, limits.least_slope))
        case Ground.SHARED_SLOPE:
            share = near.slope.value / scale.steepest_slope
            reason = (
                f"{_foot(near)}. That is {share:.0%} of the steepest slope in this cell, so this "
                "site is on the AIS too."
            )
            return Words(reason, _slope(near, rule.slope_to_share_the_ais(scale, limits)))
    raise ValueError(f"The line {ground} of the rule has no sentence.")


def _failed_check(site: SiteResult) -> Words:
    """Name the failed check with the gravest consequence."""
    blocking = failed(site.checks, Consequence.UNSURE, Consequence.NOT_NAMED)
    limiting = failed(site.checks, Consequence.NOT_RULED_OUT)
    outcome = "The AIS does not show here, but it cannot be ruled out"
    if blocking:
        outcome = "There is no verdict"
        check = blocking[0]
    elif limiting:
        check = limiting[0]
    else:  # the only other check that stops a site from being ruled out
        check = next(check for check in site.checks if check.name == "threshold_above_rest")
    reason = f"{outcome}, because the check {check.name} failed. Its warning says what to do."
    return Words(reason, f"failed {check.name}")


def _no_signal(limit_uv: float) -> Words:
    reason = (
        f"There is no signal. The smallest that this recording could show is {limit_uv:.2g} µV. "
        "That does not rule out the AIS, so move the pipette closer."
    )
    return Words(reason, f"none above {limit_uv:.2g} µV")


def _own_sink(local: Signs, limits: Limits) -> Words:
    """Say what the lift has taken away, and give whichever of slope and sink has decided."""
    reason = (
        f"The early sink shrinks by {local.sink_uv.value:.3g} µV when the pipette is lifted. So "
        "the current that starts the spike enters this neurite, and not one nearby."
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
        why = "The early sink stays when the pipette is lifted, so it comes from elsewhere."
        short = f"own {_sink(evidence.local, limits.sure_share * near.sink_uv.value)}"
    else:
        why = (
            "No sink comes ahead of the soma's own. As the spike begins, the slope of the LFP "
            f"against dV/dt is {-near.slope.value:+.2f} µV per V/s, and the AIS would give "
            f"{-limit:+.2f} or below."
        )
        short = _slope(near, limit)
    return Words(f"This is not the AIS. {why}{_shape(verdict, evidence, limits)}", short)


def _shape(verdict: Verdict, evidence: Evidence, limits: Limits) -> str:
    """The sentence on a dendrite's type, with a space before it, or else nothing."""
    ratio = rule.shape_ratio(evidence)
    if verdict is Verdict.ACTIVE_DENDRITE:
        fits = "an active"
        other = "a passive"
        margin = ratio / rule.active_ratio(evidence, limits)
    elif verdict is Verdict.PASSIVE_DENDRITE:
        fits = "a passive"
        other = "an active"
        margin = 1 / ratio / limits.shape_ratio
    elif evidence.local is None and evidence.may_be_typed:
        return " To learn whether it is an active dendrite, lift the pipette and record again."
    else:
        return ""
    strength = "strong" if margin >= _STRONG else "weak"
    times = max(ratio, 1 / ratio)
    return (
        f"The LFP fits {fits} dendrite {times:.2g} times better than {other} one, which is "
        f"{strength} evidence."
    )


def _leads_but_is_in_doubt(near: Signs, scale: rule.Scale, limits: Limits) -> Words:
    """Say which limit a leading sink has missed."""
    if not rule.stands_out(near, scale, limits):
        doubt = "the cell's other sites have early sinks too"
        short = _sink(near, scale.typical_sink_uv / limits.sure_share)
    elif near.late_share.value > limits.leading_late_share:
        doubt = "it lasts too long to prove that this is the AIS"
        short = _against("late share", near.late_share.value, limits.leading_late_share, ".2f")
    elif near.sink_uv.value < limits.lone_sink_uv:
        doubt = "it is too faint to prove that this is the AIS"
        short = _sink(near, limits.lone_sink_uv)
    else:
        doubt = "the LFP falls too little as the spike begins to prove that this is the AIS"
        short = _slope(near, rule.slope_to_stay_in(scale, limits))
    return Words(f"{_leading(near)}, but {doubt}. {_MAY_BE}", short)


def _in_between(near: Signs, scale: rule.Scale, limits: Limits) -> Words:
    """Say why a site whose sink does not lead is still not ruled out."""
    if rule.if_clear(near.slope, limits) >= limits.least_slope:
        limit = rule.slope_to_be_sure(near, limits)
        if scale.has_ais:
            limit = rule.slope_to_share_the_ais(scale, limits)
        reason = f"{_foot(near)}. That is too little to prove that this is the AIS. {_MAY_BE}"
        return Words(reason, _slope(near, limit))
    slope = f"{-near.slope.value:+.2f} ± {near.slope.high - near.slope.value:.2f}"
    reason = (
        "The evidence neither shows the AIS nor rules it out. The early sink is "
        f"{max(0, near.sink_uv.value):.0f} µV. As the spike begins, the slope of the LFP against "
        f"dV/dt is {slope} µV per V/s."
    )
    if near.slope.high < rule.slope_to_stay_in(scale, limits):
        return Words(reason, f"sink up to {near.sink_uv.high:.0f} µV")
    return Words(reason, f"slope {slope}")


def _foot(near: Signs) -> str:
    """The slope in words: a sentence without its full stop."""
    return (
        f"As the spike begins, the LFP falls by {near.slope.value:.2g} µV for each V/s of the "
        "soma's dV/dt"
    )


def _leading(near: Signs) -> str:
    return f"A sink of {near.sink_uv.value:.3g} µV comes ahead of the soma's own sink"


def _slope(signs: Signs, limit: float) -> str:
    return _against("slope", -signs.slope.value, -limit, "+.2f")


def _sink(signs: Signs, limit_uv: float) -> str:
    return _against("sink", max(0, signs.sink_uv.value), limit_uv, ".0f") + " µV"


def _against(name: str, value: float, limit: float, style: str) -> str:
    """Write a value against its limit, as in `sink 8 < 10`. `style` formats both numbers."""
    relation = "<" if value < limit else ">"
    return f"{name} {value:{style}} {relation} {limit:{style}}"
