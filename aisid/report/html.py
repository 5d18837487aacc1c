"""An archive as one self-contained page."""

from __future__ import annotations

import base64
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import jinja2
import numpy as np

from aisid.analysis.verdict.advice import MANY_SITES
from aisid.data.findings import Kind
from aisid.data.result import Result
from aisid.data.rows import is_statistic
from aisid.errors import listed
from aisid.plugin_host import installed
from aisid.report import site_names, sketches, wording
from aisid.report.methods import vm_methods
from aisid.report.page_figures import drawn

MOST_IN_FULL = 200  # results, whose figures take about half a minute to draw
ROWS_IN_BRIEF = 20  # a row for each of a season's spikes makes a page that a browser cannot hold


class _Table(NamedTuple):
    name: str
    headings: list[str]
    rows: list[tuple[Any, ...]]  # those that are shown
    n_rows: int


def is_large(results: Sequence[Result]) -> bool:
    """Whether the figures would take too long. An array's figure shows only a few of its sites."""
    n_sites = Counter(site.cell for site in wording.of_kind(Kind.SITE, results))
    n_not_drawn = sum(max(0, n - MANY_SITES) for n in n_sites.values())
    n_statistics = sum(map(is_statistic, results))
    return len(results) - n_statistics - n_not_drawn > MOST_IN_FULL


def page(
    title: str,
    results: Sequence[Result],
    excluded: Sequence[Result],
    *,
    brief: bool = False,
    own_scales: bool = False,
    jobs: int = 1,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> str:
    """Make the page. A `brief` one has sketches and short tables, for all but its statistics."""
    by_name = sorted(results, key=lambda result: (is_statistic(result), _cell_order(result)))
    cells = wording.by_cell(by_name)
    in_full = [result for result in results if not brief or is_statistic(result)]
    pictures = {}
    n_steps = len(in_full) + len(results)  # drawing, and then writing
    for done, (result, svg) in enumerate(drawn(in_full, cells, jobs, own_scales=own_scales), 1):
        pictures[result] = _data_url(svg)
        on_progress(done, n_steps)
    steps = iter(range(len(in_full) + 1, n_steps + 1))

    def tables(result: Result) -> list[_Table]:
        """The template calls this once for each result but a cell, which moves the bar on."""
        on_progress(next(steps, n_steps), n_steps)
        return _tables(result, most_rows=None if result in pictures else ROWS_IN_BRIEF)

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        title=title,
        cells=cells,
        excluded=sorted(excluded, key=_cell_order),
        methods=_methods(by_name),
        brief=brief,
        rows_in_brief=ROWS_IN_BRIEF,
        pictures=pictures,
        tables=tables,
        sketches=sketches,
        outdated={result for result in results if result.findings.get("out_of_date")},
        own_scales=own_scales,
        say=wording,
        site_names=site_names,
        listed=listed,
        file_name=lambda source: PureWindowsPath(source.path).name,  # it takes either slash
    )


def _cell_order(result: Result) -> list[tuple[str, int]]:
    return site_names.as_people_sort(result.cell)


def _methods(results: Sequence[Result]) -> dict[str, list[str]]:
    """Each paragraph, with the names of the cells for which it holds."""
    methods = defaultdict(list)
    for result in results:
        if paragraph := installed().first("aisid_methods", str, result=result):
            methods[f"{paragraph} {vm_methods(result)}".strip()].append(result.cell or result.label)
    return methods


def _data_url(svg: bytes) -> str:
    """Embedded as an image, an SVG can run no script and shares no ids with its neighbours."""
    if not svg:
        return ""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _tables(result: Result, most_rows: int | None) -> list[_Table]:
    tables = []
    for name, columns in result.tables.items():
        n_rows = max(map(len, columns.values()), default=0)
        if n_rows and not name.startswith("_"):
            shown = [np.asarray(column)[:most_rows].tolist() for column in columns.values()]
            rows = list(zip(*(map(_as_shown, column) for column in shown), strict=True))
            tables.append(_Table(name=name, headings=list(columns), rows=rows, n_rows=n_rows))
    return tables


def _as_shown(value: object) -> object:
    if isinstance(value, float):
        return wording.figure(value, 4)
    return value
