"""Tests in the terminal: the answer first, and each figure once."""

from __future__ import annotations

import math
import re
from typing import Any

from rich import box
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

import aisid
from aisid_statistics import wording
from aisid_statistics.choices import Kind

_TABLES = ("groups", "tests", "terms", "slopes", "differences", "effect_sizes")  # as they are shown
_HEADINGS = {"f": "F", "numerator_dof": "df 1", "dof": "df", "sd": "SD", "g": "Hedges' g"}
_COUNTS = {"n": "cells", "n_animals": "animals"}
_FIT = {
    "r": "r",
    "adjusted_r_squared": "adjusted R²",
    "cross_validated_r": "cross-validated r",
    "cross_validated_error": "cross-validated error",
}
_NOTES = ("interaction", "extra_step", "advice")
_R_CODE = {
    "r_code": "To repeat this test in R, run this",
    "log_rank_r_code": "For the log-rank test in R, run this",
}
# R reads on after a line that ends in a comma or an operator, but never break within a string.
_PIECE_OF_R = re.compile(r'(?:"(?:\\.|[^"\\])*"|.)+?(?:[,;+~] |<- |$)')


def answer_first(result: aisid.Result) -> RenderableType:
    """Show a comparison, curves, a correlation, a contrast or a regression."""
    tables = [name for name in _TABLES if name in result.tables]
    if "hedges_g" in result.measures:  # There are two groups, and more tables would repeat this.
        tables = ["groups"]
    parts: list[RenderableType] = [Text(result.label, "bold")]
    if direction := result.findings.get("direction"):
        parts.append(Text(direction))
    parts.append(Text("; ".join([*_sizes(result), *_p_values(result)]) + "."))
    for name in tables:
        parts += ["", _table(result.rows(name))]
    notes = [_test_line(result), *map(result.findings.get, _NOTES), _rows_line(result)]
    parts += ["", *(Text(note, "dim") for note in notes if note)]
    parts += [Text.assemble(("Warning: ", "yellow"), warning) for warning in result.warnings]
    return Group(*parts, *_lines_of_r(result))


def _lines_of_r(result: aisid.Result) -> list[RenderableType]:
    parts: list[RenderableType] = []
    for name, heading in _R_CODE.items():
        if code := result.findings.get(name):
            parts += [
                "",
                Text(f"{heading} on the table that --export tested.csv writes:", "dim"),
                _R(code),
            ]
    return parts


class _R:
    """A line of R, broken only where it still runs when it is pasted."""

    def __init__(self, code: str) -> None:
        self._code = code

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        lines = [""]
        for piece in _PIECE_OF_R.findall(self._code):
            if lines[-1] and len(lines[-1] + piece.rstrip()) > options.max_width:
                lines.append("")
            lines[-1] += piece
        for line in lines:
            yield Text(line.rstrip(), "dim")


def _p_values(result: aisid.Result) -> list[str]:
    if "f" in result.tables.get("terms", ()):
        return [f"{row['term']}: p = {_figure(row['p'])}" for row in result.rows("terms")]
    if result.p.value is None:
        return ["there is no p"]
    ps = [f"p = {_figure(result.p.value)}"]
    adjusted = result.measures.get("p_adjusted", result.p)
    if adjusted.value != result.p.value:
        ps.append(f"adjusted for all the correlations, p = {_figure(adjusted.value)}")
    return ps


def _sizes(result: aisid.Result) -> list[str]:
    """How close a relation is, or how far apart two groups are in their own unit and in SD."""
    if result.kind == Kind.CORRELATION:
        method = result.settings["method"]
        return [f"{method.capitalize()}'s r is {_with_interval(result.measures[f'{method}_r'])}"]
    if result.kind == Kind.REGRESSION:
        return [
            f"{words} = {_with_interval(result.measures[name])}" for name, words in _FIT.items()
        ]
    if "difference" not in result.measures:
        return []
    difference = "median shift" if result.settings.get("ranked") else "difference"
    g = "Hedges' g"
    if result.settings.get("paired"):
        difference = f"paired {difference}"
        g += " of the changes"
    sizes = [f"The {difference} is {_with_interval(result.difference)}"]
    if "hedges_g" in result.measures:
        sizes.append(f"{g} is {_with_interval(result.hedges_g)}")
    return sizes


def _test_line(result: aisid.Result) -> str:
    figures = {name: _figure(measure.value) for name, measure in result.measures.items()}
    details = [f"{words} {figures[name]}" for name, words in _COUNTS.items() if name in figures]
    if "statistic" in figures and result.statistic.value is not None:
        symbol = result.findings.get("statistic_name") or "statistic"
        names = ("numerator_degrees_of_freedom", "degrees_of_freedom")
        if dofs := [figures[name] for name in names if name in figures]:
            symbol += f"({', '.join(dofs)})"
        details.insert(0, f"{symbol} = {figures['statistic']}")
    return "; ".join([f"Test: {result.test}", *details]) + "."


def _rows_line(result: aisid.Result) -> str:
    line = f"{result.findings.get('rows', '')} Brackets hold 95% intervals".lstrip()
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
    spelt = _HEADINGS
    if "numerator_dof" in names:
        spelt = {**_HEADINGS, "dof": "df 2"}
    headings = [spelt.get(name, name) for name in shown]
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
    return wording.figure(value)


def _interval(low: float | None, high: float | None) -> str:
    if _is_missing(low) and _is_missing(high):
        return ""
    return f" [{_figure(low)}, {_figure(high)}]"
