"""The sites of one cell in one condition, each judged against the others."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from aisid.analysis.site.measuring import Site
from aisid.analysis.verdict.checking import one_axon_check, with_checks
from aisid.analysis.verdict.judgement import Judgement, by_the_default_rule, by_the_published_rule
from aisid.analysis.verdict.limits import Limits
from aisid.analysis.verdict.rule import Scale
from aisid.analysis.verdict.signs import Evidence
from aisid.data.findings import Ground, Verdict

_NEED_NO_COMPARISON = (Ground.OWN_SINK, Ground.STEEP_SLOPE, Ground.DEEP_SINK)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """What the rule read of each site, what it compared that with, and what it decided."""

    sites: Sequence[Site]
    evidence: Mapping[Site, Evidence]
    scale: Scale
    limits: Limits
    judgements: Mapping[Site, Judgement]

    @property
    def on_ais(self) -> list[Site]:
        """The sites with the verdict `ais`."""
        return [site for site in self.sites if self.judgements[site].verdict is Verdict.AIS]

    def steepest(self, sites: Iterable[Site]) -> Site | None:
        """Of these sites, the one whose LFP falls most steeply as the spike begins."""
        return max(sites, key=lambda site: self.evidence[site].near.slope.value, default=None)


def compare(sites: Sequence[Site], limits: Limits) -> Comparison:
    """Judge each site. A cell has one axon, so several neurites cannot all be named the AIS.

    If one of them shows it without any comparison, the others fail the check `one_axon`. Otherwise
    they all do.
    """
    comparison = _apply_the_rule(sites, limits)
    check = one_axon_check(comparison.on_ais)
    if check.passed:
        return comparison
    in_doubt = comparison.on_ais
    sure = [site for site in in_doubt if comparison.judgements[site].ground in _NEED_NO_COMPARISON]
    sure_neurites = {site.result.place.neurite for site in sure}
    if len(sure_neurites) == 1:
        in_doubt = [site for site in in_doubt if site.result.place.neurite not in sure_neurites]
    checked = [with_checks(site, [check]) if site in in_doubt else site for site in sites]
    return _apply_the_rule(checked, limits)


def _apply_the_rule(sites: Sequence[Site], limits: Limits) -> Comparison:
    """Gather the evidence of all the sites, take the cell's scale from it, and judge each."""
    evidence = {}
    for site in sites:
        evidence[site] = Evidence.of(site.deciding, site.result.checks, has_signal=site.has_signal)
    scale = Scale.of(list(evidence.values()), limits)
    judgements = {}
    for site in sites:
        if site.result.settings["rule"] == "published":
            judgements[site] = by_the_published_rule(site)
        else:
            judgements[site] = by_the_default_rule(site, evidence[site], scale, limits)
    return Comparison(
        sites=sites, evidence=evidence, scale=scale, limits=limits, judgements=judgements
    )
