"""Correlate measures over cells, for `aisid correlate`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import aisid
from aisid_statistics import inference
from aisid_statistics.inference import ALPHA, Array, Effect, clustered_r, fisher_z, weighted_r
from aisid_statistics.linear import Model
from aisid_statistics.study import NEST, UNIT, Study

# Spearman's p is exact up to the first number of cells, and by random permutations up to the
# second. Beyond that, Student's t gives the same.
_ALL_ORDERS, _SOME_ORDERS = 8, 40
_PERMUTATIONS = 10_000
_FEWEST_RANKED = 5  # with four cells, even a perfect order has p = 1/12
_FEWEST_CONTRASTED = 6  # leaving one out must leave enough for Fisher's z to be about normal


class _Pair(NamedTuple):
    x: str
    y: str
    cells: pd.DataFrame
    result: aisid.Result


def correlate(
    study: Study,
    xs: Sequence[str],
    ys: Sequence[str],
    *,
    groups: Sequence[str] = (),
    method: str = "auto",
    contrast: bool = False,
) -> list[aisid.Result]:
    """Every x with every y, within each group; with `contrast`, also their differences."""
    by, pairs = list(dict.fromkeys(map(study.column, groups))), []
    for x, y in product(*(dict.fromkeys(map(study.column, names)) for names in (xs, ys))):
        if x != y:
            cells, account = study.cells([x, y], by)
            for levels, own in cells.groupby(by, sort=False) if by else [((), cells)]:
                study.require(own, [x, y], 3, account)
                result = _one(own, x, y, ", ".join(map(str, levels)) or None, method, account)
                titles = {"x": study.title(x), "y": study.title(y)}
                titles |= {"by": [*map(study.title, by)], "levels": [*levels]}  # type: ignore[dict-item]
                result = replace(result, settings={**result.settings, "titles": titles})
                pairs.append(_Pair(x, y, own, result))
    if not pairs:
        raise aisid.InputError("--x and --y name the same column. Choose two.")
    ps = np.array([pair.result.p.value for pair in pairs], float)
    if (known := np.isfinite(ps)).any():
        ps[known] = stats.false_discovery_control(ps[known])
    results = [
        replace(pair.result, measures={**pair.result.measures, "p_adjusted": inference.tested(p)})
        for pair, p in zip(pairs, ps, strict=True)
    ]
    return results + [_contrast(a, b) for a, b in combinations(pairs, 2) if contrast]


def _one(
    cells: pd.DataFrame, x: str, y: str, group: str | None, method: str, account: str
) -> aisid.Result:
    a, b, n = cells[x].to_numpy(), cells[y].to_numpy(), len(cells)
    normal, why = inference.normality({x: a, y: b})
    chosen = method if method != "auto" else "pearson" if normal else "spearman"
    why, ranked = why if method == "auto" else "as asked", chosen == "spearman"
    animals = cells[NEST].to_numpy() if NEST in cells else None
    measures, warnings = {"n": aisid.Measure(n)}, list[str]()
    for name in ("pearson", "spearman"):
        own = name == "spearman"
        found = _independent(a, b, own) if animals is None else clustered_r(a, b, own, animals)
        measures |= {f"{name}_r": found.measure(), f"{name}_p": inference.tested(found.p)}
    measures["p"] = measures[f"{chosen}_p"]
    test = chosen.capitalize()
    if animals is not None:
        test += " over all cells, within animals and between them; cells by a jackknife of animals"
        parts, warnings = _within_and_between(a, b, ranked, animals)
        measures |= parts
    elif ranked and n < _FEWEST_RANKED:
        warnings.append(f"With {n} cells, no order can reach p < {ALPHA}.")
    elif not ranked:
        slope = Model(b, np.column_stack([np.ones(n), a - a.mean()]), np.arange(n)).term(
            np.eye(2)[1]
        )
        assumed = "that the scatter is the same at every x"
        warnings += inference.second_opinion(
            measures["p"].value or 0, slope.p, assumed, "A robust test"
        )
    return aisid.Result(
        kind="correlation",
        label=f"{y} against {x}" + (f", {group}" if group else ""),
        findings={"test": f"{test} ({why})", "rows": account},
        measures=measures,
        tables={"_data": {"x": a, "y": b} | Study.names(cells)},
        warnings=tuple(warnings),
        settings={"columns": {"x": x, "y": y, "group": group}, "method": chosen},
    )


def _independent(a: Array, b: Array, ranked: bool) -> Effect:
    if (n := len(a)) < 3 or not np.ptp(a) or not np.ptp(b):
        return Effect(np.nan, np.nan, np.nan, np.nan)
    a, b = (stats.rankdata(values) if ranked else values for values in (a, b))
    r, p = stats.pearsonr(a, b)
    if ranked and n <= _SOME_ORDERS:
        if n <= _ALL_ORDERS:
            orders = np.array(list(permutations(b)))
        else:
            orders = np.random.default_rng(0).permuted(np.tile(b, (_PERMUTATIONS, 1)), axis=1)
            orders[0] = b
        sums = np.abs(orders @ (a - a.mean()))
        p = np.mean(sums >= sums[0] - 1e-9)
    # Fisher's z, with Bonett and Wright's variance for ranks. A perfect order is half a swap.
    reach = stats.norm.isf(ALPHA / 2) * np.sqrt((1 + ranked * r**2 / 2) / max(n - 3, 1e-9))
    most = 1 - ranked * 6 / (n**3 - n)
    low, high = np.tanh(fisher_z(np.clip(r, -most, most)) + np.array([-reach, reach]))
    return Effect(r, min(r, low), max(r, high), p)


def _within_and_between(
    a: Array, b: Array, ranked: bool, animals: Array
) -> tuple[dict[str, aisid.Measure], list[str]]:
    """The correlation of cells about their animal's mean, and that of those means."""
    values = pd.DataFrame({"a": a, "b": b})
    means = values.groupby(animals).mean()
    values = values.rank() if ranked else values
    apart = (values - values.groupby(animals).transform("mean")).to_numpy()
    kin = pd.Series(animals).duplicated(keep=False).to_numpy()
    found = {"between": _independent(means["a"].to_numpy(), means["b"].to_numpy(), ranked)}
    found["within"] = Effect(np.nan, np.nan, np.nan, np.nan)
    if kin.any():
        found["within"] = clustered_r(apart[kin, 0], apart[kin, 1], False, animals[kin])
    measures = {"n_animals": aisid.Measure(len(means))}
    for name in ("within", "between"):
        measures |= {
            f"{name}_r": found[name].measure(),
            f"{name}_p": inference.tested(found[name].p),
        }
    warnings = []
    if len(set(animals[kin])) < _FEWEST_CONTRASTED - 1:
        warnings.append(
            "There are too few animals of several cells to rely on p and the intervals."
        )
    if found["within"].value * found["between"].value < 0 and (
        min(found["within"].p, found["between"].p) < ALPHA
    ):
        warnings.append(
            "The correlation within animals has the other sign from that between them. Report "
            "both: the one over all cells mixes them."
        )
    return measures, warnings


def _contrast(one: _Pair, other: _Pair) -> aisid.Result:
    """Test whether two correlations differ.

    Each cell is left out of both at once, so that what the two correlations share is kept.
    """
    key = NEST if NEST in one.cells else UNIT
    n, clusters = len(one.cells), np.concatenate([one.cells[key], other.cells[key]])
    ranked = "spearman" in (one.result.settings["method"], other.result.settings["method"])

    def both(weights: Array) -> Array:
        return fisher_z(
            np.array(
                [
                    weighted_r(p.cells[p.x].to_numpy(), p.cells[p.y].to_numpy(), w, ranked)
                    for p, w in ((one, weights[:, :n]), (other, weights[:, n:]))
                ]
            )
        )

    fewest = min(pair.cells[key].nunique() for pair in (one, other))
    z = inference.jackknife(lambda weights: np.subtract(*both(weights)), clusters, fewest - 1)
    middle, halves = both(np.ones((1, len(clusters)))).mean(), np.array(z[:3]) / 2
    value, low, high = np.tanh(middle + halves) - np.tanh(middle - halves)
    name, what = "Spearman" if ranked else "Pearson", "animals" if key == NEST else "cells"
    return aisid.Result(
        kind="contrast",
        label=f"{one.result.label}, less {other.result.label}",
        findings={"test": f"jackknife over {what} of the difference in {name}'s r"},
        measures={"difference": aisid.Measure(value, "", (low, high)), "p": inference.tested(z.p)},
        warnings=inference.too_few([0], what) if fewest < _FEWEST_CONTRASTED else (),
    )
