"""Tests of ranks for two groups, each with the shift that goes with it and its interval.

`among` is the number of comparisons for which the intervals must hold at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats

from aisid_statistics.inference import ALPHA, Array, Effect


def signed_ranks(first: Array, second: Array) -> Effect:
    """Wilcoxon's test of pairs."""
    # Changes that are equal but for the rounding of floats are ties, so 12 digits are kept.
    whole_digits = int(np.ceil(np.log10(np.abs([first, second]).max())))
    changes = (second - first).round(12 - whole_digits)
    n = len(changes)
    found = stats.wilcoxon(changes)
    walsh_averages = (changes[:, None] + changes)[np.triu_indices(n)] / 2
    reach = stats.norm.isf(ALPHA / 2) * np.sqrt(n * (n + 1) * (2 * n + 1) / 24)
    return _hodges_lehmann(walsh_averages, reach, p=found.pvalue, statistic=found.statistic)


def mann_whitney(first: Array, other: Array, among: int) -> Effect:
    n = len(first)
    m = len(other)
    found = stats.mannwhitneyu(other, first)
    reach = stats.norm.isf(ALPHA / 2 / among) * np.sqrt(n * m * (n + m + 1) / 12)
    shifts = np.subtract.outer(other, first).ravel()
    return _hodges_lehmann(shifts, reach, p=found.pvalue, statistic=found.statistic)


def brunner_munzel(first: Array, other: Array, among: int) -> Effect:
    """Mann and Whitney's count of wins, with the variance that each group's own ranks show."""
    shifts = np.subtract.outer(other, first)
    wins = _count_wins(shifts)
    if np.isnan(wins.dof):  # The groups do not overlap, so no test can say more than the exact one.
        return mann_whitney(first, other, among)
    statistic = wins.excess / wins.error
    p = 2 * stats.t.sf(abs(statistic), wins.dof)

    # The interval takes its width from the groups as they are once the shift is removed.
    aligned = _count_wins(shifts - np.median(shifts))
    reach = np.nan_to_num(stats.t.isf(ALPHA / 2 / among, aligned.dof) * aligned.error, nan=np.inf)
    effect = _hodges_lehmann(shifts.ravel(), reach, p=p, statistic=statistic)
    return effect._replace(dof=wins.dof)


class _Wins(NamedTuple):
    excess: float  # how many more than half of all pairs of cells the second group wins
    error: float
    dof: float  # by Satterthwaite's formula, and NaN if the error is zero


def _count_wins(shifts: Array) -> _Wins:
    """`shifts` has a row for each cell of the second group, and a column for each of the first."""
    won = np.sign(shifts) / 2
    by_cell = [won.mean(axis=0), won.mean(axis=1)]
    sizes = np.array([len(means) for means in by_cell])
    variances = np.array([means.var(ddof=1) / len(means) for means in by_cell])
    dof = np.nan
    if variances.any():
        dof = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    return _Wins(excess=won.sum(), error=won.size * np.sqrt(variances.sum()), dof=dof)


def _hodges_lehmann(shifts: Array, reach: float, *, p: float, statistic: float) -> Effect:
    """The median shift, with the interval that inverting the test gives.

    The interval's ends lie `reach` places to each side of the middle of the ordered shifts.
    """
    low, high = -np.inf, np.inf
    from_each_end = int(np.floor(max(0, len(shifts) / 2 - reach + 0.5)))
    if from_each_end > 0:
        ordered = np.sort(shifts)
        low, high = ordered[from_each_end - 1], ordered[-from_each_end]
    return Effect(value=float(np.median(shifts)), low=low, high=high, p=p, statistic=statistic)
