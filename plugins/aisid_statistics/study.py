"""From archives and tables to one row a cell, accounting for every row that is lost."""

from __future__ import annotations

import difflib
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

import aisid

Source = str | PathLike[str] | pd.DataFrame
Sources = Source | Sequence[Source]

UNIT, NEST = "\0unit", "\0nest"  # columns of our own, which no table can have
_SUFFIXES = (".h5", ".csv", ".xlsx")
_TESTS = {
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}


@dataclass
class Study:
    """The table to analyse, with notes on lost rows. Values are text, and "" where missing."""

    frame: pd.DataFrame
    name: str
    inputs: tuple[aisid.Source, ...] = ()
    notes: list[str] = field(default_factory=list)

    def column(self, wanted: str) -> str:
        names = [name for name in self.frame.columns if name not in (UNIT, NEST)]
        if found := _find(wanted, names):
            return found
        if parts := _qualified(wanted, names):
            raise aisid.InputError(
                f"{self.name} has several kinds of {wanted}, which must not be averaged: "
                f"{', '.join(parts[:8])}. Name one, or choose with --where or --group."
            )
        if near := difflib.get_close_matches(wanted, names, 3, 0.5):
            hint = f"Nearest: {', '.join(near)}."
        else:
            more = f" and {len(names) - 12} more" if len(names) > 12 else ""
            hint = f"It has {', '.join(names[:12])}{more}."
        raise aisid.InputError(f"{self.name} has no column {wanted!r}. {hint}")

    def numbers(self, name: str) -> pd.Series[float]:
        texts = self.frame[name].replace({"True": "1", "False": "0"})
        units = texts[texts != ""].str.extract(r"^[-+.,\d]+\s*([^\W\d]+|%)$")[0]
        if units.notna().all() and units.nunique() == 1:  # one unit, typed into every cell
            texts = texts.str.removesuffix(units.iloc[0]).str.strip()
            if (either := texts[texts.str.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}")]).size:
                raise aisid.InputError(
                    f"{self.name}, column {name!r}: the comma in {either.iloc[0]} could mark "
                    "decimals or thousands. Move the unit from the cells into the heading."
                )
            texts = texts.str.replace(",", ".")
        values = pd.to_numeric(texts, errors="coerce")
        if (bad := texts[(texts != "") & ~np.isfinite(values)]).size:
            raise aisid.InputError(
                f"{self.name}, column {name!r}: {bad.iloc[0]!r} is not a number. Correct it, "
                "or leave it empty."
            )
        return values

    def keep(self, condition: str) -> None:
        match = re.fullmatch(r"(.+?)\s*(!=|<=|>=|=|<|>)=?\s*(.*)", condition)
        if not match:
            raise aisid.InputError(f"--where {condition!r} should be like genotype=wt or age>10.")
        name, test, value = self.column(match[1]), _TESTS[match[2]], match[3]
        if match[2] in ("=", "!="):
            kept = test(self.frame[name].map(_plain), _plain(value))
        elif np.isfinite(limit := pd.to_numeric(value, errors="coerce")):
            kept = test(self.numbers(name), limit)
        else:
            raise aisid.InputError(f"--where {condition!r} should compare with a number.")
        if not kept.any():
            seen = ", ".join(self.frame[name].unique()[:8])
            raise aisid.InputError(
                f"No row of {self.name} has {condition}. The values are: {seen}."
            )
        self.notes.append(f"{_rows((~kept).sum())} without {condition}")
        self.frame = self.frame[kept]

    def cells(self, numeric: Sequence[str], by: Sequence[str] = ()) -> tuple[pd.DataFrame, str]:
        """The mean of each cell, within each of the columns `by`; and an account of the rows."""
        keys = [UNIT, *[NEST] * (NEST in self.frame), *by]
        frame = self.frame[keys].assign(**{name: self.numbers(name) for name in numeric})
        notes = list(self.notes)
        for name in frame.columns:
            if (lacking := frame[name].isna() | (frame[name] == "")).any():
                what = {UNIT: "cell", NEST: "--nest value"}.get(name, name)
                notes.append(f"{_rows(lacking.sum())} with no {what}")
                frame = frame[~lacking]
        for name in by:  # AA and aa may be two genotypes, or one slip
            levels = frame[name].unique()
            if twins := [(a, b) for a in levels for b in levels if a < b and _alike(a, b)]:
                raise aisid.InputError(
                    f"{self.name} spells a group in two ways, {twins[0][0]!r} and {twins[0][1]!r}. "
                    "Use one, or names that differ by more."
                )
        means = frame.groupby(keys, sort=False, as_index=False).mean()
        account = f"{len(frame)} rows used" + f", as {len(means)} cell means" * (
            len(means) < len(frame)
        )
        return means, "; ".join([account, *notes]) + "."

    def require(self, frame: pd.DataFrame, names: Sequence[str], fewest: int, account: str) -> None:
        if len(frame) < fewest:
            raise aisid.InputError(
                f"{self.name} has too few cells: {len(frame)}, where this needs {fewest}. {account}"
            )
        for name in names:
            if np.ptp(frame[name]) == 0:
                raise aisid.InputError(
                    f"{self.name}: column {name!r} is constant, so nothing can vary with it."
                )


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
) -> Study:
    """Join the sources. Where `groups` or `where` name a marker, neurite or condition that varies
    within the cells of an archive, each cell gets a row for each of its values."""
    where = [where] if isinstance(where, str) else where
    named_columns = [*groups, *(re.split(r"\s*[!<>=]", text)[0] for text in where)]
    archives: list[Study] = []
    parts: list[Study] = []
    for source in [sources] if isinstance(sources, str | PathLike | pd.DataFrame) else sources:
        if isinstance(source, pd.DataFrame):
            parts.append(Study(_as_text(source), f"table {len(parts) + 1}"))
            continue
        for path in aisid.find_files(source, _SUFFIXES):
            if path.suffix.lower() in (".h5", ".hdf5"):
                archives.append(_archive(path, by, named_columns))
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
        study = _joined(study, other, on or "cell", repeats or by == "site", first_may_repeat=i > 0)

    names = list(study.frame.columns)
    named = study.column(unit) if unit else _find("cell", names) or _find("cell id", names)
    named = named or (study.column(on) if on and len(parts) == 1 else None)
    by_row = study.frame.index.astype(str).to_series(index=study.frame.index)
    units = study.frame[named] if named else by_row
    if nest:  # each animal may have a cell 1
        study.frame[NEST] = study.frame[study.column(nest)]
        units = units.where(units == "", study.frame[NEST] + "\0" + units)
    if named and not unit and len(units) >= 3 > units[units != ""].nunique():
        study.notes.append(f"column {named!r} cannot name the cells, so each row is taken as one")
        units = by_row
    study.frame[UNIT] = units.map(_plain)
    for condition in where:
        study.keep(condition)
    return study


def _archive(path: Path, by: Literal["cell", "site"], columns: Sequence[str]) -> Study:
    results = aisid.load(path)
    frame = _by_level(results, columns) if by == "cell" else aisid.to_dataframe(results, by=by)
    tagged = [r for r in aisid.load(path, everything=True) if "excluded" in r.tags]
    gone, kept = ({(r.cell, r.kind, r.label) for r in some} for some in (tagged, results))
    excluded = len(gone - kept)
    notes = [f"{excluded} excluded in {path.name}"] * bool(excluded)
    inputs = (aisid.Source.of(path),) if path.exists() else ()
    return Study(_as_text(frame), path.name, inputs, notes)


def _by_level(results: Sequence[aisid.Result], columns: Sequence[str]) -> pd.DataFrame:
    """One row for each cell, or for each value that it has in those of `columns` that vary."""

    def value(result: aisid.Result, column: str) -> str:
        said = {**result.findings, "neurite": result.place.neurite, **result.tags}
        own = _find(column, list(said)) if result.kind not in ("cell", "site") else None
        return (said[own] or "") if own else ""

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
            columns=[c for c in frame.columns if any(_find(v, [c]) for v in varying)]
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
    table = aisid.read_table(path)
    notes = [f"{_rows(table.summaries)} as summaries in {path.name}"]
    frame = pd.DataFrame(dict(table), dtype=str)
    return Study(frame, path.name, (aisid.Source.of(path),), notes if table.summaries else [])


def _joined(left: Study, right: Study, on: str, repeats: bool, first_may_repeat: bool) -> Study:
    sides, notes = [], [*left.notes, *right.notes]
    for study in (left, right):
        key = study.column(on)
        sides.append(study.frame.assign(**{UNIT: study.frame[key].map(_plain)}))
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
                f"{_rows(lost.size)} of {study.name}, which did not join on {on} "
                f"(first: {lost.iloc[0]!r})"
            )
    sides[1] = sides[1].drop(columns=right.column(on))
    frame = sides[0][sides[0][UNIT] != ""].merge(
        sides[1], on=UNIT, suffixes=("", f" ({right.name})")
    )
    if frame.empty:
        raise aisid.InputError(f"{left.name} and {right.name} share no {on}: {'; '.join(notes)}.")
    if not _find("cell", list(frame.columns)) and "cell" in _plain(on):
        frame["cell"] = frame[UNIT]
    return Study(
        frame.drop(columns=UNIT), f"{left.name} + {right.name}", left.inputs + right.inputs, notes
    )


def _rows(n: int) -> str:
    return f"{n} {'row' if n == 1 else 'rows'} left out"


def _find(wanted: str, names: Sequence[str]) -> str | None:
    """The one column that `wanted` can mean; None if there is none, or several."""
    found = aisid.matching_names(wanted, names)
    return found[0] if len(found) == 1 else None


def _qualified(wanted: str, names: Sequence[str]) -> list[str]:
    """The columns that are `wanted` with a marker, neurite or condition after the result's kind."""
    kind, _, measure = wanted.casefold().partition("_")
    return [n for n in names if n.startswith(f"{kind}_") and n.endswith(f"_{measure}") and measure]


def _alike(one: str, other: str) -> bool:
    return bool(_find(one, [other]) and _find(other, [one]))


def _plain(text: str) -> str:
    """Normalise a value for matching: ignore case, and take 007, 7 and 7.0 as the same.

    A spreadsheet may rewrite one of those as another.
    """
    return str(int(float(text))) if re.fullmatch(r"\d{1,15}(\.0*)?", text) else text.casefold()
