"""Compare a measure between groups of cells, for `aisid compare`."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

import aisid
from aisid_statistics import inference
from aisid_statistics.inference import Array, Effect
from aisid_statistics.study import NEST, UNIT, Study

_GROUP, _VALUE = "\0group", "\0value"
_NAMES = {
    "t": "Student's t",
    "welch": "Welch's t",
    "mann-whitney": "Mann–Whitney",
    "paired-t": "paired t",
    "wilcoxon": "Wilcoxon signed-rank",
    "anova": "one-way ANOVA, then Dunnett",
    "kruskal": "Kruskal–Wallis, then Mann–Whitney with Holm's correction",
}


class _Outcome(NamedTuple):
    """The outcome of a test. `differences` sets each later group against the first."""

    test: str
    statistic: float
    p: float
    differences: list[Effect]
    dof: float | None = None


def compare(
    study: Study,
    y: str,
    *,
    group: str | None = None,
    versus: str | None = None,
    control: str | None = None,
    test: str = "auto",
) -> aisid.Result:
    """Compare `y` between groups, or with the column `versus`. Cells in both are paired."""
    y = study.column(y)
    if versus:
        names = [y, study.column(versus)]
        wide, account = study.cells(names)
        cells = wide.melt([key for key in (UNIT, NEST) if key in wide], names, _GROUP, _VALUE)
    else:
        by = study.column(group or "")
        cells, account = study.cells([y], [by])
        cells = cells.rename(columns={by: _GROUP, y: _VALUE})
    levels = list(dict.fromkeys(cells[_GROUP]))
    if control is not None and control not in levels:
        raise aisid.InputError(
            f"No cell is in a group {control!r}. The groups are {', '.join(levels)}."
        )
    levels.sort(key=lambda level: level != control)
    if len(levels) < 2:
        raise aisid.InputError(f"{study.name} has fewer than two groups to compare. {account}")

    repeated = bool(cells[UNIT].duplicated().any())
    paired = repeated and len(levels) == 2
    if paired:
        both = cells[UNIT].duplicated(keep=False)
        account += f" {(~both).sum()} cells lack a partner." * bool((~both).any())
        cells = cells[both].sort_values(UNIT, kind="stable")
    samples = {level: cells[_VALUE][cells[_GROUP] == level].to_numpy() for level in levels}
    for level, values in samples.items():
        study.require(pd.DataFrame(values), [], 2 + paired, f"That is in group {level}. {account}")
    study.require(cells.rename(columns={_VALUE: y}), [y], 4, account)

    first, second = list(samples.values())[:2]
    if paired and np.ptp(second - first) == 0:
        raise aisid.InputError(
            f"{study.name}: the difference between {' and '.join(levels)} is constant."
        )
    normal, why = inference.normality({"the differences": second - first} if paired else samples)
    if NEST in cells or (repeated and not paired):
        if test != "auto":
            raise aisid.InputError("Nested or repeated cells need a mixed model. Leave --test out.")
        outcome, why = _mixed(cells, levels, paired), "cells are nested or repeated"
    else:
        options = ("paired-t", "wilcoxon") if paired else ("welch", "mann-whitney", "t")
        options = options if len(levels) == 2 else ("anova", "kruskal")
        test = "paired-t" if paired and test == "t" else test
        if test not in ("auto", *options):
            design = "paired cells" if paired else f"{len(levels)} groups of different cells"
            raise aisid.InputError(f"For {design}, --test is one of {', '.join(options)}.")
        why = why if test == "auto" else "as asked"
        outcome = _tested(options[not normal] if test == "auto" else test, list(samples.values()))

    sizes = [hedges_g(first, other, paired) for other in list(samples.values())[1:]]
    measures = {
        "n": aisid.Measure(cells[UNIT].nunique()),
        "statistic": aisid.Measure(outcome.statistic),
        "p": aisid.Measure(outcome.p),
    }
    if outcome.dof is not None:
        measures["degrees_of_freedom"] = aisid.Measure(outcome.dof)
    if NEST in cells:  # the interval of g would take the cells of one animal as independent
        measures["n_animals"] = aisid.Measure(cells[NEST].nunique())
        sizes = [replace(size, interval=None) for size in sizes]
    if len(levels) == 2:
        measures |= {"difference": outcome.differences[0].measure(), "hedges_g": sizes[0]}
    value, low, high, p = np.array(outcome.differences).T[:4]
    against = {"group": np.array(levels[1:]), "difference": value, "low": low, "high": high, "p": p}
    g, g_low, g_high = np.array([(m.value, *(m.interval or (None, None))) for m in sizes], float).T
    summary = {"n": len, "mean": np.mean, "sd": lambda v: np.std(v, ddof=1), "median": np.median}
    return aisid.Result(
        kind="comparison",
        label=f"{y}: {', '.join(levels[1:])} against {levels[0]}"
        if group
        else f"{levels[1]} against {levels[0]}",
        findings={"test": f"{outcome.test} ({why})", "rows": account},
        measures=measures,
        tables={
            "groups": {"group": np.array(levels)}
            | {k: np.array([f(v) for v in samples.values()]) for k, f in summary.items()},  # type: ignore[operator]
            "differences": against,
            "effect_sizes": {"group": np.array(levels[1:]), "g": g, "low": g_low, "high": g_high},
            "_data": {
                "group": np.repeat(levels, [*map(len, samples.values())]),
                "y": np.concatenate([*samples.values()]),
            },
        },
        settings={"columns": {"y": y if group else ""}, "paired": paired},
    )


def _tested(test: str, samples: list[Array]) -> _Outcome:
    first, *others = samples
    if test in ("t", "welch", "paired-t"):
        found = (
            stats.ttest_rel(others[0], first)
            if test == "paired-t"
            else stats.ttest_ind(others[0], first, equal_var=test == "t")
        )
        low, high = found.confidence_interval()
        effects = [Effect(others[0].mean() - first.mean(), low, high, found.pvalue)]
    elif test == "wilcoxon":
        found = stats.wilcoxon(changes := others[0] - first)
        n, walsh = len(changes), (changes[:, None] + changes)[np.triu_indices(len(changes))] / 2
        effects = [_hodges_lehmann(walsh, n * (n + 1) * (2 * n + 1) / 24, found.pvalue)]
    elif test == "anova":
        found = stats.f_oneway(*samples)
        dunnett = stats.dunnett(*others, control=first, rng=0)
        means = [other.mean() - first.mean() for other in others]
        effects = list(map(Effect, means, *dunnett.confidence_interval(), dunnett.pvalue))
    else:
        tests = [stats.mannwhitneyu(other, first) for other in others]
        found = stats.kruskal(*samples) if test == "kruskal" else tests[0]
        effects = [
            _hodges_lehmann(
                np.subtract.outer(other, first).ravel(),
                len(other) * len(first) * (len(other) + len(first) + 1) / 12,
                p,
            )
            for other, p in zip(others, _holm([one.pvalue for one in tests]), strict=True)
        ]
    return _Outcome(
        _NAMES[test], found.statistic, found.pvalue, effects, getattr(found, "df", None)
    )


def _hodges_lehmann(shifts: Array, variance: float, p: float) -> Effect:
    """The shift that goes with a rank test, and the interval that inverting the test gives."""
    ordered = np.sort(shifts)
    k = int(np.floor(len(shifts) / 2 - 1.96 * np.sqrt(variance) + 0.5))
    low, high = (ordered[k - 1], ordered[-k]) if k > 0 else (-np.inf, np.inf)
    return Effect(float(np.median(shifts)), low, high, p)


def _holm(ps: list[float]) -> Array:
    from statsmodels.stats.multitest import multipletests

    return multipletests(ps, method="holm")[1]


def _mixed(cells: pd.DataFrame, levels: list[str], paired: bool) -> _Outcome:
    key = NEST if NEST in cells else UNIT
    values, clusters = cells[_VALUE].to_numpy(), cells[key].to_numpy()
    groups = np.column_stack([cells[_GROUP] == level for level in levels[1:]]).astype(float)
    if paired:
        second = groups[:, 0] > 0
        effects = inference.mixed(
            values[second] - values[~second], groups[second, :0], clusters[second]
        )
    elif key == NEST and cells[UNIT].duplicated().any():
        raise aisid.InputError(
            "With --nest, compare repeated cells in two groups at a time (--where)."
        )
    else:
        effects = inference.mixed(values, groups, clusters)[1:]
    effects = [e._replace(p=p) for e, p in zip(effects, _holm([e.p for e in effects]), strict=True)]
    name = f"mixed model with a random intercept for each {'animal' if key == NEST else 'cell'}"
    name += ", Holm's correction" * (len(effects) > 1)
    clearest = min(effects, key=lambda effect: effect.p)
    return _Outcome(name, clearest.t, clearest.p, effects, clearest.dof)


def hedges_g(first: Array, second: Array, paired: bool) -> aisid.Measure:
    """The difference in SD (of the differences, if paired), with its noncentral-t interval."""
    n, m = len(first), len(second)
    dof, root = (n - 1, np.sqrt(n)) if paired else (n + m - 2, np.sqrt(n * m / (n + m)))
    squares = n * (second - first).var() if paired else n * first.var() + m * second.var()
    if squares == 0:
        return aisid.Measure(None, missing="the groups have no scatter")
    t = (second.mean() - first.mean()) / np.sqrt(squares / dof) * root
    reach = 10 + 3 * abs(t)

    def limit(share: float) -> float:
        def excess(shift: float) -> float:
            return float(np.nan_to_num(stats.nct.cdf(t, dof, shift), nan=shift < t) - share)

        return optimize.brentq(excess, t - reach, t + reach)

    unbiased = (1 - 3 / (4 * dof - 1)) / root
    return aisid.Measure(t * unbiased, "", (limit(0.975) * unbiased, limit(0.025) * unbiased))
