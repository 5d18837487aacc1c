"""Any results in the terminal, by their plugins' views or else by the plain one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.segment import Segments
from rich.table import Table

from aisid.data.belonging import NAMED
from aisid.data.findings import OUT_OF_DATE, Kind
from aisid.data.result import Array, Measure, Result
from aisid.data.units import heading_of
from aisid.plugin_host import installed
from aisid.report import wording
from aisid.report.cell_views import headline
from aisid.report.console import notice, table, text
from aisid.report.terminal_plot import Panel, Plot

_SHOWN_ROWS = 30  # a longer table does not fit a screen, and is left out
_SHOWN_COLUMNS = 7  # nor does a wider one
_SHOWN_MEASURES = 6  # as many as fit beside each other in an overview
_NUMBER_WIDTH = 8  # characters
_MOST_IN_FULL = 3  # cells or files; more get an overview


def print_results(console: Console, results: Sequence[Result], *, each_site: bool = True) -> None:
    """Print results. Without `each_site`, a cell shows only the site that its answer rests on."""
    cells = wording.by_cell(results)
    results = _without_parts_of_effects(results)
    if _suit_an_overview(results, n_cells=len(cells)):
        console.print(overview(results, console.width))
        return
    for related in cells.values():
        shown = related if each_site else _without_other_sites(related)
        for result in shown:
            if result in results:
                _print_in_full(console, result, related)
    if console.is_terminal and len(results) > 2:  # the answers have scrolled away by now
        for cell in wording.of_kind(Kind.CELL, results):
            console.print(headline(cell, wording.sites_of(cell, results)))


def _print_in_full(console: Console, result: Result, related: Sequence[Result]) -> None:
    def rendered(view: RenderableType) -> Segments:
        return Segments(console.render(view))

    view = installed().first("aisid_view", rendered, result=result, related=related)
    console.print(view or plain_view(result))
    console.print()


def _without_parts_of_effects(results: Sequence[Result]) -> list[Result]:
    """Leave out the conditions whose effect is among the results, as its view shows them."""
    effect_inputs = {effect.inputs for effect in wording.of_kind(Kind.EFFECT, results)}
    conditions = wording.of_kind(Kind.CONDITION, results)
    parts = {condition for condition in conditions if condition.inputs in effect_inputs}
    return [result for result in results if result not in parts]


def _without_other_sites(related: Sequence[Result]) -> list[Result]:
    """Of each cell's sites, keep only the one that its answer rests on."""
    others = set()
    for cell in wording.of_kind(Kind.CELL, related):
        sites = wording.sites_of(cell, related)
        others |= set(sites) - {wording.deciding(cell, sites)}
    return [result for result in related if result not in others]


def _suit_an_overview(results: Sequence[Result], *, n_cells: int) -> bool:
    """Whether these are many results of one kind, and one for each cell or for each file."""
    kinds = {result.kind for result in results}
    if len(results) <= _MOST_IN_FULL or len(kinds) > 1:
        return False
    if results[0].kind in (Kind.SITE, Kind.CELL) or not results[0].measures:
        return False
    n_files = len({result.inputs[:1] for result in results})
    return len(results) in (n_cells, n_files)


def overview(results: Sequence[Result], width: int) -> RenderableType:
    """Tabulate many results of one kind: a row for each cell or file, with its first measures."""
    n_cells = len({result.cell for result in results})
    by_cell = n_cells == len(results)
    labels = {result: _label(result, with_cell=n_cells > 1) for result in results}
    names = [_row_name(result, labels[result], by_cell=by_cell) for result in results]
    headings = _fitting_headings(results, width - max(map(len, names)))
    if by_cell:
        first_heading = "cell"
        flag = "--cell"
    else:
        first_heading = "file"
        flag = "--label"
        if labels[results[0]] != results[0].label:
            first_heading = "cell, label"
    rows = table(first_heading, *headings.values(), right=tuple(range(1, len(headings) + 1)))
    rows.columns[0].no_wrap = True
    warnings = []
    for name, result in zip(names, results, strict=True):
        rows.add_row(text(name), *(_in_overview(result, key) for key in headings))
        warnings += [notice("warning", f"{labels[result]}: {words}") for words in result.warnings]
    more = f"To see one in full, run aisid show {flag} NAME. For every measure, run aisid export."
    if any(_may_be_no_change(result, key) for result in results for key in headings):
        more = f"A * marks a change whose 95% interval includes zero. {more}"
    return Group(rows, "", *warnings, text(more, "dim"))


def _in_overview(result: Result, key: str) -> str:
    if key not in result.measures:
        return wording.figure(None)
    figure = wording.figure(result.measures[key].value)
    return f"*{figure}" if _may_be_no_change(result, key) else figure


def _may_be_no_change(result: Result, key: str) -> bool:
    if result.kind != Kind.EFFECT or key not in result.measures:
        return False
    low, high = result.measures[key].interval or (None, None)
    return low is not None and high is not None and low <= 0 <= high


def _row_name(result: Result, label: str, *, by_cell: bool) -> str:
    name = result.cell if by_cell else label
    if result.kind == Kind.EFFECT:
        return f"{name}, {result.first_change}"
    return name


def _label(result: Result, *, with_cell: bool) -> str:
    """A part of a file, such as a path on an image, is not known by its label alone."""
    is_a_part = any(source.part for source in result.inputs)
    if with_cell and is_a_part and result.cell not in result.label:
        return f"{result.cell}, {result.label}"
    return result.label


def _fitting_headings(results: Sequence[Result], width: int) -> dict[str, str]:
    """The headings of the first measures, by their keys: as many as fit, and at least one."""
    fullest = max((result.measures for result in results), key=len)
    headings = {key: _heading(key, fullest[key]) for key in list(fullest)[:_SHOWN_MEASURES]}
    # A heading wraps, so its longest word sets the width of its column.
    widths = [max(_NUMBER_WIDTH, *map(len, heading.split())) + 2 for heading in headings.values()]
    n_fitting = max(1, int(np.sum(np.cumsum(widths) <= width)))
    return dict(list(headings.items())[:n_fitting])


def _heading(key: str, measure: Measure) -> str:
    words = wording.title(key, measure.unit)
    if measure.unit:
        return f"{words} ({measure.unit})"
    return words


def plain_view(result: Result) -> RenderableType:
    """Show a result for which no plugin has a view."""
    heading = ", ".join(filter(None, (wording.title(result.kind), result.cell)))
    parts: list[RenderableType] = [text(result.label, "bold") + text(f" ({heading})", "not bold")]
    for name, finding in result.findings.items():
        if finding is not None:
            parts.append(text(f"{wording.title(name)}: {finding}"))
    if result.measures:
        parts += ["", _measures_table(result.measures)]
    for name, columns in result.tables.items():
        if not name.startswith("_") and _fits_a_screen(columns):
            parts += ["", text(name, "bold"), table_view(columns)]
    if plot := _plot_of_first_trace(result):
        parts += ["", plot]
    if settings := _simple_settings(result):
        parts.append(text(". ".join(settings) + ".", "dim"))
    return Group(*parts, *(notice("warning", warning) for warning in result.warnings))


def _measures_table(measures: Mapping[str, Measure]) -> Table:
    rows = table("measure", "value [95% interval]")
    for name, measure in measures.items():
        style = "dim" if measure.value is None else ""
        quantity = text(wording.quantity(measure), style)
        rows.add_row(text(wording.title(name, measure.unit)), quantity)
    return rows


def _fits_a_screen(columns: Mapping[str, Array]) -> bool:
    n_rows = len(next(iter(columns.values()), ()))
    return 0 < n_rows <= _SHOWN_ROWS and len(columns) <= _SHOWN_COLUMNS


def _plot_of_first_trace(result: Result) -> Plot | None:
    if not result.traces:
        return None
    name, trace = next(iter(result.traces.items()))
    if trace.values.ndim != 1 or len(trace.values) < 2:
        return None
    return Plot([Panel(name, trace, rows=6)], span=(trace.start, trace.axis[-1]))


def _simple_settings(result: Result) -> list[str]:
    """Write out the settings that are one word or one number, except those that are off."""
    settings = []
    for name, value in result.settings.items():
        if value is False or name in ("across_cells", NAMED):
            continue
        if isinstance(value, float):
            settings.append(f"{name}: {value:g}")
        elif isinstance(value, str | int):
            settings.append(f"{name}: {value}")
    return settings


def table_view(columns: Mapping[str, Array]) -> RenderableType:
    rows = table(*map(heading_of, columns))
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        rows.add_row(*map(_entry, row))
    return rows


def _entry(value: object) -> RenderableType:
    if isinstance(value, float):
        return text(wording.figure(value, 4))
    return text(value)


def listing(stored: Sequence[tuple[Result, bool]]) -> RenderableType:
    """A line for each result, given with whether it is the latest."""
    lines = table("cell", "kind", "label", "finding", "tags")
    cells = wording.by_cell(result for result, _ in stored)
    cell_order = {name: i for i, name in enumerate(cells)}

    def position(entry: tuple[Result, bool]) -> tuple[int, bool]:
        result, _ = entry
        return cell_order[result.cell], result.kind != Kind.CELL

    for result, is_latest in sorted(stored, key=position):
        tags = [f"{key}={value}" for key, value in result.tags.items()]
        style = ""
        if not is_latest:
            tags.append("(superseded)")
            style = "dim"
        row = (result.cell, result.kind, result.label, _first_finding(result), " ".join(tags))
        lines.add_row(*map(text, row), style=style)
    return Group(lines, "", text("Add --cell or --label to see results in full.", "dim"))


def _first_finding(result: Result) -> str:
    if OUT_OF_DATE in result.findings:
        return "out of date"
    if result.kind == Kind.SITE:
        return wording.verdict(result)
    name, finding = next(iter(result.findings.items()), ("", None))
    if result.kind == Kind.CELL:
        return f"AIS at {finding}" if finding else "no AIS"
    if not finding:
        return ""
    return f"{wording.title(name)}: {finding}"
