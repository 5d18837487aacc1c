"""Publication figures of a cell's sites, its axon, and its spike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from aisid.analysis.signal import smooth
from aisid.data.findings import Verdict
from aisid.data.result import Result
from aisid.report import site_names, wording
from aisid.report.axes import scale_bars
from aisid.report.map_figure import draw_map
from aisid.report.maps import placed

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS: dict[str, str] = {
    Verdict.AIS: "#009E73",
    Verdict.AXON: "#0072B2",
    Verdict.ACTIVE_DENDRITE: "#CC79A7",
    Verdict.PASSIVE_DENDRITE: "#56B4E9",
    Verdict.UNDECIDED: "#E69F00",
}
_GREY = "0.45"
# Thinner than the site's own trace, so that they differ from it in more than colour.
_LIFT_STYLES: dict[str, dict[str, Any]] = {
    "lifted": {"color": "0.7", "linewidth": 0.7, "label": "Pipette lifted"},
    "difference": {"color": "k", "linewidth": 0.5, "label": "Difference: site minus lifted"},
}
_WIDTH = 7.0  # inches: two columns of a journal
_ROWS = 9  # of sites, before a further column begins
_OF_A_SITE = "site"  # marks the axes that hold a site's LFP; it is not drawn
_BAND_ALPHA = 0.25  # the trace shows through


def cell_figure(cell: Result, related: Sequence[Result]) -> Figure | None:
    """Each site's LFP under the somatic spike; beside them the map, or the axon's profile."""
    all_sites = wording.sites_of(cell, related)
    if not all_sites:
        return None
    sites = site_names.in_order(wording.best_few(cell, all_sites))
    has_map = _has_map(cell, all_sites)
    on_axon = list(filter(_is_measured_on_the_axon, wording.along_the_answer(cell, sites)))
    has_profile = len({site.place.distance_um for site in on_axon}) > 1
    n_columns = math.ceil(len(sites) / _ROWS)
    n_rows = math.ceil(len(sites) / n_columns)
    n_panels = n_columns
    if has_map or has_profile:
        n_panels += 1
    size = (_WIDTH * max(1, n_panels / 2), max(4.5, 2.6 + 0.75 * n_rows))
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(_title(cell, all_sites), fontweight="bold")

    def draw_traces(area: SubplotSpec) -> None:
        heights = (1.6, 0.7, *[1] * n_rows)  # Vm, its third derivative, and then the sites
        grid = area.subgridspec(2 + n_rows, n_columns, height_ratios=heights)
        spike = wording.deciding(cell, sites) or sites[0]
        _traces(figure, grid.subplots(sharex=True, squeeze=False), spike=spike, sites=sites)

    if has_map:
        halves = figure.add_gridspec(1, 2, width_ratios=(n_columns, 1.6))
        draw_traces(halves[0])
        draw_map(figure.add_subplot(halves[1]), cell, all_sites, traced=sites, colours=_COLOURS)
    elif has_profile:
        halves = figure.add_gridspec(1, 2, width_ratios=(1.35 * n_columns, 1))
        draw_traces(halves[0])
        _along_the_axon(halves[1].subgridspec(2, 1).subplots(sharex=True), cell, on_axon)
    else:
        draw_traces(figure.add_gridspec()[0])
    return figure


def _title(cell: Result, sites: Sequence[Result]) -> str:
    lines = wording.answer(cell, sites)
    if wording.has_one_distance(cell):
        lines.append(wording.initiation(cell))
    return "\n".join(lines)


def give_sites_their_own_scales(figure: Figure) -> None:
    """Let each site's LFP fill its axes. A figure without sites stays as it is."""
    for ax in _axes_of_sites(figure):
        ax.autoscale(axis="y")


def _give_sites_one_scale(figure: Figure) -> None:
    axes = _axes_of_sites(figure)
    limits_uv = np.array([ax.get_ylim() for ax in axes])
    for ax in axes:
        ax.set_ylim(limits_uv.min(), limits_uv.max())


def _axes_of_sites(figure: Figure) -> list[Axes]:
    return [ax for ax in figure.axes if ax.get_label() == _OF_A_SITE]


def site_figure(site: Result) -> Figure:
    """One site's LFP under the somatic spike."""
    figure = Figure(figsize=(_WIDTH / 2, 4), layout="constrained")
    figure.suptitle(site.cell, fontweight="bold")
    axes = figure.subplots(3, sharex=True, squeeze=False, height_ratios=(1.6, 0.7, 2))
    _traces(figure, axes, spike=site, sites=[site])
    return figure


def _has_map(cell: Result, sites: Sequence[Result]) -> bool:
    """One site with a position makes a map on a micrograph. Without that, it takes two."""
    n_placed = len(placed(sites))
    if "micrograph" in cell.traces:
        return n_placed > 0
    return n_placed > 1


def _is_measured_on_the_axon(site: Result) -> bool:
    if site.verdict not in (Verdict.AIS, Verdict.AXON):
        return False
    return site.place.distance_um is not None and site.sink_uv.value is not None


def _traces(figure: Figure, axes: Any, *, spike: Result, sites: Sequence[Result]) -> None:
    """Fill a grid of axes, column by column, with the sites under the somatic spike."""
    n_rows = len(axes) - 2
    for i, column in enumerate(axes.T):
        in_column = sites[i * n_rows : (i + 1) * n_rows]
        _column(column, spike, in_column)
        _name_the_traces(column, spike, in_column, names=site_names.SiteNames(sites))
    _give_sites_one_scale(figure)
    figure.align_ylabels([ax for ax in axes[:, 0] if ax.figure])
    if keys := _keys(sites):
        figure.legend(handles=keys, loc="outside lower left", frameon=False, fontsize=7)


def _keys(sites: Sequence[Result]) -> list[Artist]:
    """The entries of the legend, for what these sites show."""
    keys: list[Artist] = []
    if any(wording.onset_us(site).interval for site in sites):
        label = "95% interval of the onset of the sink or source"
        keys.append(Patch(color=_GREY, alpha=_BAND_ALPHA, linewidth=0, label=label))
    if any("lifted" in site.traces for site in sites):
        keys += [Line2D([], [], **style) for style in _LIFT_STYLES.values()]
    return keys


def _name_the_traces(
    axes: Any, spike: Result, sites: Sequence[Result], *, names: site_names.SiteNames
) -> None:
    """Each site's size is written too, since a faint one is nearly flat beside the AIS."""
    style: dict[str, Any] = {"loc": "right", "fontsize": 7, "pad": 1}
    if condition := names.condition(spike):
        axes[0].set_title(f"Somatic spike, {condition}", **style)
    for ax, site in zip(axes[2:], sites, strict=False):
        finding = wording.verdict(site)
        if site.sink_uv.value is not None or site.source_uv.value is not None:
            finding += f", {wording.size(site)}"
        ax.set_title(f"{names.with_condition(site)}: {finding}", **style)


def _column(axes: Any, spike: Result, sites: Sequence[Result]) -> None:
    """Draw the spike in the first two axes and a site in each of the next. Remove any left over."""
    span = wording.span_ms(spike)
    _soma(axes[0], axes[1], spike, span)
    for ax, site in zip(axes[2:], sites, strict=False):
        _site(ax, site, span)
    n_used = 2 + len(sites)
    *upper, lowest = axes[:n_used]
    for ax in upper:
        ax.spines.bottom.set_visible(False)
        ax.tick_params(bottom=False)
    lowest.set_xlabel("Time from somatic threshold (ms)")
    lowest.tick_params(labelbottom=True)
    for ax in axes[n_used:]:
        ax.remove()


def spikes_figure(result: Result) -> Figure:
    """The mean spike, and its phase plot."""
    figure = Figure(figsize=(_WIDTH, 2.8), layout="constrained")
    title = f"{site_names.heading(result)}: mean of {result.n_spikes.value} spikes"
    figure.suptitle(title, fontweight="bold")
    in_time, phase = figure.subplots(1, 2)
    trace = result.traces["vm"]
    shown = (trace.axis > -2) & (trace.axis < 4 * (result.half_width_ms.value or 2))
    slope = smooth(trace.values.astype(float), 0.025, 1)
    in_time.plot(trace.axis[shown], trace.values[shown], "k")
    in_time.axvline(0, color=_GREY, linestyle="--", linewidth=0.6)
    scale_bars(in_time, "ms", trace.unit)
    phase.plot(trace.values[shown], slope[shown], "k")
    phase.set(xlabel=f"Vm ({trace.unit})", ylabel=f"dV/dt ({trace.unit}/ms)")
    return figure


def _draw(ax: Axes, time_ms: Any, values: Any, *, span: tuple[float, float], colour: str) -> None:
    shown = (time_ms >= span[0]) & (time_ms <= span[1])
    ax.plot(time_ms[shown], values[shown], color=colour)
    ax.axvline(0, color=_GREY, linestyle="--", linewidth=0.6)
    ax.set_xlim(span)
    ax.locator_params(axis="y", nbins=3)


def _soma(top: Axes, below: Axes, site: Result, span: tuple[float, float]) -> None:
    vm = site.traces["vm"]
    _draw(top, vm.axis, vm.values, span=span, colour="k")
    top.set_ylabel(f"Vm ({vm.unit})")
    sigma_ms = max(0.03, site.peak_time_us.value / 12e3)
    third_derivative = smooth(vm.values.astype(float), sigma_ms, 3)
    _draw(below, vm.axis, third_derivative, span=span, colour=_GREY)
    below.set_ylabel("d³V/dt³")
    below.set_yticks([])


def _site(ax: Axes, site: Result, span: tuple[float, float]) -> None:
    lfp = site.traces["lfp"]
    colour = _COLOURS.get(wording.tone(site), _GREY)
    _draw(ax, lfp.axis, lfp.values, span=span, colour=colour)
    for name, style in _LIFT_STYLES.items():
        if trace := site.traces.get(name):
            shown = (trace.axis >= span[0]) & (trace.axis <= span[1])
            ax.plot(trace.axis[shown], trace.values[shown], **style)
    ax.axhline(0, color="0.85", linewidth=0.5, zorder=0)
    ax.set(ylabel="LFP (µV)", label=_OF_A_SITE)
    if ends := wording.onset_us(site).interval:
        ax.axvspan(*np.array(ends) / 1e3, color=colour, alpha=_BAND_ALPHA, linewidth=0)


def _along_the_axon(axes: Any, cell: Result, sites: Sequence[Result]) -> None:
    """Plot the sink's onset and size against distance, and shade where the spike starts."""
    names = {"sink_onset_us": "Sink onset (µs)", "sink_uv": "Sink (µV)"}
    for ax, (name, label) in zip(axes, names.items(), strict=True):
        for site in sites:
            measure = site.measures[name]
            ends = np.array(measure.interval or (measure.value,) * 2)
            spread = np.abs(ends - np.array(measure.value))
            colour = _COLOURS[site.verdict]
            ax.errorbar(
                site.place.distance_um, measure.value, spread[:, None], fmt="o", color=colour
            )
        ax.axhline(0, color=_GREY, linestyle="--", linewidth=0.6)
        ax.set_ylabel(label)
        ax.set_xlim(left=0)
    axes[1].set_xlabel("Distance from the soma (µm)")
    lines = []
    if condition := cell.findings.get("condition"):
        lines.append(f"Condition: {condition}")
    if cell.initiation_um.interval and not wording.has_one_distance(cell):
        _shade(axes, *cell.initiation_um.interval)
        lines.append(f"Shaded: where the spike starts, {wording.quantity(cell.initiation_um)}")
    axes[0].set_title("\n".join(lines), fontsize=7)


def _shade(axes: Any, low_um: float, high_um: float | None) -> None:
    for ax in axes:
        limits = ax.get_xlim()
        right = limits[1] if high_um is None else high_um
        ax.axvspan(low_um, right, color="0.9", zorder=0, linewidth=0)
        ax.set_xlim(limits)
