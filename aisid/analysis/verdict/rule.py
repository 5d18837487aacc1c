"""The default rule: from a site's evidence, its cell's scale and the limits, to a verdict.

The package's docstring explains the slope, the early sink and the late share. `near` holds those of
the site itself, and `local` those of the site minus its lifted recording.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from aisid.analysis.resampling import Estimate
from aisid.analysis.verdict.limits import Limits
from aisid.analysis.verdict.signs import Evidence, Signs
from aisid.data.findings import Ground, Verdict


@dataclass(frozen=True, kw_only=True)
class Scale:
    """What each site is compared with in its cell."""

    n_sites: int
    typical_sink_uv: float  # the median early sink of the sites whose sinks do not lead
    steepest_slope: float  # of any site that may be judged
    deepest_sink_uv: float = 0.0  # among the sites with a sign of the AIS
    has_ais: bool = False  # whether one of those may be named the AIS

    @classmethod
    def of(cls, sites: Sequence[Evidence], limits: Limits) -> Scale:
        """Take the scale in two steps, as a sign of the AIS depends on the first three fields."""
        judged = [site for site in sites if site.may_be_judged]
        slopes = [if_clear(site.near.slope, limits) for site in judged]
        scale = cls(
            n_sites=len(sites),
            typical_sink_uv=_typical_sink_uv(judged, limits),
            steepest_slope=max(slopes, default=0.0),
        )
        hopeful = [site for site in judged if _sign_of_ais(site, scale, limits)]
        return replace(
            scale,
            deepest_sink_uv=max((site.near.sink_uv.value for site in hopeful), default=0.0),
            has_ais=any(site.may_be_named for site in hopeful),
        )


def _typical_sink_uv(sites: Sequence[Evidence], limits: Limits) -> float:
    """The background of early sinks in a cell: the median of those that are not the AIS's own.

    Those are the sinks that do not lead. Where a fault distorts the shapes, any sink may seem to
    lead, so all of those but the deepest count as background too.
    """
    trailing_uv = []
    distorted_uv = []
    for site in sites:
        if not leads(site.near, limits):
            trailing_uv.append(site.near.sink_uv.value)
        elif not site.may_be_typed:
            distorted_uv.append(site.near.sink_uv.value)
    background_uv = trailing_uv + sorted(distorted_uv)[:-1]
    if len(background_uv) < 2:  # one site may be the soma, or the near end of the same AIS
        return 0.0
    return max(0.0, median(background_uv))


def decide(site: Evidence, cell: Scale, limits: Limits) -> Ground:
    """Find the line of the rule that says whether a site is on the AIS.

    The first line that holds decides. docs/methods.md shows the same as a table.
    """
    if not site.may_be_judged:
        return Ground.FAILED_CHECK
    if ground := _ground_for_the_ais(site, cell, limits):
        return ground if site.may_be_named else Ground.FAILED_CHECK
    if not site.has_signal:
        return Ground.NO_SIGNAL
    if site.starts_from_rest or not site.may_be_ruled_out:
        return Ground.FAILED_CHECK
    if _draws_no_early_current(site.near, cell, limits):
        return Ground.NO_EARLY_CURRENT
    if site.local and _is_from_elsewhere(site.near, site.local, limits):
        return Ground.DISTANT_CURRENT
    return Ground.IN_BETWEEN


def dendrite_type(site: Evidence, limits: Limits) -> Verdict:
    """Type a site that is not on the AIS, by which dendrite's field fits it clearly better."""
    shows_its_shape = site.local is not None or site.near.source_share >= limits.source_share
    if not (site.may_be_typed and shows_its_shape):
        return Verdict.UNDECIDED
    if shape_ratio(site) > active_ratio(site, limits):
        return Verdict.ACTIVE_DENDRITE
    if shape_ratio(site) < 1 / limits.shape_ratio:
        return Verdict.PASSIVE_DENDRITE
    return Verdict.UNDECIDED


def _ground_for_the_ais(site: Evidence, cell: Scale, limits: Limits) -> Ground | None:
    """The line by which a site is on the AIS, once the cell's other sites are allowed for."""
    sign = _sign_of_ais(site, cell, limits)
    if sign is Ground.OWN_SINK:  # the lift has shown that the current is this neurite's
        return sign
    if sign and _is_among_the_strongest(site.near, cell, limits):
        return sign
    if _shares_the_ais(site.near, cell, limits):
        return Ground.SHARED_SLOPE
    return None


def _sign_of_ais(site: Evidence, cell: Scale, limits: Limits) -> Ground | None:
    """The surest sign of the AIS that a site shows, if any. A stronger site may still outdo it."""
    if site.local and _has_own_sink(site.near, site.local, limits):
        return Ground.OWN_SINK
    if sure := beyond_any_dendrite(site.near, limits):
        return sure
    if site.local:  # the lift would have shown a weaker sign to be the site's own
        return None
    if site.may_be_ruled_out:
        return _weaker_sign(site.near, cell, limits)
    # A filter or crosstalk gives every site false sinks, so the slope must bear the sink out.
    if _leads_alone(site.near, limits) and _has_a_slope(site.near, limits):
        return Ground.LEADING_SINK
    return None


def _weaker_sign(near: Signs, cell: Scale, limits: Limits) -> Ground | None:
    """The signs that count only in a sound recording, and where the sink stands out in its cell."""
    if not stands_out(near, cell, limits):
        return None
    if _leads_alone(near, limits) and _has_a_slope(near, limits):
        return Ground.LEADING_SINK
    if _leads_alone(near, limits) and near.sink_time_ms.high < 0:
        return Ground.SINK_BEFORE_TAKE_OFF
    if cell.n_sites >= limits.survey_sites:
        return _sign_among_many_sites(near, cell, limits)
    return None


def _sign_among_many_sites(near: Signs, cell: Scale, limits: Limits) -> Ground | None:
    """The signs that count once enough neurites were tried for one to be the axon.

    The AIS of a small cell is faint, and one that fires together with the soma does not lead.
    """
    may_be_inward = near.slope.high > 0
    if leads(near, limits) and may_be_inward:
        return Ground.FAINT_LEADING_SINK
    is_steepest = if_clear(near.slope, limits) >= max(limits.least_slope, cell.steepest_slope)
    is_deep = if_clear(near.sink_uv, limits) >= limits.least_sink_uv
    does_not_grow = near.late_share.value <= 1  # as the soma's own sink would
    if is_steepest and is_deep and does_not_grow:
        return Ground.STEEPEST_SLOPE
    return None


def beyond_any_dendrite(near: Signs, limits: Limits) -> Ground | None:
    """The sign of a slope or a sink that is too large for a dendrite, even beside the AIS."""
    if if_clear(near.slope, limits) >= slope_to_be_sure(near, limits):
        return Ground.STEEP_SLOPE
    if _has_a_slope(near, limits) and near.sink_uv.value >= limits.sure_sink_uv:
        return Ground.DEEP_SINK
    return None


def stands_out(near: Signs, cell: Scale, limits: Limits) -> bool:
    """Whether the early sink is well above the cell's background.

    Around a large AIS every dendrite has an early sink, and none is much the deepest.
    """
    return limits.sure_share * near.sink_uv.value >= cell.typical_sink_uv


def _is_among_the_strongest(near: Signs, cell: Scale, limits: Limits) -> bool:
    """Whether the slope is a fair share of the cell's steepest.

    The far end of an AIS has little slope. So where no site is steep, the sink may count instead.
    """
    if if_clear(near.slope, limits) >= limits.least_share * cell.steepest_slope > 0:
        return True
    is_deep = near.sink_uv.value >= limits.least_share * cell.deepest_sink_uv
    return is_deep and cell.steepest_slope < limits.sure_slope


def _shares_the_ais(near: Signs, cell: Scale, limits: Limits) -> bool:
    """Whether another site shows the AIS, and this one has much of its slope and of its sink."""
    is_steep = if_clear(near.slope, limits) >= slope_to_share_the_ais(cell, limits)
    is_deep = near.sink_uv.value >= limits.least_share * cell.deepest_sink_uv
    return cell.has_ais and is_steep and is_deep


def _has_own_sink(near: Signs, local: Signs, limits: Limits) -> bool:
    """Whether lifting the pipette takes away a slope or an early sink, as it does at the AIS."""
    is_steep = if_clear(local.slope, limits) >= limits.own_slope
    is_deep = if_clear(local.sink_uv, limits) >= limits.least_sink_uv
    is_early = local.late_share.value <= limits.trailing_late_share
    return near.sink_uv.value >= limits.least_sink_uv and (is_steep or (is_deep and is_early))


def _draws_no_early_current(near: Signs, cell: Scale, limits: Limits) -> bool:
    """Whether even the most that noise allows is too little slope, and no leading sink."""
    return near.slope.high < slope_to_stay_in(cell, limits) and not _may_lead(near, limits)


def _is_from_elsewhere(near: Signs, local: Signs, limits: Limits) -> bool:
    """Whether a sink that is deep enough to test mostly stays when the pipette is lifted."""
    # If the sink were the site's own, the lift would take most of it. That must be enough to see.
    would_show = (1 - limits.sure_share) * near.sink_uv.low >= limits.least_sink_uv
    is_flat = local.slope.value < limits.own_slope
    return would_show and is_flat and local.sink_uv.high < limits.sure_share * near.sink_uv.value


def leads(near: Signs, limits: Limits) -> bool:
    """Whether there is a clear early sink that is mostly over by the somatic peak."""
    is_deep = if_clear(near.sink_uv, limits) >= limits.least_sink_uv
    return is_deep and near.late_share.value <= limits.faint_late_share


def _leads_alone(near: Signs, limits: Limits) -> bool:
    """Whether the sink is so deep and so soon over that it needs no other site to compare."""
    is_deep = if_clear(near.sink_uv, limits) >= limits.lone_sink_uv
    return is_deep and near.late_share.value <= limits.leading_late_share


def _has_a_slope(near: Signs, limits: Limits) -> bool:
    """Whether the slope is clearly as steep as that of the smallest AIS."""
    return if_clear(near.slope, limits) >= limits.least_slope


def _may_lead(near: Signs, limits: Limits) -> bool:
    """Whether noise leaves room for a sink that leads."""
    may_be_deep = near.sink_uv.high >= limits.least_sink_uv
    return may_be_deep and near.late_share.low <= limits.trailing_late_share


def if_clear(estimate: Estimate, limits: Limits) -> float:
    """The value, if it is inward beyond what noise would give; otherwise zero."""
    return estimate.value if estimate.value > limits.clear * estimate.error else 0.0


def slope_to_be_sure(near: Signs, limits: Limits) -> float:
    """The slope from which a site is the AIS by itself.

    Where the sink goes on to grow, the soma is near and adds to the slope, so more is asked for.
    """
    return limits.sure_slope * max(1.0, near.late_share.value)


def slope_to_share_the_ais(cell: Scale, limits: Limits) -> float:
    """The slope from which a site counts as part of an AIS that another site shows."""
    return max(limits.least_slope, limits.sure_share * cell.steepest_slope)


def slope_to_stay_in(cell: Scale, limits: Limits) -> float:
    """The slope below which a site may be ruled out."""
    return max(limits.least_slope, limits.least_share * cell.steepest_slope)


def shape_ratio(site: Evidence) -> float:
    """The site's shape ratio. With a lift, it is the geometric mean of `near` and `local`."""
    if site.local is None:
        return site.near.shape_ratio
    return math.sqrt(site.near.shape_ratio * site.local.shape_ratio)


def active_ratio(site: Evidence, limits: Limits) -> float:
    """The shape ratio above which a dendrite is called active."""
    return limits.unlifted_active_ratio if site.local is None else limits.shape_ratio
