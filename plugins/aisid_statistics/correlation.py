"""Correlate measures over cells, for `aisid correlate`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import aisid
from aisid_statistics import inference
from aisid_statistics.study import NEST, UNIT, Study


class _Pair(NamedTuple):
    x: str
    y: str
    group: str | None
    cells: pd.DataFrame
    result: aisid.Result


def correlate(
    study: Study,
    xs: Sequence[str],
    ys: Sequence[str],
    *,
    group: str | None = None,
    method: str = "auto",
    contrast: bool = False,
) -> list[aisid.Result]:
    """Every x with every y, within each group; with `contrast`, also their differences."""
    by = [study.column(group)] if group else []
    pairs = []
    for x, y in product(*(dict.fromkeys(map(study.column, names)) for names in (xs, ys))):
        if x != y:
            cells, account = study.cells([x, y], by)
            for name, own in cells.groupby(by[0], sort=False) if by else [(None, cells)]:
                study.require(own, [x, y], 3, account)
                level = None if name is None else str(name)
                pairs.append(_Pair(x, y, level, own, _one(own, x, y, level, method, account)))
    if not pairs:
        raise aisid.InputError("--x and --y name the same column. Choose two.")
    adjusted = stats.false_discovery_control([pair.result.p.value for pair in pairs])
    results = [
        replace(p.result, measures={**p.result.measures, "p_adjusted": aisid.Measure(q)})
        for p, q in zip(pairs, adjusted, strict=True)
    ]
    return results + [
        _contrast(a, b, method == "spearman") for a, b in combinations(pairs, 2) if contrast
    ]


def _one(
    cells: pd.DataFrame, x: str, y: str, group: str | None, method: str, account: str
) -> aisid.Result:
    a, b, n = cells[x].to_numpy(), cells[y].to_numpy(), len(cells)
    normal, why = inference.normality({x: a, y: b})
    chosen = method if method != "auto" else "pearson" if normal else "spearman"
    why = why if method == "auto" else "as asked"
    found = {"pearson": stats.pearsonr(a, b), "spearman": stats.spearmanr(a, b)}
    measures = {"n": aisid.Measure(n)}
    for name, (r, p) in found.items():
        ranked = name == "spearman"
        # Fisher's z, with Bonett and Wright's variance for ranks.
        reach = 1.959964 * np.sqrt((1 + ranked * r**2 / 2) / (n - 3)) if n > 3 else np.inf
        interval = tuple(
            np.tanh(np.arctanh(np.clip(r, -1 + 1e-15, 1 - 1e-15)) + np.array([-reach, reach]))
        )
        if NEST in cells:
            clusters = cells[NEST].to_numpy()
            u, v = (stats.rankdata(values) if ranked else values for values in (a, b))
            p = inference.mixed(v, u[:, None], clusters)[1].p
            r_of = partial(inference.weighted_r, a, b, ranked=ranked)
            draws = inference.resampled(r_of, clusters)
            interval = inference.from_resamples(r, draws)[1:3]
        measures |= {
            f"{name}_r": aisid.Measure(r, "", (interval[0], interval[1])),
            f"{name}_p": aisid.Measure(p),
        }
    nested = ", in a mixed model with a random intercept for each animal" * (NEST in cells)
    return aisid.Result(
        kind="correlation",
        label=f"{y} against {x}" + (f", {group}" if group else ""),
        findings={"test": f"{chosen.capitalize()}{nested} ({why})", "rows": account},
        measures=measures | {"p": measures[f"{chosen}_p"]},
        tables={"_data": {"x": a, "y": b}},
        settings={"columns": {"x": x, "y": y, "group": group}, "method": chosen},
    )


def _contrast(one: _Pair, other: _Pair, ranked: bool) -> aisid.Result:
    """Test by bootstrap whether two correlations differ.

    Cells are resampled once for both, so that what the two correlations share is kept.
    """
    key = NEST if NEST in one.cells else UNIT
    n, clusters = len(one.cells), np.concatenate([one.cells[key], other.cells[key]])

    def difference(weights: inference.Array) -> inference.Array:
        first, second = (
            inference.weighted_r(p.cells[p.x].to_numpy(), p.cells[p.y].to_numpy(), w, ranked)
            for p, w in ((one, weights[:, :n]), (other, weights[:, n:]))
        )
        return first - second

    value = difference(np.ones((1, len(clusters))))[0]
    effect = inference.from_resamples(value, inference.resampled(difference, clusters))
    name = "Spearman" if ranked else "Pearson"
    return aisid.Result(
        kind="contrast",
        label=f"{one.result.label}, less {other.result.label}",
        findings={"test": f"percentile bootstrap of the difference in {name}'s r"},
        measures={"difference": effect.measure(), "p": aisid.Measure(effect.p)},
    )
