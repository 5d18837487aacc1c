"""Turn the results of an archive into the rows of a study."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Literal

import pandas as pd

import aisid
from aisid_statistics.identity import as_a_note
from aisid_statistics.matching import find_column
from aisid_statistics.ordering import control_among
from aisid_statistics.study import Study, as_text

RowsOf = Callable[[Sequence[aisid.Result]], pd.DataFrame]

SETTINGS = "settings"  # the column, or the ending of the columns, that say how results were made

_TREATMENTS = ("condition", "drug", "treatment")
_MOST_CELLS_NAMED = 4  # in a note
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


def read(paths: Sequence[Path], layout: Layout, *, trust_names: bool) -> Study:
    """The study of some archives' results, without the statistics that they may also hold.

    A cell of one archive is not that of another, unless the user says that the names identify them.
    """
    arrays = layout.rows_of is not None
    with ThreadPoolExecutor(1) as hashing:  # a large file is hashed while it is read
        inputs = hashing.map(aisid.plugin.Source.of, filter(Path.is_file, paths))
        archives = tuple(aisid.plugin.read_archive(path, arrays=arrays) for path in paths)
    name = ", ".join(path.name for path in paths)
    study = Study(pd.DataFrame(), name, inputs=tuple(inputs), archives=archives)
    for archive in archives:
        study.notes += _notes_on(archive)
    results = archives[0].results
    if len(archives) > 1:
        results = _together(archives, study, trust_names=trust_names)
    study.frame = as_text(layout.rows(results))
    study.title_prefixes = _title_prefixes(results)
    return study


def _notes_on(archive: aisid.plugin.Archived) -> list[str]:
    notes = []
    if archive.excluded:
        cells = list(dict.fromkeys(result.cell for result in archive.excluded))
        named = ", ".join(cells[:_MOST_CELLS_NAMED])
        if len(cells) > _MOST_CELLS_NAMED:
            named += " and others"
        notes.append(f"{len(archive.excluded)} excluded in {archive.path.name} (of {named})")
    if archive.note:
        notes.append(as_a_note(archive.note))
    return notes


def _together(
    archives: Sequence[aisid.plugin.Archived], study: Study, *, trust_names: bool
) -> list[aisid.Result]:
    """The results of several archives, in which cells of one name are told apart."""
    results = []
    homes = []
    for archive in archives:
        results += archive.results
        homes += [str(archive.path)] * len(archive.results)
    _refuse_copies(results, homes)
    stems = [Path(home).stem for home in homes]
    if len(set(stems)) == len(set(homes)):
        homes = stems
    names = [result.cell for result in results]
    cells = aisid.plugin.tell_cells_apart(names, {"archive": homes}, trust_names=trust_names)
    if cells.note:
        study.warnings.append(f"{cells.note} If they are the same cells, give --unit cell.")
    return [replace(result, cell=name) for result, name in zip(results, cells.names, strict=True)]


def _refuse_copies(results: Sequence[aisid.Result], homes: Sequence[str]) -> None:
    """Raise if two archives hold results of the same data, which would count twice."""
    first_homes: dict[object, str] = {}
    for result, home in zip(results, homes, strict=True):
        data = (result.kind, *((source.sha256, source.part) for source in result.inputs))
        first_home = first_homes.setdefault(data, home)
        if result.inputs and first_home != home:
            raise aisid.InputError(
                f"{first_home} and {home} both have a result of {result.label} in {result.cell}, "
                "which would count twice. Exclude it in one of them, or give only one."
            )


def rows_about(results: Sequence[aisid.Result], parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Stack a part of each result, beside what tells that result from the others."""
    methods = aisid.to_dataframe(results)[SETTINGS]
    frames = []
    for result, method, part in zip(results, methods, parts, strict=True):
        about = {
            "cell": result.cell,
            "label": result.label,
            "kind": result.kind,
            "neurite": result.place.neurite,
            SETTINGS: method,
            **result.findings,
            **result.tags,
        }
        added = {name: value for name, value in about.items() if name not in part}
        frames.append(part.assign(**added))
    return pd.concat(frames)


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

    # A level is one value from each varying column.
    by_level: dict[tuple[str, ...], list[aisid.Result]] = {}
    shared = []
    for result, level in zip(results, zip(*varying.values(), strict=True), strict=True):
        if None in level:
            shared.append(result)
        else:
            by_level.setdefault(level, []).append(result)
    frames = [
        _rows_at_level(dict(zip(varying, level, strict=True)), members, shared)
        for level, members in by_level.items()
    ]
    return pd.concat(frames, ignore_index=True)


def _values_in(column: str, results: Sequence[aisid.Result]) -> list[str | None]:
    """Each result's value, or None if no result of its kind states one.

    A result is a control if it lacks a condition, a drug, or a tag that has only one value. Without
    any other value it has "", and the account of the rows says that it was left out.
    """
    stated = [_stated_value(result, column) for result in results]
    kinds_that_state = {result.kind for result, value in zip(results, stated, strict=True) if value}
    unstated = ""
    is_a_tag = any(_name_among(column, tuple(result.tags)) for result in results)
    if find_column(column, _TREATMENTS) or (is_a_tag and len(set(stated) - {""}) == 1):
        unstated = control_among(stated) or "control"
    return [
        (value or unstated) if result.kind in kinds_that_state else None
        for result, value in zip(results, stated, strict=True)
    ]


def _stated_value(result: aisid.Result, column: str) -> str:
    """What a result's tags, place, findings or numeric settings say under this name, or ""."""
    if result.kind in _KINDS_NEVER_SPLIT:
        return ""
    numeric_settings = {
        name: f"{value:g}" for name, value in result.settings.items() if isinstance(value, float)
    }
    stated = {**numeric_settings, **result.findings, "neurite": result.place.neurite, **result.tags}
    name = _name_among(column, tuple(stated))
    if not name:
        return ""
    return stated[name] or ""


@cache
def _name_among(column: str, names: tuple[str, ...]) -> str | None:
    """Thousands of results have the same few names."""
    return find_column(column, names)


def _varies_within_a_cell(results: Sequence[aisid.Result], values: Sequence[str | None]) -> bool:
    """Whether two results of one cell and one kind have different values."""
    first_values: dict[tuple[str, str], str | None] = {}
    for result, value in zip(results, values, strict=True):
        if first_values.setdefault((result.cell, result.kind), value) != value:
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
