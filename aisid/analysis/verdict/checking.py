"""The checks that need more than one site of a cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aisid.analysis.site.measuring import Site
from aisid.analysis.verdict import rule
from aisid.analysis.verdict.limits import Limits
from aisid.analysis.verdict.signs import Signs
from aisid.data.checks.assumption import Consequence
from aisid.data.checks.check import Check, failed
from aisid.data.findings import Ground
from aisid.data.result import Result
from aisid.errors import listed

# A fault of the rig shows only where the site's own field lets it. If it does at this share of a
# cell's sites, all its files are taken to have it.
_RIG_FAULTS = ("filter_lobe", "slow_noise", "slowest_noise", "notch", "crosstalk")
_SHARED = 1 / 4
_DENDRITIC_SOURCE_UV = 20.0  # what the IS component can drive out of a thick dendrite
_FOLLOWING_SINK = -0.8  # the soma's sink follows a dendrite's source, and is about as large or more
# In rise times of the spike. The near end of an AIS, whose sink joins the soma's, leads by less.
_FAR_AHEAD = 0.75
_TROUGH = 0.5  # where more than this share is left, the early sink is only the start of a later one
# One healthy cell drifts less than this in an hour; neighbouring cells often differ by more.
_SAME_CELL_MV = {"threshold_mv": ("thresholds", 10.0), "peak_mv": ("peaks", 15.0)}
_SAME_CELL_WIDTH = 0.5  # of the narrowest
_ONE_AIS_UM = 100.0  # an AIS of 60 µm, and the 20 µm at either end from which it is still heard


def with_check(site: Site, *checks: Check) -> Site:
    return replace(site, result=site.result.with_checks(checks))


def with_rig_checks(sites: Sequence[Site], limits: Limits) -> list[Site]:
    """Give each site the rig's faults that show at others, and the checks that need the limits."""
    heard = [site for site in sites if site.has_signal]
    faults = [c for site in heard for c in site.result.checks if c.name in _RIG_FAULTS]
    shared = []
    for name in _RIG_FAULTS:
        failures = [check for check in faults if check.name == name and not check.passed]
        if len(failures) >= _SHARED * len(heard):
            shared += failures
    checked = []
    for site in sites:
        is_lifted = "lifted" in site.result.settings  # the difference holds no crosstalk
        checks = [check for check in shared if not (is_lifted and check.name == "crosstalk")]
        checked.append(with_check(site, *checks, _dendritic_spike_check(site, limits)))
    inverted = failed(polarity_checks(checked, limits), Consequence.UNSURE)
    return [with_check(site, *inverted) for site in checked]


def _dendritic_spike_check(site: Site, limits: Limits) -> Check:
    """A sink that is too steep or too deep for any dendrite is the AIS's, however long it lasts."""
    signs = Signs.of(site.deciding)
    is_trough = rule.clear(signs.sink_uv, limits) > 0 and signs.late_share.value < _TROUGH
    is_far_ahead = site.survey.early.sink.lead >= _FAR_AHEAD
    is_in_doubt = is_trough and is_far_ahead and not rule.beyond_any_dendrite(signs, limits)
    return Check.of("dendritic_spike", max(0.0, signs.late_share.low) if is_in_doubt else 0.0)


def polarity_checks(sites: Sequence[Site], limits: Limits) -> list[Check]:
    """Where a stimulus or a filter's lobe is the known cause of a source, the sign is not."""

    def is_sound(site: Site) -> bool:
        spoiling = failed(site.result.checks, Consequence.UNSURE, Consequence.NOT_RULED_OUT)
        return site.has_signal and all(check.name == "crosstalk" for check in spoiling)

    sound = [site for site in sites if is_sound(site)]
    if not sound:
        return []
    deepest_uv = max(site.survey.early.sink.size_uv.value for site in sound)
    least_uv = limits.least_sink_uv if len(sites) >= limits.survey_sites else _DENDRITIC_SOURCE_UV
    upside_down = [site for site in sound if _is_upside_down(site, least_uv, limits)]
    if not upside_down:
        return [Check.of("lfp_polarity", 0.0)]
    largest = max(upside_down, key=lambda site: site.survey.early.source.size_uv.value)
    source_uv = largest.survey.early.source.size_uv.value
    ratio = source_uv / max(deepest_uv, limits.least_sink_uv)
    return [Check.of("lfp_polarity", ratio, site=largest.result.label)]


def _is_upside_down(site: Site, least_uv: float, limits: Limits) -> bool:
    early = site.survey.early
    flipped = Signs(
        slope=early.slope,
        sink_uv=early.source.size_uv,
        sink_time_ms=early.source.time_ms,
        late_share=early.source.late_share,
    )
    if rule.clear(flipped.slope, limits) >= limits.sure_slope:
        return True
    is_large = flipped.sink_uv.value >= least_uv
    return is_large and rule.leads(flipped, limits) and flipped.late_share.value > _FOLLOWING_SINK


def one_axon_check(on_ais: Sequence[Site]) -> Check:
    neurites = [site.result.place.neurite for site in on_ais]
    named = list(dict.fromkeys(neurite for neurite in neurites if neurite is not None))
    return Check.of("one_axon", len(named), names=", ".join(named))


def cell_checks(sites: Sequence[Result]) -> list[Check]:
    """The checks of a cell's own result, from those of its judged sites."""
    checks = _one_cell_checks(sites)
    on_ais = [site for site in sites if site.verdict == "ais"]
    if not on_ais:
        return checks
    grounds = [site.decided_by for site in on_ais]
    if Ground.OWN_SINK not in grounds:
        n_heard = sum(site.verdict != "no_signal" for site in sites)
        checks.append(Check.of("sites_compared", max(n_heard, len(sites) - 1)))
    relative = (Ground.FAINT_LEADING_SINK, Ground.STEEPEST_SLOPE, Ground.SHARED_SLOPE)
    checks.append(Check.of("ais_strength", sum(ground not in relative for ground in grounds)))
    if any(site.place.neurite is None for site in on_ais) and not _close_together(on_ais):
        names = listed([site.label for site in on_ais])
        checks.append(Check.of("unplaced_ais_sites", len(on_ais), names=names))
    return checks


def _close_together(sites: Sequence[Result]) -> bool:
    if not all("x_um" in site.measures for site in sites):
        return False
    xy = np.array([(site.x_um.value, site.y_um.value) for site in sites])
    return bool(np.hypot(*np.ptp(xy, axis=0)) <= _ONE_AIS_UM)


def _one_cell_checks(sites: Sequence[Result]) -> list[Check]:
    checks = []
    for name in (*_SAME_CELL_MV, "half_width_ms"):
        known = [(site.measures[name].value, site.label) for site in sites]
        values = sorted((value, label) for value, label in known if value is not None)
        if len(values) < 2:
            continue
        (low, one), (high, other) = values[0], values[-1]
        what, allowed = _SAME_CELL_MV.get(name, ("half-widths", _SAME_CELL_WIDTH * low))
        unit = sites[0].measures[name].unit
        details = {"one": one, "other": other, "what": what, "low": low, "high": high, "unit": unit}
        checks.append(Check.of("one_cell", (high - low) / allowed, **details))
    return checks
