"""Read archives and tables, and join them into one study."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

import pandas as pd

import aisid
from aisid_statistics.study import NEST, UNIT, Study, find_column, left_out, plain

Source = str | PathLike[str] | pd.DataFrame
Sources = Source | Sequence[Source]
RowsOf = Callable[[Sequence[aisid.Result]], pd.DataFrame]

_SUFFIXES = (".h5", ".csv", ".xlsx")


def load(
    sources: Sources,
    *,
    on: str | None = None,
    unit: str | None = None,
    nest: str | None = None,
    where: str | Sequence[str] = (),
    by: Literal["cell", "site"] = "cell",
    repeats: bool = False,
    groups: Sequence[str] = (),
    rows_of: RowsOf | None = None,
) -> Study:
    """Join the sources. Where `groups` or `where` name a marker, neurite or condition that varies
    within the cells of an archive, each cell gets a row for each of its values.

    `rows_of` turns an archive's results into rows, of which a cell may have many.
    """
    where = [where] if isinstance(where, str) else where
    named_columns = [*groups, *(re.split(r"\s*[!<>=]", text)[0] for text in where)]
    archives: list[Study] = []
    parts: list[Study] = []
    for source in [sources] if isinstance(sources, str | PathLike | pd.DataFrame) else sources:
        if isinstance(source, pd.DataFrame):
            parts.append(Study(_as_text(source), f"table {len(parts) + 1}"))
            continue
        for path in aisid.plugin.find_files(source, _SUFFIXES):
            if path.suffix.lower() in (".h5", ".hdf5"):
                archives.append(_archive(path, by, named_columns, rows_of))
            else:
                parts.append(_table(path))
    if not archives and not parts:
        raise aisid.UsageError("Give at least one archive, table or DataFrame.")
    if archives:  # archives hold different cells in the same columns, so they are stacked
        stacked = pd.concat([archive.frame for archive in archives], ignore_index=True).fillna("")
        inputs = tuple(source for archive in archives for source in archive.inputs)
        notes = [note for archive in archives for note in archive.notes]
        parts.insert(0, Study(stacked, ", ".join(a.name for a in archives), inputs, notes))
    study = parts[0]
    for i, other in enumerate(parts[1:]):
        many = i > 0 or rows_of is not None
        study = _joined(study, other, on or "cell", repeats or by == "site", first_may_repeat=many)
    study.words = {start: own for archive in archives for start, own in archive.words.items()}
    study.repeats = repeats

    names = list(study.frame.columns)
    named = (
        study.column(unit) if unit else find_column("cell", names) or find_column("cell id", names)
    )
    named = named or (study.column(on) if on and len(parts) == 1 else None)
    by_row = study.frame.index.astype(str).to_series(index=study.frame.index)
    units = study.frame[named] if named else by_row
    if nest:  # each animal may have a cell 1
        study.frame[NEST] = study.frame[study.column(nest)]
        units = units.where(units == "", study.frame[NEST] + "\x1f" + units)
    if named and not unit and not rows_of and len(units) >= 3 > units[units != ""].nunique():
        study.notes.append(f"column {named!r} cannot name the cells, so each row is taken as one")
        units = by_row
    study.frame[UNIT] = units.map(plain)
    for condition in where:
        study.keep(condition)
    return study


def _archive(
    path: Path, by: Literal["cell", "site"], columns: Sequence[str], rows_of: RowsOf | None
) -> Study:
    results = [result for result in aisid.load(path) if not result.settings.get("across_cells")]
    if rows_of:
        frame = rows_of(results)
    else:
        frame = _by_level(results, columns) if by == "cell" else aisid.to_dataframe(results, by=by)
    tagged = [r for r in aisid.load(path, everything=True) if "excluded" in r.tags]
    gone, kept = ({(r.cell, r.kind, r.label) for r in some} for some in (tagged, results))
    excluded = len(gone - kept)
    notes = [f"{excluded} excluded in {path.name}"] * bool(excluded)
    inputs = (aisid.plugin.Source.of(path),) if path.exists() else ()
    words = {f"{r.kind}_": "" for r in results if r.kind not in ("stain", "soma", "condition")}
    markers = {r.findings.get("marker") or "" for r in results if r.kind == "stain"}
    for marker in filter(None, markers):
        words[re.sub(r"\W+", "_", f"stain {marker} ").casefold()] = f"{marker}_"
        words["stain_"] = f"{marker}_" if len(markers) == 1 else "stain_"
    return Study(_as_text(frame), path.name, inputs, notes, words)


def rows_about(results: Sequence[aisid.Result], parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Stack a part of each result, beside what tells that result from the others."""
    about = (
        {"cell": r.cell, "label": r.label, "neurite": r.place.neurite, **r.findings, **r.tags}
        for r in results
    )
    return pd.concat(
        [
            part.assign(**{k: v for k, v in own.items() if k not in part})
            for own, part in zip(about, parts, strict=True)
        ]
    )


def _by_level(results: Sequence[aisid.Result], columns: Sequence[str]) -> pd.DataFrame:
    """One row for each cell, or for each value that it has in those of `columns` that vary."""

    def stated(result: aisid.Result, column: str) -> str:
        numbers = {k: f"{v:g}" for k, v in result.settings.items() if isinstance(v, float)}
        said = {**numbers, **result.findings, "neurite": result.place.neurite, **result.tags}
        own = find_column(column, list(said)) if result.kind not in ("cell", "site") else None
        return (said[own] or "") if own else ""

    stating = {(r.kind, column) for r in results for column in columns if stated(r, column)}

    def value(result: aisid.Result, column: str) -> str:
        return stated(result, column) or "none" * ((result.kind, column) in stating)

    def varies(column: str) -> bool:
        seen = {(r.cell, r.kind, value(r, column)) for r in results if value(r, column)}
        return len(seen) > len({(cell, kind) for cell, kind, _ in seen})

    if not (varying := [column for column in dict.fromkeys(columns) if varies(column)]):
        return aisid.to_dataframe(results, by="cell")
    levels = {result: tuple(value(result, column) for column in varying) for result in results}
    shared, frames = [result for result in results if not all(levels[result])], []
    for level in dict.fromkeys(own for own in levels.values() if all(own)):
        own = [result for result in results if levels[result] == level]
        frame = aisid.to_dataframe([*own, *shared], by="cell")
        frame = frame[frame["cell"].isin({result.cell for result in own})]
        frame = frame.drop(
            columns=[c for c in frame.columns if any(find_column(v, [c]) for v in varying)]
        )
        # The measures of a condition are the ones meant, so they go by their bare names too.
        bare = {
            c.removeprefix("condition_"): frame[c]
            for c in frame.columns
            if c.startswith("condition_")
        }
        frames.append(frame.assign(**bare | dict(zip(varying, level, strict=True))))
    return pd.concat(frames, ignore_index=True)


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """A named index, such as that of the cells, becomes a column."""
    frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=str)
    return frame.map(lambda value: "" if pd.isna(value) else str(value))


def _table(path: Path) -> Study:
    table = aisid.plugin.read_table(path)
    notes = [f"{left_out(table.summaries)} as summaries in {path.name}"]
    frame = pd.DataFrame(dict(table), dtype=str)
    return Study(
        frame, path.name, (aisid.plugin.Source.of(path),), notes if table.summaries else []
    )


def _joined(left: Study, right: Study, on: str, repeats: bool, first_may_repeat: bool) -> Study:
    sides, notes = [], [*left.notes, *right.notes]
    for study in (left, right):
        key = study.column(on)
        sides.append(study.frame.assign(**{UNIT: study.frame[key].map(plain)}))
    repeated = [side[UNIT][(side[UNIT] != "") & side[UNIT].duplicated()] for side in sides]
    for study, twice, allowed in zip(
        (left, right), repeated, (repeats or first_may_repeat, repeats), strict=True
    ):
        if twice.size and (not allowed or all(other.size for other in repeated)):
            raise aisid.InputError(
                f"{study.name} has a duplicated key: {on} {twice.iloc[0]!r} stands in several "
                "rows. Remove one; or, if a table lists each cell's branches, give --repeats."
            )
    for study, side, other in zip((left, right), sides, sides[::-1], strict=True):
        if (lost := side[UNIT][~side[UNIT].isin(set(other[UNIT]) - {""})]).size:
            notes.append(
                f"{left_out(lost.size)} of {study.name}, which did not join on {on} "
                f"(first: {lost.iloc[0]!r})"
            )
    sides[1] = sides[1].drop(columns=right.column(on))
    frame = sides[0][sides[0][UNIT] != ""].merge(
        sides[1], on=UNIT, suffixes=("", f" ({right.name})")
    )
    if frame.empty:
        raise aisid.InputError(f"{left.name} and {right.name} share no {on}: {'; '.join(notes)}.")
    if not find_column("cell", list(frame.columns)) and "cell" in plain(on):
        frame["cell"] = frame[UNIT]
    return Study(
        frame.drop(columns=UNIT), f"{left.name} + {right.name}", left.inputs + right.inputs, notes
    )
