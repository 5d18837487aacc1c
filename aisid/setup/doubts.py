"""Warnings of a sheet that is nearly right, and so may not say what the user means."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from aisid.errors import listed
from aisid.setup.sheet import COLUMNS, SHEET_NAME, Sheet

log = logging.getLogger("aisid")

_LIKE_REFERENCE = ("ref", "references", "lift", "lifted")


def warn_of_misnamed_sheets(folder: Path) -> None:
    """In a folder that has no sheet, point out any file that was probably meant as one."""
    if folder.is_dir():
        for misnamed in folder.glob("[Ss]ites[. ]*"):
            log.warning(
                "%s is not read as the sheet. If it is meant to be the sheet, name it %s.",
                misnamed.name,
                SHEET_NAME,
            )


def warn_of_headings(sheet: Sheet) -> None:
    """Point out any tag whose heading is like that of a column that the sheet lacks."""
    name = sheet.path.name
    for heading in sheet.headings.keys() - COLUMNS:
        for column in _columns_like(heading):
            if column not in sheet.headings:
                log.warning(
                    "%s: column %r is taken as a tag. If it is meant to be the column %s, rename "
                    "it.",
                    name,
                    heading,
                    column,
                )


def _columns_like(heading: str) -> Iterator[str]:
    lowered = heading.lower()
    for column in ("cell", "site", "neurite", "distance_um"):
        if lowered.startswith(column[:4]) and "type" not in lowered:  # "Cell type" is a true tag.
            yield column
    if lowered in _LIKE_REFERENCE:
        yield "reference"


def warn_of_gaps(sheet: Sheet, files: Sequence[Path]) -> None:
    """Point out the files that have no row, and those that have no cell while others have one."""
    name = sheet.path.name
    entries_of = {file.name: sheet.entries_for(file) for file in files if file.exists()}
    unlisted = [file for file, entries in entries_of.items() if not entries]
    if unlisted:
        log.warning("%s does not list %s. Add a row for each file.", name, listed(unlisted))
    cells = {file: entries[0].get("cell") for file, entries in entries_of.items() if entries}
    lacking = [file for file, cell in cells.items() if not cell]
    if 0 < len(lacking) < len(cells):
        log.warning("%s gives no cell for %s. Fill it in on every row.", name, listed(lacking))
