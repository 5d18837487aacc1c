"""Which file was recorded with the pipette in the bath, for each cell of a sheet."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from aisid.setup.members import Row
from aisid.setup.sheet import Sheet, is_bath, path_in


def with_baths(rows: Sequence[Row], sheets: Mapping[Path, Sheet]) -> list[Row]:
    """Give each member the bath of its cell: the last that its sheet marks, if there is one."""
    distinct_sheets = {sheet.path: sheet for sheet in sheets.values()}
    baths = {path: _baths_in(sheet, list(sheets)) for path, sheet in distinct_sheets.items()}
    completed = []
    for row in rows:
        sheet = sheets.get(row.member.file)
        bath = None
        if sheet and not is_bath(row.entry):
            bath = baths[sheet.path].get(row.entry.get("cell", "").casefold())
        completed.append(row._replace(member=row.member._replace(bath=bath)))
    return completed


def _baths_in(sheet: Sheet, files: Sequence[Path]) -> dict[str, Path]:
    """A bath counts also if it is not among the `files` that were asked for."""
    baths = {}
    for entry in filter(is_bath, sheet.entries):
        named = (file for file in files if entry in sheet.entries_for(file))
        baths[entry.get("cell", "").casefold()] = next(named, path_in(sheet, entry["file"]))
    return baths
