"""What to record next, for one cell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby

from aisid.analysis.site.measuring import Site
from aisid.analysis.verdict import rule
from aisid.analysis.verdict.axon_map import Point, next_distance_um
from aisid.analysis.verdict.judgement import Judgement
from aisid.analysis.verdict.limits import Limits
from aisid.analysis.verdict.signs import Evidence
from aisid.data.checks.assumption import Consequence
from aisid.data.checks.check import ASSUMPTIONS, failed
from aisid.data.findings import Ground
from aisid.data.result import Measure

MANY_SITES = 32  # more than a pipette visits in the life of a cell, so they are an array's


def find_lead(
    judged: Mapping[Site, Judgement], evidence: Mapping[Site, Evidence], limits: Limits
) -> Site | None:
    """In a cell without an AIS site, the site from which to look farther out."""

    def has_a_sign(site: Site) -> bool:
        near = evidence[site].near
        is_inward = rule.clear(near.slope, limits) > 0 or rule.leads(near, limits)
        return judged[site].ground is Ground.IN_BETWEEN and is_inward

    leads = [site for site in judged if has_a_sign(site)] or _growing_outward(evidence, limits)
    return max(leads, key=lambda site: evidence[site].near.slope.value, default=None)


def _growing_outward(evidence: Mapping[Site, Evidence], limits: Limits) -> list[Site]:
    """The outermost site of each neurite along which the early sink grows.

    The soma's field fades outward, so such a sink comes from an axon that leaves that neurite.
    """
    placed = [
        site
        for site in evidence
        if evidence[site].may_be_judged
        and site.result.place.neurite is not None
        and site.result.place.distance_um is not None
    ]
    placed.sort(key=lambda site: (site.result.place.neurite, site.result.place.distance_um))
    growing = []
    for _, along in groupby(placed, lambda site: site.result.place.neurite):
        *inner, outermost = along
        sink_uv = evidence[outermost].near.sink_uv
        inner_uv = [evidence[site].near.sink_uv.high for site in inner]
        if inner_uv and rule.clear(sink_uv, limits) and sink_uv.low > inner_uv[-1]:
            growing.append(outermost)
    return growing


def without_an_ais(
    judged: Mapping[Site, Judgement],
    evidence: Mapping[Site, Evidence],
    lead: Site | None,
    limits: Limits,
) -> str:
    if lead in _growing_outward(evidence, limits):
        place = lead.result.place
        return (
            f"The early sink grows along {place.neurite}, so the axon may leave that neurite. "
            f"Record from it 10 to 20 µm beyond {lead.result.label}, and from any branch there."
        )
    if lead is not None:
        lift = "" if evidence[lead].local else "lift the pipette by 10 to 20 µm and record, or "
        return (
            f"Follow the lead at {lead.result.label}: {lift}record 10 to 20 µm farther along that "
            "neurite, and from any other that passes near it."
        )
    checks = [check for site in judged for check in site.result.checks]
    blocking = failed(checks, Consequence.UNSURE, Consequence.NOT_NAMED)
    if blocking:
        return ASSUMPTIONS[blocking[0].name].remedy
    for site, judgement in judged.items():
        if judgement.more_spikes:
            return f"Record about {judgement.more_spikes} more spikes at {site.result.label}."
    return "Try another neurite, 20 to 40 µm out. The axon may also leave a dendrite."


def with_an_ais(sites: Sequence[Site], best: Site, points: Sequence[Point], start: Measure) -> str:
    if len(sites) == 1 and "lifted" not in best.result.settings:
        return "Record from another neurite, or lift the pipette by 10 to 20 µm, to compare."
    if (next_um := next_distance_um(points, start)) is not None:
        where = f"{best.result.place.neurite or 'the axon'} at {next_um:.0f} µm"
        return f"To narrow down where the spike starts, record from {where}."
    if len(sites) > MANY_SITES and all(site.result.place.distance_um is None for site in sites):
        return "The electrodes with the earliest sinks lie nearest to where the spike starts."
    if start.value is None:
        return "To find where the spike starts, record along this neurite and note the distances."
    return (
        f"A pipette cannot place the start of the spike more finely than near {start.value:g} µm."
    )
