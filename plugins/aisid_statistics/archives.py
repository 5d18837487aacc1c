"""Turn the results of an archive into the rows of a study."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

import aisid
from aisid_statistics.matching import find_column
from aisid_statistics.study import Study, as_text

RowsOf = Callable[[Sequence[aisid.Result]], pd.DataFrame]

_KINDS_NEVER_SPLIT = ("cell", "site")  # these results belong in every row of their cell
_KINDS_KEPT_IN_TITLES = ("stain", "soma", "condition")  # their measures are unclear without them


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What one row of an archive's table stands for."""

    by: Literal["cell", "site"]
    # If one of these columns, such as a marker, neurite or condition, varies within a cell, then
    # each cell gets a row for each of its values.
    split_by: Sequence[str]
    # If this is given, it makes the rows instead, and a cell may have many.
    rows_of: RowsOf | None

    def rows(self, results: Sequence[aisid.Result]) -> pd.DataFrame:
        if self.rows_of:
            return self.rows_of(results)
        if self.by == "cell":
            return _rows_of_cells(results, self.split_by)
        return aisid.to_dataframe(results, by=self.by)


def read(path: Path, layout: Layout) -> Study:
    """The study of an archive's results, without the statistics that it may also hold."""
    results = [result for result in aisid.load(path) if not result.settings.get("across_cells")]
    study = Study(as_text(layout.rows(results)), path.name)
    if n_excluded := _count_excluded(path, results):
        study.notes.append(f"{n_excluded} excluded in {path.name}")
    if path.exists():
        study.inputs = (aisid.plugin.Source.of(path),)
    study.title_prefixes = _title_prefixes(results)
    return study


def stack(archives: Sequence[Study]) -> Study:
    """Archives hold different cells in the same columns, so they are stacked and not joined."""
    frame = pd.concat([archive.frame for archive in archives], ignore_index=True).fillna("")
    stacked = Study(frame, ", ".join(archive.name for archive in archives))
    for archive in archives:
        stacked.inputs += archive.inputs
        stacked.notes += archive.notes
        stacked.title_prefixes |= archive.title_prefixes
    return stacked


def rows_about(results: Sequence[aisid.Result], parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Stack a part of each result, beside what tells that result from the others."""
    frames = []
    for result, part in zip(results, parts, strict=True):
        about = {
            "cell": result.cell,
            "label": result.label,
            "neurite": result.place.neurite,
            **result.findings,
            **result.tags,
        }
        added = {name: value for name, value in about.items() if name not in part}
        frames.append(part.assign(**added))
    return pd.concat(frames)


def _count_excluded(path: Path, current: Sequence[aisid.Result]) -> int:
    """Count the excluded results that no current one has replaced."""
    history = aisid.load(path, everything=True)
    excluded = {_identity(result) for result in history if "excluded" in result.tags}
    return len(excluded - {_identity(result) for result in current})


def _identity(result: aisid.Result) -> tuple[str, str, str]:
    return result.cell, result.kind, result.label


def _title_prefixes(results: Sequence[aisid.Result]) -> dict[str, str]:
    """A title leaves out the kind that begins a column's name, and names a stain by its marker."""
    kinds = [result.kind for result in results if result.kind not in _KINDS_KEPT_IN_TITLES]
    prefixes = {f"{kind}_": "" for kind in kinds}
    markers = {result.findings.get("marker") or "" for result in results if result.kind == "stain"}
    for marker in filter(None, markers):
        prefix = re.sub(r"\W+", "_", f"stain {marker} ").casefold()
        prefixes[prefix] = f"{marker}_"
        if len(markers) == 1:
            prefixes["stain_"] = f"{marker}_"
        else:
            prefixes["stain_"] = "stain_"
    return prefixes


def _rows_of_cells(results: Sequence[aisid.Result], split_by: Sequence[str]) -> pd.DataFrame:
    """One row for each cell, or for each value that it has in the columns that vary within one."""
    varying = {}
    for column in split_by:
        values = _values_in(column, results)
        if _varies_within_a_cell(results, values):
            varying[column] = values
    if not varying:
        return aisid.to_dataframe(results, by="cell")

    # A level is one value from each varying column. A result that lacks one belongs to all levels.
    by_level: dict[tuple[str, ...], list[aisid.Result]] = {}
    shared = []
    for result, level in zip(results, zip(*varying.values(), strict=True), strict=True):
        if all(level):
            by_level.setdefault(level, []).append(result)
        else:
            shared.append(result)
    frames = [
        _rows_at_level(dict(zip(varying, level, strict=True)), members, shared)
        for level, members in by_level.items()
    ]
    return pd.concat(frames, ignore_index=True)


def _values_in(column: str, results: Sequence[aisid.Result]) -> list[str]:
    """Each result's value. It is "none" if only others of its kind state one, and "" if none do."""
    values = [_stated_value(result, column) for result in results]
    kinds_that_state = {result.kind for result, value in zip(results, values, strict=True) if value}
    for i, result in enumerate(results):
        if not values[i] and result.kind in kinds_that_state:
            values[i] = "none"
    return values


def _stated_value(result: aisid.Result, column: str) -> str:
    """What a result's tags, place, findings or numeric settings say under this name, or ""."""
    if result.kind in _KINDS_NEVER_SPLIT:
        return ""
    numeric_settings = {
        name: f"{value:g}" for name, value in result.settings.items() if isinstance(value, float)
    }
    stated = {**numeric_settings, **result.findings, "neurite": result.place.neurite, **result.tags}
    name = find_column(column, list(stated))
    if not name:
        return ""
    return stated[name] or ""


def _varies_within_a_cell(results: Sequence[aisid.Result], values: Sequence[str]) -> bool:
    """Whether two results of one cell and one kind have different values."""
    first_values: dict[tuple[str, str], str] = {}
    for result, value in zip(results, values, strict=True):
        if value and first_values.setdefault((result.cell, result.kind), value) != value:
            return True
    return False


def _rows_at_level(
    level: Mapping[str, str], members: Sequence[aisid.Result], shared: Sequence[aisid.Result]
) -> pd.DataFrame:
    """A row for each cell that has a result at this level, with that cell's shared results."""
    frame = aisid.to_dataframe([*members, *shared], by="cell")
    frame = frame[frame["cell"].isin({result.cell for result in members})]
    for wanted in level:
        frame = frame.drop(columns=[name for name in frame.columns if find_column(wanted, [name])])
    # The measures of a condition are the ones meant, so they go by their bare names too.
    bare = {
        name.removeprefix("condition_"): frame[name]
        for name in frame.columns
        if name.startswith("condition_")
    }
    return frame.assign(**bare).assign(**level)
