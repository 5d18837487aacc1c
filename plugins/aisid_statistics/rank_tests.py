"""Tests of ranks for two groups, each with the shift that goes with it and its interval.

`among` is the number of comparisons for which the intervals must hold at once.
"""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from scipy import stats

from aisid_statistics.inference import ALPHA, Array, Effect
from aisid_statistics.pair_sums import PairSums

# These three limits are scipy's defaults. They stand here so that a result can say how it got p.
_MOST_PAIRS_EXACT = 50
_MOST_TIED_PAIRS_EXACT = 13
_MOST_CELLS_EXACT = 8  # in the smaller group
_DIGITS = 12  # changes that agree in so many differ only by the rounding of floats, and are ties


class PMethod(StrEnum):
    """How a test of ranks gets its p."""

    EXACT = "exact p"
    ENUMERATED = "exact p with ties"
    APPROXIMATE = "approximate p"


def decimals_kept(first: Array, second: Array) -> int:
    return _DIGITS - int(np.ceil(np.log10(np.abs([first, second]).max())))


def changes_of(first: Array, second: Array) -> Array:
    return (second - first).round(decimals_kept(first, second))


def has_ties(values: Array) -> bool:
    return len(np.unique(values)) < len(values)


def signed_ranks_method(changes: Array) -> PMethod:
    if changes.all() and not has_ties(np.abs(changes)) and len(changes) <= _MOST_PAIRS_EXACT:
        return PMethod.EXACT
    if len(changes) <= _MOST_TIED_PAIRS_EXACT:
        return PMethod.ENUMERATED
    return PMethod.APPROXIMATE


def mann_whitney_method(first: Array, other: Array) -> PMethod:
    if min(len(first), len(other)) > _MOST_CELLS_EXACT or has_ties(np.append(first, other)):
        return PMethod.APPROXIMATE
    return PMethod.EXACT


def signed_ranks(first: Array, second: Array) -> Effect:
    """Wilcoxon's test of pairs. Its statistic is the smaller of the two sums of ranks."""
    changes = changes_of(first, second)
    n = len(changes)
    methods = {
        PMethod.EXACT: "exact",
        PMethod.ENUMERATED: stats.PermutationMethod(),
        PMethod.APPROXIMATE: "asymptotic",
    }
    found = stats.wilcoxon(changes, method=methods[signed_ranks_method(changes)])
    walsh_averages = PairSums.within(changes / 2)
    reach = stats.norm.isf(ALPHA / 2) * np.sqrt(n * (n + 1) * (2 * n + 1) / 24)
    low, high = _interval(walsh_averages, reach)
    return Effect(walsh_averages.median(), low, high, p=found.pvalue, statistic=found.statistic)


def mann_whitney(first: Array, other: Array, among: int) -> Effect:
    n = len(first)
    m = len(other)
    methods = {PMethod.EXACT: "exact", PMethod.APPROXIMATE: "asymptotic"}
    found = stats.mannwhitneyu(other, first, method=methods[mann_whitney_method(first, other)])
    reach = stats.norm.isf(ALPHA / 2 / among) * np.sqrt(n * m * (n + m + 1) / 12)
    shifts = PairSums(other, -first)
    low, high = _interval(shifts, reach)
    return Effect(shifts.median(), low, high, p=found.pvalue, statistic=found.statistic)


def brunner_munzel(first: Array, other: Array, among: int) -> Effect:
    """Mann and Whitney's count of wins, with the variance that each group's own ranks show."""
    wins = _count_wins(first, other, handicap=0)
    if np.isnan(wins.dof):  # The groups do not overlap, so no test can say more than the exact one.
        return mann_whitney(first, other, among)
    statistic = wins.excess / wins.error
    p = 2 * stats.t.sf(abs(statistic), wins.dof)

    # The interval takes its width from the groups as they are once the shift is removed.
    shifts = PairSums(other, -first)
    shift = shifts.median()
    aligned = _count_wins(first, other, handicap=shift)
    reach = np.nan_to_num(stats.t.isf(ALPHA / 2 / among, aligned.dof) * aligned.error, nan=np.inf)
    low, high = _interval(shifts, reach)
    return Effect(shift, low, high, p=p, statistic=statistic, dof=wins.dof)


class _Wins(NamedTuple):
    excess: float  # how many more than half of all pairs of cells the second group wins
    error: float
    dof: float  # by Satterthwaite's formula, and NaN if the error is zero


def _count_wins(first: Array, other: Array, *, handicap: float) -> _Wins:
    """A cell of `other` wins against one of `first` if it exceeds it by more than `handicap`."""
    by_cell = [
        PairSums(-first, other).balance(handicap) / (2 * len(other)),
        PairSums(other, -first).balance(handicap) / (2 * len(first)),
    ]
    sizes = np.array([len(means) for means in by_cell])
    variances = np.array([means.var(ddof=1) / len(means) for means in by_cell])
    dof = np.nan
    if any(np.ptp(means) for means in by_cell):
        dof = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    n_pairs = len(first) * len(other)
    return _Wins(
        excess=n_pairs * by_cell[0].mean(), error=n_pairs * np.sqrt(variances.sum()), dof=dof
    )


def _interval(shifts: PairSums, reach: float) -> tuple[float, float]:
    """The interval of Hodges and Lehmann's median shift, which inverting the test gives.

    Its ends lie `reach` places to each side of the middle of the ordered shifts.
    """
    from_each_end = int(np.floor(max(0, shifts.size / 2 - reach + 0.5)))
    if from_each_end == 0:
        return -np.inf, np.inf
    return shifts.at(from_each_end - 1), shifts.at(shifts.size - from_each_end)
