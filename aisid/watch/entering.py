"""Give the files of a watched folder their rows in the sheet."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from aisid.setup.sheet import Entry, Sheet, is_bath, said

OF_THE_DAY = ("animal", "group")  # the columns that a new cell takes from the one before it


def enter(sheet: Sheet, file: Path, cell: str) -> None:
    """Add a file to the sheet, in place of any row without a file that opened its cell.

    It takes the condition of the cell's last file, since a drug stays until it is washed out.
    """
    values = {"cell": cell, **_of_the_day(sheet, cell)}
    sheet.entries = [entry for entry in sheet.entries if entry["file"] or entry.get("cell") != cell]
    earlier = _rows_of_sites(sheet, cell)
    if earlier and (condition := said(earlier[-1], "condition")):
        values[sheet.column("condition")] = condition
    sheet.set(file, **values)


def keep_open(sheet: Sheet, cell: str) -> None:
    """Make this the cell that new files join, if need be by a last row without a file."""
    if not sheet.entries or sheet.entries[-1].get("cell") != cell:
        sheet.set(None, cell=cell, **_of_the_day(sheet, cell))


def _of_the_day(sheet: Sheet, cell: str) -> dict[str, str]:
    """The animal and the group of a cell. A new cell has those of the sheet's last row."""
    entries = [entry for entry in sheet.entries if entry.get("cell") == cell] or sheet.entries
    last = entries[-1] if entries else {}
    return {sheet.column(name): said(last, name) for name in OF_THE_DAY if said(last, name)}


def _rows_of_sites(sheet: Sheet, cell: str) -> list[Entry]:
    """A cell's rows, but for the bath and the lifted files, whose conditions no key can correct."""
    lifted = {entry.get("reference") for entry in sheet.entries}
    entries = [entry for entry in sheet.entries if entry.get("cell") == cell]
    return [entry for entry in entries if entry["file"] not in lifted and not is_bath(entry)]


def complete(sheet: Sheet, *, files: Sequence[Path], open_cell: str, default_cell: str) -> None:
    """Give each file a row, and each of its rows a cell.

    A file without a row joins the `open_cell`. A row without a cell takes that of the file's other
    rows, or else the `default_cell`.
    """
    for file in files:
        cells = [entry.get("cell") for entry in sheet.entries_for(file)]
        if not cells:
            enter(sheet, file, open_cell)
        elif not all(cells):
            sheet.set(file, cell=next(filter(None, cells), default_cell))
