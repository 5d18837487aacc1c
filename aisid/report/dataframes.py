"""Results as tidy tables."""

from __future__ import annotations

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import chain
from typing import TYPE_CHECKING

from aisid.data import rows
from aisid.data.belonging import how_to_settle, with_cells_apart
from aisid.data.findings import Kind
from aisid.data.methods import differing_methods, method_of, pooled
from aisid.data.result import Measure, Result
from aisid.data.rows import Row
from aisid.errors import InputError, check_choice, suggest
from aisid.options import By
from aisid.report import wording

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("aisid")

_QUALIFIERS = ("neurite", "marker", "condition", "protocol", "stimulus")
_NEVER_MIXED = ("marker", "stimulus")


def to_dataframe(
    results: Iterable[Result], *, by: By = "site", table: str | None = None
) -> pd.DataFrame:
    """Make a tidy table of results, as `aisid export` does.

    Parameters
    ----------
    results
        The results, from an analysis or from `load`.
    by
        What a row stands for: a "site" or other result, a "cell", or a "measure".
    table
        The name of a table of each result, such as "spikes", to give in place of its measures. The
        table "checks" lists the checks.

    Returns
    -------
    pandas.DataFrame
        Units stand in the names of the columns, and each tag has a column. Cells that share a name
        are told apart, as in `cell1 (m2)`.

    Raises
    ------
    InputError
        If no result has that table, or if it is unclear which cell's row a result belongs in.

    Examples
    --------
    >>> import aisid
    >>> sites = aisid.to_dataframe(aisid.identify("electrodes"))
    >>> sites.set_index("label").loc["simulated_4", "verdict"]
    'ais'
    """
    check_choice("by", by, By)
    results = list(results)
    results = [result for result in results if not rows.is_statistic(result)] or results
    results, cells = with_cells_apart(results)
    if by == "cell" and cells.unclear:
        raise InputError(how_to_settle(*min(cells.unclear.items())))
    return _with_tags(_rows(results, by, table))


def _rows(results: Sequence[Result], by: By, table: str | None) -> list[Row]:
    if table == "checks":
        return _check_rows(results)
    if table is not None:
        return _table_rows(results, table)
    if by == "cell":
        apart = _telling_apart(results)
        cells = wording.by_cell(results)
        return [_cell_row(name, of_the_cell, apart) for name, of_the_cell in cells.items()]
    if by == "measure":
        return [row for result in results for row in _measure_rows(result)]
    return [_site_row(result) for result in results if result.kind != Kind.CELL]


def _with_tags(table: Sequence[Row]) -> pd.DataFrame:
    """Make the table, in which the tags of each row get columns of their own after the others."""
    import pandas as pd

    frame = pd.DataFrame(table).drop(columns="tags", errors="ignore")
    tags = pd.DataFrame([row["tags"] for row in table])
    clashing = {name: f"tag_{name}" for name in tags.columns if name in frame}
    return pd.concat([frame, tags.rename(columns=clashing)], axis=1)


def by_kind(results: Sequence[Result]) -> dict[str, pd.DataFrame]:
    """A table for each kind of result, and one for each of the statistics' own tables.

    Each has only the columns that it uses.
    """
    import pandas as pd

    frames = {}
    for kind in dict.fromkeys(result.kind for result in results):
        of_the_kind = [result for result in results if result.kind == kind]
        frames[kind] = _with_tags(list(map(_site_row, of_the_kind))).replace("", pd.NA)
        statistics = list(filter(rows.is_statistic, of_the_kind))
        for name in _shown_tables(statistics):
            frames[f"{kind} {name}"] = _with_tags(_table_rows(statistics, name))
    if checks := _check_rows(results):
        frames["checks"] = _with_tags(checks)
    return {name: frame.dropna(axis=1, how="all") for name, frame in frames.items()}


def _shown_tables(results: Sequence[Result]) -> list[str]:
    names = dict.fromkeys(name for result in results for name in result.tables)
    return [name for name in names if not name.startswith("_")]


def _about(result: Result) -> Row:
    return rows.about(result) | {"tags": dict(result.tags)}


def _site_row(result: Result) -> Row:
    return rows.whole(result) | {"tags": dict(result.tags)}


def _check_rows(results: Sequence[Result]) -> list[Row]:
    return [_about(result) | asdict(check) for result in results for check in result.checks]


def _measure_rows(result: Result) -> list[Row]:
    return [
        _about(result)
        | {"measure": name, "value": measure.value, "unit": measure.unit}
        | dict(zip(("low", "high"), measure.interval or (None, None), strict=True))
        | {"missing": measure.missing}
        for name, measure in result.measures.items()
    ]


def _qualifiers(result: Result) -> dict[str, str]:
    """What makes two results of one kind and one cell different things, and not repeats."""
    said = {**result.findings, **{name.casefold(): text for name, text in result.tags.items()}}
    said["neurite"] = result.place.neurite
    others = {k: f"{k} {v}" for k, v in result.tags.items() if k.casefold() not in _QUALIFIERS}
    return {name: said.get(name) or "" for name in _QUALIFIERS} | others


def _telling_apart(results: Sequence[Result]) -> dict[str, list[str]]:
    """For each kind, the qualifiers that go into the names of its columns."""
    qualifiers = [_qualifiers(result) for result in results]
    names = dict.fromkeys(chain.from_iterable(qualifiers))
    apart: dict[str, list[str]] = {result.kind: [] for result in results}
    for name in names:
        for kind in _kinds_that_vary(name, results, [each.get(name, "") for each in qualifiers]):
            apart[kind].append(name)
    return apart


def _kinds_that_vary(name: str, results: Sequence[Result], values: Sequence[str]) -> set[str]:
    """The kinds whose results differ in a qualifier, where that keeps them from being averaged."""
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for result, value in zip(results, values, strict=True):
        # Cells may well differ in condition or in their neurites' names, and still compare.
        cell = "" if name in _NEVER_MIXED else result.cell
        if cell or value:
            seen[result.kind, cell].add(value)
    return {kind for (kind, _), distinct in seen.items() if len(distinct) > 1}


def _cell_row(name: str, results: Sequence[Result], apart: dict[str, list[str]]) -> Row:
    """The cell's own result, its AIS site under `ais_`, and each other kind under its name.

    Repeats give the mean of each measure, so that the cell stays the unit. Results that differ in
    one of the qualifiers in `apart` have columns of their own, as in `stain_ankg_length_um`.
    """
    row: Row = {"cell": name} | _answer_columns(results)
    repeats = defaultdict(list)
    for result in results:
        if result.kind not in (Kind.CELL, Kind.SITE):
            repeats[_prefix(result, apart[result.kind])].append(result)
            row[f"{result.kind}_results"] = row.get(f"{result.kind}_results", 0) + 1
    for prefix, alike in repeats.items():
        row |= _means(alike, prefix)
    row["tags"] = _undisputed_tags(results)
    return row


def _answer_columns(results: Sequence[Result]) -> Row:
    """The values of a cell's own result, and those of its AIS site."""
    cells = [result for result in results if result.kind == Kind.CELL]
    if not cells:
        return {}
    cell = cells[-1]
    row = rows.values(cell)
    for site in wording.sites_of(cell, results):
        if site.label == cell.ais_site:
            row |= {f"ais_{key}": value for key, value in vars(site.place).items()}
            row |= rows.values(site, "ais_")
    return row


def _prefix(result: Result, qualifiers: Sequence[str]) -> str:
    values = _qualifiers(result)
    words = [result.kind, *(values[name] for name in qualifiers if values.get(name))]
    return re.sub(r"\W+", "_", " ".join(words)).casefold() + "_"


def _means(repeats: Sequence[Result], prefix: str) -> Row:
    """The mean of each measure. A lone result keeps its findings and intervals, too."""
    if len(repeats) == 1:
        return rows.values(repeats[0], prefix)
    measures = defaultdict(list)
    for result in repeats:
        for name, measure in result.measures.items():
            measures[name].append(measure)
    means = Result(
        kind="", label="", measures={name: _mean(each) for name, each in measures.items()}
    )
    methods = [method_of(result) for result in repeats]
    for warning in differing_methods(methods):
        log.warning("The cell %s has repeats that are averaged. %s", repeats[0].cell, warning)
    return rows.values(means, prefix) | {prefix + rows.SETTINGS: pooled(methods)}


def _mean(repeats: Sequence[Measure]) -> Measure:
    """The mean of those that were measured. If one is only a limit, then so is their mean."""
    values = [measure.value for measure in repeats if measure.value is not None]
    limits = [measure.interval for measure in repeats if measure.value is None and measure.interval]
    if not limits:
        return Measure(_mean_of(values))
    lows, highs = zip(*limits, strict=True)
    return Measure(None, interval=(_mean_of([*values, *lows]), _mean_of([*values, *highs])))


def _mean_of(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    if not known or len(known) < len(values):
        return None
    return sum(known) / len(known)


def _undisputed_tags(results: Sequence[Result]) -> dict[str, str]:
    """The tags that have one value in all the results that have them."""
    values = defaultdict(set)
    for result in reversed(results):
        for name, value in result.tags.items():
            values[name].add(value)
    return {name: each.pop() for name, each in values.items() if len(each) == 1}


def _table_rows(results: Sequence[Result], name: str) -> list[Row]:
    names = sorted({table for result in results for table in result.tables})
    if name not in names:
        advice = suggest(name, names) if names else ""
        raise InputError(f"No result has a table {name!r}. {advice}")
    table = []
    for result in results:
        if name in result.tables:
            table += [_about(result) | row for row in result.rows(name)]
    return table
