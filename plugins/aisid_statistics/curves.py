"""Compare curves between groups of cells, for `aisid curves`."""

from __future__ import annotations

import numpy as np
import pandas as pd

import aisid
from aisid_statistics import inference
from aisid_statistics.inference import Array
from aisid_statistics.linear import Model, mean_of
from aisid_statistics.study import NEST, UNIT, Study, levels_of

_ALIKE = 0.01  # of the range of x: recorded currents scatter by less about their step
_BINS = 15  # about so many, for an x that has no steps
_GROUP, _BIN = "\x1fgroup", "\x1fbin"


def curves(
    study: Study, x: str, y: str, group: str | None, control: str | None, width: float | None
) -> aisid.Result:
    """Each group's mean at each x, and a mixed model of the curves' heights and slopes."""
    x, y, by = study.column(x), study.derived(y), [study.column(group)] if group else []
    along = study.numbers(x)
    binned, width = _binned(along, width)
    study.frame[_BIN] = binned.map(lambda value: "" if np.isnan(value) else f"{value + 0:.10g}")
    cells, account = study.cells([x, y], [*by, _BIN])
    cells[_GROUP], cells[_BIN] = cells[by[0]] if by else "all cells", cells[_BIN].astype(float)
    study.require(cells, [x, y], 4, account)
    if not cells[UNIT].duplicated().any():
        raise aisid.InputError(
            f"No cell of {study.name} has more than one {x}, so there are no curves. Name the "
            "column that tells the cells apart with --unit."
        )
    (levels,) = levels_of(cells, [_GROUP], control)
    for level in levels:
        own, where = cells[cells[_GROUP] == level], f"That is in group {level}. {account}"
        study.require(own.drop_duplicates(UNIT), [], 2, where)
        study.require(own, [x], 2, where)

    key = NEST if NEST in cells else UNIT
    groups, at = cells[_GROUP].to_numpy(), cells[x].to_numpy()
    member = 1.0 * (groups[:, None] == np.array(levels))
    design = np.column_stack([member, member * (at - at.mean())[:, None]])
    model = Model(
        cells[y].to_numpy(), design, cells[key].to_numpy(), cells[UNIT].to_numpy(), groups
    )
    heights, slopes = np.split(np.eye(2 * len(levels)), 2)
    contrasts = {x: slopes.mean(axis=0)}
    tables = {
        "slopes": {"group": np.array(levels)}
        | inference.columns_of([model.effect(row) for row in slopes], "slope"),
        "points": _points(cells, levels, y, key),
        "_data": {"group": groups.astype(str), "x": at, "y": cells[y].to_numpy()}
        | Study.names(cells),
    }
    if len(levels) > 1:
        contrasts |= {by[0]: heights[1:] - heights[0], f"{by[0]} × {x}": slopes[1:] - slopes[0]}
        effects = [
            effect
            for rows in list(contrasts.values())[1:]
            for effect in inference.holm([model.effect(row, len(rows)) for row in rows])
        ]
        names = [f"height at {at.mean():.3g}", "slope"]
        tables["differences"] = {
            "group": np.tile(levels[1:], 2),
            "in": np.repeat(names, len(levels) - 1),
        } | inference.columns_of(effects, "difference")
    f, dof, p = np.array([model.term(rows) for rows in contrasts.values()]).T
    test = "mixed model of a line for each group, with a random intercept for each cell and "
    test += f"cluster-robust errors; p is that of {list(contrasts)[-1]}"
    return aisid.Result(
        kind="curves",
        label=f"{y} against {x}" + f", by {group}" * bool(group),
        findings={"test": test, "rows": account},
        measures={"n": aisid.Measure(cells[UNIT].nunique()), "p": inference.tested(p[-1])},
        tables={"terms": {"term": np.array(list(contrasts)), "f": f, "dof": dof, "p": p}} | tables,
        warnings=inference.too_few(dof, "animals" if key == NEST else "cells"),
        settings={"bin": width, "titles": {"x": study.title(x), "y": study.title(y)}},
    )


def _binned(along: pd.Series[float], width: float | None) -> tuple[pd.Series[float], float | None]:
    """Each x as the middle of its bin. Steps that differ only by noise are a bin of their own."""
    near = _ALIKE * (along.max() - along.min())
    steps = along.groupby((along.sort_values().diff() > near).cumsum())
    if width is None and not (steps.max() - steps.min()).max() > near:
        return steps.transform("median").where(along.notna()), None
    width = width or _round_width((along.max() - along.min()) / _BINS)
    return (along / width).round() * width, width


def _round_width(width: float) -> float:
    decade = 10 ** np.floor(np.log10(width))
    return float(decade * min((1, 2, 5, 10), key=lambda n: abs(np.log(n * decade / width))))


def _points(cells: pd.DataFrame, levels: list[str], y: str, key: str) -> dict[str, Array]:
    groups, bins, values, clusters = (cells[name].to_numpy() for name in (_GROUP, _BIN, y, key))
    rows = [
        (level, at, own.sum(), *mean_of(values[own], clusters[own])[:3])
        for level in levels
        for at in np.unique(bins)
        if (own := (groups == level) & (bins == at)).any()
    ]
    names = ("group", "x", "n", "mean", "low", "high")
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
