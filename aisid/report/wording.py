"""Numbers and names as every report writes them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from aisid.analysis.verdict.advice import MANY_SITES
from aisid.data.conditions import condition_of, is_alike
from aisid.data.findings import Ground, Kind, OnAis, Verdict
from aisid.data.lifted import own_inputs
from aisid.data.result import Measure, Place, Result, Source
from aisid.data.units import in_words, split_unit
from aisid.data.word import Word
from aisid.errors import listed

_FEW = 6  # electrodes of an array to report


def title(name: str, unit: str = "") -> str:
    """Turn a key into words. If a `unit` is given, the key's unit suffix is dropped."""
    if unit:
        name, _ = split_unit(name)
    if unit == "µm/ms" and "speed" not in name:
        return f"{in_words(name)} speed"
    return in_words(name)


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
    if high is None:
        return f"[{figure(low)} or more]"
    if low is None:
        return f"[{figure(high)} or less]"
    return f"[{figure(low)}, {figure(high)}]"


def quantity(measure: Measure) -> str:
    if measure.value is None:
        return f"{measure.missing} {interval(measure)}".strip()
    return " ".join(filter(None, (figure(measure.value), measure.unit, interval(measure))))


def counted(n: int, noun: str) -> str:
    if n == 1:
        return f"{n} {noun}"
    return f"{n} {noun}s"


def place(where: Place) -> str:
    """Write what is known of a place, as in "basal 2, 20 µm"."""
    parts = []
    if where.neurite:
        parts.append(where.neurite)
    if where.distance_um is not None:
        parts.append(f"{figure(where.distance_um)} µm")
    return ", ".join(parts)


def with_place(label: str, where: Place) -> str:
    """Follow a site's label by its place in brackets, if that is known."""
    if words := place(where):
        return f"{label} ({words})"
    return label


def label_with_condition(site: Result) -> str:
    condition = condition_of(site.tags)
    if not condition or site.label.endswith(f" ({condition})"):
        return site.label
    return f"{site.label} ({condition})"


def verdict(site: Result) -> str:
    """Put a site's verdict into words.

    An undecided site that is known not to be on the AIS reads "not the AIS", so that "undecided"
    always means doubt about the AIS. Older archived results lack `on_ais`, and stay "undecided".
    """
    if _is_only_ruled_out(site):
        return "not the AIS"
    return title(site.verdict)


def tone(site: Result) -> str:
    """The verdict that a site is coloured by; one that is only ruled out has no colour."""
    if _is_only_ruled_out(site):
        return ""
    return str(site.verdict)


def _is_only_ruled_out(site: Result) -> bool:
    return site.verdict == Verdict.UNDECIDED and site.findings.get("on_ais") == OnAis.NO


class _Event(Word):
    """The two events of a site's LFP. The names of their measures start with these words."""

    SINK = "sink"
    SOURCE = "source"


def _event(site: Result) -> _Event:
    """The event that a row of the table describes: the sink, unless the source says more."""
    source_says_more = site.verdict == Verdict.PASSIVE_DENDRITE or site.sink_uv.value is None
    if source_says_more and site.source_uv.value is not None:
        return _Event.SOURCE
    return _Event.SINK


def onset_us(site: Result) -> Measure:
    return site.measures[f"{_event(site)}_onset_us"]


def onset(site: Result) -> str:
    measure = onset_us(site)
    if measure.value is None:
        return "-"
    value = f"{round(measure.value):+}"
    if not measure.interval:
        return value
    ends = ", ".join(_signed_end(end) for end in measure.interval)
    return f"{value} [{ends}]"


def _signed_end(end: float | None) -> str:
    rounded = round(end or 0)
    return f"{rounded:+}" if rounded else "0"


def brief_onset(site: Result) -> str:
    """The onset, with the longer side of its interval."""
    measure = onset_us(site)
    if measure.value is None or measure.interval is None:
        return onset(site)
    reach = max(abs((end or 0) - measure.value) for end in measure.interval)
    return f"{round(measure.value):+} ± {reach:.0f}"


def size(site: Result) -> str:
    """The size of a site's event or, without one, the smallest that would have shown."""
    event = _event(site)
    size_uv = site.measures[f"{event}_uv"].value
    if size_uv is not None:
        return f"{event} {figure(abs(size_uv), 2)} µV"
    limit_uv = site.detection_limit_uv.value
    if limit_uv is not None:
        return f"< {figure(limit_uv, 2)} µV"
    return "-"


def plugin_measures(site: Result) -> dict[str, Measure]:
    return {name: site.measures[name] for name in site.settings.get("plugin_measures", ())}


def answer(cell: Result, sites: Sequence[Result]) -> list[str]:
    """The sentences that say which neurite carries the AIS, and over what stretch."""
    n_sites = counted(len(sites), "site")
    if sites and all(site.findings.get("decided_by") == Ground.FAILED_CHECK for site in sites):
        return [f"{cell.label}: there is no verdict at {n_sites}, because a check has failed."]
    if cell.ais_site is not None:
        return _where_the_ais_is(cell, sites)
    sentences = [f"{cell.label}: no AIS found at {n_sites}."]
    if lead := cell.findings.get("lead_site"):
        sentences.append(f"The most promising is site {lead}.")
    return sentences


def _distances_um(sites: Sequence[Result]) -> list[float]:
    distances_um = {site.place.distance_um for site in sites}
    return sorted(distance for distance in distances_um if distance is not None)


def _where_the_ais_is(cell: Result, sites: Sequence[Result]) -> list[str]:
    on_ais = _sites_on_the_ais(cell, sites)
    known_um = _distances_um(on_ais)
    neurite = f"the neurite of site {cell.ais_site}"
    if cell.place.neurite:
        neurite = f"the neurite '{cell.place.neurite}'"
    on_neurite = f"{cell.label}: the AIS is on {neurite}."
    if len(known_um) > 1:
        span = f"{figure(known_um[0])} to {figure(known_um[-1])} µm"
        return [on_neurite, f"It covers at least {span} from the soma."]
    site = f"site {cell.ais_site}"
    if cell.place.distance_um is not None:
        site += f", {figure(cell.place.distance_um)} µm from the soma"
    sentences = [f"{cell.label}: the AIS is at {site}."]
    if cell.place.neurite:
        sentences = [on_neurite, f"It was found at {site}."]
    if others := [other.label for other in on_ais if other.label != cell.ais_site]:
        sentences.append(f"It also shows at {listed(others, 4)}.")
    return sentences


def _sites_on_the_ais(cell: Result, sites: Sequence[Result]) -> list[Result]:
    return [site for site in along_the_answer(cell, sites) if site.verdict == Verdict.AIS]


def along_the_answer(cell: Result, sites: Sequence[Result]) -> list[Result]:
    """The sites on the neurite and under the condition of the cell's answer."""
    on_neurite = [site for site in outward(sites) if site.place.neurite == cell.place.neurite]
    if condition := cell.findings.get("condition"):
        return [site for site in on_neurite if is_alike(condition_of(site.tags), condition)]
    return on_neurite


def has_one_distance(cell: Result) -> bool:
    """Whether the AIS shows at one distance. An older archive calls that the initiation site."""
    nearest = cell.measures.get("nearest_ais_um")
    if nearest is None or nearest.value is None:
        return False
    return nearest == cell.measures.get("farthest_ais_um")


def initiation(cell: Result) -> str:
    """Where the spike starts, as a sentence; nothing while no AIS site has a distance."""
    if has_one_distance(cell):
        return "Where the spike starts is not known, as the AIS shows at only one distance."
    start = cell.initiation_um
    if start.value is None:
        return ""
    low, high = start.interval
    if high is None:
        return (
            f"The spike starts beyond {figure(low)} µm. So far it is earliest at "
            f"{figure(start.value)} µm."
        )
    between = f"between {figure(low)} and {figure(high)} µm"
    return f"The spike starts near {figure(start.value)} µm ({between})."


def deciding(cell: Result, sites: Sequence[Result]) -> Result | None:
    """The site whose trace the answer rests on: the AIS, or a lead, or the largest signal."""
    label = cell.ais_site or cell.findings.get("lead_site")

    def rank(site: Result) -> tuple[bool, float]:
        return site.label == label, max(site.sink_sd.value or 0, site.source_sd.value or 0)

    return max(sites, key=rank, default=None)


def by_promise(sites: Sequence[Result]) -> list[Result]:
    """Sort sites with the AIS first and doubtful ones next, and among those by their sinks."""
    return sorted(sites, key=lambda site: (_promise_rank(site), site.sink_uv.value or 0))


def _promise_rank(site: Result) -> int:
    if site.verdict == Verdict.NO_SIGNAL:
        return 3
    on_ais = site.findings.get("on_ais")
    if on_ais == OnAis.YES:
        return 0
    if on_ais == OnAis.UNSURE:
        return 1
    return 2


def best_few(cell: Result, sites: Sequence[Result]) -> list[Result]:
    """All the sites of a pipette; of an array's, only those that matter most."""
    if len(sites) <= MANY_SITES:
        return list(sites)
    first = deciding(cell, sites) or sites[0]
    in_order = dict.fromkeys([first, *by_promise(sites)])
    return list(in_order)[:_FEW]


def of_kind(kind: Kind, results: Iterable[Result]) -> list[Result]:
    return [result for result in results if result.kind == kind]


def sites_of(cell: Result, related: Iterable[Result]) -> list[Result]:
    """Select the sites of `cell` by their input files, as different cells may share a name."""
    cell_inputs = _identities(cell.inputs)
    sites = of_kind(Kind.SITE, related)
    return [site for site in sites if cell_inputs & _identities(own_inputs(site))]


def _identities(inputs: Iterable[Source]) -> set[tuple[str, str]]:
    """Tell inputs apart by their content and the part used, wherever their files lie."""
    return {(source.sha256, source.part) for source in inputs}


def by_cell(results: Iterable[Result]) -> dict[str, list[Result]]:
    """Each cell's results, its summary first."""
    cells: dict[str, list[Result]] = {}
    for result in results:
        cells.setdefault(result.cell, []).append(result)
    for cell_results in cells.values():
        cell_results.sort(key=lambda result: result.kind != Kind.CELL)
    return cells


def outward(sites: Sequence[Result]) -> list[Result]:
    """Sort sites by neurite, in order of first appearance, and by distance within each neurite."""
    # A site that names no neurite counts as a neurite by itself.
    first_seen: dict[object, int] = {}
    for i, site in enumerate(sites):
        first_seen.setdefault(site.place.neurite or site, i)

    def position(site: Result) -> tuple[int, float]:
        return first_seen[site.place.neurite or site], site.place.distance_um or 0

    return sorted(sites, key=position)


def span_ms(site: Result) -> tuple[float, float]:
    """The time to plot: the whole spike, and the sink wherever it lies."""
    after_spike_ms = site.peak_time_us.value / 1e3 + 2 * (site.half_width_ms.value or 1)
    after_sink_ms = (site.sink_peak_us.value or 0) / 1e3 + 0.5
    wanted_ms = math.ceil(max(2.0, after_spike_ms, after_sink_ms))
    stop_ms = min(wanted_ms, math.floor(site.traces["lfp"].axis[-1]))
    earliest_ms = min(site.sink_onset_us.value or 0, 0) / 1e3
    before_ms = max(1, round(stop_ms / 3), math.ceil(0.2 - earliest_ms))
    return -before_ms, max(1, stop_ms)
