"""The arguments and the closed sets of words that the plugin's parts share.

This module imports nothing heavy, because the commands are loaded whenever aisid starts.
"""

from collections.abc import Sequence
from enum import StrEnum
from typing import Literal, TypedDict

ARCHIVE_SUFFIXES = (".h5", ".hdf5")
RESTS_ON = "rests_on"  # the setting from which the core tells whether a statistic is out of date
AUTO = "auto"  # in place of a method or a test, this lets the data choose

# The public functions and the flags take plain words. `Coefficient` and `GroupTest` name them.
Method = Literal["auto", "pearson", "spearman"]
Test = Literal[
    "auto",
    "t",
    "welch",
    "mann-whitney",
    "brunner-munzel",
    "paired-t",
    "wilcoxon",
    "anova",
    "dunnett",
    "kruskal",
    "ranks",
]


class Rows(TypedDict, total=False):
    """How the sources are joined, and which of their rows count."""

    on: str | None
    where: str | Sequence[str]
    unit: str | None
    nest: str | None
    by: Literal["cell", "site"]
    repeats: bool


class Kind(StrEnum):
    """The kinds of result that this plugin gives."""

    CORRELATION = "correlation"
    CONTRAST = "contrast"
    COMPARISON = "comparison"
    REGRESSION = "regression"
    CURVES = "curves"
    HISTOGRAM = "histogram"
    OVERLAY = "overlay"


class Statistic(StrEnum):
    """The symbols of the tests' statistics, as R prints them."""

    T = "t"
    F = "F"
    CHI_SQUARED = "χ²"
    MANN_WHITNEY = "W"
    SIGNED_RANKS = "V"
    SPEARMAN = "S"


class Coefficient(StrEnum):
    """The coefficients of correlation."""

    PEARSON = "pearson"
    SPEARMAN = "spearman"

    @property
    def uses_ranks(self) -> bool:
        return self is Coefficient.SPEARMAN


class GroupTest(StrEnum):
    """The tests of one factor, as --test spells them."""

    STUDENT = "t"
    WELCH = "welch"
    MANN_WHITNEY = "mann-whitney"
    BRUNNER_MUNZEL = "brunner-munzel"
    PAIRED_T = "paired-t"
    WILCOXON = "wilcoxon"
    WELCH_ANOVA = "anova"
    DUNNETT = "dunnett"
    KRUSKAL = "kruskal"
    RANK_ANOVA = "ranks"

    @property
    def full_name(self) -> str:
        return _FULL_NAMES[self]

    @property
    def is_paired(self) -> bool:
        return self in (GroupTest.PAIRED_T, GroupTest.WILCOXON)

    @property
    def uses_ranks(self) -> bool:
        return self in _RANK_TESTS


_FULL_NAMES = {
    GroupTest.STUDENT: "Student's t",
    GroupTest.WELCH: "Welch's t",
    GroupTest.MANN_WHITNEY: "Mann–Whitney",
    GroupTest.BRUNNER_MUNZEL: "Brunner–Munzel",
    GroupTest.PAIRED_T: "paired t",
    GroupTest.WILCOXON: "Wilcoxon signed-rank",
    GroupTest.WELCH_ANOVA: "Welch's ANOVA",
    GroupTest.DUNNETT: "one-way ANOVA",
    GroupTest.KRUSKAL: "Kruskal–Wallis",
    GroupTest.RANK_ANOVA: "Welch's ANOVA of ranks",
}
_RANK_TESTS = (
    GroupTest.WILCOXON,
    GroupTest.MANN_WHITNEY,
    GroupTest.BRUNNER_MUNZEL,
    GroupTest.KRUSKAL,
    GroupTest.RANK_ANOVA,
)
