"""Comparisons in the terminal: the answer first, and each figure once."""

from __future__ import annotations

from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

import aisid

_HEADINGS = {"f": "F", "dof": "degrees of freedom", "sd": "SD", "g": "Hedges' g"}


def answer_first(result: aisid.Result) -> RenderableType:
    found, names = result.measures, ["groups", "terms", "slopes", "differences", "effect_sizes"]
    answer, paired = [f"p = {_figure(found['p'].value)}"], result.settings.get("paired")
    if "terms" in result.tables:
        answer = [f"{row['term']}: p = {_figure(row['p'])}" for row in result.rows("terms")]
    if "difference" in found:  # two groups, whose tables would say it again
        ranked = result.test.startswith(("Wilcoxon", "Mann", "Brunner"))
        what = "median shift" if ranked else "difference"
        sizes = {
            f"The {'paired ' if paired else ''}{what} is": found["difference"],
            f"Hedges' g{' of the changes' if paired else ''} is": found["hedges_g"],
        }
        answer[:0] = [
            f"{words} {_figure(m.value)}{_interval(*m.interval or (None, None))}"
            for words, m in sizes.items()
        ]
        names = ["groups"]
    figures = [
        f"{words} {_figure(found[key].value)}"
        for key, words in (
            ("statistic", "statistic"),
            ("degrees_of_freedom", "degrees of freedom"),
            ("n", "cells"),
            ("n_animals", "animals"),
        )
        if key in found
    ]
    parts: list[RenderableType] = [Text(result.label, "bold"), Text("; ".join(answer) + ".")]
    for name in filter(result.tables.__contains__, names):
        parts += ["", _table(result.rows(name))]
    parts += ["", Text(f"Test: {result.test}; {', '.join(figures)}.", "dim")]
    together = " for all the differences at once, which is stricter than their p" * (
        len(result.tables.get("groups", {}).get("n", ())) > 2
    )
    parts.append(Text(f"{result.findings['rows']} Brackets hold 95% intervals{together}.", "dim"))
    return Group(*parts, *(Text.assemble(("Warning: ", "yellow"), w) for w in result.warnings))


def _table(rows: list[dict[str, Any]]) -> Table:
    shown = [name for name in rows[0] if name not in ("low", "high")]
    estimate = list(rows[0])[list(rows[0]).index("low") - 1] if "low" in rows[0] else None
    table = Table(
        *(_HEADINGS.get(name, name) for name in shown),
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
    )
    for row in rows:
        ends = {estimate: _interval(row.get("low"), row.get("high"))}
        table.add_row(*(Text(_figure(row[name]) + ends.get(name, "")) for name in shown))
    return table


def _figure(value: object) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    return "-" if value != value else f"{value:.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def _interval(low: float | None, high: float | None) -> str:
    ends = _figure(low), _figure(high)
    return "" if ends == ("-", "-") else " [{}, {}]".format(*ends)
