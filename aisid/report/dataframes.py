"""Results as tidy tables."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aisid.data.findings import Kind
from aisid.data.result import Result
from aisid.data.units import split_unit
from aisid.errors import InputError, check_choice, suggest
from aisid.options import By
from aisid.report import wording

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]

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
        Units stand in the names of the columns, and each tag has a column.

    Raises
    ------
    InputError
        If no result has that table, or if one row would mix different cells.

    Examples
    --------
    >>> import aisid
    >>> sites = aisid.to_dataframe(aisid.identify("electrodes"))
    >>> sites.set_index("label").loc["simulated_4", "verdict"]
    'ais'
    """
    check_choice("by", by, By)
    results = list(results)
    results = [result for result in results if not _is_a_statistic(result)] or results
    return _with_tags(_rows(results, by, table))


def _is_a_statistic(result: Result) -> bool:
    return bool(result.settings.get("across_cells"))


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


def _with_tags(rows: Sequence[Row]) -> pd.DataFrame:
    """Make the table, in which the tags of each row get columns of their own after the others."""
    import pandas as pd

    frame = pd.DataFrame(rows).drop(columns="tags", errors="ignore")
    tags = pd.DataFrame([row["tags"] for row in rows])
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
        statistics = list(filter(_is_a_statistic, of_the_kind))
        for name in _shown_tables(statistics):
            frames[f"{kind} {name}"] = _with_tags(_table_rows(statistics, name))
    if checks := _check_rows(results):
        frames["checks"] = _with_tags(checks)
    return {name: frame.dropna(axis=1, how="all") for name, frame in frames.items()}


def _shown_tables(results: Sequence[Result]) -> list[str]:
    names = dict.fromkeys(name for result in results for name in result.tables)
    return [name for name in names if not name.startswith("_")]


def _about(result: Result) -> Row:
    names = {"cell": result.cell, "label": result.label, "kind": result.kind}
    return names | vars(result.place) | {"tags": dict(result.tags)}


def _values(result: Result, prefix: str = "") -> Row:
    values: Row = {prefix + name: finding for name, finding in result.findings.items()}
    for name, measure in result.measures.items():
        values[prefix + name] = measure.value
        if measure.interval:
            stem, unit = split_unit(name)
            for end, value in zip(("low", "high"), measure.interval, strict=True):
                values[f"{prefix}{stem}_{end}{unit}"] = value
    return values


def _site_row(result: Result) -> Row:
    files = "; ".join(source.path for source in result.inputs)
    notes = {
        "failed_checks": " ".join(check.name for check in result.checks if not check.passed),
        "warnings": " ".join(result.warnings),
        "files": files,
    }
    return _about(result) | _values(result) | notes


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
    names = dict.fromkeys(name for of_a_result in qualifiers for name in of_a_result)
    seen: dict[tuple[str, str, str], set[str]] = defaultdict(set)
    for result, values in zip(results, qualifiers, strict=True):
        for name in names:
            # Cells may well differ in condition or in their neurites' names, and still compare.
            cell = "" if name in _NEVER_MIXED else result.cell
            value = values.get(name, "")
            if cell or value:
                seen[result.kind, name, cell].add(value)
    varying = {(kind, name) for (kind, name, _), values in seen.items() if len(values) > 1}
    kinds = dict.fromkeys(result.kind for result in results)
    return {kind: [name for name in names if (kind, name) in varying] for kind in kinds}


def _cell_row(name: str, results: Sequence[Result], apart: dict[str, list[str]]) -> Row:
    """The cell's own result, its AIS site under `ais_`, and each other kind under its name.

    Repeats give the mean of each measure, so that the cell stays the unit. Results that differ in
    one of the qualifiers in `apart` have columns of their own, as in `stain_ankg_length_um`.
    """
    row: Row = {"cell": name} | _answer_columns(name, results)
    repeats = defaultdict(list)
    for result in results:
        if result.kind not in (Kind.CELL, Kind.SITE):
            repeats[_prefix(result, apart[result.kind])].append(result)
            row[f"{result.kind}_results"] = row.get(f"{result.kind}_results", 0) + 1
    for prefix, alike in repeats.items():
        row |= _means(alike, prefix)
    row["tags"] = _undisputed_tags(results)
    return row


def _answer_columns(name: str, results: Sequence[Result]) -> Row:
    """The values of a cell's own result, and those of its AIS site."""
    cells = [result for result in results if result.kind == Kind.CELL]
    if not cells:
        return {}
    if len({Path(cell.inputs[0].path).parent for cell in cells}) > 1:
        raise InputError(
            f"{len(cells)} cells from different folders are all named {name!r}, and one row would "
            "mix them. Identify each again with its own --cell."
        )
    cell = cells[-1]
    row = _values(cell)
    for site in wording.sites_of(cell, results):
        if site.label == cell.ais_site:
            row |= {f"ais_{key}": value for key, value in vars(site.place).items()}
            row |= _values(site, "ais_")
    return row


def _prefix(result: Result, qualifiers: Sequence[str]) -> str:
    values = _qualifiers(result)
    words = [result.kind, *(values[name] for name in qualifiers if values.get(name))]
    return re.sub(r"\W+", "_", " ".join(words)).casefold() + "_"


def _means(repeats: Sequence[Result], prefix: str) -> Row:
    """The mean of each measure. A lone result keeps its findings and intervals, too."""
    if len(repeats) == 1:
        return _values(repeats[0], prefix)
    values = defaultdict(list)
    for result in repeats:
        for name, measure in result.measures.items():
            values[prefix + name].append(measure.value)
    return {column: _mean(each) for column, each in values.items()}


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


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
    rows = []
    for result in results:
        if name in result.tables:
            rows += [_about(result) | row for row in result.rows(name)]
    return rows
