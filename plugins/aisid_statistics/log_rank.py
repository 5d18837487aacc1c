"""A second opinion on two groups that also counts the values that are only limits."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd
from scipy import stats

import aisid
from aisid_statistics import exporting, identity, inference, limits
from aisid_statistics.limits import Side
from aisid_statistics.study import GROUP, UNIT, VALUE, Study

_IS_LIMIT = "is_limit"


def with_second_opinion(
    result: aisid.Result, study: Study, *, y: str, group: str, levels: list[str]
) -> aisid.Result:
    """Add the log-rank test, if two groups of independent cells have limits of one side."""
    found = limits.limits_in(study.frame, y)
    if len(found) != 1 or len(levels) != 2 or identity.is_nested(study.frame):
        return result
    ((side, ends),) = found.items()
    cells = _cells(study, ends, y=y, group=group, levels=levels)
    if identity.has_repeats(cells) or not cells[_IS_LIMIT].any():
        return result

    # The test is for lower limits. Upper ones become those when the signs are turned.
    sign = {Side.LOW: 1, Side.HIGH: -1}[side]
    first, other = (
        stats.CensoredData.right_censored(sign * members[VALUE], members[_IS_LIMIT])
        for members in (cells[cells[GROUP] == level] for level in levels)
    )
    test = stats.logrank(first, other)
    chi_squared = test.statistic**2
    direction = "higher" if sign * test.statistic > 0 else "lower"
    opinion = (
        f"The log-rank test counts the limits too. By it, {levels[1]} is {direction} than "
        f"{levels[0]}, with χ²(1) = {chi_squared:.3g} and p = {test.pvalue:.2g}."
    )
    measures = {
        "log_rank_statistic": aisid.Measure(chi_squared),
        "log_rank_p": inference.p_measure(test.pvalue),
    }
    result = replace(
        result, measures={**result.measures, **measures}, warnings=(*result.warnings, opinion)
    )

    y, group = exporting.plain_names([y, group])
    columns = {group: cells[GROUP], y: cells[VALUE], _IS_LIMIT: cells[_IS_LIMIT].astype(int)}
    values = {Side.LOW: y, Side.HIGH: f"-{y}"}[side]
    code = f"survival::survdiff(survival::Surv({values}, !{_IS_LIMIT}) ~ {group}, d)"
    return exporting.attach(result, exporting.rows_of(cells, columns), [code], "log_rank_r_code")


def _cells(
    study: Study, ends: pd.Series[float], *, y: str, group: str, levels: list[str]
) -> pd.DataFrame:
    """Each cell's mean of its values and limits, which is itself a limit if any of them is."""
    rows = pd.DataFrame(
        {
            UNIT: study.frame[UNIT],
            GROUP: study.frame[group],
            VALUE: study.numbers(y).fillna(ends),
            _IS_LIMIT: study.frame.index.isin(ends.index),
        }
    )
    rows = rows[rows[VALUE].notna() & rows[GROUP].isin(levels) & (rows[UNIT] != "")]
    return rows.groupby([UNIT, GROUP], as_index=False).agg({VALUE: "mean", _IS_LIMIT: "any"})
