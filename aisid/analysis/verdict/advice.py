"""What to record next, for one cell."""

from __future__ import annotations

from collections.abc import Sequence

from aisid.analysis.site.measuring import Site
from aisid.analysis.verdict import rule
from aisid.analysis.verdict.axon_map import (
    Point,
    ais_distances_um,
    next_distance_um,
    second_distance_um,
)
from aisid.analysis.verdict.comparison import Comparison
from aisid.data.checks.assumption import Consequence
from aisid.data.checks.check import ASSUMPTIONS, failed
from aisid.data.findings import Ground
from aisid.data.result import Measure

MANY_SITES = 32  # more than a pipette visits in the life of a cell, so they are an array's


def find_lead(comparison: Comparison) -> Site | None:
    """In a cell without an AIS site, find the site from which to look farther out."""
    hopeful = [site for site in comparison.sites if _has_a_weak_sign(site, comparison)]
    return comparison.steepest(hopeful or _growing_outward(comparison))


def _has_a_weak_sign(site: Site, comparison: Comparison) -> bool:
    """Whether an undecided site draws some current early in the spike."""
    if comparison.judgements[site].ground is not Ground.IN_BETWEEN:
        return False
    near = comparison.evidence[site].near
    limits = comparison.limits
    return rule.if_clear(near.slope, limits) > 0 or rule.leads(near, limits)


def _growing_outward(comparison: Comparison) -> list[Site]:
    """The outermost site of each neurite whose early sink is deeper there than at the site before.

    The soma's field fades outward, so such a sink comes from an axon that leaves that neurite.
    """
    growing = []
    for along in _along_each_neurite(comparison):
        if len(along) < 2:
            continue
        inner_uv = comparison.evidence[along[-2]].near.sink_uv
        outer_uv = comparison.evidence[along[-1]].near.sink_uv
        if rule.if_clear(outer_uv, comparison.limits) > 0 and outer_uv.low > inner_uv.high:
            growing.append(along[-1])
    return growing


def _along_each_neurite(comparison: Comparison) -> list[list[Site]]:
    """For each named neurite, its usable sites with known distances, from the soma outward."""
    by_neurite: dict[str, list[Site]] = {}
    for site in comparison.sites:
        place = site.result.place
        if place.neurite is None or place.distance_um is None:
            continue
        if comparison.evidence[site].may_be_judged:
            by_neurite.setdefault(place.neurite, []).append(site)
    return [
        sorted(by_neurite[neurite], key=lambda site: site.result.place.distance_um or 0.0)
        for neurite in sorted(by_neurite)
    ]


def without_an_ais(comparison: Comparison, lead: Site | None) -> str:
    """Advise following a lead, or else mending a fault, or more spikes, or another neurite."""
    if lead is not None:
        return _follow(lead, comparison)
    for site in comparison.sites:
        if blocking := failed(site.result.checks, Consequence.UNSURE, Consequence.NOT_NAMED):
            return ASSUMPTIONS[blocking[0].name].remedy
    for site, judgement in comparison.judgements.items():
        if judgement.more_spikes:
            return f"Record about {judgement.more_spikes} more spikes at site {site.result.label}."
    return (
        "Try another neurite, 20 to 40 µm from the soma. The axon may also branch off a dendrite."
    )


def _follow(lead: Site, comparison: Comparison) -> str:
    label = lead.result.label
    if lead in _growing_outward(comparison):
        return (
            f"The early sink grows along '{lead.result.place.neurite}', so the axon may leave that "
            f"neurite. Record 10 to 20 µm beyond site {label}, and from any branch there."
        )
    move_on = "record 10 to 20 µm farther out, and from any neurite that passes near it"
    if comparison.evidence[lead].local:
        return f"Site {label} may be near the AIS, so {move_on}."
    return (
        f"Site {label} may be near the AIS. There, lift the pipette by 10 to 20 µm and record "
        f"again. Or {move_on}."
    )


def with_an_ais(sites: Sequence[Site], best: Site, points: Sequence[Point], start: Measure) -> str:
    """Advise confirming a lone site, or else how to narrow down the `start` of the spike."""
    neurite = "the axon"
    if best.result.place.neurite:
        neurite = f"'{best.result.place.neurite}'"
    steps = []
    if len(sites) == 1 and "lifted" not in best.result.settings:
        steps.append(
            "To confirm it, record from another neurite, or lift the pipette by 10 to 20 µm and "
            "record again."
        )
    ais_um = ais_distances_um(points)
    if len(ais_um) == 1:
        steps.append(_beside_the_only_site(points, neurite, ais_um[0]))
    if steps:
        return " ".join(steps)
    next_um = next_distance_um(points, start)
    if next_um is not None:
        return f"To narrow down where the spike starts, record from {neurite} at {next_um:.0f} µm."
    if _is_an_array_without_distances(sites):
        return "The electrodes with the earliest sinks lie nearest to where the spike starts."
    if start.value is None:
        return "To find where the spike starts, record along this neurite and note the distances."
    return (
        f"The spike starts near {start.value:g} µm, and more sites would not place it more exactly."
    )


def _is_an_array_without_distances(sites: Sequence[Site]) -> bool:
    return len(sites) > MANY_SITES and all(site.result.place.distance_um is None for site in sites)


def _beside_the_only_site(points: Sequence[Point], neurite: str, ais_um: float) -> str:
    next_um = second_distance_um(points, ais_um)
    if next_um is None:
        return (
            f"The sites around {ais_um:g} µm are too close together for another. Record more "
            f"spikes at those on {neurite}, which may lie on the AIS too."
        )
    return f"To find where the spike starts, record from {neurite} at {next_um:.0f} µm."
