"""Publication figures of a cell's sites, its axon, and its spike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aisid.analysis.signal import smooth
from aisid.data.result import Result
from aisid.report import wording
from aisid.report.axes import scale_bars
from aisid.report.maps import draw_map, placed

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = {
    "ais": "#009E73",
    "axon": "#0072B2",
    "active_dendrite": "#CC79A7",
    "passive_dendrite": "#56B4E9",
    "undecided": "#E69F00",
}
_GREY = "0.45"
# Thinner than the site's own trace, so that they differ from it in more than colour.
_LIFT_STYLES: dict[str, dict[str, Any]] = {
    "lifted": {"color": "0.7", "linewidth": 0.7, "label": "Pipette lifted"},
    "difference": {"color": "k", "linewidth": 0.5, "label": "Difference: site minus lifted"},
}
_WIDTH = 7.0  # inches: two columns of a journal
_ROWS = 9  # of sites, before a further column begins


def cell_figure(cell: Result, related: Sequence[Result]) -> Figure | None:
    """Each site's LFP under the somatic spike; beside them the map, or the axon's profile."""
    every = wording.sites_of(cell, related)
    if not every:
        return None
    sites = wording.outward(wording.best_few(cell, every))
    on_map = "micrograph" in cell.traces or len(placed(every)[0]) > 1
    on_map &= bool(placed(every)[0])
    mapped = [
        site
        for site in sites
        if site.verdict in ("ais", "axon")
        and site.place.neurite == cell.place.neurite
        and None not in (site.place.distance_um, site.sink_uv.value)
    ]
    n_columns = -(-len(sites) // _ROWS)
    n_rows = -(-len(sites) // n_columns)
    beside = on_map or len(mapped) > 1
    width = _WIDTH * max(1, (n_columns + beside) / 2)
    figure = Figure(figsize=(width, max(4.5, 2.3 + 0.62 * n_rows)), layout="constrained")
    figure.suptitle(wording.answer(cell, every), fontweight="bold")
    shares = (n_columns, 1.6) if on_map else (1.35 * n_columns, 1)
    grid = figure.add_gridspec(1, 2, width_ratios=shares) if beside else None
    outer = grid[0] if grid else figure.add_gridspec()[0]
    heights = (1.6, 0.7, *[1] * n_rows)
    axes = outer.subgridspec(2 + n_rows, n_columns, height_ratios=heights).subplots(
        sharex=True, squeeze=False
    )
    spike = wording.deciding(cell, sites) or sites[0]
    for i, column in enumerate(axes.T):
        own = sites[i * n_rows : (i + 1) * n_rows]
        _soma(column[0], column[1], spike, wording.span_ms(spike))
        for ax, site in zip(column[2:], own, strict=False):
            _site(ax, site, wording.span_ms(spike))
        for ax in column[: 1 + len(own)]:
            ax.spines.bottom.set_visible(False)
            ax.tick_params(bottom=False)
        column[1 + len(own)].set_xlabel("Time from somatic threshold (ms)")
        column[1 + len(own)].tick_params(labelbottom=True)
        for ax in column[2 + len(own) :]:
            ax.remove()
    figure.align_ylabels([ax for ax in axes[:, 0] if ax.figure])
    if any("lifted" in site.traces for site in sites):
        lines = [Line2D([], [], **style) for style in _LIFT_STYLES.values()]
        figure.legend(handles=lines, loc="outside lower left", ncols=2, frameon=False, fontsize=7)
    if grid and on_map:
        draw_map(figure.add_subplot(grid[1]), cell, every, sites, _COLOURS)
    elif grid:
        _along_the_axon(grid[1].subgridspec(2, 1).subplots(sharex=True), cell, mapped)
    return figure


def spikes_figure(result: Result) -> Figure:
    """The mean spike, and its phase plot."""
    figure = Figure(figsize=(_WIDTH, 2.8), layout="constrained")
    figure.suptitle(f"{result.label}: mean of {result.n_spikes.value} spikes", fontweight="bold")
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


def _draw(ax: Axes, time_ms: Any, values: Any, span: tuple[float, float], colour: str) -> None:
    shown = (time_ms >= span[0]) & (time_ms <= span[1])
    ax.plot(time_ms[shown], values[shown], color=colour)
    ax.axvline(0, color=_GREY, linestyle="--", linewidth=0.6)
    ax.set_xlim(span)
    ax.locator_params(axis="y", nbins=3)


def _soma(top: Axes, below: Axes, site: Result, span: tuple[float, float]) -> None:
    vm = site.traces["vm"]
    _draw(top, vm.axis, vm.values, span, "k")
    top.set_ylabel(f"Vm ({vm.unit})")
    sigma_ms = max(0.03, site.peak_time_us.value / 12e3)
    _draw(below, vm.axis, smooth(vm.values.astype(float), sigma_ms, 3), span, _GREY)
    below.set_ylabel("d³V/dt³")
    below.set_yticks([])


def _site(ax: Axes, site: Result, span: tuple[float, float]) -> None:
    lfp, colour = site.traces["lfp"], _COLOURS.get(wording.tone(site), _GREY)
    _draw(ax, lfp.axis, lfp.values, span, colour)
    for name, style in _LIFT_STYLES.items():
        if trace := site.traces.get(name):
            shown = (trace.axis >= span[0]) & (trace.axis <= span[1])
            ax.plot(trace.axis[shown], trace.values[shown], **style)
    ax.axhline(0, color="0.85", linewidth=0.5, zorder=0)
    ax.set_ylabel("µV")
    where = wording.place(site.place)
    name = site.label + (f" ({where})" if where else "")
    ax.set_title(f"{name}: {wording.verdict(site)}", loc="right", fontsize=7, pad=1)
    if ends := wording.onset_us(site).interval:
        ax.axvspan(*np.array(ends) / 1e3, color=colour, alpha=0.25, linewidth=0)


def _along_the_axon(axes: Any, cell: Result, sites: Sequence[Result]) -> None:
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
    low, high = cell.initiation_um.interval or (0, 0)
    for ax in axes:
        limits = ax.get_xlim()
        ax.axvspan(low, limits[1] if high is None else high, color="0.9", zorder=0, linewidth=0)
        ax.set_xlim(limits)
    axes[0].set_title(f"Initiation (shaded): {wording.quantity(cell.initiation_um)}", fontsize=7)
    axes[1].set_xlabel("Distance from the soma (µm)")
