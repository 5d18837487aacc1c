"""Judge the sites of one cell together, and name its AIS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from aisid.analysis.averaging import Average
from aisid.analysis.axon import Point, map_axon, next_distance_um
from aisid.analysis.resampling import FEWEST_SPIKES
from aisid.analysis.site import Site, measure_site
from aisid.analysis.verdict import Deepest, Verdict, decide
from aisid.errors import InputError, listed
from aisid.model.result import Measure, Place, Result
from aisid.options import Method, Rule

# One healthy cell drifts less than this in an hour; neighbouring cells often differ by more.
_SAME_CELL_MV = {"threshold_mv": ("thresholds", 10.0), "peak_mv": ("peaks", 15.0)}
_SAME_CELL_WIDTHS = 1.5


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


def named(site: Site, label: str, place: Place, tags: Mapping[str, str]) -> Site:
    return replace(site, result=replace(site.result, label=label, place=place, tags=tags))


def judge(sites: Sequence[Site], cell: str) -> list[Result]:
    """The result for the cell, then that for each site."""
    deepest = Deepest.of([s.field for s in sites if s.result.n_spikes.value >= FEWEST_SPIKES])
    verdicts = [_verdict(site, deepest) for site in sites]
    ais = [site for site, v in zip(sites, verdicts, strict=True) if v.verdict == "ais"]
    best = max(ais, key=lambda site: site.field.early_uv[0], default=None)
    neurite = best.result.place.neurite if best else None

    points = []
    if best:
        # Without names, distances from several neurites cannot be told apart: only AIS sites count.
        along = [site for site in sites if site.result.place.neurite == neurite]
        along = [site for site in along if neurite is not None or site in ais]
        placed = {s: d for s in along if (d := s.result.place.distance_um) is not None}
        end_um = max((d for site, d in placed.items() if site in ais), default=float("inf"))
        for i, site in enumerate(sites):
            if site in placed and (site.field.seen or site in ais):
                points.append(Point(placed[site], site in ais, site.field.sink))
                if placed[site] > end_um and verdicts[i].verdict != "no_signal":
                    beyond = f"{placed[site] - end_um:.3g} µm beyond the last AIS site"
                    verdicts[i] = Verdict(
                        "axon", f"It lies on {neurite}, {beyond}, and has a signal."
                    )
    axon = map_axon(points)
    results = [_with_verdict(s.result, v, cell) for s, v in zip(sites, verdicts, strict=True)]
    first = results[0]
    summary = Result(
        kind="cell",
        label=cell,
        cell=cell,
        place=best.result.place if best else Place(),
        findings={
            "ais_site": best.result.label if best else None,
            "advice": _advice(results, neurite, next_distance_um(points, axon["initiation_um"])),
        },
        measures={"n_sites": Measure(len(sites)), **axon},
        warnings=_warnings(results),
        tags={k: v for k, v in first.tags.items() if all(r.tags.get(k) == v for r in results)},
        settings=first.settings,
        inputs=tuple(source for result in results for source in result.inputs),
    )
    return [summary, *results]


def _verdict(site: Site, deepest: Deepest) -> Verdict:
    if site.result.findings:
        return Verdict(site.result.verdict, site.result.reason)
    return decide(site.field, site.marks, deepest, site.result.n_spikes.value)


def _with_verdict(result: Result, verdict: Verdict, cell: str) -> Result:
    more = Measure(
        verdict.more_spikes, missing="" if verdict.more_spikes else "none are called for"
    )
    return replace(
        result,
        cell=cell,
        findings={"verdict": verdict.verdict, "reason": verdict.reason},
        measures={**result.measures, "more_spikes": more},
    )


def _advice(sites: Sequence[Result], neurite: str | None, next_um: float | None) -> str:
    ais = [site for site in sites if site.verdict == "ais"]
    if not ais:
        return "Try another neurite, 20 to 40 µm out. The axon may also leave a dendrite."
    if len(sites) == 1:
        return "Record from another neurite, to compare."
    if next_um is not None:
        where = f"{neurite or 'the axon'} at {next_um:.0f} µm"
        return f"To narrow down where the spike starts, record from {where}."
    if all(site.place.distance_um is None for site in ais):
        return "To find where the spike starts, record along this neurite and note the distances."
    return "The initiation site is as narrow as a pipette can make it."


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
    elif len(ais) > 1 and None in neurites:
        warnings.append(
            f"{len(ais)} sites look like the AIS: {listed([site.label for site in ais])}. If "
            "they are on different neurites, record where those are far apart."
        )
    return (*warnings, *_different_cells(sites))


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
