"""Judge the sites of one cell together, and name its AIS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from aisid.analysis.average.mean import Average
from aisid.analysis.site.measures import position_measures
from aisid.analysis.site.measuring import Site, measure_site
from aisid.analysis.verdict import advice
from aisid.analysis.verdict.axon_map import Point, map_axon
from aisid.analysis.verdict.checking import (
    cell_checks,
    one_axon_check,
    polarity_checks,
    with_check,
    with_rig_checks,
)
from aisid.analysis.verdict.judgement import Judgement, by_the_default_rule, by_the_published_rule
from aisid.analysis.verdict.limits import LIMITS, Limits
from aisid.analysis.verdict.rule import Scale
from aisid.analysis.verdict.signs import Evidence
from aisid.data.conditions import condition_of, is_control
from aisid.data.findings import Ground, Verdict
from aisid.data.result import Measure, Place, Result
from aisid.errors import InputError, suggest
from aisid.options import Method, Rule


def classify(
    average: Average,
    *,
    rule: Rule = "robust",
    threshold: Method = "third-derivative",
    lifted: Average | None = None,
) -> Result:
    """The verdict on one site alone. `classify_cell` is surer, where there are several.

    `lifted` is the average of a recording with the pipette lifted by 10 to 20 µm from the site.
    """
    return judge([measure_site(average, rule, threshold, lifted=lifted)], "")[1]


def classify_cell(
    averages: Mapping[str, Average],
    *,
    cell: str = "",
    places: Mapping[str, Place] | None = None,
    rule: Rule = "robust",
    threshold: Method = "third-derivative",
    lifted: Mapping[str, Average] | None = None,
) -> list[Result]:
    """The result for a cell, then that for each of its sites. All mappings go by site label.

    `lifted` holds the average with the pipette lifted by 10 to 20 µm, for the sites that have one.
    """
    if not averages:
        raise InputError("classify_cell needs at least one average.")
    places, lifted = places or {}, lifted or {}
    for label in lifted.keys() - averages.keys():
        raise InputError(f"lifted names {label!r}, which is no site. {suggest(label, [*averages])}")
    sites = []
    for label, average in averages.items():
        site = measure_site(average, rule, threshold, lifted=lifted.get(label))
        sites.append(named(site, label, places.get(label, Place()), {}))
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


def judge(sites: Sequence[Site], cell: str, limits: Limits = LIMITS) -> list[Result]:
    """The result for the cell, then that for each site.

    Sites are compared only within a condition. The first that shows the AIS gives the answer.
    """
    conditions: dict[str, list[Site]] = {"": []}
    for site in sites:
        name = condition_of(site.result.tags)
        conditions.setdefault("" if is_control(name) else name, []).append(site)
    judged = [_judged_together(alike, cell, limits) for alike in conditions.values() if alike]
    if len(judged) == 1:
        return judged[0]
    summary, *deciding = next((each for each in judged if each[0].ais_site), judged[0])
    by_label = {result.label: result for each in judged for result in each[1:]}
    results = [by_label[site.result.label] for site in sites]
    summary = replace(
        summary,
        findings={**summary.findings, "condition": condition_of(deciding[0].tags) or "control"},
        measures={**summary.measures, "n_sites": Measure(len(sites))},
        tags=_shared_tags(results),
        inputs=tuple(source for result in results for source in result.inputs),
    )
    return [summary, *results]


def _judged_together(sites: Sequence[Site], cell: str, limits: Limits) -> list[Result]:
    sites = _with_one_axon(with_rig_checks(sites, limits), limits)
    evidence, scale, judged = _judgements(sites, limits)
    best = _steepest([site for site in sites if judged[site].verdict is Verdict.AIS], evidence)
    if best is None:
        lead, axon = advice.find_lead(judged, evidence, limits), map_axon([])
        next_step = advice.without_an_ais(judged, evidence, lead, limits)
    else:
        points = _follow_axon(best.result.place.neurite, judged)
        lead, axon = None, map_axon(points)
        next_step = advice.with_an_ais(sites, best, points, axon["initiation_um"])
    results = [_with_judgement(site, judged[site], cell) for site in sites]
    summary = Result(
        kind="cell",
        label=cell,
        cell=cell,
        place=best.result.place if best else Place(),
        findings={
            "ais_site": best.result.label if best else None,
            "lead_site": lead.result.label if lead else None,
            "advice": next_step,
            "threshold_method": (best or sites[0]).marks.threshold.method,
        },
        measures={"n_sites": Measure(len(sites)), **axon, **_scale_measures(scale)},
        tags=_shared_tags(results),
        settings={name: value for name, value in results[0].settings.items() if name != "lifted"},
        inputs=tuple(source for result in results for source in result.inputs),
    )
    # A check of the whole cell stands with its sites only where it has failed.
    checks = [*cell_checks(results), *polarity_checks(sites, limits)]
    return [summary.with_checks(checks), *results]


def _judgements(
    sites: Sequence[Site], limits: Limits
) -> tuple[dict[Site, Evidence], Scale, dict[Site, Judgement]]:
    evidence = {
        site: Evidence.of(site.deciding, site.result.checks, has_signal=site.has_signal)
        for site in sites
    }
    scale = Scale.of(list(evidence.values()), limits)
    judged = {}
    for site in sites:
        if site.result.settings["rule"] == "published":
            judged[site] = by_the_published_rule(site)
        else:
            judged[site] = by_the_default_rule(site, evidence[site], scale, limits)
    return evidence, scale, judged


def _with_one_axon(sites: Sequence[Site], limits: Limits) -> Sequence[Site]:
    """Where several named neurites look like the AIS, only one that needs no comparison stands."""
    if len({site.result.place.neurite for site in sites} - {None}) < 2:
        return sites
    judged = _judgements(sites, limits)[2]
    on_ais = [site for site in sites if judged[site].verdict is Verdict.AIS]
    check = one_axon_check(on_ais)
    if check.passed:
        return sites
    sure = (Ground.OWN_SINK, Ground.STEEP_SLOPE, Ground.DEEP_SINK)
    sure_neurites = {site.result.place.neurite for site in on_ais if judged[site].ground in sure}
    if len(sure_neurites) == 1:
        on_ais = [site for site in on_ais if site.result.place.neurite not in sure_neurites]
    return [with_check(site, check) if site in on_ais else site for site in sites]


def _steepest(sites: Sequence[Site], evidence: Mapping[Site, Evidence]) -> Site | None:
    return max(sites, key=lambda site: evidence[site].near.slope.value, default=None)


def _scale_measures(scale: Scale) -> dict[str, Measure]:
    """With the signs of the sites' own measures, so that a verdict can be redone by hand."""
    return {
        "steepest_slope_uv_per_v_per_s": Measure(0 - scale.steepest_slope, "µV/(V/s)"),
        "typical_early_sink_uv": Measure(0 - scale.typical_sink_uv, "µV"),
        "deepest_early_sink_uv": Measure(0 - scale.deepest_sink_uv, "µV"),
    }


def _shared_tags(results: Sequence[Result]) -> dict[str, str]:
    tags = results[0].tags.items()
    return {key: value for key, value in tags if all(r.tags.get(key) == value for r in results)}


def _follow_axon(neurite: str | None, judged: dict[Site, Judgement]) -> list[Point]:
    """The sites along the AIS's neurite. Those beyond the AIS get the verdict `axon`."""
    placed = {
        site: distance_um
        for site, judgement in judged.items()
        if (distance_um := site.result.place.distance_um) is not None
        and site.result.place.neurite == neurite
        # Without names, distances from several neurites cannot be told apart: only AIS sites count.
        and (judgement.verdict is Verdict.AIS or (neurite is not None and site.has_signal))
    }
    on_ais = [site for site in placed if judged[site].verdict is Verdict.AIS]
    end_um = max((placed[site] for site in on_ais), default=float("inf"))
    for site, distance_um in placed.items():
        if distance_um > end_um and judged[site].verdict is not Verdict.NO_SIGNAL:
            beyond = f"{distance_um - end_um:.3g} µm beyond the last AIS site"
            reason = f"It lies on {neurite}, {beyond}, and has a signal."
            judged[site] = replace(
                judged[site], verdict=Verdict.AXON, reason=reason, more_spikes=None
            )
    # The threshold's method may differ from file to file, but every file has a take-off.
    return [
        Point(distance_um, site in on_ais, site.survey.field.sink.since(site.marks.take_off_draws))
        for site, distance_um in placed.items()
    ]


def _with_judgement(site: Site, judgement: Judgement, cell: str) -> Result:
    missing = "" if judgement.more_spikes else "none are called for"
    return replace(
        site.result,
        cell=cell,
        findings={
            "verdict": judgement.verdict.value,
            "on_ais": judgement.on_ais.value,
            "reason": judgement.reason,
            "decided_by": judgement.ground.value,
            "evidence": judgement.evidence,
            **site.result.findings,
        },
        measures={
            **site.result.measures,
            "more_spikes": Measure(judgement.more_spikes, missing=missing),
        },
    )
