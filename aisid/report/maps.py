"""The sites of a cell where they lie: as characters in the terminal, and on its micrograph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text

from aisid.data.result import Array, Result
from aisid.report import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SYMBOLS = {"ais": ("A", "bold green"), "undecided": ("?", "yellow"), "no_signal": (".", "dim")}
_KEY = "A: AIS   ?: undecided   o: not the AIS   .: no signal"
_COLUMNS, _ROWS = 30, 20  # of the map in the terminal; each column is two characters wide
_TRACE_WIDTH, _TRACE_HEIGHT = 0.16, 0.14  # of the map's side


def placed(sites: Sequence[Result]) -> tuple[list[Result], Array]:
    """The sites that have a position, and those positions."""
    own = [site for site in sites if "x_um" in site.measures]
    return own, np.array([(site.x_um.value, site.y_um.value) for site in own], float)


def text_map(sites: Sequence[Result]) -> Text:
    """Draw one character for each electrode. Where several share one, the AIS shows."""
    sites, xy = placed(wording.by_promise(sites)[::-1])
    pitches = [np.diff(np.unique(axis.round())) for axis in xy.T]
    pitch = max(
        *(np.ptp(xy, axis=0) / (_COLUMNS, _ROWS)), min(np.median(p) for p in pitches if p.size)
    )
    cells = ((xy - xy.min(axis=0)) / pitch).round().astype(int)
    grid = [
        [Text("  ") for _ in range(cells[:, 0].max() + 1)] for _ in range(cells[:, 1].max() + 1)
    ]
    for site, (column, row) in zip(sites, cells, strict=True):
        symbol, style = _SYMBOLS.get(wording.tone(site), ("o", ""))
        grid[row][column] = Text(f"{symbol} ", style)
    (left, top), (right, bottom) = xy.min(axis=0), xy.max(axis=0)
    extent = (
        f"x runs from {left:.0f} to {right:.0f} µm, and y downward from {top:.0f} to {bottom:.0f}."
    )
    return Text("\n").join([*(Text().join(row) for row in grid), Text(f"{_KEY}\n{extent}", "dim")])


def draw_map(
    ax: Axes,
    cell: Result,
    sites: Sequence[Result],
    traced: Sequence[Result],
    colours: dict[str, str],
) -> None:
    """Mark each site, and draw the LFP of the `traced` ones beside it, all at one scale."""
    sites, xy = placed(sites)
    if image := cell.traces.get("micrograph"):
        height, width = (n * image.step for n in image.values.shape[:2])
        edge = image.start - image.step / 2
        limits = (edge, edge + width, edge + height, edge)
        ax.imshow(image.values, cmap="gray", extent=limits, vmin=0, vmax=255)
        ink = "w" if np.median(image.values) < 128 else "k"
    else:
        margin = 0.3 * np.ptp(xy, axis=0).max() + 10
        (left, top), (right, bottom) = xy.min(axis=0) - margin, xy.max(axis=0) + margin
        limits, ink = (left, right, bottom, top), "k"
    side = max(limits[1] - limits[0], limits[2] - limits[3])
    depths = np.array([abs(site.sink_uv.value or 0) for site in sites])
    sizes = 4 + 50 * depths / (depths.max() or 1) if len(traced) < len(sites) else 22
    tones = [colours.get(wording.tone(site), "0.6") for site in sites]
    ax.scatter(xy[:, 0], xy[:, 1], s=sizes, c=tones, edgecolors=ink, linewidths=0.3, zorder=3)
    traced = [
        site
        for site, (x, y) in zip(*placed(traced), strict=True)
        if limits[0] <= x <= limits[1] and limits[3] <= y <= limits[2]
    ]
    starts = placed(traced)[1]
    span = wording.span_ms(traced[0]) if traced else (-1, 2)
    lfps = [site.traces["lfp"] for site in traced]
    shown = [(lfp.axis >= span[0]) & (lfp.axis <= span[1]) for lfp in lfps]
    range_uv = max(
        (np.ptp(lfp.values[own]) for lfp, own in zip(lfps, shown, strict=True)), default=1
    )
    per_ms, per_uv = _TRACE_WIDTH * side / np.ptp(span), _TRACE_HEIGHT * side / range_uv
    spots = _free_spots(starts, xy if len(traced) == len(sites) else starts, limits, side)
    for site, lfp, own, start, (x, y) in zip(traced, lfps, shown, starts, spots, strict=True):
        along = x + (lfp.axis[own] - np.mean(span)) * per_ms
        colour = colours.get(wording.tone(site), "0.6" if image else "0.35")
        ax.plot(along, y - lfp.values[own] * per_uv, color=colour, linewidth=0.8, zorder=4)
        nearest = along[0] if x > start[0] else along[-1]
        ax.plot([start[0], nearest], [start[1], y], color=ink, linewidth=0.3, linestyle=":")
        ax.text(
            x, y - 0.06 * side, site.label.rpartition(":")[2], color=ink, fontsize=6, ha="center"
        )
    bar_um, bar_uv = _round_down(side / 5), _round_down(range_uv)
    x, y = limits[0] + 0.04 * side, limits[2] - 0.06 * side
    ax.plot([x, x + bar_um], [y, y], color=ink, linewidth=1.5)
    ax.text(x, y + 0.015 * side, f"{bar_um:g} µm", color=ink, fontsize=6, va="top")
    x = limits[1] - 0.04 * side
    ax.plot([x - per_ms, x, x], [y, y, y - bar_uv * per_uv], color=ink, linewidth=0.8)
    ax.text(
        x, y + 0.015 * side, f"1 ms, {bar_uv:g} µV", color=ink, fontsize=6, va="top", ha="right"
    )
    ax.set(xlim=limits[:2], ylim=limits[2:], aspect="equal")
    ax.set_axis_off()


def _round_down(value: float) -> float:
    power = 10 ** np.floor(np.log10(value))
    return float(max(step for step in (1, 2, 5) if step * power <= value) * power)


def _free_spots(
    starts: Array, avoided: Array, limits: tuple[float, float, float, float], side: float
) -> list[Array]:
    """For each site, the nearest place on a grid where its trace covers no site and no other."""
    size = side * np.array([_TRACE_WIDTH, _TRACE_HEIGHT]) * 1.15
    columns = np.arange(limits[0] + 0.6 * size[0], limits[1] - 0.5 * size[0], size[0] / 4)
    rows = np.arange(limits[3] + 0.6 * size[1], limits[2] - 1.2 * size[1], size[1] / 4)
    grid = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
    if not grid.size:
        return list(starts)
    crowding = (np.abs(grid[:, None] - avoided) < 0.65 * size).all(axis=2).sum(axis=1)
    spots = []
    for start in starts:
        spots.append(grid[(crowding * side + np.hypot(*(grid - start).T)).argmin()])
        crowding = crowding + 2 * (np.abs(grid - spots[-1]) < size).all(axis=1)
    return spots
