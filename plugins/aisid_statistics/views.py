"""Comparisons in the terminal: the answer first, and each figure once."""

from __future__ import annotations

import math
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

import aisid
from aisid_statistics.choices import GroupTest

_TABLES = ("groups", "terms", "slopes", "differences", "effect_sizes")  # in the order shown
_HEADINGS = {"f": "F", "dof": "degrees of freedom", "sd": "SD", "g": "Hedges' g"}
_DETAILS = {
    "statistic": "statistic",
    "degrees_of_freedom": "degrees of freedom",
    "n": "cells",
    "n_animals": "animals",
}
# A result, which may come from an archive, records its test by name alone.
_RANK_TEST_NAMES = tuple(test.full_name for test in GroupTest if test.uses_ranks)


def answer_first(result: aisid.Result) -> RenderableType:
    answer = _p_values(result)
    tables = [name for name in _TABLES if name in result.tables]
    if "difference" in result.measures:  # There are two groups, and more tables would repeat this.
        answer = [*_sizes(result), *answer]
        tables = ["groups"]
    parts: list[RenderableType] = [Text(result.label, "bold"), Text("; ".join(answer) + ".")]
    for name in tables:
        parts += ["", _table(result.rows(name))]
    parts += ["", Text(_test_line(result), "dim"), Text(_rows_line(result), "dim")]
    parts += [Text.assemble(("Warning: ", "yellow"), warning) for warning in result.warnings]
    return Group(*parts)


def _p_values(result: aisid.Result) -> list[str]:
    if "terms" in result.tables:
        return [f"{row['term']}: p = {_figure(row['p'])}" for row in result.rows("terms")]
    return [f"p = {_figure(result.p.value)}"]


def _sizes(result: aisid.Result) -> list[str]:
    """How far apart two groups are, in their own unit and in SD."""
    difference = "difference"
    if result.test.startswith(_RANK_TEST_NAMES):
        difference = "median shift"
    g = "Hedges' g"
    if result.settings.get("paired"):
        difference = f"paired {difference}"
        g += " of the changes"
    return [
        f"The {difference} is {_with_interval(result.difference)}",
        f"{g} is {_with_interval(result.hedges_g)}",
    ]


def _test_line(result: aisid.Result) -> str:
    details = [
        f"{words} {_figure(result.measures[name].value)}"
        for name, words in _DETAILS.items()
        if name in result.measures
    ]
    return f"Test: {result.test}; {', '.join(details)}."


def _rows_line(result: aisid.Result) -> str:
    line = f"{result.findings['rows']} Brackets hold 95% intervals"
    if "groups" in result.tables and len(result.tables["groups"]["n"]) > 2:
        line += " for all the differences at once, which is stricter than their p"
    return line + "."


def _table(rows: list[dict[str, Any]]) -> Table:
    """The columns `low` and `high` are shown in brackets, in the column that comes before them."""
    names = list(rows[0])
    shown = [name for name in names if name not in ("low", "high")]
    bracketed = None
    if "low" in names:
        bracketed = names[names.index("low") - 1]
    headings = [_HEADINGS.get(name, name) for name in shown]
    table = Table(*headings, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        texts = {name: _figure(row[name]) for name in shown}
        if bracketed:
            texts[bracketed] += _interval(row["low"], row["high"])
        table.add_row(*map(Text, texts.values()))
    return table


def _with_interval(measure: aisid.Measure) -> str:
    low, high = measure.interval or (None, None)
    return _figure(measure.value) + _interval(low, high)


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _figure(value: object) -> str:
    if _is_missing(value):
        return "-"
    if not isinstance(value, float):
        return str(value)
    if 100 <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:.3g}"


def _interval(low: float | None, high: float | None) -> str:
    if _is_missing(low) and _is_missing(high):
        return ""
    return f" [{_figure(low)}, {_figure(high)}]"
