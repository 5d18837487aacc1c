"""Find and read the sheet, however a person or a spreadsheet has saved it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from aisid.errors import InputError
from aisid.setup.sheet import (
    COLUMNS,
    SHEET_NAME,
    Entry,
    Sheet,
    distance_um,
    heading_letters,
    without_point_zero,
)
from aisid.tables.headings import holds_units
from aisid.tables.rows import Row, read_rows
from aisid.tables.table import check_width
from aisid.tables.values import is_blank, key, unguarded

# The column that a heading stands for, by the heading's letters: "Cell no." is the column cell.
_SPELLINGS = {
    name + suffix: name
    for name in ("file", "cell", "site", "neurite", "lfp")
    for suffix in ("", "name", "id", "no", "nr", "number", "channel")
}
_SPELLINGS |= {"reference": "reference", "referencefile": "reference"}
_DISTANCE = re.compile(r"dist(ance)?((from|to)(the)?soma)?(um|microns)?")


def sheet_in(folder: Path) -> Path | None:
    """The path of a folder's sheet, if it has one. Text comes before a workbook."""
    if not folder.is_dir():
        return None
    files = {file.name.lower(): file for file in folder.iterdir()}
    for name in (SHEET_NAME, "sites.xlsx"):
        if name in files:
            return files[name]
    return None


def read_sheet(path: Path) -> Sheet:
    """Read a sheet, and keep its title, headings and delimiter for writing it back."""
    rows, delimiter = read_rows(path)
    if not rows:
        return Sheet(path)
    top = _index_of_headings(path, rows)
    columns = _columns(path, rows[top].cells)
    _check_is_upright(path, columns, rows[top + 1 :])
    entries = []
    for row in rows[top + 1 :]:
        if delimiter:
            check_width(path, row, columns)
        entry = _entry(row, columns)
        if _is_more_headings(row, entry):
            continue
        distance_um(entry, f"{path.name}, line {row.line}: ")  # This raises if it is unclear.
        entries.append(entry)
    return Sheet(
        path=path,
        entries=entries,
        headings=dict(zip(columns, rows[top].cells, strict=True)),
        title=[row.cells for row in rows[:top]],
        delimiter=delimiter,
    )


def _index_of_headings(path: Path, rows: Sequence[Row]) -> int:
    """The headings are the first row that names the column file. Any rows above are a title."""
    for index, row in enumerate(rows):
        if "file" in map(_column, row.cells):
            return index
    raise InputError(
        f"{path.name} has no column named file. Its first row should name the columns: "
        f"{', '.join(COLUMNS[:5])}."
    )


def _check_is_upright(path: Path, columns: Sequence[str], body: Sequence[Row]) -> None:
    """Refuse a sheet whose headings run down its first column."""
    across = set(columns) & set(COLUMNS)
    down = {_column(row.cells[0]) for row in body} & set(COLUMNS)
    if across == {"file"} and down - across:
        raise InputError(
            f"{path.name} has its headings down the first column. Transpose it, so that each file "
            "has a row."
        )


def _columns(path: Path, headings: Sequence[str]) -> list[str]:
    """The key of each column. Raise if two are the same, or a distance may not be in µm."""
    columns = [_column(heading) or f"column {n}" for n, heading in enumerate(headings, 1)]
    for column in columns:
        if columns.count(column) > 1:
            raise InputError(f"{path.name} has two columns for {column}. Remove or rename one.")
    for column in columns:
        if column not in COLUMNS and column.lower().startswith("distance"):
            raise InputError(f"{path.name} has a column {column!r}. Name it distance_um, in µm.")
    return columns


def _column(heading: str) -> str:
    """The name in `COLUMNS` that a heading stands for, or else the heading itself."""
    letters = heading_letters(heading)
    if _DISTANCE.fullmatch(letters):
        return "distance_um"
    return _SPELLINGS.get(letters, heading)


def _entry(row: Row, columns: Sequence[str]) -> Entry:
    entry = {"file": ""}
    for column, written in zip(columns, row.cells, strict=False):
        text = unguarded(written)
        if column in COLUMNS and is_blank(text):
            text = ""
        if column in ("file", "lfp", "reference"):
            text = without_point_zero(text)
        entry[column] = text
    return entry


def _is_more_headings(row: Row, entry: Entry) -> bool:
    """Tell whether a row holds units, or the headings again from two tables pasted together."""
    if all(map(is_blank, row.cells)):  # a dash for each column without a unit
        return True
    if holds_units(row) and key(entry.get("distance_um", "")).strip("()[]") == "um":
        return True
    return _column(entry["file"]) == "file"
