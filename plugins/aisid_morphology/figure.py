"""The tree with what was found on it, and the AIS by each method on one axis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import aisid

_PARTS = {3: ("nABD", "0.25"), 2: ("ABD", "#0072B2"), 1: ("axon", "#D55E00")}
_VERDICTS = {
    "ais": "#009E73",
    "axon": "#D55E00",
    "active_dendrite": "#CC79A7",
    "passive_dendrite": "#56B4E9",
}


def tree_figure(morph: aisid.Result, related: Sequence[aisid.Result]) -> Figure:
    rows = _ais_positions(related)
    figure = Figure(figsize=(7, 5 + 0.35 * len(rows)), layout="constrained")
    figure.suptitle(morph.cell or morph.label, fontweight="bold")
    ax, *below = figure.subplots(
        1 + bool(rows), height_ratios=[12, 1 + len(rows)][: 1 + bool(rows)], squeeze=False
    ).flat
    nodes = morph.tables["_nodes"]
    xy = np.column_stack([nodes["x_um"], nodes["y_um"]])
    for part, (name, colour) in _PARTS.items():
        own = np.flatnonzero((nodes["part"] == part) & (nodes["parent"] >= 0))
        if own.size:
            pieces = np.stack([xy[own], xy[nodes["parent"][own]]], axis=1)
            ax.add_collection(
                LineCollection(
                    list(pieces),
                    color=colour,
                    linewidth=0.7,
                    label=name,
                    rasterized=len(own) > 20_000,
                )
            )
    ax.plot(*xy[0], "o", color="0.25", markersize=7)
    _findings(ax, morph, related, xy)
    ax.set(aspect="equal", adjustable="datalim", xlabel="µm", ylabel="µm")
    legend = {name: handle for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(legend.values(), legend, frameon=False, loc="outside right upper")
    if rows:
        _side_by_side(below[0], rows, morph.axon_origin_um.value)
    return figure


def _findings(
    ax: Axes, morph: aisid.Result, related: Sequence[aisid.Result], xy: np.ndarray
) -> None:
    ways = morph.tables["_ways"]
    on_axon = {r.place.neurite for r in related if r.kind == "cell" and r.ais_site}

    def at(neurite: str | None, distances_um: object) -> list[np.ndarray] | None:
        own = ways["neurite"] == ("axon" if neurite in on_axon else neurite)
        if not own.any():
            return None
        return [
            np.interp(np.array(distances_um), ways["distance_um"][own], v)
            for v in xy[ways["node"][own]].T
        ]

    for result in related:
        distance_um = result.place.distance_um
        if (
            result.kind == "site"
            and distance_um is not None
            and (where := at(result.place.neurite, distance_um))
        ):
            name = result.verdict.replace("ais", "AIS").replace("_", " ")
            if result.verdict == "undecided" and result.findings.get("on_ais") == "no":
                name = "not the AIS"
            ax.plot(
                *where,
                "^",
                color=_VERDICTS.get(result.verdict, "0.6"),
                label=f"site: {name}",
                alpha=0.8,
                markersize=3.5,
            )
        elif result.kind == "site" and result.place.neurite:
            ax.plot([], [], " ", label=f"{result.place.neurite}: not placed")
        elif result.kind == "stain" and result.length_um.value:
            if where := at("axon", np.linspace(result.start_um.value, result.end_um.value)):
                ax.plot(*where, color="#F0E442", linewidth=5, zorder=0, label="stained AIS")
        elif (
            result.kind in ("cell", "speed")
            and (start := result.initiation_um.value) is not None
            and (where := at("axon", start))
        ):
            how, marker = ("electrical", "k*") if result.kind == "cell" else ("optical", "kx")
            ax.plot(*where, marker, markersize=6, zorder=3, label=f"{how} initiation")


Row = tuple[str, float | None, tuple[float | None, float | None]]


def _ais_positions(related: Sequence[aisid.Result]) -> list[Row]:
    rows: list[Row] = []
    for result in related:
        if result.kind in ("cell", "speed") and (start := result.initiation_um).value is not None:
            name = (
                "electrical initiation"
                if result.kind == "cell"
                else f"optical initiation ({result.label})"
            )
            rows.append((name, start.value, start.interval))
        elif result.kind == "stain" and result.peak_um.value is not None:
            rows.append(
                (f"stain ({result.label})", None, (result.start_um.value, result.end_um.value))
            )
    return rows


def _side_by_side(ax: Axes, rows: Sequence[Row], origin_um: float | None) -> None:
    """Draw each method's position of the AIS on one axis. An open interval runs to the edge."""
    right = 1.25 * max(x or 0 for _, value, ends in rows for x in (value, *ends, origin_um, 1))
    for i, (_, value, (low, high)) in enumerate(rows):
        colour, width = ("#F0E442", 7) if value is None else ("k", 1)
        ax.hlines(i, low or 0, right if high is None else high, colour, linewidth=width)
        if value is not None:
            ax.plot(value, i, "ko")
    if origin_um:
        ax.axvline(origin_um, color="#D55E00", linestyle="--", linewidth=0.7)
    ax.set_yticks(range(len(rows)), [name for name, _, _ in rows])
    ax.set(xlim=(0, right), ylim=(len(rows) - 0.4, -0.6), xlabel="Distance from the soma (µm)")
