"""A cell and its sites in the terminal: the answer first, its evidence beneath."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from aisid.analysis.average.averaging import tally
from aisid.data.conditions import condition_of
from aisid.data.findings import Verdict
from aisid.data.result import Result
from aisid.errors import listed
from aisid.report import wording
from aisid.report.console import notice, table, text
from aisid.report.maps import placed, text_map
from aisid.report.terminal_plot import Panel, Plot, lfp_panels

STYLES = {
    "ais": "bold green",
    "axon": "green",
    "active_dendrite": "magenta",
    "passive_dendrite": "cyan",
    "undecided": "yellow",
}


def cell_view(cell: Result, related: Sequence[Result]) -> RenderableType:
    sites = wording.sites_of(cell, related)
    few = wording.best_few(cell, sites)
    tables: list[RenderableType] = [sites_table(few), ""]
    if any(map(wording.plugin_measures, few)):
        tables += [_plugins_table(few), ""]
    if len(few) < len(sites):
        counts = Counter(map(wording.verdict, sites)).most_common()
        every = ", ".join(f"{verdict} ({n})" for verdict, n in counts)
        tables += [text(f"Of all {len(sites)} sites: {every}. aisid export lists each."), ""]
        tables += [text_map(sites), ""] if len(np.unique(placed(sites)[1], axis=0)) > 1 else []
    advice = [notice("next", cell.advice)]
    return Group(headline(cell, sites), "", *tables, *warnings(cell, sites), *advice)


def headline(cell: Result, sites: Sequence[Result]) -> Text:
    answer = text(wording.answer(cell, sites), "bold green" if cell.ais_site else "bold")
    start = wording.initiation(cell)
    return Text("\n").join([answer, text(start)] if start else [answer])


def sites_table(sites: Sequence[Result]) -> Table:
    """Tabulate the sites. Those with places are grouped by neurite and sorted by distance."""
    along = any(site.place.distance_um is not None for site in sites)
    # The published rule, like older archives, goes by the event and its onset.
    by_evidence = all(site.findings.get("evidence") for site in sites)
    headings = ["site", *["µm"] * along, "spikes", "verdict"]
    headings += ["evidence" if by_evidence else "event", "onset (µs)"]
    made = table(*headings, right=(1, 2) if along else (1,))
    mixed = len({condition_of(site.tags) for site in sites}) > 1
    for column in made.columns[1:]:
        column.no_wrap = column.header != "evidence"
    for site in wording.outward(sites):
        more, own = site.more_spikes.value, f" ({condition_of(site.tags)})"
        made.add_row(
            text(site.label + own * (mixed and own != " ()" and not site.label.endswith(own))),
            *[wording.figure(site.place.distance_um)] * along,
            wording.figure(site.n_spikes.value),
            text(wording.verdict(site), STYLES.get(wording.tone(site), "")),
            site.evidence if by_evidence else wording.size(site),
            f"needs {more} more" if more else _onset(site, only_on_the_axon=by_evidence),
        )
    return made


def _onset(site: Result, *, only_on_the_axon: bool) -> str:
    """An onset shows where along the axon the spike starts. It does not tell axon from dendrite."""
    if not only_on_the_axon:
        return wording.onset(site)
    if site.verdict not in (Verdict.AIS, Verdict.AXON):
        return ""
    return wording.brief_onset(site)


def _plugins_table(sites: Sequence[Result]) -> Table:
    names = {name: m for site in sites for name, m in wording.plugin_measures(site).items()}
    made = table("site", *(wording.title(name, measure.unit) for name, measure in names.items()))
    for site in wording.outward(sites):
        measures = (site.measures.get(name) for name in names)
        made.add_row(text(site.label), *(text(wording.quantity(m) if m else "") for m in measures))
    return made


def warnings(cell: Result, sites: Sequence[Result]) -> list[Text]:
    """Each warning once, with the sites that it applies to.

    Sites that fail the same check differ only in its figures, so the first speaks for them all.
    """
    labels = defaultdict(list)
    first: dict[str, str] = {}
    for site in sites:
        names = {check.warning: check.name for check in site.checks}
        for warning in site.warnings:
            subject = names.get(warning, warning)
            first.setdefault(subject, warning)
            labels[subject].append(site.label)
    lines = list(cell.warnings)
    for subject, warning in first.items():
        is_everywhere = len(labels[subject]) == len(sites) > 1
        lines.append(f"{'every site' if is_everywhere else listed(labels[subject])}: {warning}")
    return [notice("warning", line) for line in lines]


def site_view(site: Result, rows: int | None = None, *, brief: bool = False) -> RenderableType:
    rows = rows or (12 if "lifted" in site.traces else 6)
    where = wording.place(site.place)
    heading = text(site.label + (f" ({where})" if where else "") + ": ", "bold")
    style = STYLES.get(wording.tone(site), "")
    panels = [
        Panel("Vm", site.traces["vm"], max(2, rows // 2)),
        *lfp_panels(site, rows, style.removeprefix("bold ")),
    ]
    heading += text(wording.verdict(site), style)
    plot = Plot(panels, wording.span_ms(site), "threshold")
    if brief:
        return Group(heading, plot)
    return Group(heading, text(site.reason), plot, text(_provenance(site), "dim"))


def _provenance(site: Result) -> str:
    settings = site.settings
    parts = [
        f"Vm: {settings['vm']}. LFP: {settings['lfp']}{', inverted' * settings['invert_lfp']}",
        f"Threshold: {wording.quantity(site.threshold_mv)}"
        + (" by dV/dt" if site.findings.get("threshold_method") == "dvdt" else ""),
    ]
    if pattern := site.findings.get("pattern"):
        parts.append(f"The paper's pattern: {wording.title(pattern)}")
    if site.hum_hz.value:
        parts.append(f"Removed {site.hum_uv.value:.2g} µV of {site.hum_hz.value:g} Hz hum")
    if (delay := site.measures.get("lfp_delay_us")) and delay.value:
        parts.append(f"Corrected for an LFP delay of {delay.value:+.0f} µs")
    if (pulse := site.measures.get("pulse_field_uv")) and pulse.value is not None:
        parts.append(f"Took out the pulse, whose field was {pulse.value:.2g} µV")
    if reference := settings.get("reference"):
        parts.append(f"Subtracted {reference['file']}")
    if lifted := settings.get("lifted"):
        parts.append(f"Lifted recording (lift): {lifted['file']}; diff is the site minus that")
    for name, measure in wording.plugin_measures(site).items():
        parts.append(f"{wording.title(name, measure.unit)}: {wording.quantity(measure)}")
    if selection := settings.get("selection"):
        parts.append(f"Selected: {selection}")
    if site.n_dropped.value:
        parts.append(f"Dropped: {tally(site.tables['dropped']['reason'])}")
    return ". ".join(parts) + "."
