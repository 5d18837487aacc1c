"""The default rule: from a site's evidence, its cell's scale and the limits, to a verdict."""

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
    steepest_slope: float
    deepest_sink_uv: float = 0.0  # among the sites with a sign of the AIS
    has_ais: bool = False

    @classmethod
    def of(cls, sites: Sequence[Evidence], limits: Limits) -> Scale:
        judged = [site for site in sites if site.may_be_judged]
        scale = cls(
            n_sites=len(sites),
            typical_sink_uv=_typical_sink_uv(judged, limits),
            steepest_slope=max((clear(site.near.slope, limits) for site in judged), default=0.0),
        )
        hopeful = [site for site in judged if _sign_of_ais(site, scale, limits)]
        return replace(
            scale,
            deepest_sink_uv=max((site.near.sink_uv.value for site in hopeful), default=0.0),
            has_ais=any(site.may_be_named for site in hopeful),
        )


def _typical_sink_uv(sites: Sequence[Evidence], limits: Limits) -> float:
    """Where a fault distorts the shapes, any sink may seem to lead, and only the deepest counts."""
    trailing = [site for site in sites if not leads(site.near, limits)]
    distorted = [site for site in sites if leads(site.near, limits) and not site.may_be_typed]
    sinks_uv = [site.near.sink_uv.value for site in trailing]
    sinks_uv += sorted(site.near.sink_uv.value for site in distorted)[:-1]
    # One other site is no background: it may be the soma, or the near end of the same AIS.
    return max(0.0, median(sinks_uv)) if len(sinks_uv) > 1 else 0.0


def decide(site: Evidence, cell: Scale, limits: Limits) -> Ground:
    """The first line that holds decides. docs/methods.md shows the same as a table."""
    if not site.may_be_judged:
        return Ground.FAILED_CHECK
    sign = _sign_of_ais(site, cell, limits)
    if sign is Ground.OWN_SINK or (sign and _stands_up_in_its_cell(site.near, cell, limits)):
        return sign if site.may_be_named else Ground.FAILED_CHECK
    if _shares_the_ais(site.near, cell, limits):
        return Ground.SHARED_SLOPE if site.may_be_named else Ground.FAILED_CHECK
    if not site.has_signal:
        return Ground.NO_SIGNAL
    if site.starts_from_rest or not site.may_be_ruled_out:
        return Ground.FAILED_CHECK
    if site.near.slope.high < slope_to_stay_in(cell, limits) and not _may_lead(site.near, limits):
        return Ground.NO_EARLY_CURRENT
    if site.local and _is_from_elsewhere(site.near, site.local, limits):
        return Ground.DISTANT_CURRENT
    return Ground.IN_BETWEEN


def dendrite_type(site: Evidence, limits: Limits) -> Verdict:
    """The verdict on a site that is not on the AIS."""
    shows_its_shape = site.local is not None or site.near.source_share >= limits.source_share
    if not (site.may_be_typed and shows_its_shape):
        return Verdict.UNDECIDED
    if shape_ratio(site) > active_ratio(site, limits):
        return Verdict.ACTIVE_DENDRITE
    if shape_ratio(site) < 1 / limits.shape_ratio:
        return Verdict.PASSIVE_DENDRITE
    return Verdict.UNDECIDED


def _sign_of_ais(site: Evidence, cell: Scale, limits: Limits) -> Ground | None:
    near = site.near
    if site.local and _has_own_sink(near, site.local, limits):
        return Ground.OWN_SINK
    if sure := beyond_any_dendrite(near, limits):
        return sure
    # A filter or crosstalk gives every site false sinks, and then only the slope is compared.
    if site.local or (site.may_be_ruled_out and not stands_out(near, cell, limits)):
        return None
    is_deep = clear(near.sink_uv, limits) >= limits.lone_sink_uv
    leads_alone = is_deep and near.late_share.value <= limits.leading_late_share
    if leads_alone and clear(near.slope, limits) >= limits.least_slope:
        return Ground.LEADING_SINK
    if not site.may_be_ruled_out:
        return None
    if leads_alone and near.sink_time_ms.high < 0:
        return Ground.SINK_BEFORE_TAKE_OFF
    return _best_of_a_survey(near, cell, limits) if cell.n_sites >= limits.survey_sites else None


def _best_of_a_survey(near: Signs, cell: Scale, limits: Limits) -> Ground | None:
    """The AIS of a small cell is faint, and one that fires with the soma does not lead."""
    if leads(near, limits) and near.slope.high > 0:
        return Ground.FAINT_LEADING_SINK
    is_steepest = clear(near.slope, limits) >= max(limits.least_slope, cell.steepest_slope)
    is_deep = clear(near.sink_uv, limits) >= limits.least_sink_uv
    if is_steepest and is_deep and near.late_share.value <= 1:
        return Ground.STEEPEST_SLOPE
    return None


def beyond_any_dendrite(near: Signs, limits: Limits) -> Ground | None:
    slope = clear(near.slope, limits)
    if slope >= slope_to_be_sure(near, limits):
        return Ground.STEEP_SLOPE
    if slope >= limits.least_slope and near.sink_uv.value >= limits.sure_sink_uv:
        return Ground.DEEP_SINK
    return None


def stands_out(near: Signs, cell: Scale, limits: Limits) -> bool:
    """Around a large AIS every dendrite has an early sink, and none is much the deepest."""
    return limits.sure_share * near.sink_uv.value >= cell.typical_sink_uv


def _stands_up_in_its_cell(near: Signs, cell: Scale, limits: Limits) -> bool:
    """The far end of an AIS has little slope, so its sink may stand in where none is steep."""
    if clear(near.slope, limits) >= limits.least_share * cell.steepest_slope > 0:
        return True
    is_deep = near.sink_uv.value >= limits.least_share * cell.deepest_sink_uv
    return is_deep and cell.steepest_slope < limits.sure_slope


def _shares_the_ais(near: Signs, cell: Scale, limits: Limits) -> bool:
    is_steep = clear(near.slope, limits) >= slope_to_share_the_ais(cell, limits)
    is_deep = near.sink_uv.value >= limits.least_share * cell.deepest_sink_uv
    return cell.has_ais and is_steep and is_deep


def _has_own_sink(near: Signs, local: Signs, limits: Limits) -> bool:
    is_steep = clear(local.slope, limits) >= limits.own_slope
    is_deep = clear(local.sink_uv, limits) >= limits.least_sink_uv
    is_early = local.late_share.value <= limits.trailing_late_share
    return near.sink_uv.value >= limits.least_sink_uv and (is_steep or (is_deep and is_early))


def _is_from_elsewhere(near: Signs, local: Signs, limits: Limits) -> bool:
    would_show = (1 - limits.sure_share) * near.sink_uv.low >= limits.least_sink_uv
    is_flat = local.slope.value < limits.own_slope
    return would_show and is_flat and local.sink_uv.high < limits.sure_share * near.sink_uv.value


def leads(near: Signs, limits: Limits) -> bool:
    is_deep = clear(near.sink_uv, limits) >= limits.least_sink_uv
    return is_deep and near.late_share.value <= limits.faint_late_share


def _may_lead(near: Signs, limits: Limits) -> bool:
    may_be_deep = near.sink_uv.high >= limits.least_sink_uv
    return may_be_deep and near.late_share.low <= limits.trailing_late_share


def clear(estimate: Estimate, limits: Limits) -> float:
    """The value if it is inward beyond doubt, and else zero."""
    return estimate.value if estimate.value > limits.clear * estimate.error else 0.0


def slope_to_be_sure(near: Signs, limits: Limits) -> float:
    """Where the sink goes on to grow, the soma is near, and its field adds to the slope."""
    return limits.sure_slope * max(1.0, near.late_share.value)


def slope_to_share_the_ais(cell: Scale, limits: Limits) -> float:
    return max(limits.least_slope, limits.sure_share * cell.steepest_slope)


def slope_to_stay_in(cell: Scale, limits: Limits) -> float:
    return max(limits.least_slope, limits.least_share * cell.steepest_slope)


def shape_ratio(site: Evidence) -> float:
    """With a lift, the site and the difference weigh the same."""
    if site.local is None:
        return site.near.shape_ratio
    return math.sqrt(site.near.shape_ratio * site.local.shape_ratio)


def active_ratio(site: Evidence, limits: Limits) -> float:
    return limits.unlifted_active_ratio if site.local is None else limits.shape_ratio
