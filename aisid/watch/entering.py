"""Give the files of a watched folder their rows in the sheet."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from aisid.setup.sheet import Sheet, said


def enter(sheet: Sheet, file: Path, cell: str) -> None:
    """Add a file to the sheet, in place of any row without a file that opened its cell.

    It takes the condition of the cell's last file, since a drug stays until it is washed out.
    """
    sheet.entries = [entry for entry in sheet.entries if entry["file"] or entry.get("cell") != cell]
    earlier = [entry for entry in sheet.entries if entry.get("cell") == cell]
    values = {"cell": cell}
    if earlier and (condition := said(earlier[-1], "condition")):
        values[sheet.column("condition")] = condition
    sheet.set(file, **values)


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
