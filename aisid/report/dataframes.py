"""Results as tidy tables."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
    """One row a site (or other result), one a cell, or one a measure; or a `table` of each result.

    Units stand in the column names, and each tag has a column. The table `checks` lists the checks
    of each result.
    """
    check_choice("by", by, By)
    results = list(results)
    results = [r for r in results if not r.settings.get("across_cells")] or results
    if table == "checks":
        rows = _check_rows(results)
    elif table is not None:
        rows = _table_rows(results, table)
    elif by == "cell":
        apart = _telling_apart(results)
        rows = [_cell_row(name, own, apart) for name, own in wording.by_cell(results).items()]
    elif by == "measure":
        rows = [row for result in results for row in _measure_rows(result)]
    else:
        rows = [_site_row(result) for result in results if result.kind != "cell"]
    return _with_tags(rows)


def _with_tags(rows: Sequence[Row]) -> pd.DataFrame:
    import pandas as pd

    frame = pd.DataFrame([{k: v for k, v in row.items() if k != "tags"} for row in rows])
    tags = pd.DataFrame([row["tags"] for row in rows])
    tags.columns = pd.Index([f"tag_{name}" if name in frame else name for name in tags.columns])
    return pd.concat([frame, tags], axis=1)


def by_kind(results: Sequence[Result]) -> dict[str, pd.DataFrame]:
    """A table for each kind of result, with only the columns that it uses; and statistics' own."""
    import pandas as pd

    frames = {}
    for kind in dict.fromkeys(result.kind for result in results):
        rows = [_site_row(result) for result in results if result.kind == kind]
        frames[kind] = _with_tags(rows).replace("", pd.NA).dropna(axis=1, how="all")
        own = [r for r in results if r.kind == kind and r.settings.get("across_cells")]
        for name in dict.fromkeys(name for r in own for name in r.tables if name[0] != "_"):
            rows = _table_rows(own, name)
            frames[f"{kind} {name}"] = _with_tags(rows).dropna(axis=1, how="all")
    if checks := _check_rows(results):
        frames["checks"] = _with_tags(checks).dropna(axis=1, how="all")
    return frames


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
    seen: dict[tuple[str, str, str], set[str]] = defaultdict(set)
    names = dict.fromkeys(name for result in results for name in _qualifiers(result))
    for result in results:
        for name, value in (dict.fromkeys(names, "") | _qualifiers(result)).items():
            # Cells may well differ in condition or in their neurites' names, and still compare.
            seen[result.kind, name, "" if name in _NEVER_MIXED else result.cell].add(value)
    varying = {
        (kind, name)
        for (kind, name, cell), own in seen.items()
        if len(own if cell else own - {""}) > 1
    }
    return {r.kind: [name for name in names if (r.kind, name) in varying] for r in results}


def _cell_row(name: str, results: Sequence[Result], apart: dict[str, list[str]]) -> Row:
    """The cell's own result, its AIS site under `ais_`, and each other kind under its name.

    Repeats give the mean of each measure, so that the cell stays the unit. Results that differ in
    one of the qualifiers in `apart` have columns of their own, as in `stain_ankg_length_um`.
    """
    row: Row = {"cell": name}
    cells = [result for result in results if result.kind == "cell"]
    if len({str(Path(cell.inputs[0].path).parent) for cell in cells}) > 1:
        raise InputError(
            f"{len(cells)} cells from different folders are all named {name!r}, and one row would "
            "mix them. Identify each again with its own --cell."
        )
    for cell in cells[-1:]:
        row |= _values(cell)
        for site in wording.sites_of(cell, results):
            if site.label == cell.ais_site:
                row |= {f"ais_{k}": v for k, v in vars(site.place).items()} | _values(site, "ais_")
    repeats = defaultdict(list)
    for result in (result for result in results if result.kind not in ("cell", "site")):
        words = [result.kind, *(_qualifiers(result).get(key) for key in apart[result.kind])]
        repeats[re.sub(r"\W+", "_", " ".join(filter(None, words))).casefold()].append(result)
        row[f"{result.kind}_results"] = row.get(f"{result.kind}_results", 0) + 1
    for kind, own in repeats.items():
        if len(own) == 1:
            row |= _values(own[0], f"{kind}_")
            continue
        for measure in dict.fromkeys(key for result in own for key in result.measures):
            known = [
                v
                for r in own
                if measure in r.measures and (v := r.measures[measure].value) is not None
            ]
            row[f"{kind}_{measure}"] = sum(known) / len(known) if known else None
    tags = {k: v for result in reversed(results) for k, v in result.tags.items()}
    row["tags"] = {k: v for k, v in tags.items() if all(r.tags.get(k, v) == v for r in results)}
    return row


def _table_rows(results: Sequence[Result], name: str) -> list[Row]:
    names = sorted({table for result in results for table in result.tables})
    if name not in names:
        raise InputError(f"No result has a table {name!r}. {suggest(name, names) if names else ''}")
    return [
        _about(result) | row
        for result in results
        if name in result.tables
        for row in result.rows(name)
    ]
