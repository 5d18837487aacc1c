"""The tree with what was found on it, and the AIS by each method on one axis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import aisid
from aisid_morphology.parts import Part
from aisid_morphology.tree import Array

_AXON_COLOUR = "#D55E00"
_STAIN_COLOUR = "#F0E442"
# The name and the colour of each part, in the order of drawing.
_PARTS = {
    Part.NABD: ("nABD", "0.25"),
    Part.ABD: ("ABD", "#0072B2"),
    Part.AXON: ("axon", _AXON_COLOUR),
}
_VERDICT_COLOURS = {
    aisid.Verdict.AIS: "#009E73",
    aisid.Verdict.AXON: _AXON_COLOUR,
    aisid.Verdict.ACTIVE_DENDRITE: "#CC79A7",
    aisid.Verdict.PASSIVE_DENDRITE: "#56B4E9",
}
_MOST_VECTOR_LINES = 20_000  # more make a PDF or an SVG slow to open


class _AisPosition(NamedTuple):
    """Where one method puts the AIS: a point with its interval, or the extent of a stain."""

    name: str
    point_um: float | None
    ends_um: tuple[float | None, float | None]


def tree_figure(morph: aisid.Result, related: Sequence[aisid.Result]) -> Figure:
    positions = _ais_positions(related)
    figure = Figure(figsize=(7, 5 + 0.35 * len(positions)), layout="constrained")
    figure.suptitle(morph.cell or morph.label, fontweight="bold")
    if positions:
        ax, below = figure.subplots(2, height_ratios=[12, 1 + len(positions)])
        _side_by_side(below, positions, morph.axon_origin_um.value)
    else:
        ax = figure.subplots()
    drawing = _TreeDrawing(ax, morph, related)
    drawing.draw_tree()
    for result in related:
        drawing.mark(result)
    ax.set(aspect="equal", adjustable="datalim", xlabel="x (µm)", ylabel="y (µm)")
    handles, names = ax.get_legend_handles_labels()
    legend = dict(zip(names, handles, strict=True))  # each name once
    figure.legend(legend.values(), legend, frameon=False, loc="outside right upper")
    return figure


class _TreeDrawing:
    """A tree on a pair of axes, on which other results are marked by their distance along it."""

    def __init__(self, ax: Axes, morph: aisid.Result, related: Sequence[aisid.Result]) -> None:
        self._ax = ax
        self._nodes = morph.tables["_nodes"]
        self._ways = morph.tables["_ways"]
        self._xy = np.column_stack([self._nodes["x_um"], self._nodes["y_um"]])
        cells = [result for result in related if result.kind == aisid.Kind.CELL]
        self._names_of_axon = {cell.place.neurite for cell in cells if cell.ais_site}

    def draw_tree(self) -> None:
        parents = self._nodes["parent"]
        for part, (name, colour) in _PARTS.items():
            nodes = np.flatnonzero((self._nodes["part"] == part) & (parents >= 0))
            if not nodes.size:
                continue
            pieces = np.stack([self._xy[nodes], self._xy[parents[nodes]]], axis=1)
            lines = LineCollection(
                list(pieces),
                color=colour,
                linewidth=0.7,
                label=name,
                rasterized=len(nodes) > _MOST_VECTOR_LINES,
            )
            self._ax.add_collection(lines)
        self._ax.plot(*self._xy[0], "o", color="0.25", markersize=7)

    def mark(self, result: aisid.Result) -> None:
        if result.kind == aisid.Kind.SITE:
            self._mark_site(result)
        elif result.kind == "stain":
            self._mark_stain(result)
        elif result.kind == aisid.Kind.CELL:
            self._mark_initiation(result, marker="k*", label="electrical initiation")
        elif result.kind == "speed":
            self._mark_initiation(result, marker="kx", label="optical initiation")

    def _mark_site(self, site: aisid.Result) -> None:
        where = self._xy_at(site.place.neurite, site.place.distance_um)
        if where:
            colour = _VERDICT_COLOURS.get(site.verdict, "0.6")
            label = f"site: {_verdict_in_words(site)}"
            self._ax.plot(*where, "^", color=colour, label=label, alpha=0.8, markersize=3.5)
        elif site.place.neurite:
            self._ax.plot([], [], " ", label=f"{site.place.neurite}: not placed")

    def _mark_stain(self, stain: aisid.Result) -> None:
        if not stain.length_um.value:
            return
        where = self._xy_at("axon", np.linspace(stain.start_um.value, stain.end_um.value))
        if where:
            self._ax.plot(*where, color=_STAIN_COLOUR, linewidth=5, zorder=0, label="stained AIS")

    def _mark_initiation(self, result: aisid.Result, *, marker: str, label: str) -> None:
        where = self._xy_at("axon", result.initiation_um.value)
        if where:
            self._ax.plot(*where, marker, markersize=6, zorder=3, label=label)

    def _xy_at(self, neurite: str | None, distance_um: Array | float | None) -> list[Array] | None:
        """Give x and y at a distance along a neurite, or None if that place is not known."""
        if neurite in self._names_of_axon:
            neurite = "axon"
        on_way = self._ways["neurite"] == neurite
        if distance_um is None or not on_way.any():
            return None
        along_um = self._ways["distance_um"][on_way]
        xy = self._xy[self._ways["node"][on_way]]
        return [np.interp(np.array(distance_um), along_um, coordinate) for coordinate in xy.T]


def _verdict_in_words(site: aisid.Result) -> str:
    if site.verdict == aisid.Verdict.UNDECIDED and site.findings.get("on_ais") == aisid.OnAis.NO:
        return "not the AIS"
    return site.verdict.replace("ais", "AIS").replace("_", " ")


def _ais_positions(related: Sequence[aisid.Result]) -> list[_AisPosition]:
    positions = []
    for result in related:
        if result.kind == aisid.Kind.CELL and result.initiation_um.value is not None:
            positions.append(_initiation("electrical initiation", result))
        elif result.kind == "speed" and result.initiation_um.value is not None:
            positions.append(_initiation(f"optical initiation ({result.label})", result))
        elif result.kind == "stain" and result.peak_um.value is not None:
            ends_um = (result.start_um.value, result.end_um.value)
            positions.append(_AisPosition(f"stain ({result.label})", None, ends_um))
    return positions


def _initiation(name: str, result: aisid.Result) -> _AisPosition:
    return _AisPosition(name, result.initiation_um.value, result.initiation_um.interval)


def _side_by_side(ax: Axes, positions: Sequence[_AisPosition], origin_um: float | None) -> None:
    """Draw each method's position of the AIS on one axis. An open interval runs to the edge."""
    edge_um = 1.25 * _farthest_um(positions, origin_um)
    for row, position in enumerate(positions):
        low_um, high_um = position.ends_um
        if high_um is None:
            high_um = edge_um
        if position.point_um is None:
            ax.hlines(row, low_um or 0, high_um, colors=_STAIN_COLOUR, linewidth=7)
        else:
            ax.hlines(row, low_um or 0, high_um, colors="k", linewidth=1)
            ax.plot(position.point_um, row, "ko")
    if origin_um:
        ax.axvline(origin_um, color=_AXON_COLOUR, linestyle="--", linewidth=0.7)
    ax.set_yticks(range(len(positions)), [position.name for position in positions])
    ax.set(
        xlim=(0, edge_um), ylim=(len(positions) - 0.4, -0.6), xlabel="Distance from the soma (µm)"
    )


def _farthest_um(positions: Sequence[_AisPosition], origin_um: float | None) -> float:
    distances_um = [1, origin_um]
    for position in positions:
        distances_um += [position.point_um, *position.ends_um]
    return max(distance_um or 0 for distance_um in distances_um)
