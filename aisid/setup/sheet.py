"""The sheet, sites.csv: which cell, site, neurite and distance each file belongs to."""

from __future__ import annotations

import csv
import io
import os
import re
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PureWindowsPath

from aisid.errors import InputError
from aisid.files.safe_writing import write_bytes
from aisid.tables.headings import name_and_unit
from aisid.tables.values import guarded, is_blank, key, number, tidied

SHEET_NAME = "sites.csv"
COLUMNS = ("file", "cell", "site", "neurite", "distance_um", "lfp", "reference")
EXCLUDE = "exclude"  # the column by which the sheet leaves a file out
ROLE = "role"  # the column that says `BATH` of a file that was recorded there
BATH = "bath"

_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")  # 1,200 may mean 1200 or 1.2

Entry = dict[str, str]


@dataclass
class Sheet:
    """The contents of a sheet of sites, with one entry for each row.

    An entry's keys are the names in `COLUMNS`; any other column is a tag, under its own heading.
    `headings` has each key as the user spelt it, and `title` has the rows above the headings.
    """

    path: Path
    entries: list[Entry] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=lambda: {"file": "file"})
    title: list[list[str]] = field(default_factory=list)
    delimiter: str = ","  # empty for a workbook

    def entries_for(self, file: Path) -> list[Entry]:
        """Find a file's rows: by its path relative to the sheet, or else by its name.

        Case is ignored, and the sheet may leave the extension out.
        """
        relative = _folded(_relative(file, self.path.parent))
        name = _folded(file.name)
        suffix = _folded(file.suffix)
        stem = relative.removesuffix(suffix)
        rows = _rows_by_spelling(tuple([entry["file"] for entry in self.entries]), self.path.parent)
        for spellings in ({relative, stem}, {name, name.removesuffix(suffix)}):
            indices: list[int] = []
            for spelling in spellings:
                indices += rows.get(spelling, ())
            if indices:
                return [self.entries[index] for index in sorted(indices)]
        if not stem.isdecimal():
            return []
        as_number = str(int(stem))  # A spreadsheet saves 0004 as 4.
        return [entry for entry in self.entries if entry["file"] == as_number]

    def set(self, file: Path | None, channel: str = "", **values: str) -> None:
        """Change what the sheet says of a file, or of one of its channels; None adds a bare row."""
        entries = self.entries_for(file) if file else []
        chosen = [entry for entry in entries if not channel or entry.get("lfp") == channel]
        if not chosen:
            chosen = [self._new_entry(file, channel, entries)]
            self.entries += chosen
        for entry in chosen:
            entry.update(values)
            for column in entry:
                self.headings.setdefault(column, column)

    def _new_entry(self, file: Path | None, channel: str, file_entries: list[Entry]) -> Entry:
        """A new row starts as a copy of the file's row for all channels, if there is one."""
        general = next((entry for entry in file_entries if not entry.get("lfp")), {})
        entry = general | {"file": ""}
        if file:
            entry["file"] = self.name(file)
        if channel:
            entry["lfp"] = channel
        return entry

    def name(self, file: Path) -> str:
        """How aisid writes a file in this sheet."""
        return _relative(file, self.path.parent)

    def column(self, name: str) -> str:
        """The key of a column, however the user spelt its heading."""
        for column in self.headings:
            if heading_letters(column) == heading_letters(name):
                return column
        return name

    def write(self) -> None:
        if not self.delimiter:
            raise InputError(
                f"aisid can read {self.path.name}, but cannot write to it. Save it as {SHEET_NAME}."
            )
        rows = [*self.title, list(self.headings.values())]
        for entry in self.entries:
            rows.append([entry.get(column, "") for column in self.headings])
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter).writerows(map(guarded, row) for row in rows)
        write_bytes(self.path, text.getvalue().encode("utf-8-sig"))  # Excel needs the BOM.


def said(entry: Entry, column: str) -> str:
    """What a row says in a column that aisid acts on, but that it keeps as a tag too."""
    wanted = heading_letters(column)
    text = next((text for heading, text in entry.items() if heading_letters(heading) == wanted), "")
    if is_blank(text):
        return ""
    return without_point_zero(text)


def without_point_zero(text: str) -> str:
    """Turn 4.0 back into 4. pandas writes whole numbers that way in a column with gaps."""
    return re.sub(r"^(\d+)\.0$", r"\1", text)


def is_bath(entry: Entry) -> bool:
    return said(entry, ROLE).casefold() == BATH


def is_excluded(entry: Entry) -> bool:
    """Whether a row's file is no site: the user has left it out, or it is the bath."""
    return is_bath(entry) or said(entry, EXCLUDE).casefold() not in ("", "no", "n", "0", "false")


def path_in(sheet: Sheet, text: str) -> Path:
    """Where a path that is written in the sheet leads, with either kind of slash."""
    return sheet.path.parent / text.replace("\\", "/")


def said_number(entry: Entry, column: str) -> float | None:
    """The number in a column of a row, or None if that is blank. Raise if it is unclear."""
    text = said(entry, column)
    if not text:
        return None
    value = number(text)
    if value is None or _THOUSANDS_OR_DECIMALS.fullmatch(text.removeprefix("-")):
        raise InputError(f"The sheet has {text!r} as {column}. Give a number, as in 25 or 12.5.")
    return value


def distance_um(entry: Entry, where: str = "") -> float | None:
    """A row's distance from the soma, if it has one. `where` begins the message of an error."""
    text = entry.get("distance_um", "")
    if is_blank(text) or text.lower() == "none":
        return None
    value = number(re.sub(r"(?i)\s*([uµμ]m|microns?)$", "", text))
    if value is None or not 0 <= value < 1e6 or _THOUSANDS_OR_DECIMALS.fullmatch(text):
        raise InputError(
            f"{where}{text!r} is not a clear distance. Give one number in µm, as in 25 or 12.5."
        )
    return value


@lru_cache(256)
def heading_letters(heading: str) -> str:
    """What is left of a heading when case, spaces and punctuation do not count."""
    return re.sub(r"\W", "", key("".join(name_and_unit(heading))))


def _folded(name: str) -> str:
    """Normalise a file name's case and accents; macOS stores an accent apart from its letter."""
    return tidied(name).casefold()


@lru_cache(8)
def _rows_by_spelling(files: tuple[str, ...], folder: Path) -> dict[str, list[int]]:
    """The indices of the rows that name each file, given the sheet's column `file`."""
    rows: dict[str, list[int]] = {}
    for index, file in enumerate(files):
        rows.setdefault(_spelling(file, folder), []).append(index)
    return rows


def _spelling(file: str, folder: Path) -> str:
    """A path from the sheet, in the form in which `Sheet.entries_for` looks it up."""
    text = file.replace("\\", "/")
    if not (text.startswith("/") or PureWindowsPath(text).drive):
        return _folded(text.removeprefix("./"))
    if Path(text).exists():
        return _folded(_relative(Path(text), folder))
    return _folded(text.rsplit("/", 1)[-1])  # The path may be from another computer.


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # The file is on another drive.
        return file.absolute().as_posix()
