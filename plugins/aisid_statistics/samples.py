"""The tests of one factor, for independent cells or for pairs."""

from __future__ import annotations

from typing import NamedTuple
from warnings import catch_warnings

import numpy as np
from scipy import optimize, stats

import aisid
from aisid_statistics import inference
from aisid_statistics.inference import ALPHA, Array, Effect

NAMES = {
    "t": "Student's t",
    "welch": "Welch's t",
    "mann-whitney": "Mann–Whitney",
    "brunner-munzel": "Brunner–Munzel",
    "paired-t": "paired t",
    "wilcoxon": "Wilcoxon signed-rank",
    "anova": "Welch's ANOVA, then Welch's t with Holm's correction",
    "dunnett": "one-way ANOVA, then Dunnett",
    "kruskal": "Kruskal–Wallis, then Mann–Whitney with Holm's correction",
    "ranks": "Welch's ANOVA of ranks, then Brunner–Munzel with Holm's correction",
}
# Each test that assumes equal spread, and the one that it is checked by.
_STURDY = {"t": "welch", "dunnett": "anova", "mann-whitney": "brunner-munzel", "kruskal": "ranks"}
# A small, noisy group lies wholly to one side of a quiet one with a chance of 2 in 2ⁿ, and the
# signs of n pairs all agree as often. Ranks cannot tell that from an effect until it is under 5%.
FEWEST_RANKED = 6
_FEWEST_OF_MANY = 5  # Welch's approximation for several groups is too lenient with smaller ones


class Outcome(NamedTuple):
    """The outcome of a test. `differences` sets each later group against the first."""

    test: str
    statistic: float
    p: float
    differences: list[Effect]
    dof: float | None = None
    warnings: tuple[str, ...] = ()


def choices(n_groups: int, paired: bool) -> tuple[str, ...]:
    """The test for normal values, that for others, and then those that must be asked for."""
    if paired:
        return "paired-t", "wilcoxon"
    if n_groups == 2:
        return "welch", "brunner-munzel", "t", "mann-whitney"
    return "anova", "ranks", "dunnett", "kruskal"


def tested(test: str, samples: list[Array]) -> Outcome:
    outcome, warnings = _outcome(test, samples), list[str]()
    if test != "paired-t" and test != "wilcoxon" and not all(map(np.ptp, samples)):
        warnings.append("A group has no scatter, so p may be too small. Are its values too coarse?")
    ranked = test in ("wilcoxon", "mann-whitney", "brunner-munzel", "kruskal", "ranks")
    if ranked and min(map(len, samples)) < FEWEST_RANKED:
        warnings.append(
            f"A test of ranks needs {FEWEST_RANKED} cells in each group to be relied on."
        )
    elif min(map(len, samples)) < (3 if len(samples) == 2 else _FEWEST_OF_MANY):
        warnings += inference.too_few([1], "cells")
    if test in _STURDY:
        other = _outcome(_STURDY[test], samples)
        name = f"{other.test.split(',')[0]} (--test {_STURDY[test]})"
        warnings += inference.second_opinion(outcome.p, other.p, "groups of equal spread", name)
        sizes, spreads = np.array([(len(own), own.var(ddof=1)) for own in samples]).T
        # The pooled variance fails where it is not that of the difference of the means.
        pooled = np.average(spreads, weights=sizes - 1) * (1 / sizes[0] + 1 / sizes[1:])
        if (spreads[0] / sizes[0] + spreads[1:] / sizes[1:] > 1.5 * pooled).any():
            warnings.append(
                f"The groups differ in spread, so the interval is too narrow. Use {name}."
            )
    return outcome._replace(warnings=tuple(warnings))


def _outcome(test: str, samples: list[Array]) -> Outcome:
    with catch_warnings(action="ignore", category=RuntimeWarning):  # of groups without scatter
        return _computed(test, samples)


def _computed(test: str, samples: list[Array]) -> Outcome:
    first, *others = samples
    if test == "paired-t":
        effects = [_of_t(stats.ttest_rel(others[0], first), others[0], first)]
    elif test in ("t", "welch", "anova"):
        effects = [
            _of_t(stats.ttest_ind(own, first, equal_var=test == "t"), own, first, len(others))
            for own in others
        ]
    elif test == "wilcoxon":
        effects = [_signed_ranks(first, others[0])]
    elif test == "dunnett":
        dunnett = stats.dunnett(*others, control=first, rng=0)
        means = [other.mean() - first.mean() for other in others]
        effects = list(map(Effect, means, *dunnett.confidence_interval(), dunnett.pvalue))
    else:
        pair = _mann_whitney if test in _STURDY else _brunner_munzel
        effects = [pair(first, other, len(others)) for other in others]
    if len(others) == 1:
        (one,) = effects
        test = "mann-whitney" if test == "brunner-munzel" and np.isnan(one.dof) else test
        return Outcome(NAMES[test], one.t, one.p, effects, None if np.isnan(one.dof) else one.dof)
    if test in ("ranks", "kruskal"):
        samples = np.split(stats.rankdata(np.concatenate(samples)), np.cumsum([*map(len, samples)]))
        samples.pop()
    if test == "kruskal":
        found = stats.kruskal(*samples)
    else:
        found = stats.f_oneway(
            *samples, equal_var=test == "dunnett" or not all(map(np.ptp, samples))
        )
    effects = effects if test == "dunnett" else inference.holm(effects)
    return Outcome(NAMES[test], found.statistic, found.pvalue, effects)


def _of_t(found: stats.TtestResult, other: Array, first: Array, among: int = 1) -> Effect:
    if not (np.ptp(other) or np.ptp(first)):
        return Effect(other[0] - first[0], np.nan, np.nan, np.nan)
    low, high = found.confidence_interval(1 - ALPHA / among)
    return Effect(other.mean() - first.mean(), low, high, found.pvalue, found.statistic, found.df)


def _signed_ranks(first: Array, second: Array) -> Effect:
    # Changes that are equal but for the rounding of floats are ties.
    changes = (second - first).round(12 - int(np.ceil(np.log10(np.abs([first, second]).max()))))
    found, n = stats.wilcoxon(changes), len(changes)
    walsh = (changes[:, None] + changes)[np.triu_indices(n)] / 2
    reach = stats.norm.isf(ALPHA / 2) * np.sqrt(n * (n + 1) * (2 * n + 1) / 24)
    return Effect(*_hodges_lehmann(walsh, reach), found.pvalue, found.statistic)


def _mann_whitney(first: Array, other: Array, among: int) -> Effect:
    found, n, m = stats.mannwhitneyu(other, first), len(first), len(other)
    reach = stats.norm.isf(ALPHA / 2 / among) * np.sqrt(n * m * (n + m + 1) / 12)
    shifts = np.subtract.outer(other, first).ravel()
    return Effect(*_hodges_lehmann(shifts, reach), found.pvalue, found.statistic)


def _brunner_munzel(first: Array, other: Array, among: int) -> Effect:
    """Mann and Whitney's count of wins, with the variance that each group's own ranks show."""
    shifts = np.subtract.outer(other, first)

    def wins(shift: float) -> tuple[float, float, float]:
        won = np.sign(shifts - shift) / 2
        parts = np.array([won.mean(axis).var(ddof=1) / won.shape[1 - axis] for axis in (0, 1)])
        freedom = np.array(won.shape[::-1]) - 1
        dof = parts.sum() ** 2 / (parts**2 / freedom).sum() if parts.any() else np.nan
        return won.sum(), won.size * np.sqrt(parts.sum()), dof

    excess, error, dof = wins(0)
    if np.isnan(dof):  # the groups do not overlap, and no test can say more than the exact one
        return _mann_whitney(first, other, among)
    _, own_error, own_dof = wins(np.median(shifts))
    reach = np.nan_to_num(stats.t.isf(ALPHA / 2 / among, own_dof) * own_error, nan=np.inf)
    p = 2 * stats.t.sf(abs(excess / error), dof)
    return Effect(*_hodges_lehmann(shifts.ravel(), reach), p, excess / error, dof)


def _hodges_lehmann(shifts: Array, reach: float) -> tuple[float, float, float]:
    """The shift that goes with a rank test, and the interval that inverting the test gives."""
    ordered = np.sort(shifts)
    k = int(np.floor(max(0, len(shifts) / 2 - reach + 0.5)))
    low, high = (ordered[k - 1], ordered[-k]) if k > 0 else (-np.inf, np.inf)
    return float(np.median(shifts)), low, high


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
