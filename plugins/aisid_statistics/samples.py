"""The tests of one factor, for independent cells or for pairs: which to use, and their outcome.

`samples` holds the values of each group, and each later group is set against the first.
"""

from __future__ import annotations

from typing import NamedTuple
from warnings import catch_warnings

import numpy as np
from scipy import optimize, stats

import aisid
from aisid_statistics import inference, rank_tests
from aisid_statistics.choices import AUTO, GroupTest, Statistic
from aisid_statistics.inference import ALPHA, NO_EFFECT, Array, Effect, Test
from aisid_statistics.rank_tests import PMethod

# Each test that assumes equal spread is checked by one that does not.
_ROBUST_TWIN = {
    GroupTest.STUDENT: GroupTest.WELCH,
    GroupTest.DUNNETT: GroupTest.WELCH_ANOVA,
    GroupTest.MANN_WHITNEY: GroupTest.BRUNNER_MUNZEL,
    GroupTest.KRUSKAL: GroupTest.RANK_ANOVA,
}
# How each later group is set against the first, after a test of them all.
_FOLLOWED_BY = {
    GroupTest.WELCH_ANOVA: "Welch's t with Holm's correction",
    GroupTest.DUNNETT: "Dunnett",
    GroupTest.KRUSKAL: "Mann–Whitney with Holm's correction",
    GroupTest.RANK_ANOVA: "Brunner–Munzel with Holm's correction",
}
# A small, noisy group lies wholly to one side of a quiet one with a chance of 2 in 2ⁿ, and the
# signs of n pairs all agree as often. Ranks cannot tell that from an effect until it is under 5%.
_FEWEST_RANKED = 6
_FEWEST_OF_TWO = 3  # with fewer cells in one of two groups, its variance is hardly known
_FEWEST_OF_MANY = 5  # Welch's approximation for several groups is too lenient with smaller ones
_MOST_VARIANCE_RATIO = 1.5  # of a difference's own variance to the one that pooling gives it


class Outcome(NamedTuple):
    """The outcome of a test. `differences` sets each later group against the first."""

    name: str
    test: Test
    differences: list[Effect]
    group_test: GroupTest | None = None  # A mixed model is none of these.
    p_method: PMethod | None = None  # of a test of ranks that has several
    warnings: tuple[str, ...] = ()

    @property
    def p(self) -> float:
        return self.test.p


class Choice(NamedTuple):
    test: GroupTest
    why: str


class _Options(NamedTuple):
    """The tests that suit a design. The last ones are used only if they are asked for."""

    for_normal_values: GroupTest
    for_other_values: GroupTest
    on_request: tuple[GroupTest, ...] = ()


_FOR_PAIRS = _Options(GroupTest.PAIRED_T, GroupTest.WILCOXON)
_FOR_TWO_GROUPS = _Options(
    GroupTest.WELCH, GroupTest.BRUNNER_MUNZEL, (GroupTest.STUDENT, GroupTest.MANN_WHITNEY)
)
_FOR_MANY_GROUPS = _Options(
    GroupTest.WELCH_ANOVA, GroupTest.RANK_ANOVA, (GroupTest.DUNNETT, GroupTest.KRUSKAL)
)


def choose(asked: str, values: dict[str, Array], *, paired: bool) -> Choice:
    """The test to use on the values of these groups, and why."""
    options = _options(len(values), paired=paired)
    if asked != AUTO:
        return Choice(_as_asked(asked, len(values), paired=paired), "as asked")
    if paired:
        first, second = values.values()
        normality = inference.normality({"the differences": second - first})
    else:
        normality = inference.normality(values)
    if normality.holds:
        return Choice(options.for_normal_values, normality.why)
    if min(map(len, values.values())) < _FEWEST_RANKED:
        why = f"{normality.why}, but the cells are too few for ranks"
        return Choice(options.for_normal_values, why)
    return Choice(options.for_other_values, normality.why)


def _options(n_groups: int, *, paired: bool) -> _Options:
    if paired:
        return _FOR_PAIRS
    if n_groups == 2:
        return _FOR_TWO_GROUPS
    return _FOR_MANY_GROUPS


def _as_asked(asked: str, n_groups: int, *, paired: bool) -> GroupTest:
    """The test that was asked for, if it suits the design."""
    if paired and asked == GroupTest.STUDENT:
        return GroupTest.PAIRED_T
    options = _options(n_groups, paired=paired)
    allowed = [options.for_normal_values, options.for_other_values, *options.on_request]
    if asked in allowed:
        return GroupTest(asked)
    choices = f"--test is one of {', '.join(allowed)}"
    if paired:
        raise aisid.InputError(f"For paired cells, {choices}.")
    raise aisid.InputError(
        f"For {n_groups} groups of different cells, {choices}. If rows of one name are the same "
        "cell, whatever their group or day, give --unit with the column of those names."
    )


def run(test: GroupTest, samples: list[Array]) -> Outcome:
    """Run a test, and warn where the samples do not suit it."""
    outcome = _outcome(test, samples)
    warnings = []
    if not test.is_paired and not all_scatter(samples):
        warnings.append(
            "A group has no scatter, so p may be too small. Check whether its values were rounded "
            "too coarsely."
        )
    warnings += _doubts_about_size(test, samples)
    if test in _ROBUST_TWIN:
        warnings += _doubts_about_spread(outcome.p, _ROBUST_TWIN[test], samples)
    return outcome._replace(warnings=tuple(warnings))


def all_scatter(samples: list[Array]) -> bool:
    return all(np.ptp(sample) for sample in samples)


def _doubts_about_size(test: GroupTest, samples: list[Array]) -> list[str]:
    smallest = min(map(len, samples))
    if test.uses_ranks and smallest < _FEWEST_RANKED:
        return [f"A test of ranks needs {_FEWEST_RANKED} cells in each group to be relied on."]
    fewest = _FEWEST_OF_TWO if len(samples) == 2 else _FEWEST_OF_MANY
    if smallest < fewest:
        return [inference.too_few_to_rely_on("cells")]
    return []


def _doubts_about_spread(p: float, robust_test: GroupTest, samples: list[Array]) -> list[str]:
    """Check a p that assumes equal spread against a test that does not."""
    robust = _outcome(robust_test, samples)
    name = f"{robust_test.full_name} (--test {robust_test})"
    warnings = list(
        inference.second_opinion(p, robust.p, assumption="groups of equal spread", other_test=name)
    )
    if _pooling_understates_error(samples):
        warnings.append(f"The groups differ in spread, so the interval is too narrow. Use {name}.")
    return warnings


def _pooling_understates_error(samples: list[Array]) -> bool:
    """Whether any difference of two means varies much more than the pooled variance says."""
    sizes = np.array([len(sample) for sample in samples], float)
    variances = np.array([sample.var(ddof=1) for sample in samples])
    pooled = np.average(variances, weights=sizes - 1) * (1 / sizes[0] + 1 / sizes[1:])
    separate = variances[0] / sizes[0] + variances[1:] / sizes[1:]
    return bool((separate > _MOST_VARIANCE_RATIO * pooled).any())


def _outcome(test: GroupTest, samples: list[Array]) -> Outcome:
    # scipy warns of groups without scatter, which `run` says in the user's terms.
    with catch_warnings(action="ignore", category=RuntimeWarning):
        differences = _differences(test, samples)
        if len(samples) == 2:
            return _outcome_of_two(test, samples, differences[0])
        return _outcome_of_many(test, samples, differences)


def _differences(test: GroupTest, samples: list[Array]) -> list[Effect]:
    """Set each later group against the first. Only Dunnett's p values are corrected already."""
    first, *others = samples
    if test is GroupTest.DUNNETT:
        return _dunnett(first, others)
    return [_difference(test, first, other, among=len(others)) for other in others]


def _difference(test: GroupTest, first: Array, other: Array, *, among: int) -> Effect:
    if test is GroupTest.WILCOXON:
        return rank_tests.signed_ranks(first, other)
    if test in (GroupTest.MANN_WHITNEY, GroupTest.KRUSKAL):
        return rank_tests.mann_whitney(first, other, among)
    if test in (GroupTest.BRUNNER_MUNZEL, GroupTest.RANK_ANOVA):
        return rank_tests.brunner_munzel(first, other, among)
    return _t_test(test, first, other, among=among)


def _t_test(test: GroupTest, first: Array, other: Array, *, among: int) -> Effect:
    if not (np.ptp(other) or np.ptp(first)):
        return NO_EFFECT._replace(value=other[0] - first[0])
    if test is GroupTest.PAIRED_T:
        found = stats.ttest_rel(other, first)
    else:
        found = stats.ttest_ind(other, first, equal_var=test is GroupTest.STUDENT)
    low, high = found.confidence_interval(1 - ALPHA / among)
    return Effect(
        value=other.mean() - first.mean(),
        low=low,
        high=high,
        p=found.pvalue,
        statistic=found.statistic,
        dof=found.df,
    )


def _dunnett(first: Array, others: list[Array]) -> list[Effect]:
    found = stats.dunnett(*others, control=first, rng=0)
    lows, highs = found.confidence_interval()
    dof = len(first) - 1 + sum(len(other) - 1 for other in others)
    return [
        Effect(
            value=other.mean() - first.mean(),
            low=lows[i],
            high=highs[i],
            p=found.pvalue[i],
            statistic=found.statistic[i],
            dof=dof,
        )
        for i, other in enumerate(others)
    ]


def _outcome_of_two(test: GroupTest, samples: list[Array], difference: Effect) -> Outcome:
    if test is GroupTest.BRUNNER_MUNZEL and np.isnan(difference.dof):
        test = GroupTest.MANN_WHITNEY  # It stands in where the groups do not overlap.
    p_method = None
    symbol = Statistic.T
    if test is GroupTest.MANN_WHITNEY:
        p_method = rank_tests.mann_whitney_method(*samples)
        symbol = Statistic.MANN_WHITNEY
    elif test is GroupTest.WILCOXON:
        p_method = rank_tests.signed_ranks_method(rank_tests.changes_of(*samples))
        symbol = Statistic.SIGNED_RANKS
    return Outcome(
        name=test.full_name,
        p_method=p_method,
        test=Test.of(difference, symbol),
        differences=[difference],
        group_test=test,
    )


def _outcome_of_many(test: GroupTest, samples: list[Array], differences: list[Effect]) -> Outcome:
    """Test whether any of the groups differ."""
    name = test.full_name
    if test.uses_ranks:
        samples = _ranked_together(samples)
    if test is GroupTest.KRUSKAL:
        found = stats.kruskal(*samples)
        whole = Test(Statistic.CHI_SQUARED, found.statistic, p=found.pvalue, dof=len(samples) - 1)
    elif test is GroupTest.DUNNETT:
        whole = _anova(samples, pooled=True)
    elif all_scatter(samples):
        whole = _anova(samples, pooled=False)
    else:  # Welch's ANOVA divides by the variance of each group.
        whole = _anova(samples, pooled=True)
        name = "classical one-way ANOVA of ranks" if test.uses_ranks else "classical one-way ANOVA"
        name += ", since a group has no scatter"
    if test is not GroupTest.DUNNETT:
        differences = inference.holm(differences)
    name += f", then {_FOLLOWED_BY[test]}"
    if test is GroupTest.RANK_ANOVA and any(np.isnan(effect.dof) for effect in differences):
        name += ", or Mann–Whitney's W where two groups do not overlap"
    return Outcome(name=name, test=whole, differences=differences, group_test=test)


def _anova(samples: list[Array], *, pooled: bool) -> Test:
    found = stats.f_oneway(*samples, equal_var=pooled)
    n_groups = len(samples)
    sizes = np.array([len(sample) for sample in samples])
    dof = sizes.sum() - n_groups
    if not pooled:  # scipy does not give Welch's degrees of freedom.
        weights = sizes / np.array([sample.var(ddof=1) for sample in samples])
        dof = (n_groups**2 - 1) / (3 * ((1 - weights / weights.sum()) ** 2 / (sizes - 1)).sum())
    return Test(Statistic.F, found.statistic, p=found.pvalue, dof=dof, numerator_dof=n_groups - 1)


def _ranked_together(samples: list[Array]) -> list[Array]:
    ends = np.cumsum([len(sample) for sample in samples])
    return np.split(stats.rankdata(np.concatenate(samples)), ends[:-1])


def hedges_g(first: Array, second: Array, *, paired: bool) -> aisid.Measure:
    """The difference in SD (of the differences, if paired), with its noncentral-t interval."""
    n = len(first)
    m = len(second)
    if paired:
        dof = n - 1
        root_of_size = np.sqrt(n)
        squares = n * (second - first).var()
    else:
        dof = n + m - 2
        root_of_size = np.sqrt(n * m / (n + m))
        squares = n * first.var() + m * second.var()
    if squares == 0:
        return aisid.Measure(None, missing="the groups have no scatter")
    t = (second.mean() - first.mean()) / np.sqrt(squares / dof) * root_of_size
    g_per_t = (1 - 3 / (4 * dof - 1)) / root_of_size  # The first factor removes the bias.
    low = _noncentrality(t, dof, share_below=0.975) * g_per_t
    high = _noncentrality(t, dof, share_below=0.025) * g_per_t
    return aisid.Measure(t * g_per_t, interval=(low, high))


def _noncentrality(t: float, dof: int, *, share_below: float) -> float:
    """The shift of the noncentral t distribution that puts this share of it below `t`."""

    def excess(shift: float) -> float:
        # Far in a tail scipy gives NaN, where the share is 1 or 0.
        share = np.nan_to_num(stats.nct.cdf(t, dof, shift), nan=shift < t)
        return float(share - share_below)

    reach = 10 + 3 * abs(t)
    return optimize.brentq(excess, t - reach, t + reach)
