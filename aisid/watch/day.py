"""The animal and the group, which the user gives once and every later row of the sheet takes."""

from __future__ import annotations

from aisid.errors import InputError, listed
from aisid.setup.sheet import Sheet, said
from aisid.watch.entering import keep_open
from aisid.watch.experiment import Experiment


def value_for(experiment: Experiment, cell: str, column: str) -> str:
    """What a cell's rows say in a column, or else nothing."""
    entries = experiment.live_sheet.sheet.entries
    values = [said(entry, column) for entry in entries if _same(entry.get("cell", ""), cell)]
    return next(filter(None, values), "")


def give(experiment: Experiment, cell: str, column: str, text: str) -> str:
    """Set a column for this cell and the later ones, and for earlier ones that have nothing."""
    opened = experiment.cell_for_new_files()

    def apply(sheet: Sheet) -> None:
        keep_open(sheet, opened)
        cells = [entry.get("cell", "").casefold() for entry in sheet.entries]
        in_order = list(dict.fromkeys([*cells, cell.casefold()]))
        from_this_on = in_order[in_order.index(cell.casefold()) :]
        heading = sheet.column(column)
        sheet.headings.setdefault(heading, heading)
        for entry, its_cell in zip(sheet.entries, cells, strict=True):
            if its_cell in from_this_on or not said(entry, column):
                entry[heading] = text

    experiment.edit(apply)
    if not text:
        return f"{cell} and the cells after it have no {column}."
    if others := [
        name for name in experiment.planned if value_for(experiment, name, column) != text
    ]:
        return f"The {column} is {text} from {cell} on. It is not changed for {listed(others)}."
    return f"The {column} is {text} for the whole day."


def give_by_flag(experiment: Experiment, column: str, text: str) -> None:
    """As `give`, but a restart with another value must not change a cell that is recorded."""
    cell = experiment.cell_for_new_files()
    sheet = experiment.live_sheet.sheet
    old = value_for(experiment, cell, column)
    has_files = any(entry["file"] and entry.get("cell") == cell for entry in sheet.entries)
    if old and old != text and has_files:
        raise InputError(
            f"{sheet.path.name} gives the cell {cell} the {column} {old}, not {text}. Add --cell "
            f"to start a new cell, or leave --{column} out and correct it in the live view."
        )
    if old != text:
        give(experiment, cell, column, text)


def _same(one: str, other: str) -> bool:
    return one.casefold() == other.casefold()
