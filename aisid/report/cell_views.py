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
from aisid.report.maps import placed, positions_um, text_map
from aisid.report.terminal_plot import Panel, Plot, lfp_panels

STYLES: dict[str, str] = {
    Verdict.AIS: "bold green",
    Verdict.AXON: "green",
    Verdict.ACTIVE_DENDRITE: "orchid",
    Verdict.PASSIVE_DENDRITE: "cyan",
    Verdict.UNDECIDED: "yellow",
}
_LFP_ROWS = 6  # of the terminal, for a site's plot
_LIFTED_LFP_ROWS = 12  # the site, its lifted recording and their difference share these
_EVIDENCE_KEY = (
    "Evidence is the deciding value against its limit. A sink is inward current. The slope is the "
    "early LFP against dV/dt."
)
_LIFT_KEY = "'own' is the part of a signal that goes away when the pipette is lifted."


def cell_view(cell: Result, related: Sequence[Result]) -> RenderableType:
    sites = wording.sites_of(cell, related)
    few = wording.best_few(cell, sites)
    parts: list[RenderableType] = [headline(cell, sites), "", sites_table(few)]
    if all(site.findings.get("evidence") for site in few):
        parts.append(text(_EVIDENCE_KEY, "dim"))
        if any("lifted" in site.traces for site in few):
            parts.append(text(_LIFT_KEY, "dim"))
    parts.append("")
    if any(wording.plugin_measures(site) for site in few):
        parts += [_plugins_table(few), ""]
    if len(few) < len(sites):
        parts += _array_summary(sites)
    return Group(*parts, *warnings(cell, sites), notice("next", cell.advice))


def _array_summary(sites: Sequence[Result]) -> list[RenderableType]:
    """Count the verdicts of sites that are too many to list, and map them if they lie apart."""
    counts = Counter(wording.verdict(site) for site in sites).most_common()
    every = ", ".join(f"{verdict} ({n})" for verdict, n in counts)
    summary = text(f"Of all {len(sites)} sites: {every}. To list each site, run aisid export.")
    distinct_positions = np.unique(positions_um(placed(sites)), axis=0)
    if len(distinct_positions) > 1:
        return [summary, "", text_map(sites), ""]
    return [summary, ""]


def headline(cell: Result, sites: Sequence[Result], *, separator: str = "\n") -> Text:
    """The cell's answer, by default with a line for each sentence."""
    style = "bold green" if cell.ais_site else "bold"
    lines = [text(sentence, style) for sentence in wording.answer(cell, sites)]
    if start := wording.initiation(cell):
        lines.append(text(start))
    return Text(separator).join(lines)


def sites_table(sites: Sequence[Result]) -> Table:
    """Tabulate the sites. Those with places are grouped by neurite and sorted by distance."""
    has_distances = any(site.place.distance_um is not None for site in sites)
    # The published rule, like older archives, goes by the event and its onset.
    by_evidence = all(site.findings.get("evidence") for site in sites)
    conditions_differ = len({condition_of(site.tags) for site in sites}) > 1
    listing = _empty_sites_table(has_distances=has_distances, by_evidence=by_evidence)
    for site in wording.outward(sites):
        label = wording.label_with_condition(site) if conditions_differ else site.label
        row: list[RenderableType] = [text(label)]
        if has_distances:
            row.append(wording.figure(site.place.distance_um))
        row.append(wording.figure(site.n_spikes.value))
        row.append(text(wording.verdict(site), _style(site)))
        if by_evidence:
            row.append(site.evidence)
        else:
            row.append(wording.size(site))
        row.append(_onset(site, only_on_the_axon=by_evidence))
        listing.add_row(*row)
    return listing


def _empty_sites_table(*, has_distances: bool, by_evidence: bool) -> Table:
    basis = "evidence" if by_evidence else "event"
    if has_distances:
        empty = table("site", "µm", "spikes", "verdict", basis, "onset (µs)", right=(1, 2))
    else:
        empty = table("site", "spikes", "verdict", basis, "onset (µs)", right=(1,))
    for column in empty.columns[1:]:
        column.no_wrap = column.header != "evidence"
    return empty


def _style(site: Result) -> str:
    return STYLES.get(wording.tone(site), "")


def _onset(site: Result, *, only_on_the_axon: bool) -> str:
    """An onset shows where along the axon the spike starts. It does not tell axon from dendrite."""
    if more := site.more_spikes.value:
        return f"needs {more} more"
    if not only_on_the_axon:
        return wording.onset(site)
    if site.verdict not in (Verdict.AIS, Verdict.AXON):
        return ""
    return wording.brief_onset(site)


def _plugins_table(sites: Sequence[Result]) -> Table:
    headings = {}
    for site in sites:
        for name, measure in wording.plugin_measures(site).items():
            headings[name] = wording.title(name, measure.unit)
    listing = table("site", *headings.values())
    for site in wording.outward(sites):
        values = [text(_quantity_if_measured(site, name)) for name in headings]
        listing.add_row(text(site.label), *values)
    return listing


def _quantity_if_measured(site: Result, name: str) -> str:
    if name not in site.measures:
        return ""
    return wording.quantity(site.measures[name])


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
        if len(labels[subject]) == len(sites) > 1:
            lines.append(f"every site: {warning}")
        else:
            lines.append(f"{listed(labels[subject])}: {warning}")
    return [notice("warning", line) for line in lines]


def site_view(site: Result, rows: int | None = None, *, brief: bool = False) -> RenderableType:
    """Show a site's verdict and plot; unless `brief`, also its reason and how it was obtained."""
    if not rows:
        rows = _LIFTED_LFP_ROWS if "lifted" in site.traces else _LFP_ROWS
    style = _style(site)
    heading = text(f"{wording.with_place(site.label, site.place)}: ", "bold")
    heading += text(wording.verdict(site), style)
    panels = [
        Panel("Vm", site.traces["vm"], max(2, rows // 2)),
        *lfp_panels(site, rows, style.removeprefix("bold ")),
    ]
    plot = Plot(panels, wording.span_ms(site), "threshold")
    if brief:
        return Group(heading, plot)
    return Group(heading, text(site.reason), plot, text(_provenance(site), "dim"))


def _provenance(site: Result) -> str:
    """Say which channels and spikes a site's average comes from, and what was done to it."""
    channels = f"Vm: {site.settings['vm']}. LFP: {site.settings['lfp']}"
    if site.settings["invert_lfp"]:
        channels += ", inverted"
    threshold = f"Threshold: {wording.quantity(site.threshold_mv)}"
    if site.findings.get("threshold_method") == "dvdt":
        threshold += " by dV/dt"
    parts = [channels, threshold]
    if pattern := site.findings.get("pattern"):
        parts.append(f"Pattern by Petersen et al.: {wording.title(pattern)}")
    parts += _corrections(site)
    for name, measure in wording.plugin_measures(site).items():
        parts.append(f"{wording.title(name, measure.unit)}: {wording.quantity(measure)}")
    if selection := site.settings.get("selection"):
        parts.append(f"Selected: {selection}")
    if site.n_dropped.value:
        parts.append(f"Dropped: {tally(site.tables['dropped']['reason'])}")
    return ". ".join(parts) + "."


def _corrections(site: Result) -> list[str]:
    parts = []
    if site.hum_hz.value:
        parts.append(f"Removed {site.hum_uv.value:.2g} µV of {site.hum_hz.value:g} Hz hum")
    if (delay := site.measures.get("lfp_delay_us")) and delay.value:
        parts.append(f"Corrected for an LFP delay of {delay.value:+.0f} µs")
    if (pulse := site.measures.get("pulse_field_uv")) and pulse.value is not None:
        parts.append(f"Subtracted the current pulse's own field of {pulse.value:.2g} µV")
    if reference := site.settings.get("reference"):
        parts.append(f"Subtracted {reference['file']}")
    if lifted := site.settings.get("lifted"):
        parts.append(
            f"The trace 'lift' is the lifted recording, {lifted['file']}, and 'diff' is the site "
            "minus that"
        )
    return parts
