"""Values and traces of many cells, gathered for `aisid histogram` and `aisid overlay`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

import aisid
from aisid_statistics.inference import Array
from aisid_statistics.study import UNIT, Study, levels_of

_GROUP, _MOST_POINTS = "\x1fgroup", 4000


def histogram(study: Study, y: str, group: str | None, width: float | None) -> aisid.Result:
    y, by = study.column(y), [study.column(group)] if group else []
    cells, account = study.cells([y], by)
    study.require(cells, [], 1, account)
    values, groups = cells[y].to_numpy(), _groups(cells, by)
    edges = np.histogram_bin_edges(values, "sturges")
    if width:
        first, last = np.floor(np.array([values.min(), values.max()]) / width)
        if last - first > _MOST_POINTS:
            raise aisid.UsageError(
                f"--bin {width:g} is too narrow for values that span {np.ptp(values):.3g}."
            )
        edges = width * np.arange(first, last + 2)
    levels = list(dict.fromkeys(groups))
    counts = [np.histogram(values[groups == level], edges)[0] for level in levels]
    return aisid.Result(
        kind="histogram",
        label=y + f", by {group}" * bool(group),
        findings={"rows": account},
        measures={"n": aisid.Measure(cells[UNIT].nunique())},
        tables={
            "bins": {
                "group": np.repeat(levels, len(edges) - 1),
                "from": np.tile(edges[:-1], len(levels)),
                "to": np.tile(edges[1:], len(levels)),
                "n": np.concatenate(counts),
            }
        },
        settings={"titles": {"x": study.title(y)}},
    )


def overlay(
    study: Study, traces: Sequence[aisid.Trace], name: str, group: str | None, scaled: bool
) -> aisid.Result:
    """Bring each cell's trace onto one axis. The study's column `trace` numbers the traces."""
    by = [study.column(group)] if group else []
    cells, account = study.cells(["trace"], by)
    study.require(cells, [], 1, account)
    kept = study.frame.merge(cells[[UNIT, *by]])
    used = [traces[int(i)] for i in kept["trace"]]
    if len(units := {(trace.unit, trace.axis_unit) for trace in used}) > 1:
        raise aisid.InputError(f"The traces {name!r} of {study.name} differ in their units.")
    ((unit, axis_unit),) = units
    first, last = max(t.start for t in used), min(t.axis[-1] for t in used)
    step = max(min(trace.step for trace in used), (last - first) / _MOST_POINTS)
    if not len(axis := np.arange(first, last, step)) > 2:
        raise aisid.InputError(f"The traces {name!r} of {study.name} do not overlap.")
    rows = pd.DataFrame([np.interp(axis, trace.axis, trace.values) for trace in used])
    each = rows.groupby([kept[key] for key in (UNIT, *by)], sort=False).mean()
    cells, values = each.index.to_frame(index=False), each.to_numpy().T
    if scaled:  # from where it starts, which for a spike is its threshold, to its extreme
        values = values - values[np.abs(axis).argmin() if name != "lfp" else 0]
        values, unit = 100 * values / np.abs(values).max(axis=0), "%"
    groups = _groups(cells, by)
    (levels,) = levels_of(pd.DataFrame({_GROUP: groups}), [_GROUP], None)
    sizes = np.array([(groups == level).sum() for level in levels])
    return aisid.Result(
        kind="overlay",
        label=name + f", by {group}" * bool(group),
        findings={"rows": account},
        measures={"n": aisid.Measure(cells[UNIT].nunique())},
        tables={
            "groups": {"group": np.array(levels), "n": sizes},
            "_data": {"group": groups} | Study.names(cells),
        },
        traces={"cells": aisid.Trace(values.astype(np.float32), unit, first, step, axis_unit)},
        settings={
            "titles": {"y": "Brightness" if name == "stain" else aisid.plugin.axis_label(name)}
        },
    )


def _groups(cells: pd.DataFrame, by: Sequence[str]) -> Array:
    return cells[by[0]].to_numpy(str) if by else np.full(len(cells), "all cells")
