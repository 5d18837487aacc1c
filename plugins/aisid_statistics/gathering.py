"""Values and traces of many cells, gathered for `aisid histogram` and `aisid overlay`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

import aisid
from aisid_statistics import identity
from aisid_statistics.choices import Kind
from aisid_statistics.inference import Array
from aisid_statistics.ordering import in_order
from aisid_statistics.study import ALL_CELLS, UNIT, Study, label_by_group

_MOST_POINTS = 4000  # along the axis of a histogram or an overlay: a figure can show no more


def histogram(study: Study, y: str, *, group: str | None, width: float | None) -> aisid.Result:
    y = study.column(y)
    by = study.grouping_columns(group)
    cells, account = study.cells([y], by)
    study.require_cells(len(cells), fewest=1, account=account)
    values = cells[y].to_numpy()
    groups = _groups(cells, by)
    levels = in_order(groups.tolist())
    edges = _bin_edges(values, width)
    counts = [np.histogram(values[groups == level], edges)[0] for level in levels]
    return aisid.Result(
        kind=Kind.HISTOGRAM.value,
        label=label_by_group(y, group),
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


def _bin_edges(values: Array, width: float | None) -> Array:
    if not width:
        return np.histogram_bin_edges(values, "sturges")
    first_bin, last_bin = np.floor(np.array([values.min(), values.max()]) / width)
    if last_bin - first_bin > _MOST_POINTS:
        raise aisid.UsageError(
            f"--bin {width:g} is too narrow for values that span {np.ptp(values):.3g}. Give a "
            "wider bin, or leave --bin out."
        )
    return width * np.arange(first_bin, last_bin + 2)


def overlay(
    study: Study, traces: Sequence[aisid.Trace], name: str, *, group: str | None, scaled: bool
) -> aisid.Result:
    """Bring each cell's trace onto one axis. The study's column `trace` numbers the traces."""
    by = study.grouping_columns(group)
    cells, account = study.cells(["trace"], by)
    study.require_cells(len(cells), fewest=1, account=account)
    rows = study.frame.merge(cells[[UNIT, *by]])
    used = [traces[int(number)] for number in rows["trace"]]
    axis = _shared_axis(used, f"The traces {name!r} of {study.name}")

    resampled = pd.DataFrame([np.interp(axis.points, trace.axis, trace.values) for trace in used])
    means = resampled.groupby([rows[key] for key in (UNIT, *by)], sort=False).mean()
    cells = means.index.to_frame(index=False)
    values = means.to_numpy().T
    unit = used[0].unit
    if scaled:
        values = _as_percent(values, axis.points, name)
        unit = "%"
    gathered = aisid.Trace(
        values=values.astype(np.float32),
        unit=unit,
        start=axis.start,
        step=axis.step,
        axis_unit=used[0].axis_unit,
    )

    groups = _groups(cells, by)
    levels = in_order(groups.tolist())
    sizes = np.array([(groups == level).sum() for level in levels])
    title = "Brightness" if name == "stain" else aisid.plugin.axis_label(name)
    return aisid.Result(
        kind=Kind.OVERLAY.value,
        label=label_by_group(name, group),
        findings={"rows": account},
        measures={"n": aisid.Measure(cells[UNIT].nunique())},
        tables={
            "groups": {"group": np.array(levels), "n": sizes},
            "_data": {"group": groups, **identity.names_of(cells)},
        },
        traces={"cells": gathered},
        settings={"titles": {"y": title}},
    )


class _Axis(NamedTuple):
    points: Array
    start: float
    step: float


def _shared_axis(traces: Sequence[aisid.Trace], what: str) -> _Axis:
    """The stretch that all the traces cover. `what` names them in an error."""
    if len({(trace.unit, trace.axis_unit) for trace in traces}) > 1:
        raise aisid.InputError(
            f"{what} differ in their units, so they cannot be averaged. Choose those of one unit "
            "with --where."
        )
    start = max(trace.start for trace in traces)
    stop = min(trace.axis[-1] for trace in traces)
    finest_step = min(trace.step for trace in traces)
    step = max(finest_step, (stop - start) / _MOST_POINTS)
    points = np.arange(start, stop, step)
    if len(points) <= 2:
        raise aisid.InputError(
            f"{what} do not overlap, so they cannot be averaged. Choose some of them with --where."
        )
    return _Axis(points=points, start=start, step=step)


def _as_percent(values: Array, axis: Array, name: str) -> Array:
    """Scale each column from its start, which for a spike is its threshold, to its extreme."""
    start = 0 if name == "lfp" else np.abs(axis).argmin()
    changes = values - values[start]
    return 100 * changes / np.abs(changes).max(axis=0)


def _groups(cells: pd.DataFrame, by: Sequence[str]) -> Array:
    if not by:
        return np.full(len(cells), ALL_CELLS)
    return cells[by[0]].to_numpy(str)
