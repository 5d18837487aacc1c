"""Numbers and names as every report writes them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from aisid.analysis.verdict.advice import MANY_SITES
from aisid.data.conditions import condition_of, is_alike
from aisid.data.findings import Ground
from aisid.data.lifted import own_inputs
from aisid.data.result import Measure, Place, Result
from aisid.data.units import in_words, split_unit
from aisid.errors import listed

_FEW = 6  # electrodes of an array to report
_RULED_OUT = "not the AIS"


def title(name: str, unit: str = "") -> str:
    """Turn a key into words. If a `unit` is given, the key's unit suffix is dropped."""
    return in_words(split_unit(name)[0] if unit else name)


def figure(value: float | None, digits: int = 3, sign: str = "") -> str:
    """Format a number to `digits` significant digits, without an exponent at ordinary sizes."""
    if value is None or not math.isfinite(value):
        return "-"
    if isinstance(value, int) or abs(value) >= 10 ** (digits - 1):
        return f"{value:{sign}.0f}"
    return f"{value:{sign}.{digits}g}"


def interval(measure: Measure) -> str:
    if measure.interval is None:
        return ""
    low, high = measure.interval
    if low is None or high is None:
        return f"[{figure(low)} or more]" if high is None else f"[{figure(high)} or less]"
    return f"[{figure(low)}, {figure(high)}]"


def quantity(measure: Measure) -> str:
    if measure.value is None:
        return f"{measure.missing} {interval(measure)}".strip()
    return " ".join(filter(None, (figure(measure.value), measure.unit, interval(measure))))


def counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"


def place(where: Place) -> str:
    distance = None if where.distance_um is None else f"{figure(where.distance_um)} µm"
    return ", ".join(filter(None, (where.neurite, distance)))


def verdict(site: Result) -> str:
    """Put a site's verdict into words.

    An undecided site that is known not to be on the AIS reads "not the AIS", so that "undecided"
    always means doubt about the AIS. Older archived results lack `on_ais`, and stay "undecided".
    """
    if site.verdict == "undecided" and site.findings.get("on_ais") == "no":
        return _RULED_OUT
    return title(site.verdict)


def tone(site: Result) -> str:
    """The verdict that a site is coloured by; one that is only ruled out has no colour."""
    return "" if verdict(site) == _RULED_OUT else str(site.verdict)


def _event(site: Result) -> str:
    """The event that a row of the table describes: the sink, unless the source says more."""
    by_source = site.verdict == "passive_dendrite" or site.sink_uv.value is None
    return "source" if by_source and site.source_uv.value is not None else "sink"


def onset_us(site: Result) -> Measure:
    return site.measures[f"{_event(site)}_onset_us"]


def onset(site: Result) -> str:
    measure = onset_us(site)
    if measure.value is None:
        return "-"
    rounded = [round(end or 0) for end in measure.interval or ()]
    ends = ", ".join(f"{end:+}" if end else "0" for end in rounded)
    return f"{round(measure.value):+}" + (f" [{ends}]" if ends else "")


def brief_onset(site: Result) -> str:
    """The onset, with the longer side of its interval."""
    measure = onset_us(site)
    if measure.value is None or measure.interval is None:
        return onset(site)
    reach = max(abs((end or 0) - measure.value) for end in measure.interval)
    return f"{round(measure.value):+} ± {reach:.0f}"


def size(site: Result) -> str:
    event = _event(site)
    if (uv := site.measures[f"{event}_uv"].value) is None:
        limit_uv = site.detection_limit_uv.value
        return "-" if limit_uv is None else f"< {figure(limit_uv, 2)} µV"
    return f"{event} {figure(abs(uv), 2)} µV"


def plugin_measures(site: Result) -> dict[str, Measure]:
    return {name: site.measures[name] for name in site.settings.get("plugin_measures", ())}


def answer(cell: Result, sites: Sequence[Result]) -> str:
    """Which neurite carries the AIS, and over what stretch, as far as the sites' places tell."""
    if sites and all(site.findings.get("decided_by") == Ground.FAILED_CHECK for site in sites):
        return f"{cell.label}: no verdict at {counted(len(sites), 'site')}, as a check has failed"
    if cell.ais_site is None:
        lead = cell.findings.get("lead_site")
        but = f", but {lead} is a lead" if lead else ""
        return f"{cell.label}: no AIS found at {counted(len(sites), 'site')}{but}"
    neurite = cell.place.neurite
    own = [s for s in outward(sites) if s.verdict == "ais" and s.place.neurite == neurite]
    if condition := cell.findings.get("condition"):
        own = [s for s in own if is_alike(condition_of(s.tags), condition)]
    distances = sorted({d for site in own if (d := site.place.distance_um) is not None})
    if len(distances) > 1:
        span = f"from {figure(distances[0])} to {figure(distances[-1])} µm at least"
        return f"{cell.label}: the AIS is on {neurite or 'the neurite of ' + cell.ais_site}, {span}"
    where = place(cell.place)
    others = [site.label for site in own if site.label != cell.ais_site]
    also = f", and shows at {listed(others, 4)} too" if others else ""
    return f"{cell.label}: the AIS is at {cell.ais_site}{f' ({where})' if where else ''}{also}"


def initiation(cell: Result) -> str:
    """Where the spike starts, as a sentence; nothing while the AIS has only one distance."""
    start = cell.initiation_um
    ends = {cell.measures.get(name) for name in ("nearest_ais_um", "farthest_ais_um")}
    if start.value is None or (len(ends) == 1 and None not in ends):
        return ""
    low, high = start.interval
    if high is None:
        return (
            f"The spike starts beyond {figure(low)} µm; {figure(start.value)} is earliest so far."
        )
    between = f"between {figure(low)} and {figure(high)}"
    return f"The spike starts near {figure(start.value)} µm, {between}."


def deciding(cell: Result, sites: Sequence[Result]) -> Result | None:
    """The site whose trace the answer rests on: the AIS, or a lead, or the largest signal."""
    label = cell.ais_site or cell.findings.get("lead_site")

    def rank(site: Result) -> tuple[bool, float]:
        return site.label == label, max(site.sink_sd.value or 0, site.source_sd.value or 0)

    return max(sites, key=rank, default=None)


def by_promise(sites: Sequence[Result]) -> list[Result]:
    """Sort sites with the AIS first and doubtful ones next, and among those by their sinks."""
    ranks = {"yes": 0, "unsure": 1}

    def rank(site: Result) -> tuple[int, float]:
        heard = site.verdict != "no_signal"
        return ranks.get(
            site.findings.get("on_ais") or "", 2
        ) if heard else 3, site.sink_uv.value or 0

    return sorted(sites, key=rank)


def best_few(cell: Result, sites: Sequence[Result]) -> list[Result]:
    """All the sites of a pipette; of an array's, only those that matter most."""
    if len(sites) <= MANY_SITES:
        return list(sites)
    return list(dict.fromkeys([deciding(cell, sites) or sites[0], *by_promise(sites)]))[:_FEW]


def sites_of(cell: Result, related: Iterable[Result]) -> list[Result]:
    """Select the sites of `cell` by their input files, as different cells may share a name."""
    own = {(source.sha256, source.part) for source in cell.inputs}
    sites = [result for result in related if result.kind == "site"]
    return [site for site in sites if own & {(s.sha256, s.part) for s in own_inputs(site)}]


def by_cell(results: Iterable[Result]) -> dict[str, list[Result]]:
    """Each cell's results, its summary first."""
    cells: dict[str, list[Result]] = {}
    for result in results:
        cells.setdefault(result.cell, []).append(result)
    return {name: sorted(own, key=lambda r: r.kind != "cell") for name, own in cells.items()}


def outward(sites: Sequence[Result]) -> list[Result]:
    """Sort sites by neurite, in order of first appearance, and by distance within each neurite."""
    first: dict[object, int] = {}
    for i, site in enumerate(sites):
        first.setdefault(site.place.neurite or site, i)
    return sorted(sites, key=lambda s: (first[s.place.neurite or s], s.place.distance_um or 0))


def span_ms(site: Result) -> tuple[float, float]:
    """The time to plot: the whole spike, and the sink wherever it lies."""
    ends = [2.0, site.peak_time_us.value / 1e3 + 2 * (site.half_width_ms.value or 1)]
    ends += [(site.sink_peak_us.value or 0) / 1e3 + 0.5]
    stop = min(math.ceil(max(ends)), math.floor(site.traces["lfp"].axis[-1]))
    earliest = min(site.sink_onset_us.value or 0, 0) / 1e3
    return -max(1, round(stop / 3), math.ceil(0.2 - earliest)), max(1, stop)
