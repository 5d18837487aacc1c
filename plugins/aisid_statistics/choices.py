"""The arguments that the commands and the public functions share."""

from collections.abc import Sequence
from typing import Literal, TypedDict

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
