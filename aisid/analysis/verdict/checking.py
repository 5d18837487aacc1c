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
from aisid.data.findings import Ground, Verdict
from aisid.data.kinds import SiteResult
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
# One healthy cell drifts less than these in an hour; neighbouring cells often differ by more.
_SAME_THRESHOLD_MV = 10.0
_SAME_PEAK_MV = 15.0
_SAME_WIDTH = 0.5  # of the narrowest
_NEED_A_COMPARISON = (Ground.FAINT_LEADING_SINK, Ground.STEEPEST_SLOPE, Ground.SHARED_SLOPE)
_ONE_AIS_UM = 100.0  # an AIS of 60 µm, and the 20 µm at either end from which it still shows


def with_checks(site: Site, checks: Sequence[Check]) -> Site:
    """Add checks to the result of a site."""
    return replace(site, result=site.result.with_checks(checks))


def with_rig_checks(sites: Sequence[Site], limits: Limits) -> list[Site]:
    """Give each site the rig's faults, its `dendritic_spike` check, and a failed `lfp_polarity`."""
    faults = _faults_of_the_rig(sites)
    checked = []
    for site in sites:
        checks = list(faults)
        if "lifted" in site.result.settings:  # the difference holds no crosstalk
            checks = [check for check in checks if check.name != "crosstalk"]
        checks.append(_dendritic_spike_check(site, limits))
        checked.append(with_checks(site, checks))
    inverted = failed(polarity_checks(checked, limits), Consequence.UNSURE)
    return [with_checks(site, inverted) for site in checked]


def _faults_of_the_rig(sites: Sequence[Site]) -> list[Check]:
    """The failures of those checks that have failed at enough sites to hold for all of them."""
    with_signal = [site for site in sites if site.has_signal]
    failures: dict[str, list[Check]] = {name: [] for name in _RIG_FAULTS}
    for site in with_signal:
        for check in site.result.checks:
            if check.name in failures and not check.passed:
                failures[check.name].append(check)
    faults = []
    for alike in failures.values():
        if len(alike) >= _SHARED * len(with_signal):
            faults += alike
    return faults


def _dendritic_spike_check(site: Site, limits: Limits) -> Check:
    """Check for a spike that starts in a dendrite, whose sink is far ahead and also lasts.

    A sink that is too steep or too deep for any dendrite is the AIS's, however long it lasts.
    """
    signs = Signs.of(site.deciding)
    is_trough = rule.if_clear(signs.sink_uv, limits) > 0 and signs.late_share.value < _TROUGH
    is_far_ahead = site.early.sink.lead >= _FAR_AHEAD
    is_in_doubt = is_trough and is_far_ahead and not rule.beyond_any_dendrite(signs, limits)
    late_share = max(0.0, signs.late_share.low) if is_in_doubt else 0.0
    return Check.of("dendritic_spike", late_share)


def polarity_checks(sites: Sequence[Site], limits: Limits) -> list[Check]:
    """Check that the LFP is not inverted. The list is empty if no site can tell.

    The value is the largest source that looks like an AIS upside down, over the deepest early sink.
    """
    sound = [site for site in sites if _can_show_polarity(site)]
    if not sound:
        return []
    deepest_uv = max(site.early.sink.size_uv.value for site in sound)
    least_uv = _DENDRITIC_SOURCE_UV
    if len(sites) >= limits.survey_sites:  # one of them should then be the AIS
        least_uv = limits.least_sink_uv
    upside_down = [site for site in sound if _is_upside_down(site, least_uv, limits)]
    if not upside_down:
        return [Check.of("lfp_polarity", 0.0)]
    largest = max(upside_down, key=lambda site: site.early.source.size_uv.value)
    source_uv = largest.early.source.size_uv.value
    ratio = source_uv / max(deepest_uv, limits.least_sink_uv)
    return [Check.of("lfp_polarity", ratio, site=largest.result.label)]


def _can_show_polarity(site: Site) -> bool:
    """Whether a site has a signal, in which no stimulus or filter is known to make a source."""
    spoiling = failed(site.result.checks, Consequence.UNSURE, Consequence.NOT_RULED_OUT)
    return site.has_signal and all(check.name == "crosstalk" for check in spoiling)


def _is_upside_down(site: Site, least_uv: float, limits: Limits) -> bool:
    """Whether the site would look like the AIS if its early source were a sink."""
    early = site.early
    flipped = Signs(
        slope=early.slope,  # which is positive outward, so it needs no turning
        sink_uv=early.source.size_uv,
        sink_time_ms=early.source.time_ms,
        late_share=early.source.late_share,
    )
    if rule.if_clear(flipped.slope, limits) >= limits.sure_slope:
        return True
    is_large = flipped.sink_uv.value >= least_uv
    is_a_dendrites_source = flipped.late_share.value <= _FOLLOWING_SINK
    return is_large and rule.leads(flipped, limits) and not is_a_dendrites_source


def one_axon_check(on_ais: Sequence[Site]) -> Check:
    """Count the named neurites that these AIS sites lie on."""
    neurites = [site.result.place.neurite for site in on_ais]
    named = list(dict.fromkeys(neurite for neurite in neurites if neurite is not None))
    return Check.of("one_axon", len(named), names=", ".join(named))


def cell_checks(sites: Sequence[SiteResult]) -> list[Check]:
    """The checks of a cell's own result: whether it is one cell, and how well its AIS is shown."""
    checks = _one_cell_checks(sites)
    on_ais = [site for site in sites if site.verdict is Verdict.AIS]
    if on_ais:
        checks += _support_checks(on_ais, sites)
        checks += _unplaced_checks(on_ais)
    return checks


def _support_checks(on_ais: Sequence[SiteResult], sites: Sequence[SiteResult]) -> list[Check]:
    """Check that the AIS had a lift or another site to compare with, and a sign of its own."""
    checks = []
    grounds = [site.decided_by for site in on_ais]
    if Ground.OWN_SINK not in grounds:
        n_with_signal = sum(site.verdict is not Verdict.NO_SIGNAL for site in sites)
        # Silent sites count too, except for one, which may be the bath.
        checks.append(Check.of("sites_compared", max(n_with_signal, len(sites) - 1)))
    n_strong = sum(ground not in _NEED_A_COMPARISON for ground in grounds)
    checks.append(Check.of("ais_strength", n_strong))
    return checks


def _unplaced_checks(on_ais: Sequence[SiteResult]) -> list[Check]:
    """Count the AIS sites, unless their neurites or their positions say how they lie."""
    if all(site.place.neurite is not None for site in on_ais) or _lie_close_together(on_ais):
        return []
    names = listed([site.label for site in on_ais])
    return [Check.of("unplaced_ais_sites", len(on_ais), names=names)]


def _lie_close_together(sites: Sequence[SiteResult]) -> bool:
    """Whether all these sites have positions, and those could be on one AIS."""
    if not all("x_um" in site.measures for site in sites):
        return False
    xy_um = np.array([(site.x_um.value, site.y_um.value) for site in sites])
    return bool(np.hypot(*np.ptp(xy_um, axis=0)) <= _ONE_AIS_UM)


def _one_cell_checks(sites: Sequence[SiteResult]) -> list[Check]:
    """Check that the sites' spikes agree in threshold, peak and width, as those of one cell do."""
    return [
        *_spread_checks(sites, "threshold_mv", "thresholds", allowed=_SAME_THRESHOLD_MV),
        *_spread_checks(sites, "peak_mv", "peaks", allowed=_SAME_PEAK_MV),
        *_spread_checks(sites, "half_width_ms", "half-widths", allowed=_SAME_WIDTH, relative=True),
    ]


def _spread_checks(
    sites: Sequence[SiteResult], name: str, what: str, *, allowed: float, relative: bool = False
) -> list[Check]:
    """Check the range of one measure over the sites, if two of them have it.

    With `relative`, the range that is `allowed` is a share of the lowest value.
    """
    known = []
    for site in sites:
        value = site.measures[name].value
        if value is not None:
            known.append((value, site.label))
    if len(known) < 2:
        return []
    low, one = min(known)
    high, other = max(known)
    if relative:
        allowed *= low
    unit = sites[0].measures[name].unit
    details = {"one": one, "other": other, "what": what, "low": low, "high": high, "unit": unit}
    return [Check.of("one_cell", (high - low) / allowed, **details)]
