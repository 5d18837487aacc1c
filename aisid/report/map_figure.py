"""The sites of a cell where they lie, in a figure and on its micrograph if it has one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from aisid.data.result import Array, Result, Trace
from aisid.report import wording
from aisid.report.axes import bar_length
from aisid.report.maps import placed, positions_um

_TRACE_WIDTH = 0.16  # of the map's side
_TRACE_HEIGHT = 0.14  # of the map's side


@dataclass(frozen=True, kw_only=True)
class _Backdrop:
    """What the sites are drawn on. Its edges are in µm, and y runs downward, as in an image."""

    left: float
    right: float
    top: float
    bottom: float
    ink: str  # the colour of text and lines that shows on it
    grey: str  # that of a trace whose verdict has none

    @property
    def side(self) -> float:
        return max(self.right - self.left, self.bottom - self.top)

    def holds(self, site: Result) -> bool:
        ((x, y),) = positions_um([site])
        return self.left <= x <= self.right and self.top <= y <= self.bottom


@dataclass(frozen=True, kw_only=True)
class _Scale:
    """The one scale at which all traces are drawn."""

    span_ms: tuple[float, float]
    range_uv: float  # of the largest trace
    um_per_ms: float
    um_per_uv: float

    @classmethod
    def of(cls, traced: Sequence[Result], backdrop: _Backdrop) -> _Scale:
        span_ms = wording.span_ms(traced[0]) if traced else (-1, 2)
        ranges_uv = [np.ptp(_lfp_within(site, span_ms)[1]) for site in traced]
        range_uv = max(ranges_uv, default=1)
        return cls(
            span_ms=span_ms,
            range_uv=range_uv,
            um_per_ms=_TRACE_WIDTH * backdrop.side / np.ptp(span_ms),
            um_per_uv=_TRACE_HEIGHT * backdrop.side / range_uv,
        )


def draw_map(
    ax: Axes,
    cell: Result,
    sites: Sequence[Result],
    *,
    traced: Sequence[Result],
    colours: Mapping[str, str],
) -> None:
    """Mark each site, and draw the LFP of the `traced` ones beside it, all at one scale."""
    sites = placed(sites)
    xy = positions_um(sites)
    if image := cell.traces.get("micrograph"):
        backdrop = _show_micrograph(ax, image)
    else:
        backdrop = _blank_backdrop(xy)
    ax.scatter(
        xy[:, 0],
        xy[:, 1],
        s=_dot_areas(sites, n_traced=len(traced)),
        c=[colours.get(wording.tone(site), "0.6") for site in sites],
        edgecolors=backdrop.ink,
        linewidths=0.3,
        zorder=3,
    )
    traced = [site for site in placed(traced) if backdrop.holds(site)]
    scale = _Scale.of(traced, backdrop)
    spots = _free_spots(positions_um(traced), backdrop)
    for site, spot in zip(traced, spots, strict=True):
        colour = colours.get(wording.tone(site), backdrop.grey)
        _draw_trace(ax, site, spot, colour=colour, backdrop=backdrop, scale=scale)
    _draw_scale_bars(ax, backdrop, scale)
    ax.set(
        xlim=(backdrop.left, backdrop.right), ylim=(backdrop.bottom, backdrop.top), aspect="equal"
    )
    ax.set_axis_off()


def _show_micrograph(ax: Axes, image: Trace) -> _Backdrop:
    height, width = image.values.shape[:2]
    edge = image.start - image.step / 2
    right = edge + width * image.step
    bottom = edge + height * image.step
    ax.imshow(image.values, cmap="gray", extent=(edge, right, bottom, edge), vmin=0, vmax=255)
    ink = "w" if np.median(image.values) < 128 else "k"
    return _Backdrop(left=edge, right=right, top=edge, bottom=bottom, ink=ink, grey="0.6")


def _blank_backdrop(xy: Array) -> _Backdrop:
    margin = 0.3 * np.ptp(xy, axis=0).max() + 10
    left, top = xy.min(axis=0) - margin
    right, bottom = xy.max(axis=0) + margin
    return _Backdrop(left=left, right=right, top=top, bottom=bottom, ink="k", grey="0.35")


def _dot_areas(sites: Sequence[Result], *, n_traced: int) -> Array | float:
    """Unless every site has its trace drawn, the size of a dot shows the depth of its sink."""
    if n_traced >= len(sites):
        return 22
    depths_uv = np.array([abs(site.sink_uv.value or 0) for site in sites])
    return 4 + 50 * depths_uv / (depths_uv.max() or 1)


def _lfp_within(site: Result, span_ms: tuple[float, float]) -> tuple[Array, Array]:
    """The times and the values of a site's LFP within a span."""
    lfp = site.traces["lfp"]
    shown = (lfp.axis >= span_ms[0]) & (lfp.axis <= span_ms[1])
    return lfp.axis[shown], lfp.values[shown]


def _draw_trace(
    ax: Axes, site: Result, spot: Array, *, colour: str, backdrop: _Backdrop, scale: _Scale
) -> None:
    """Draw a site's LFP around `spot`, with its label, and a dotted line back to the site."""
    x, y = spot
    ((site_x, site_y),) = positions_um([site])
    time_ms, lfp_uv = _lfp_within(site, scale.span_ms)
    along = x + (time_ms - np.mean(scale.span_ms)) * scale.um_per_ms
    ax.plot(along, y - lfp_uv * scale.um_per_uv, color=colour, linewidth=0.8, zorder=4)
    nearer_end = along[0] if x > site_x else along[-1]
    ax.plot([site_x, nearer_end], [site_y, y], color=backdrop.ink, linewidth=0.3, linestyle=":")
    electrode = wording.label_with_condition(site).rpartition(":")[2]
    ax.text(x, y - 0.06 * backdrop.side, electrode, color=backdrop.ink, fontsize=6, ha="center")


def _draw_scale_bars(ax: Axes, backdrop: _Backdrop, scale: _Scale) -> None:
    """Draw the map's scale in the lower left corner, and that of the traces in the lower right."""
    ink = backdrop.ink
    y = backdrop.bottom - 0.06 * backdrop.side
    text_y = y + 0.015 * backdrop.side

    bar_um = bar_length(backdrop.side / 5)
    left = backdrop.left + 0.04 * backdrop.side
    ax.plot([left, left + bar_um], [y, y], color=ink, linewidth=1.5)
    ax.text(left, text_y, f"{bar_um:g} µm", color=ink, fontsize=6, va="top")

    bar_uv = bar_length(scale.range_uv)
    right = backdrop.right - 0.04 * backdrop.side
    bar_top = y - bar_uv * scale.um_per_uv
    ax.plot([right - scale.um_per_ms, right, right], [y, y, bar_top], color=ink, linewidth=0.8)
    ax.text(right, text_y, f"1 ms, {bar_uv:g} µV", color=ink, fontsize=6, va="top", ha="right")


def _free_spots(starts: Array, backdrop: _Backdrop) -> list[Array]:
    """For each traced site, find the nearest place where its trace covers no such site or trace."""
    size = backdrop.side * np.array([_TRACE_WIDTH, _TRACE_HEIGHT]) * 1.15
    width, height = size
    columns = np.arange(backdrop.left + 0.6 * width, backdrop.right - 0.5 * width, width / 4)
    rows = np.arange(backdrop.top + 0.6 * height, backdrop.bottom - 1.2 * height, height / 4)
    grid = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
    if not (grid.size and starts.size):
        return list(starts)
    crowding = (np.abs(grid[:, None] - starts) < 0.65 * size).all(axis=2).sum(axis=1)
    spots = []
    for start in starts:
        distance = np.hypot(*(grid - start).T)
        spot = grid[(crowding * backdrop.side + distance).argmin()]
        spots.append(spot)
        crowding = crowding + 2 * (np.abs(grid - spot) < size).all(axis=1)
    return spots
