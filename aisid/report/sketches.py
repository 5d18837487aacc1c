"""Small line drawings of a result, which cost a hundredth of what its figure does."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from aisid.data.result import Array, Result, Trace
from aisid.report import site_names, wording

SIDE = 400  # of the square grid on which a sketch is drawn; the page stretches it
_MOST_SWEEPS = 5  # more lines than this hide each other at this size
_TREE = {"x_um", "y_um", "parent"}  # the columns of a table of nodes
_NAMES = {"vm": "Vm", "lfp": "LFP"}


class Sketch(NamedTuple):
    """An SVG path, and the texts at the ends of its axes."""

    title: str
    path: str
    top: str = ""
    bottom: str = ""
    left: str = ""
    right: str = ""
    keeps_shape: bool = False


def sketches_of(result: Result) -> list[Sketch]:
    """Sketch each of the result's traces, and any tree that it holds."""
    sketches = []
    for name, trace in result.traces.items():
        if not name.startswith("_") and not name.endswith("_band"):
            sketches.append(_of_trace(_NAMES.get(name) or wording.title(name), trace))
    sketches += [_of_tree(table) for table in result.tables.values() if table.keys() >= _TREE]
    return [sketch for sketch in sketches if sketch]


def sketches_of_sites(
    cell: Result, sites: Sequence[Result], *, own_scales: bool = False
) -> list[Sketch]:
    """Sketch the somatic spike, and the LFP at the sites that the cell's figure would show."""
    shown = site_names.in_order(wording.best_few(cell, sites))
    sketches = [_of_trace("Vm", site.traces["vm"]) for site in shown[:1] if "vm" in site.traces]
    lfps = {site: site.traces["lfp"] for site in shown if "lfp" in site.traces}
    scale = [] if own_scales else _extremes(lfps.values())
    names = site_names.SiteNames(sites)
    for site, lfp in lfps.items():
        title = f"{names.with_condition(site)}: {wording.verdict(site)}"
        sketches.append(_of_trace(title, lfp, reaching=scale))
    return [sketch for sketch in sketches if sketch]


def _extremes(traces: Iterable[Trace]) -> list[float]:
    """The least and the greatest value of each trace."""
    extremes = []
    for trace in traces:
        known = trace.values[np.isfinite(trace.values)]
        if known.size:
            extremes += [float(known.min()), float(known.max())]
    return extremes


def _of_trace(title: str, trace: Trace, reaching: Sequence[float] = ()) -> Sketch | None:
    """The scale holds the trace, and any values that it is `reaching` to."""
    is_image = trace.values.ndim > 1 and trace.axis_unit not in ("ms", "s")
    if is_image or trace.values.ndim > 2 or not np.isfinite(trace.values).any():
        return None
    sweeps = trace.values.reshape(len(trace.values), -1).T.astype(float)
    if len(sweeps) > _MOST_SWEEPS:
        title += f" ({_MOST_SWEEPS} of {len(sweeps)})"
        sweeps = sweeps[np.linspace(0, len(sweeps) - 1, _MOST_SWEEPS).round().astype(int)]
    is_known = np.isfinite(sweeps)
    if not is_known.any():
        return None
    low = min([sweeps[is_known].min(), *reaching])
    high = max([sweeps[is_known].max(), *reaching])
    depths = np.where(is_known, SIDE * (high - sweeps) / (high - low or 1), np.nan)
    return Sketch(
        title=title,
        path="".join(map(_line, depths)),
        top=f"{wording.figure(high)} {trace.unit}",
        bottom=wording.figure(low),
        left=wording.figure(trace.axis[0]),
        right=f"{wording.figure(trace.axis[-1])} {trace.axis_unit}",
    )


def _line(depths: Array) -> str:
    """Pass through both extremes at each step of the grid, so that no spike is lost.

    The line breaks where the values are missing.
    """
    firsts = np.unique(np.arange(SIDE) * len(depths) // SIDE)
    xs = firsts * SIDE // max(1, len(depths) - 1)
    tops = np.fmin.reduceat(depths, firsts).round()
    bottoms = np.fmax.reduceat(depths, firsts).round()
    is_known = ~np.isnan(tops)
    pens = np.where(np.r_[False, is_known[:-1]], "L", "M")[is_known].tolist()
    points = np.column_stack([xs, tops, bottoms])[is_known].astype(int).tolist()
    steps = []
    for pen, (x, top, bottom) in zip(pens, points, strict=True):
        steps.append(f"{pen}{x} {top}")
        if bottom != top:
            steps.append(f"V{bottom}")
    return "".join(steps)


def _of_tree(nodes: Mapping[str, Array]) -> Sketch | None:
    xy = np.column_stack([nodes["x_um"], nodes["y_um"]]).astype(float)
    parents = np.asarray(nodes["parent"])
    if parents.dtype.kind != "i" or not len(xy) or not np.isfinite(xy).all():
        return None
    width_um, height_um = np.ptp(xy, axis=0)
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    scale = SIDE / (max(width_um, height_um) or 1)
    points = (SIDE / 2 + (xy - middle) * [scale, -scale]).round().astype(int)
    has_parent = (parents >= 0) & (parents < len(xy))
    links = np.unique(np.hstack([points[parents[has_parent]], points[has_parent]]), axis=0)
    return Sketch(
        title=f"Tree, {wording.figure(width_um)} by {wording.figure(height_um)} µm",
        path="".join("M{} {}L{} {}".format(*link) for link in links.tolist()),
        keeps_shape=True,
    )
