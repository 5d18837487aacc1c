"""Numbers and names as every report writes them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from aisid.model.result import Measure, Place, Result
from aisid.model.units import split_unit

_ACRONYMS = {word.lower(): word for word in ("AIS", "AHP", "IS", "SD", "LFP", "ABD", "nABD")}


def title(name: str, unit: str = "") -> str:
    """A key as words, less the suffix that `unit` makes needless."""
    words = (split_unit(name)[0] if unit else name).split("_")
    return " ".join(_ACRONYMS.get(word, word) for word in words)


def figure(value: float | None, digits: int = 3, sign: str = "") -> str:
    """To so many significant digits, but never with an exponent at ordinary sizes."""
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
    return title(site.verdict)


def onset(site: Result) -> str:
    measure = site.sink_onset_us
    if measure.value is None:
        return "-"
    ends = ", ".join(f"{round(end):+}" if round(end) else "0" for end in measure.interval or ())
    return f"{round(measure.value):+}" + (f" [{ends}]" if ends else "")


def size(site: Result) -> str:
    """The sink, or for a site known by its source, that."""
    name = "sink" if site.sink_uv.value and site.verdict != "passive_dendrite" else "source"
    uv, sd = (site.measures[f"{name}_{key}"].value for key in ("uv", "sd"))
    if uv is None or sd is None:
        return f"< {figure(site.detection_limit_uv.value, 2)} µV"
    return f"{figure(uv, 2, '+')} µV, {min(sd, 9999):.0f} SD"


def answer(cell: Result, sites: Sequence[Result]) -> str:
    if cell.ais_site is None:
        return f"{cell.label}: no AIS found at {counted(len(sites), 'site')}"
    where = place(cell.place)
    return f"{cell.label}: the AIS is at {cell.ais_site}" + (f" ({where})" if where else "")


def axon(cell: Result) -> list[str]:
    """What is known of the axon's map, a line each."""
    names = {
        "initiation_um": "The spike starts at",
        "back_um_per_ms": "It runs back to the soma at",
        "forward_um_per_ms": "It runs out along the axon at",
    }
    known = {name: m for name in names if (m := cell.measures[name]).value is not None}
    return [f"{names[name]} {quantity(measure)}." for name, measure in known.items()]


def sites_of(cell: Result, related: Iterable[Result]) -> list[Result]:
    """Cells of different days may share a name; their files tell them apart."""
    own = {source.sha256 for source in cell.inputs}
    return [r for r in related if r.kind == "site" and own & {s.sha256 for s in r.inputs}]


def by_cell(results: Iterable[Result]) -> dict[str, list[Result]]:
    """Each cell's results, its summary first."""
    cells: dict[str, list[Result]] = {}
    for result in results:
        cells.setdefault(result.cell, []).append(result)
    return {name: sorted(own, key=lambda r: r.kind != "cell") for name, own in cells.items()}


def outward(sites: Sequence[Result]) -> list[Result]:
    """In the order given, but with each neurite's sites together and sorted by distance."""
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
