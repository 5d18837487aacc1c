"""Judge the sites of one cell together, and name its AIS."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from aisid.analysis.average.averaging import ONE_SPIKE
from aisid.analysis.average.mean import Average
from aisid.analysis.site.cautions import ADVISED_SPIKES
from aisid.analysis.site.measuring import Site, measure_site, position_measures
from aisid.analysis.site.published_rule import published_verdict
from aisid.analysis.verdict.ais import Evidence, Scale
from aisid.analysis.verdict.axon_map import Point, map_axon, next_distance_um
from aisid.analysis.verdict.deciding import Verdict, decide, typed
from aisid.analysis.verdict.dendrite import is_somatic
from aisid.data.conditions import condition_of, is_control
from aisid.data.result import Measure, Place, Result
from aisid.errors import InputError, listed
from aisid.options import Method, Rule

# One healthy cell drifts less than this in an hour; neighbouring cells often differ by more.
_SAME_CELL_MV = {"threshold_mv": ("thresholds", 10.0), "peak_mv": ("peaks", 15.0)}
_SAME_CELL_WIDTHS = 1.5
MANY_SITES = 32  # more than a pipette visits in the life of a cell, so they are an array's
_ONE_AIS_UM = 100.0  # an AIS of 60 µm, and the 20 µm at either end from which it is still heard
# A filter's lobe shows only beside a large event. If it does at this share of a cell's sites, all
# its files are taken to have been treated alike.
_FILTERED_SHARE = 1 / 3


def classify(
    average: Average, *, rule: Rule = "robust", threshold: Method = "third-derivative"
) -> Result:
    """The verdict on one site alone. `classify_cell` is surer, where there are several."""
    return judge([measure_site(average, rule, threshold)], "")[1]


def classify_cell(
    averages: Mapping[str, Average],
    *,
    cell: str = "",
    places: Mapping[str, Place] | None = None,
    rule: Rule = "robust",
    threshold: Method = "third-derivative",
) -> list[Result]:
    """The result for a cell, then that for each of its sites. Both mappings go by site label."""
    if not averages:
        raise InputError("classify_cell needs at least one average.")
    sites = [
        named(measure_site(average, rule, threshold), label, (places or {}).get(label, Place()), {})
        for label, average in averages.items()
    ]
    return judge(sites, cell)


def named(
    site: Site,
    label: str,
    place: Place,
    tags: Mapping[str, str],
    xy_um: tuple[float, float] | None = None,
) -> Site:
    measures = {**site.result.measures, **position_measures(xy_um)}
    result = replace(site.result, label=label, place=place, tags=tags, measures=measures)
    return replace(site, result=result)


def judge(sites: Sequence[Site], cell: str) -> list[Result]:
    """The result for the cell, then that for each site.

    Sites are compared only within a condition. The first that shows the AIS gives the answer.
    """
    sites = _timed_alike(sites)
    conditions: dict[str, list[Site]] = {"": []}
    for site in sites:
        name = condition_of(site.result.tags)
        conditions.setdefault("" if is_control(name) else name, []).append(site)
    judged = [_judged_together(own, cell) for own in conditions.values() if own]
    if len(judged) == 1:
        return judged[0]
    summary, *own = next((each for each in judged if each[0].ais_site), judged[0])
    by_label = {result.label: result for each in judged for result in each[1:]}
    results = [by_label[site.result.label] for site in sites]
    which = condition_of(own[0].tags) or "control"
    summary = replace(
        summary,
        findings={**summary.findings, "condition": which},
        measures={**summary.measures, "n_sites": Measure(len(sites))},
        tags={k: v for k, v in summary.tags.items() if all(r.tags.get(k) == v for r in results)},
        inputs=tuple(source for result in results for source in result.inputs),
    )
    return [summary, *results]


def _judged_together(sites: Sequence[Site], cell: str) -> list[Result]:
    heard = [site for site in sites if site.has_enough_spikes and site.field.seen]
    filtered = sum(s.field.high_passed for s in heard) >= _FILTERED_SHARE * max(1, len(heard))
    evidence = {s: Evidence.of(s.field, s.marks, filtered or s.field.high_passed) for s in sites}
    scale = Scale.of([evidence[site] for site in heard])
    verdicts = {site: _verdict(site, evidence[site], scale) for site in sites}

    def steepest(among: Iterable[Site]) -> Site | None:
        return max(among, key=lambda site: evidence[site].slope[0], default=None)

    best = steepest(site for site in sites if verdicts[site].verdict == "ais")
    lead = None if best else steepest(site for site in sites if verdicts[site].is_lead)
    off = [site for site in heard if verdicts[site][:2] == ("undecided", "no")]
    somatic = [site for site in off if is_somatic(site.field)]
    soma = max(somatic, key=lambda site: evidence[site].depth_uv[0], default=None)
    verdicts |= {site: typed(site, [s for s in (best, soma) if s]) for site in off}
    points = _follow_axon(best.result.place.neurite, verdicts) if best else []
    axon = map_axon(points)
    results = [_with_verdict(site, verdicts[site], cell) for site in sites]
    first = results[0]
    summary = Result(
        kind="cell",
        label=cell,
        cell=cell,
        place=best.result.place if best else Place(),
        findings={
            "ais_site": best.result.label if best else None,
            "lead_site": lead.result.label if lead else None,
            "advice": _advice(results, best, lead, points, axon["initiation_um"]),
            "threshold_method": (heard or sites)[0].threshold.method,
        },
        measures={"n_sites": Measure(len(sites)), **axon},
        warnings=(*_warnings(results), *_doubts(evidence, scale if best else None)),
        tags={k: v for k, v in first.tags.items() if all(r.tags.get(k) == v for r in results)},
        settings=first.settings,
        inputs=tuple(source for result in results for source in result.inputs),
    )
    return [summary, *results]


def _timed_alike(sites: Sequence[Site]) -> Sequence[Site]:
    """Times compare only from one kind of threshold, so a stand-in serves all sites or none."""
    if not any(s.threshold is s.marks.stand_in for s in sites if s.has_enough_spikes):
        return sites
    return [s if s.threshold is s.marks.stand_in else s.timed_from(s.marks.stand_in) for s in sites]


def _verdict(site: Site, evidence: Evidence, scale: Scale) -> Verdict:
    result, position = site.result, site.threshold.position
    if np.isnan(position[0]):
        reason = "The mean spike shows no threshold. Check that the cell is healthy."
        return Verdict("undecided", "unsure", reason)
    if result.settings["rule"] == "published":
        sink, source = site.sink.since(position), site.source.since(position)
        verdict, reason = published_verdict(sink, source, result.detection_limit_uv.value)
        return Verdict(verdict, {"ais": "yes", "no_signal": "unsure"}.get(verdict, "no"), reason)
    if not site.has_enough_spikes:
        reason = f"{result.n_spikes.value} spikes are too few. Record about {ADVISED_SPIKES}."
        reason = f"One spike is too few. {ONE_SPIKE}" if result.n_spikes.value == 1 else reason
        return Verdict("undecided", "unsure", reason)
    return decide(site, evidence, scale)


def _follow_axon(neurite: str | None, verdicts: dict[Site, Verdict]) -> list[Point]:
    """The sites along the AIS's neurite. Those beyond the AIS get the verdict `axon`."""
    placed = {
        site: distance_um
        for site, verdict in verdicts.items()
        if (distance_um := site.result.place.distance_um) is not None
        and site.result.place.neurite == neurite
        # Without names, distances from several neurites cannot be told apart: only AIS sites count.
        and (verdict.verdict == "ais" or (neurite is not None and site.field.seen))
    }
    on_ais = [site for site in placed if verdicts[site].verdict == "ais"]
    end_um = max((placed[site] for site in on_ais), default=float("inf"))
    for site, distance_um in placed.items():
        if distance_um > end_um and verdicts[site].verdict != "no_signal":
            beyond = f"{distance_um - end_um:.3g} µm beyond the last AIS site"
            reason = f"It lies on {neurite}, {beyond}, and has a signal."
            verdicts[site] = Verdict("axon", verdicts[site].on_ais, reason)
    return [
        Point(distance_um, site in on_ais, site.field.sink.since(site.threshold.position))
        for site, distance_um in placed.items()
    ]


def _with_verdict(site: Site, verdict: Verdict, cell: str) -> Result:
    more = Measure(
        verdict.more_spikes, missing="" if verdict.more_spikes else "none are called for"
    )
    return replace(
        site.result,
        cell=cell,
        findings={
            "verdict": verdict.verdict,
            "on_ais": verdict.on_ais,
            "reason": verdict.reason,
            "threshold_method": site.threshold.method,
        },
        measures={**site.result.measures, "more_spikes": more},
        warnings=site.result.warnings + site.marks.threshold.warnings,
    )


def _advice(
    sites: Sequence[Result],
    best: Site | None,
    lead: Site | None,
    points: Sequence[Point],
    start: Measure,
) -> str:
    if lead:
        return (
            f"Follow the lead at {lead.result.label}: record 10 to 20 µm farther along that "
            "neurite, and from any other that passes near it."
        )
    if not best:
        return "Try another neurite, 20 to 40 µm out. The axon may also leave a dendrite."
    if len(sites) == 1:
        return "Record from another neurite, to compare."
    if (next_um := next_distance_um(points, start)) is not None:
        where = f"{best.result.place.neurite or 'the axon'} at {next_um:.0f} µm"
        return f"To narrow down where the spike starts, record from {where}."
    if len(sites) > MANY_SITES and all(site.place.distance_um is None for site in sites):
        return "The electrodes with the earliest sinks lie nearest to where the spike starts."
    if start.value is None:
        return "To find where the spike starts, record along this neurite and note the distances."
    return (
        f"A pipette cannot place the start of the spike more finely than near {start.value:g} µm."
    )


def _doubts(evidence: Mapping[Site, Evidence], scale: Scale | None) -> Iterator[str]:
    if scale and scale.faint:
        yield (
            "The AIS's sink is weak for so fast a spike, and is named because no other site has "
            "anything like it. Confirm it closer to the membrane, or with a stain."
        )
    if any(site.threshold is not site.marks.threshold for site in evidence):
        yield "The dV/dt method stands in at some sites, so all are timed by it, to compare."
    if any(own.filtered and not site.field.high_passed for site, own in evidence.items()):
        yield "Some files show a high-pass filter, so all are judged as if they had one."


def _warnings(sites: Sequence[Result]) -> tuple[str, ...]:
    warnings = []
    ais = [site for site in sites if site.verdict == "ais"]
    if ais and sum(site.verdict != "no_signal" for site in sites) == 1:
        warnings.append(
            "The AIS verdict rests on one site, with nothing to compare. A dendrite that passes "
            "near the AIS can look the same."
        )
    neurites = list(dict.fromkeys(site.place.neurite for site in ais))
    if len(named := [neurite for neurite in neurites if neurite is not None]) > 1:
        warnings.append(
            f"{len(named)} neurites look like the AIS: {', '.join(named)}. One may pass close to "
            "the other; record where they are far apart."
        )
    elif len(ais) > 1 and None in neurites and not _close_together(ais):
        warnings.append(
            f"{len(ais)} sites look like the AIS: {listed([site.label for site in ais])}. If "
            "they are on different neurites, record where those are far apart."
        )
    return (*warnings, *_different_cells(sites))


def _close_together(sites: Sequence[Result]) -> bool:
    if not all("x_um" in site.measures for site in sites):
        return False
    xy = np.array([(site.x_um.value, site.y_um.value) for site in sites])
    return bool(np.hypot(*np.ptp(xy, axis=0)) <= _ONE_AIS_UM)


def _different_cells(sites: Sequence[Result]) -> list[str]:
    for name in (*_SAME_CELL_MV, "half_width_ms"):
        known = [(v, site.label) for site in sites if (v := site.measures[name].value) is not None]
        if not known:
            continue
        (low, one), (high, other) = min(known), max(known)
        what, limit = _SAME_CELL_MV.get(name, ("half-widths", (_SAME_CELL_WIDTHS - 1) * low))
        if high - low > limit:
            return [
                f"The spikes of {one} and {other} differ ({what} of {low:.3g} and {high:.3g} "
                f"{sites[0].measures[name].unit}), so these files may be of different cells. "
                "If so, say which is which in sites.csv."
            ]
    return []
