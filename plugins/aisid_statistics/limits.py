"""Values that are only limits, such as the speed of a spike that was too fast to time.

A table has no value for such a measure, and only one end of its interval: `x_um_per_ms` is empty,
and `x_low_um_per_ms` has a number.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from enum import StrEnum

import pandas as pd

_ANY_MEASURE = "value"  # in an export with a row for each measure, beside `low` and `high`


class Side(StrEnum):
    """The end of an interval, as a heading spells it."""

    LOW = "low"
    HIGH = "high"

    @property
    def limit(self) -> str:
        return {Side.LOW: "a lower limit", Side.HIGH: "an upper limit"}[self]

    @property
    def open_end(self) -> float:
        """How far the true value may lie from a limit on this side."""
        return {Side.LOW: float("inf"), Side.HIGH: -float("inf")}[self]


def column_of_end(name: str, side: Side, names: Iterable[str]) -> str | None:
    """The column that holds this end of the intervals of the column `name`."""
    headings = set(names)
    if name == _ANY_MEASURE and side in headings:
        return side.value
    for gap in re.finditer(r"_|$", name):
        heading = f"{name[: gap.start()]}_{side}{name[gap.start() :]}"
        if heading in headings:
            return heading
    return None


def is_an_end(name: str, names: Collection[str]) -> bool:
    """Whether a column holds one end of the intervals of another."""
    return any(f"_{side}" in name and name.replace(f"_{side}", "", 1) in names for side in Side)


def ends_of(frame: pd.DataFrame, name: str, side: Side) -> pd.Series[float]:
    """One end of each row's interval of the column `name`, with NaN where there is none."""
    if column := column_of_end(name, side, frame.columns):
        return pd.to_numeric(frame[column], errors="coerce")
    return pd.Series(float("nan"), frame.index)


def limits_in(frame: pd.DataFrame, name: str) -> dict[Side, pd.Series[float]]:
    """The limits of the rows that have no value in the column `name`, for each side with any."""
    empty = frame[frame[name] == ""]
    ends = pd.DataFrame({side: ends_of(empty, name, side) for side in Side})
    is_finite = ends.abs() < float("inf")
    one_sided = ends.where(is_finite)[is_finite.sum(axis=1) == 1]
    return {
        Side(side): one_sided[side].dropna() for side in ends.columns if one_sided[side].count()
    }


def shares(groups: pd.Series[str], is_lost: pd.Series[bool]) -> str:
    """Count the lost rows of each group, as in `0 of 6 rows of ko, 3 of 6 rows of wt`."""
    counts = is_lost.groupby(groups).agg(["sum", "size"])
    return ", ".join(
        f"{n} of {total} rows of {group}".removesuffix(" of ")
        for group, n, total in counts.itertuples()
    )


def describe(name: str, side: Side, groups: pd.Series[str], is_limit: pd.Series[bool]) -> str:
    """Say how many rows of each group are limits, and what leaving them out does."""
    extreme, bias = {Side.LOW: ("highest", "low"), Side.HIGH: ("lowest", "high")}[side]
    return (
        f"{name} is only {side.limit} in {shares(groups, is_limit)}. These rows were left out. "
        f"They probably hold the {extreme} values, so the mean of a group that loses them is too "
        f"{bias}, and a difference or a correlation can be hidden, or can appear where there is "
        "none."
    )
