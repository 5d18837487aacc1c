"""Any results in the terminal, by their plugins' views or else by the plain one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.segment import Segments

from aisid.data.result import Array, Result
from aisid.data.units import heading_of
from aisid.plugin_host import installed
from aisid.report import wording
from aisid.report.cell_views import headline
from aisid.report.console import notice, table, text
from aisid.report.terminal_plot import Panel, Plot

_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_MEASURES = 30, 7, 6  # what fits a screen
_NUMBER_WIDTH = 8
_MOST_IN_FULL = 3  # cells


def print_results(console: Console, results: Sequence[Result], *, each_site: bool = True) -> None:
    """Print results. Without `each_site`, a cell shows only the site that its answer rests on."""

    def rendered(view: RenderableType) -> Segments:
        return Segments(console.render(view))

    cells, effects = wording.by_cell(results), {r.inputs for r in results if r.kind == "effect"}
    results = [r for r in results if not (r.kind == "condition" and r.inputs in effects)]
    kinds = {result.kind for result in results}
    alike = len(kinds) == 1 and not kinds & {"site", "cell"} and results[0].measures
    files = {result.inputs[:1] for result in results}
    if alike and len(results) > _MOST_IN_FULL and len(results) in (len(cells), len(files)):
        return console.print(overview(results, console.width))
    for related in cells.values():
        shown = related if each_site else _deciding(related)
        for result in (r for r in shown if r in results):
            view = installed().first("aisid_view", rendered, result=result, related=related)
            console.print(view or plain_view(result))
            console.print()
    if console.is_terminal and len(results) > 2:  # the answers have scrolled away by now
        for cell in (result for result in results if result.kind == "cell"):
            console.print(headline(cell, wording.sites_of(cell, results)))
    return None


def _deciding(related: Sequence[Result]) -> list[Result]:
    spared = set()
    for cell in (result for result in related if result.kind == "cell"):
        sites = wording.sites_of(cell, related)
        spared |= set(sites) - {wording.deciding(cell, sites)}
    return [result for result in related if result not in spared]


def overview(results: Sequence[Result], width: int) -> RenderableType:
    """Tabulate many results of one kind: a row for each cell or file, with its first measures."""
    by_cell = len({result.cell for result in results}) == len(results)
    shown = dict(list(max((r.measures for r in results), key=len).items())[:_SHOWN_MEASURES])
    units = {name: f" ({m.unit})" if m.unit else "" for name, m in shown.items()}
    headings = [wording.title(name, m.unit) + units[name] for name, m in shown.items()]
    names = [r.cell if by_cell else r.label for r in results]
    names = [
        f"{n}, {r.first_change}" if r.kind == "effect" else n
        for n, r in zip(names, results, strict=True)
    ]
    needed = np.cumsum([max(_NUMBER_WIDTH, *map(len, heading.split())) + 2 for heading in headings])
    fitting = max(1, int(np.sum(needed <= width - max(map(len, names)))))
    shown, headings = dict(list(shown.items())[:fitting]), headings[:fitting]
    made = table("cell" if by_cell else "file", *headings, right=tuple(range(1, len(shown) + 1)))
    made.columns[0].no_wrap = True
    for first, r in zip(names, results, strict=True):
        values = (r.measures[name].value if name in r.measures else None for name in shown)
        made.add_row(text(first), *map(wording.figure, values))
    notes = [notice("warning", f"{r.label}: {warning}") for r in results for warning in r.warnings]
    flag = "--cell" if by_cell else "--label"
    more = f"aisid show {flag} NAME gives one in full, and aisid export every measure."
    return Group(made, "", *notes, text(more, "dim"))


def plain_view(result: Result) -> RenderableType:
    heading = ", ".join(filter(None, (wording.title(result.kind), result.cell)))
    parts: list[RenderableType] = [text(result.label, "bold") + text(f" ({heading})", "not bold")]
    parts += [text(f"{wording.title(k)}: {v}") for k, v in result.findings.items() if v is not None]
    if result.measures:
        measures = table("measure", "value [95% interval]")
        for name, measure in result.measures.items():
            style = "dim" if measure.value is None else ""
            measures.add_row(
                text(wording.title(name, measure.unit)), text(wording.quantity(measure), style)
            )
        parts += ["", measures]
    for name, columns in result.tables.items():
        rows = len(next(iter(columns.values()), ()))
        if name[0] != "_" and 0 < rows <= _SHOWN_ROWS and len(columns) <= _SHOWN_COLUMNS:
            parts += ["", text(name, "bold"), table_view(columns)]
    for name, trace in list(result.traces.items())[:1]:
        if trace.values.ndim == 1 and len(trace.values) > 1:
            parts += ["", Plot([Panel(name, trace, 6)], (trace.start, trace.axis[-1]))]
    if settings := [
        f"{k}: {v:g}" if isinstance(v, float) else f"{k}: {v}"
        for k, v in result.settings.items()
        if isinstance(v, str | int | float) and v is not False and k != "across_cells"
    ]:
        parts.append(text(". ".join(settings) + ".", "dim"))
    return Group(*parts, *(notice("warning", warning) for warning in result.warnings))


def table_view(columns: Mapping[str, Array]) -> RenderableType:
    made = table(*map(heading_of, columns))
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        made.add_row(*(text(wording.figure(v, 4) if isinstance(v, float) else v) for v in row))
    return made


def listing(stored: Sequence[tuple[Result, bool]]) -> RenderableType:
    """A line for each result, given with whether it is the latest."""
    made = table("cell", "kind", "label", "finding", "tags")
    order = {name: i for i, name in enumerate(wording.by_cell(result for result, _ in stored))}
    for result, latest in sorted(stored, key=lambda s: (order[s[0].cell], s[0].kind != "cell")):
        name, finding = next(iter(result.findings.items()), ("", None))
        if result.kind == "cell":
            finding = f"AIS at {finding}" if finding else "no AIS"
        elif result.kind == "site":
            finding = wording.verdict(result)
        else:
            finding = f"{wording.title(name)}: {finding}" if finding else ""
        tags = [f"{key}={value}" for key, value in result.tags.items()]
        tags += [] if latest else ["(superseded)"]
        cells = (result.cell, result.kind, result.label, finding, " ".join(tags))
        made.add_row(*map(text, cells), style="" if latest else "dim")
    return Group(made, "", text("Add --cell or --label to see results in full.", "dim"))
