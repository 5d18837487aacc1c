"""The statements of R that repeat a test of one factor, for independent cells or for pairs."""

from __future__ import annotations

import numpy as np
from scipy import stats

from aisid_statistics import rank_tests
from aisid_statistics.choices import GroupTest
from aisid_statistics.inference import Array, Effect
from aisid_statistics.rank_tests import PMethod
from aisid_statistics.samples import Outcome, all_scatter

# R itself lacks this test, which is Welch's t of each cell's share of wins over the other group.
_BRUNNER_MUNZEL = (
    "wins <- function(a, b) (rank(c(a, b))[seq_along(a)] - rank(a)) / length(b); "
    "brunner_munzel <- function(a, b) t.test(wins(a, b), wins(b, a) - mean(wins(b, a)), mu = 0.5)"
)
# wilcox.test has no exact p where there are ties, so this tries every sign for every rank.
_ALL_SIGNS = (
    "z <- z[z != 0]; r <- rank(abs(z)); V <- sum(r[z > 0]); "
    "sums <- as.matrix(expand.grid(rep(list(0:1), length(z)))) %*% r; "
    "data.frame(V, p = min(1, 2 * mean(sums <= V)))"
)
_FIRST = "s[[1]]"


def statements(outcome: Outcome, samples: list[Array], *, y: str, group: str) -> list[str]:
    """`y` and `group` are the exported columns. `s` then holds the values of each group."""
    test = outcome.group_test
    assert test is not None
    if test is GroupTest.DUNNETT:
        return [
            f"oneway.test({y} ~ {group}, d, var.equal = TRUE)",
            f'pairs <- multcomp::mcp({group} = "Dunnett")',
            f"summary(multcomp::glht(aov({y} ~ {group}, d), pairs))",
        ]
    code = [f"s <- split(d${y}, d${group})"]
    if test is GroupTest.WILCOXON:
        return code + _signed_ranks(*samples)
    if test in (GroupTest.BRUNNER_MUNZEL, GroupTest.RANK_ANOVA):
        code.append(_BRUNNER_MUNZEL)
    each = [
        _against_first(test, effect, f"s[[{i + 1}]]", (samples[0], samples[i]))
        for i, effect in enumerate(outcome.differences, start=1)
    ]
    if len(each) == 1:
        return code + each
    return [
        *code,
        _of_all_groups(test, samples, y=y, group=group),
        f"each <- list({', '.join(each)})",
        "each",
        f'p.adjust(sapply(each, getElement, "p.value"), "holm", {len(each)})',
    ]


def _of_all_groups(test: GroupTest, samples: list[Array], *, y: str, group: str) -> str:
    if test is GroupTest.KRUSKAL:
        return f"kruskal.test({y} ~ {group}, d)"
    if test.uses_ranks:
        y = f"rank({y})"
    if all_scatter(samples):
        return f"oneway.test({y} ~ {group}, d)"
    return f"oneway.test({y} ~ {group}, d, var.equal = TRUE)"


def _against_first(test: GroupTest, effect: Effect, other: str, pair: tuple[Array, Array]) -> str:
    if np.isnan(effect.p):
        return "list(p.value = NA)"
    if not test.uses_ranks:
        options = {GroupTest.STUDENT: ", var.equal = TRUE", GroupTest.PAIRED_T: ", paired = TRUE"}
        return f"t.test({other}, {_FIRST}{options.get(test, '')})"
    if np.isfinite(effect.dof):
        return f"brunner_munzel({other}, {_FIRST})"
    return f"wilcox.test({other}, {_FIRST}, {_exact(rank_tests.mann_whitney_method(*pair))})"


def _signed_ranks(first: Array, second: Array) -> list[str]:
    """The changes are taken in the direction that makes R's V the smaller sum of ranks."""
    changes = rank_tests.changes_of(first, second)
    nonzero = changes[changes != 0]
    difference = "s[[2]] - s[[1]]"
    if np.sign(nonzero) @ stats.rankdata(np.abs(nonzero)) > 0:
        difference = "s[[1]] - s[[2]]"
    rounding = f"z <- round({difference}, {rank_tests.decimals_kept(first, second)})"
    method = rank_tests.signed_ranks_method(changes)
    if method is PMethod.ENUMERATED:
        return [rounding, _ALL_SIGNS]
    return [rounding, f"wilcox.test(z, {_exact(method)}, correct = FALSE)"]


def _exact(method: PMethod) -> str:
    return f"exact = {str(method is PMethod.EXACT).upper()}"
