"""An effect in the terminal: what has changed, then each measure, then the time course."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from rich.console import Group, RenderableType

from aisid.analysis.average.averaging import tally
from aisid.data.result import Measure, Result, Trace
from aisid.data.units import heading_of
from aisid.errors import listed
from aisid.report import wording
from aisid.report.console import notice, table, text
from aisid.report.terminal_plot import Panel, Plot

Row = dict[str, Any]


def conditions_of(effect: Result, related: Iterable[Result]) -> dict[str, Result]:
    """The results of an effect's conditions, by name and with the baseline first."""
    own = {r.label: r for r in related if r.kind == "condition" and r.inputs == effect.inputs}
    labels = {name: f"{effect.label}: {name}" for name in effect.tables["spans"]["name"].tolist()}
    return {name: own[label] for name, label in labels.items() if label in own}


def is_clear(row: Row) -> bool:
    return bool(row["low"] > 0 or row["high"] < 0)


def answers(effect: Result) -> list[str]:
    """For each condition, a sentence on the measures that have changed by more than drift could."""
    sentences = []
    for name in dict.fromkeys(row["condition"] for row in effect.rows("changes")):
        own = [row for row in effect.rows("changes") if row["condition"] == name]
        clear = [heading_of(row["measure"]).partition(" (")[0] for row in own if is_clear(row)]
        what = f"changes {listed(clear, 7)}" if clear else "changes nothing beyond noise and drift"
        known = any(np.isfinite(row["low"]) for row in own)
        sentences.append(f"{name} {what if known else 'has too few spikes to judge'}")
    return sentences


def effect_view(effect: Result, related: Sequence[Result]) -> RenderableType:
    conditions, where = conditions_of(effect, related), wording.place(effect.place)
    heading = ", ".join(dict.fromkeys(filter(None, (effect.cell, effect.label, where))))
    parts: list[RenderableType] = [text(f"{heading}: against {effect.baseline},", "bold")]
    parts += [text(f"  {sentence}", "bold") for sentence in answers(effect)]
    trends = {row["measure"]: row for row in effect.rows("baseline_trends")}
    for name, condition in conditions.items():
        first = name == effect.baseline
        spans = [row for row in effect.rows("spans") if row["name"] == name]
        when = ", ".join(f"{row['from_s']:.0f} to {row['to_s']:.0f} s" for row in spans)
        made = table(
            "measure", "value", "trend a minute [95%]" if first else "change [95%]", right=(1,)
        )
        changes = {
            row["measure"]: row for row in effect.rows("changes") if row["condition"] == name
        }
        for key, measure in list(condition.measures.items())[1:]:
            if measure.value is not None:
                row = (trends if first else changes).get(key)
                style = "bold" if row and is_clear(row) and not first else ""
                said = _signed(row, "per_min" if first else "difference") if row else "-"
                made.add_row(heading_of(key), wording.figure(measure.value), said, style=style)
            elif key in trends:  # the baseline has it, so its loss is itself a change
                made.add_row(heading_of(key), "-", text(measure.missing), style="dim")
        parts += ["", text(f"{name} ({when}, {condition.n_spikes.value} spikes)", "bold"), made]
    if dropped := tally(effect.tables["dropped"]["reason"]):
        parts.append(text(f"Dropped: {dropped}.", "dim"))
    return Group(*parts, "", *_course(effect), *(notice("warning", w) for w in effect.warnings))


def _signed(row: Row, key: str) -> str:
    ends = (row["low"], row["high"]) if np.isfinite(row["low"]) else None
    return f"{wording.figure(row[key], sign='+')} {wording.interval(Measure(0, '', ends))}".strip()


def _course(effect: Result) -> list[RenderableType]:
    """Plot the first measure through time, with a line where the first change of condition is."""
    course = effect.tables["time_course"]
    name = str(course["measure"][0])
    own = np.flatnonzero(course["measure"] == name)
    own = own[course["time_s"][own].argsort()]
    change = next(row for row in effect.rows("spans") if row["name"] == effect.first_change)
    time_s = course["time_s"][own] - change["from_s"]
    even_s = np.linspace(time_s[0], time_s[-1], 400)
    words, _, unit = heading_of(name).removesuffix(")").partition(" (")
    values = np.interp(even_s, time_s, course["value"][own])
    trace = Trace(values, unit, even_s[0], even_s[1] - even_s[0], "s")
    plot = Plot([Panel("", trace, 6)], (even_s[0], even_s[-1]), change["name"][:20])
    return [text(f"Time course of the {words}", "dim"), plot]
