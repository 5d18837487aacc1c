"""Judge the sites of one cell together, and name its AIS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from aisid.analysis.average.mean import Average
from aisid.analysis.site.measures import position_measures
from aisid.analysis.site.measuring import Site, measure_site
from aisid.analysis.verdict import advice
from aisid.analysis.verdict.axon_map import map_axon, points_along, with_the_axon_beyond
from aisid.analysis.verdict.checking import cell_checks, polarity_checks, with_rig_checks
from aisid.analysis.verdict.comparison import Comparison, compare
from aisid.analysis.verdict.judgement import Judgement
from aisid.analysis.verdict.limits import LIMITS, Limits
from aisid.analysis.verdict.rule import Scale
from aisid.data.conditions import condition_of, is_control
from aisid.data.findings import Kind
from aisid.data.kinds import CellResult, SiteResult
from aisid.data.result import Measure, Place, Result, Source
from aisid.data.results import Results
from aisid.errors import InputError, suggest
from aisid.options import Method, Rule


class _Answer(NamedTuple):
    cell: CellResult
    sites: list[SiteResult]


def classify(
    average: Average,
    *,
    rule: Rule = "robust",
    threshold: Method = "third-derivative",
    lifted: Average | None = None,
) -> SiteResult:
    """Judge one site alone. `classify_cell` is surer, where there are several.

    Parameters
    ----------
    average
        The site's average.
    rule
        "robust" is aisid's rule, and "published" is the paper's to the letter.
    threshold
        How to find the somatic threshold: "third-derivative", "dvdt" or "phase-plane".
    lifted
        The average of a recording with the pipette lifted by 10 to 20 µm from the site.

    Returns
    -------
    SiteResult
        The verdict, with its reason and the measures that it rests on.

    Raises
    ------
    InputError
        If `rule` or `threshold` is none of the choices.

    Examples
    --------
    >>> import aisid
    >>> recording = aisid.read("electrodes/simulated_4.abf")
    >>> site = aisid.classify(aisid.average(recording, aisid.find_spikes(recording)))
    >>> site.verdict is aisid.Verdict.AIS
    True
    """
    site = measure_site(average, rule, threshold, lifted=lifted)
    return _answer([site], cell="", limits=LIMITS).sites[0]


def classify_cell(
    averages: Mapping[str, Average],
    *,
    cell: str = "",
    places: Mapping[str, Place] | None = None,
    rule: Rule = "robust",
    threshold: Method = "third-derivative",
    lifted: Mapping[str, Average] | None = None,
) -> Results:
    """Judge the sites of one cell together, and name the one that is most clearly on the AIS.

    Parameters
    ----------
    averages
        The average of each site, by its label.
    cell
        The cell's name.
    places
        The neurite of each site and its distance in µm, by its label, as far as they are known.
    rule
        "robust" is aisid's rule, and "published" is the paper's to the letter.
    threshold
        How to find the somatic threshold: "third-derivative", "dvdt" or "phase-plane".
    lifted
        The average with the pipette lifted by 10 to 20 µm, by the label of each site that has one.

    Returns
    -------
    Results
        The result for the cell, then that for each of its sites.

    Raises
    ------
    InputError
        If there is no average, or if `lifted` names a site that `averages` does not.

    Examples
    --------
    >>> import aisid
    >>> averages = {}
    >>> for label in ("simulated_1", "simulated_4"):
    ...     recording = aisid.read(f"electrodes/{label}.abf")
    ...     averages[label] = aisid.average(recording, aisid.find_spikes(recording))
    >>> aisid.classify_cell(averages).cell.ais_site
    'simulated_4'
    """
    places = places or {}
    lifted = lifted or {}
    if not averages:
        raise InputError("classify_cell needs at least one average.")
    if unknown := lifted.keys() - averages.keys():
        label = min(unknown)
        raise InputError(
            f"lifted names {label!r}, which is not one of the sites. {suggest(label, averages)}"
        )
    sites = []
    for label, average in averages.items():
        site = measure_site(average, rule, threshold, lifted=lifted.get(label))
        sites.append(named(site, label, places.get(label, Place()), tags={}))
    return Results(judge(sites, cell))


def named(
    site: Site,
    label: str,
    place: Place,
    tags: Mapping[str, str],
    xy_um: tuple[float, float] | None = None,
) -> Site:
    """Give a measured site what only the user knows of it."""
    measures = {**site.result.measures, **position_measures(xy_um)}
    result = replace(site.result, label=label, place=place, tags=tags, measures=measures)
    return replace(site, result=result)


def judge(sites: Sequence[Site], cell: str, limits: Limits = LIMITS) -> list[Result]:
    """Return the result for the cell, then that for each site.

    Sites are compared only within a condition, since a drug may change them all.
    """
    answers = [_answer(alike, cell, limits) for alike in _by_condition(sites)]
    answer = answers[0]
    if len(answers) > 1:
        answer = _across_conditions(answers, [site.result.label for site in sites])
    return [answer.cell, *answer.sites]


def _by_condition(sites: Sequence[Site]) -> list[list[Site]]:
    """Group the sites by their conditions, with the control first."""
    control = []
    treated: dict[str, list[Site]] = {}
    for site in sites:
        condition = condition_of(site.result.tags)
        if is_control(condition):
            control.append(site)
        else:
            treated.setdefault(condition, []).append(site)
    return [alike for alike in (control, *treated.values()) if alike]


def _across_conditions(answers: Sequence[_Answer], labels: Sequence[str]) -> _Answer:
    """Join the answers of several conditions. The first that shows the AIS speaks for the cell."""
    deciding = next((answer for answer in answers if answer.cell.ais_site), answers[0])
    by_label: dict[str, SiteResult] = {}
    for answer in answers:
        by_label |= {site.label: site for site in answer.sites}
    sites = [by_label[label] for label in labels]
    condition = condition_of(deciding.sites[0].tags) or "control"
    cell = replace(
        deciding.cell,
        findings={**deciding.cell.findings, "condition": condition},
        measures={**deciding.cell.measures, "n_sites": Measure(len(sites))},
        tags=_shared_tags(sites),
        inputs=_all_inputs(sites),
    )
    return _Answer(cell, sites)


def _answer(sites: Sequence[Site], cell: str, limits: Limits) -> _Answer:
    """Judge the sites of one condition, follow the axon from the best, and say what to do next."""
    comparison = compare(with_rig_checks(sites, limits), limits)
    best = comparison.steepest(comparison.on_ais)
    if best is None:
        lead = advice.find_lead(comparison)
        axon = map_axon([])
        next_step = advice.without_an_ais(comparison, lead)
    else:
        lead = None
        points = points_along(best.result.place.neurite, comparison)
        comparison = with_the_axon_beyond(points, comparison)
        axon = map_axon(points)
        next_step = advice.with_an_ais(comparison.sites, best, points, axon["initiation_um"])
    results = _site_results(comparison, cell)
    summary = CellResult(
        kind=Kind.CELL,
        label=cell,
        cell=cell,
        place=best.result.place if best else Place(),
        findings={
            "ais_site": _label_of(best),
            "lead_site": _label_of(lead),
            "advice": next_step,
            "threshold_method": (best or sites[0]).marks.threshold.method,
        },
        measures={"n_sites": Measure(len(sites)), **axon, **_scale_measures(comparison.scale)},
        tags=_shared_tags(results),
        settings={name: value for name, value in results[0].settings.items() if name != "lifted"},
        inputs=_all_inputs(results),
    )
    # A check of the whole cell stands with its sites only where it has failed.
    checks = [*cell_checks(results), *polarity_checks(comparison.sites, limits)]
    return _Answer(summary.with_checks(checks), results)


def _site_results(comparison: Comparison, cell: str) -> list[SiteResult]:
    return [_with_judgement(site, comparison.judgements[site], cell) for site in comparison.sites]


def _with_judgement(site: Site, judgement: Judgement, cell: str) -> SiteResult:
    """A site's result, with its verdict put ahead of its other findings."""
    more_spikes = Measure(judgement.more_spikes)
    if not judgement.more_spikes:
        more_spikes = Measure(None, missing="no more spikes are asked for")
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
        measures={**site.result.measures, "more_spikes": more_spikes},
    )


def _scale_measures(scale: Scale) -> dict[str, Measure]:
    """What the sites were compared with, so that a verdict can be redone by hand.

    Inward is negative, as in the sites' own measures. Subtracting from 0 avoids a zero with a sign.
    """
    return {
        "steepest_slope_uv_per_v_per_s": Measure(0 - scale.steepest_slope, "µV/(V/s)"),
        "typical_early_sink_uv": Measure(0 - scale.typical_sink_uv, "µV"),
        "deepest_early_sink_uv": Measure(0 - scale.deepest_sink_uv, "µV"),
    }


def _label_of(site: Site | None) -> str | None:
    return site.result.label if site else None


def _shared_tags(sites: Sequence[Result]) -> dict[str, str]:
    """The tags that have the same value at every site, and so describe the cell."""
    shared = {}
    for name, value in sites[0].tags.items():
        if all(site.tags.get(name) == value for site in sites):
            shared[name] = value
    return shared


def _all_inputs(sites: Sequence[Result]) -> tuple[Source, ...]:
    return tuple(source for site in sites for source in site.inputs)
