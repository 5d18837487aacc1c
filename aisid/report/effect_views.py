"""An effect in the terminal: what has changed, then each measure, then the time course."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table

from aisid.analysis.average.averaging import tally
from aisid.data.findings import Kind
from aisid.data.result import Measure, Result, Trace
from aisid.data.units import heading_of
from aisid.errors import listed
from aisid.report import wording
from aisid.report.console import notice, table, text
from aisid.report.terminal_plot import Panel, Plot

Row = dict[str, Any]


def conditions_of(effect: Result, related: Iterable[Result]) -> dict[str, Result]:
    """The results of an effect's conditions, by name and with the baseline first."""
    by_label = {
        condition.label: condition
        for condition in wording.of_kind(Kind.CONDITION, related)
        if condition.inputs == effect.inputs
    }
    labels = {name: f"{effect.label}: {name}" for name in effect.tables["spans"]["name"].tolist()}
    return {name: by_label[label] for name, label in labels.items() if label in by_label}


def spans_of(effect: Result, condition: str) -> list[Row]:
    """The stretches of time that a condition lasted."""
    return [span for span in effect.rows("spans") if span["name"] == condition]


def points_of(effect: Result, table_name: str, measure: str) -> list[Row]:
    """The rows of one measure in the table `time_course` or `wash_in`."""
    return [point for point in rows_if_any(effect, table_name) if point["measure"] == measure]


def rows_if_any(effect: Result, table_name: str) -> list[Row]:
    """The rows of a table that only some effects have, such as those of the wash-in."""
    if table_name not in effect.tables:
        return []
    return effect.rows(table_name)


def _changes_under(effect: Result, condition: str) -> list[Row]:
    return [change for change in effect.rows("changes") if change["condition"] == condition]


def _clearly_changed(changes: Sequence[Row]) -> list[str]:
    """The measures whose change has an interval that leaves out zero."""
    return [change["measure"] for change in changes if change["low"] > 0 or change["high"] < 0]


def _answer(condition: str, changes: Sequence[Row]) -> str:
    """Say which measures a condition has changed by more than drift could."""
    if not any(np.isfinite(change["low"]) for change in changes):
        return f"{condition} has too few spikes to judge"
    headings = [heading_of(measure) for measure in _clearly_changed(changes)]
    if not headings:
        return f"{condition} changes nothing beyond noise and drift"
    without_units = [heading.partition(" (")[0] for heading in headings]
    return f"{condition} changes {listed(without_units, 7)}"


def effect_view(effect: Result, related: Sequence[Result]) -> RenderableType:
    parts = _headline(effect)
    for name, condition in conditions_of(effect, related).items():
        spans = spans_of(effect, name)
        when = ", ".join(f"{span['from_s']:.0f} to {span['to_s']:.0f} s" for span in spans)
        heading = text(f"{name} ({when}, {condition.n_spikes.value} spikes)", "bold")
        parts += ["", heading, _measures_table(effect, name, condition)]
    if dropped := tally(effect.tables["dropped"]["reason"]):
        parts.append(text(f"Dropped: {dropped}.", "dim"))
    warnings = [notice("warning", warning) for warning in effect.warnings]
    return Group(*parts, "", *_course(effect), *warnings)


def _headline(effect: Result) -> list[RenderableType]:
    names = filter(None, (effect.cell, effect.label, wording.place(effect.place)))
    heading = ", ".join(dict.fromkeys(names))
    lines: list[RenderableType] = [text(f"{heading}: compared with {effect.baseline},", "bold")]
    for condition in dict.fromkeys(change["condition"] for change in effect.rows("changes")):
        lines.append(text(f"  {_answer(condition, _changes_under(effect, condition))}", "bold"))
    return lines


def _measures_table(effect: Result, name: str, condition: Result) -> Table:
    """Tabulate a condition's measures with their changes, or the baseline's with their trends."""
    trends = {trend["measure"]: trend for trend in effect.rows("baseline_trends")}
    if name == effect.baseline:
        last_heading = "trend per minute [95%]"
        comparisons = {key: _signed(trend, "per_min") for key, trend in trends.items()}
        changed = []
    else:
        last_heading = "change [95%]"
        changes = _changes_under(effect, name)
        comparisons = {change["measure"]: _signed(change, "difference") for change in changes}
        changed = _clearly_changed(changes)
    listing = table("measure", "value", last_heading, right=(1,))
    # The first measure is the number of spikes, which stands above the table.
    for key, measure in list(condition.measures.items())[1:]:
        if measure.value is not None:
            style = "bold" if key in changed else ""
            value = wording.figure(measure.value)
            listing.add_row(heading_of(key), value, comparisons.get(key, "-"), style=style)
        elif key in trends:  # the baseline has it, so its loss is itself a change
            listing.add_row(heading_of(key), "-", text(measure.missing), style="dim")
    return listing


def _signed(row: Row, column: str) -> str:
    """Write a change or a trend with its sign, and with its interval if it has one."""
    value = wording.figure(row[column], sign="+")
    if not np.isfinite(row["low"]):
        return value
    ends = Measure(0, interval=(row["low"], row["high"]))
    return f"{value} {wording.interval(ends)}"


def _course(effect: Result) -> list[RenderableType]:
    """Plot the first measure through time, with a line where the first change of condition is."""
    name = str(effect.tables["time_course"]["measure"][0])
    points = [*points_of(effect, "time_course", name), *points_of(effect, "wash_in", name)]
    points.sort(key=lambda point: point["time_s"])
    spans = [*rows_if_any(effect, "wash_in_spans"), *effect.rows("spans")]
    change = next(span for span in spans if span["name"] == effect.first_change)
    time_s = np.array([point["time_s"] for point in points]) - change["from_s"]
    even_s = np.linspace(time_s[0], time_s[-1], 400)
    words, _, unit = heading_of(name).removesuffix(")").partition(" (")
    values = np.interp(even_s, time_s, [point["value"] for point in points])
    trace = Trace(values, unit, start=even_s[0], step=even_s[1] - even_s[0], axis_unit="s")
    plot = Plot([Panel("", trace, rows=6)], span=(even_s[0], even_s[-1]), zero=change["name"][:20])
    return [text(f"Time course of the {words}", "dim"), plot]
