"""The contents of the live view's panels, for the row that is chosen."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from rich.console import Group, RenderableType
from rich.text import Text

from aisid.data.checks.assumption import Consequence
from aisid.data.checks.check import ASSUMPTIONS, failed
from aisid.data.findings import OnAis, Verdict
from aisid.data.result import Result
from aisid.data.word import Word
from aisid.report import cell_views, wording
from aisid.report.console import notice, text
from aisid.setup.grouping import PlannedSite
from aisid.setup.sheet import is_bath
from aisid.watch.drug_panel import with_course
from aisid.watch.overview import Row
from aisid.watch.staying import stay_or_move

# The table has these columns of the sheet, each with its heading, then the measured ones.
FIELDS = {"site": "site", "neurite": "neurite", "distance_um": "µm", "condition": "condition"}
MEASURED = ("verdict", "spikes", "event")

_WIDEST = 14  # a field is cut to this many characters, so that the verdict stays in view
_ROOMY_HEIGHT = 22  # a panel of this many lines has room for a site's details beneath its trace
_TALLEST_TRACE = 14  # in lines
_GRAVEST_FIRST = (
    Consequence.UNSURE,
    Consequence.NOT_NAMED,
    Consequence.NOT_RULED_OUT,
    Consequence.NOT_TYPED,
    Consequence.WITHHELD,
    Consequence.WARNING,
    Consequence.CORRECTED,
)


class Colour(Word):
    """The banner's colours. Each is a class in the CSS of `WatchApp`."""

    GREEN = "green"
    RED = "red"
    BLUE = "blue"
    AMBER = "amber"
    GREY = "grey"


class Banner(NamedTuple):
    word: str
    colour: Colour


_BLANK = Banner("", Colour.GREY)
_BY_VERDICT: dict[str, Banner] = {
    Verdict.AXON: Banner("AXON", Colour.BLUE),
    Verdict.NO_SIGNAL: Banner("NO SIGNAL", Colour.GREY),
}
_BY_ON_AIS: dict[str, Banner] = {
    OnAis.YES: Banner("AIS", Colour.GREEN),
    OnAis.NO: Banner("NOT AIS", Colour.RED),
    OnAis.UNSURE: Banner("UNSURE", Colour.AMBER),
}


def banner(row: Row) -> Banner:
    """The verdict in a word and a colour. A cell's own row tells whether its AIS is found."""
    if row.site:
        return _BY_VERDICT.get(row.site.verdict) or _BY_ON_AIS[row.site.on_ais]
    if row.planned is None and row.results and row.results[0].ais_site:
        return _BY_ON_AIS[OnAis.YES]
    return _BLANK


def heading(row: Row) -> Text:
    """What stands beside the banner's word: the site's label, its place and its evidence."""
    if row.planned is None:
        if row.results:
            return text(row.chosen.cell, "bold")
        return text(f"{row.chosen.cell}\nWaiting for a recording.", "bold")
    if row.site is None:
        return text(f"{row.planned.label} is {_why_unjudged(row.planned)}")
    label = row.planned.label
    if row.growing:
        label += " so far"
    lines = [label, wording.place(row.site.place)]
    if row.site.evidence:
        lines.append(row.site.evidence)
    elif (onset := wording.onset(row.site)) != "-":
        lines.append(f"onset {onset} µs")
    return Text("\n").join(text(line) for line in lines if line)


def _why_unjudged(planned: PlannedSite) -> str:
    if is_bath(planned.said):
        return "the bath"
    return "excluded" if planned.excluded else "unusable"


def failed_check(row: Row, width: int) -> Text:
    """The gravest check that the site or its cell has failed. Its remedy is never cut short."""
    results = [result for result in (row.site, *row.results[:1]) if result]
    checks = {
        check.name: check for result in results for check in failed(result.checks, *_GRAVEST_FIRST)
    }
    if not checks or (row.planned and not row.site):
        return Text()
    gravest = min(checks, key=lambda name: _GRAVEST_FIRST.index(ASSUMPTIONS[name].consequence))
    remedy = ASSUMPTIONS[gravest].remedy
    title = "Check failed: "
    if len(checks) > 1:
        title = f"{len(checks)} checks failed (press ?): "
    seen = text(title, "bold yellow") + text(checks[gravest].warning.removesuffix(remedy).strip())
    seen.truncate(width, overflow="ellipsis")
    return Text("\n").join([seen, text(remedy, "bold")])


def answer(row: Row, *, is_newest: bool) -> Text:
    """The cell's answer. Only the site that the pipette is at gets advice to stay or to move."""
    if not row.results:
        return Text()
    cell, *sites = row.results
    next_step = cell.advice
    if row.site and is_newest:
        next_step = stay_or_move(row.site, cell, recording=row.growing)
    headline = cell_views.headline(cell, sites, separator=" ")  # the table needs the lines
    return Text("\n").join([headline, notice("next", next_step)])


def trace(row: Row, height: int) -> RenderableType:
    """The chosen site's course under a drug if it has one, and else its average."""
    return with_course(row.course, row.site, height, partial(_average, row))


def _average(row: Row, height: int) -> RenderableType:
    """A site's trace and first warnings, in `height` lines. A cell shows its deciding site."""
    if not row.results or (row.planned and not row.site):
        return ""
    cell, *sites = row.results
    site = row.site or wording.deciding(cell, sites) or sites[0]
    warnings = (*site.warnings, *cell.warnings)
    is_roomy = height >= _ROOMY_HEIGHT
    if is_roomy:
        notes = [notice("warning", warning) for warning in warnings[:3]]
        text_height = 8 + 2 * len(notes)  # A warning may wrap to a second line.
    else:
        notes = [_on_one_line(notice("warning", warning)) for warning in warnings[:1]]
        text_height = 2 + len(notes)
    spare = height - text_height
    trace_height = min(_TALLEST_TRACE, max(2, min(spare - 2, 2 * spare // 3)))
    return Group(cell_views.site_view(site, trace_height, brief=not is_roomy), *notes)


def _on_one_line(note: Text) -> Text:
    note.no_wrap = True
    note.overflow = "ellipsis"
    return note


def table_row(row: Row, tags: list[str]) -> list[Text]:
    """One text for each of `FIELDS`, `MEASURED` and the `tags`, in that order."""
    if row.planned is None:
        n_columns = len(FIELDS) + len(MEASURED) + len(tags)
        return [
            text(_end_of(row.chosen.cell, _WIDEST), "bold underline"),
            *(Text() for _ in range(n_columns - 1)),
        ]
    style = "dim strike" if row.planned.excluded else ""
    fields = [_field(row, column, style) for column in FIELDS]
    tag_fields = [_field(row, column, style) for column in tags]
    return [*fields, *_measured(row.planned, row.site), *tag_fields]


def _field(row: Row, column: str, style: str) -> Text:
    if column == "site":  # A site is indented beneath its cell.
        indent = " ↳" if row.planned and row.planned.has_stayed else " "
        return text(indent + _end_of(row.field(column), _WIDEST - len(indent)), style)
    return _cut(row.field(column), style)


def _end_of(name: str, width: int) -> str:
    """Shorten a name from the left, since Clampex's differ only in their last digits."""
    if len(name) <= width:
        return name
    return f"…{name[1 - width :]}"


def _measured(planned: PlannedSite, site: Result | None) -> list[Text]:
    if site is None:
        return [text(_why_unjudged(planned), "dim"), Text(), Text()]
    style = cell_views.STYLES.get(wording.tone(site), "")
    return [text(wording.verdict(site), style), text(site.n_spikes.value), text(wording.size(site))]


def details(row: Row) -> list[Text]:
    """Why the verdict is what it is, and every warning of the site and its cell in full."""
    lines = []
    if row.site:
        lines.append(text(f"{row.site.label}: {row.site.reason}"))
        lines += [notice("warning", warning) for warning in row.site.warnings]
    if row.results:
        lines += [notice("warning", warning) for warning in row.results[0].warnings]
    return lines


def _cut(value: str, style: str) -> Text:
    shown = text(value, style)
    shown.truncate(_WIDEST, overflow="ellipsis")
    return shown
