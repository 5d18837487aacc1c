"""The contents of the live view's panels, for the row that is chosen."""

from __future__ import annotations

from rich.console import Group, RenderableType
from rich.text import Text

from aisid.report import cell_views, wording
from aisid.report.console import notice, text
from aisid.watch.overview import Row, advice

FIELDS = {"site": "site", "neurite": "neurite", "distance_um": "µm", "condition": "condition"}
MEASURED = ("verdict", "spikes", "event")
_WIDEST = 14  # of a field, so that the verdict stays in view


def verdict(row: Row) -> tuple[str, str]:
    """The word for the banner, and its colour. A cell's own row tells whether its AIS is found."""
    if row.planned is None:
        return ("AIS", "green") if row.results and row.results[0].ais_site else ("", "grey")
    if row.site is None:
        return "", "grey"
    named = {"axon": ("AXON", "blue"), "no_signal": ("NO SIGNAL", "grey")}
    on_ais = {"yes": ("AIS", "green"), "no": ("NOT AIS", "red"), "unsure": ("UNSURE", "amber")}
    return named.get(row.site.verdict) or on_ais[row.site.on_ais]


def heading(row: Row) -> Text:
    if row.planned is None:
        return text(row.chosen.cell + ("" if row.results else "\nWaiting for a recording."), "bold")
    if row.site is None:
        return text(f"{row.planned.label} is {'excluded' if row.planned.excluded else 'unusable'}")
    lines = [row.planned.label + " so far" * row.growing, wording.place(row.site.place)]
    if row.site.evidence:
        lines.append(row.site.evidence)
    elif (onset := wording.onset(row.site)) != "-":
        lines.append(f"onset {onset} µs")
    return Text("\n").join(map(text, filter(None, lines)))


def answer(row: Row, newest: bool) -> Text:
    """The cell's answer. Only the site that the pipette is at gets advice to stay or to move."""
    if not row.results:
        return Text()
    cell, *sites = row.results
    then = advice(row.site, cell, row.growing) if row.site and newest else cell.advice
    return Text("\n").join([cell_views.headline(cell, sites), notice("next", then)])


def trace(row: Row, height: int) -> RenderableType:
    if not row.results or (row.planned and not row.site):
        return ""
    cell, *sites = row.results
    site = row.site or wording.deciding(cell, sites) or sites[0]
    roomy, warnings = height >= 22, (*site.warnings, *cell.warnings)
    notes = [notice("warning", warning) for warning in warnings[: 3 if roomy else 1]]
    for note in () if roomy else notes:
        note.no_wrap, note.overflow = True, "ellipsis"
    spare = height - 2 - (6 + 2 * len(notes) if roomy else len(notes))
    rows = min(14, max(2, min(spare - 2, 2 * spare // 3)))
    return Group(cell_views.site_view(site, rows, brief=not roomy), *notes)


def table_row(row: Row, tags: list[str]) -> list[Text]:
    if row.planned is None:
        return [
            _cut(row.chosen.cell, "bold underline"),
            *[Text()] * (len(FIELDS) + len(MEASURED) + len(tags) - 1),
        ]
    measured = [text("excluded" if row.planned.excluded else "unusable", "dim"), Text(), Text()]
    if site := row.site:
        tone = cell_views.STYLES.get(wording.tone(site), "")
        measured = [
            text(wording.verdict(site), tone),
            text(site.n_spikes.value),
            text(wording.size(site)),
        ]
    style = "dim strike" if row.planned.excluded else ""
    fields = [_cut(" " * (name == "site") + row.field(name), style) for name in (*FIELDS, *tags)]
    return [*fields[: len(FIELDS)], *measured, *fields[len(FIELDS) :]]


def details(row: Row) -> list[Text]:
    """Why the verdict is what it is, and every warning in full."""
    own = [result for result in (row.site, *row.results[:1]) if result]
    reasons = [text(f"{row.site.label}: {row.site.reason}")] if row.site else []
    return reasons + [notice("warning", warning) for result in own for warning in result.warnings]


def _cut(value: str, style: str) -> Text:
    shown = text(value, style)
    shown.truncate(_WIDEST, overflow="ellipsis")
    return shown
