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
from aisid.tables.headings import holds_units, name_and_unit
from aisid.tables.rows import read_rows
from aisid.tables.table import check_width
from aisid.tables.values import guarded, is_blank, key, number, tidied, unguarded

SHEET_NAME = "sites.csv"
COLUMNS = ("file", "cell", "site", "neurite", "distance_um", "lfp", "reference")
EXCLUDE = "exclude"  # the column by which the sheet leaves a file out
_SPELLINGS = {
    name + suffix: name
    for name in ("file", "cell", "site", "neurite", "lfp")
    for suffix in ("", "name", "id", "no", "nr", "number", "channel")
}
_SPELLINGS |= {"reference": "reference", "referencefile": "reference"}
_DISTANCE = re.compile(r"dist(ance)?((from|to)(the)?soma)?(um|microns)?")

Entry = dict[str, str]


@dataclass
class Sheet:
    """The contents of a sheet of sites, with one entry for each row.

    An entry's keys are the names in `COLUMNS`; any other column is a tag, under its own heading.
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
        relative = _relative(file, self.path.parent)
        relative, name, suffix = map(_folded, (relative, file.name, file.suffix))
        stem = relative.removesuffix(suffix)
        rows = _rows_by_spelling(tuple([entry["file"] for entry in self.entries]), self.path.parent)
        for spellings in ({relative, stem}, {name, name.removesuffix(suffix)}):
            if found := [i for spelling in spellings for i in rows.get(spelling, ())]:
                return [self.entries[i] for i in sorted(found)]
        as_number = str(int(stem)) if stem.isdecimal() else None  # a spreadsheet saves 0004 as 4
        return [entry for entry in self.entries if entry["file"] == as_number]

    def set(self, file: Path | None, channel: str = "", **values: str) -> None:
        """Change what the sheet says of a file, or of one of its channels; None adds a bare row."""
        listed = self.entries_for(file) if file else []
        entries = [entry for entry in listed if not channel or entry.get("lfp") == channel]
        if not entries:
            general = next((entry for entry in listed if not entry.get("lfp")), {})
            name = _relative(file, self.path.parent) if file else ""
            entries = [general | {"file": name} | ({"lfp": channel} if channel else {})]
            self.entries += entries
        for entry in entries:
            entry.update(values)
            self.headings |= {name: name for name in entry if name not in self.headings}

    def column(self, name: str) -> str:
        """The key of a column, however the user spelt its heading."""
        return next((own for own in self.headings if _letters(own) == _letters(name)), name)

    def write(self) -> None:
        if not self.delimiter:
            raise InputError(f"aisid does not write {self.path.name}. Save it as {SHEET_NAME}.")
        text = io.StringIO()
        rows = [[entry.get(name, "") for name in self.headings] for entry in self.entries]
        table = [*self.title, list(self.headings.values()), *rows]
        csv.writer(text, delimiter=self.delimiter).writerows(map(guarded, row) for row in table)
        write_bytes(self.path, text.getvalue().encode("utf-8-sig"))  # Excel needs the BOM


def sheet_in(folder: Path) -> Path | None:
    if not folder.is_dir():
        return None
    files = {file.name.lower(): file for file in folder.iterdir()}
    return next((files[name] for name in (SHEET_NAME, "sites.xlsx") if name in files), None)


def read_sheet(path: Path) -> Sheet:
    rows, delimiter = read_rows(path)
    if not rows:
        return Sheet(path)
    top = next((i for i, row in enumerate(rows) if "file" in map(_column, row.cells)), None)
    if top is None:
        raise InputError(
            f"{path.name} has no column named file. Its first row should name the columns: "
            f"{', '.join(COLUMNS[:5])}."
        )
    names = [_column(cell) or f"column {i + 1}" for i, cell in enumerate(rows[top].cells)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path.name} has two columns for {twice[0]}. Remove or rename one.")
    for name in names:
        if name not in COLUMNS and name.lower().startswith("distance"):
            raise InputError(f"{path.name} has a column {name!r}. Name it distance_um, in µm.")
    entries: list[Entry] = []
    for row in rows[top + 1 :]:
        if delimiter:
            check_width(path, row, names)
        entry = {"file": ""} | dict(zip(names, map(unguarded, row.cells), strict=False))
        entry |= {name: "" for name, cell in entry.items() if name in COLUMNS and is_blank(cell)}
        for name in entry.keys() & {"file", "lfp", "reference"}:
            # pandas writes 4.0 in a column with gaps.
            entry[name] = re.sub(r"^(\d+)\.0$", r"\1", entry[name])
        if holds_units(row) and key(entry.get("distance_um", "")).strip("()[]") == "um":
            continue
        if _column(entry["file"]) == "file":  # the headings again, from two tables pasted together
            continue
        distance_um(entry, f"{path.name}, line {row.line}: ")
        entries.append(entry)
    headings = dict(zip(names, rows[top].cells, strict=True))
    return Sheet(path, entries, headings, [row.cells for row in rows[:top]], delimiter)


def said(entry: Entry, column: str) -> str:
    """What a row says in a column that aisid acts on, but that it keeps as a tag too."""
    wanted = _letters(column)
    text = next((value for heading, value in entry.items() if _letters(heading) == wanted), "")
    return "" if is_blank(text) else re.sub(r"^(\d+)\.0$", r"\1", text)


def is_excluded(entry: Entry) -> bool:
    return said(entry, EXCLUDE).casefold() not in ("", "no", "n", "0", "false")


def path_in(sheet: Sheet, text: str) -> Path:
    """Where a path that is written in the sheet leads, with either kind of slash."""
    return sheet.path.parent / text.replace("\\", "/")


def said_number(entry: Entry, column: str) -> float | None:
    if not (text := said(entry, column)):
        return None
    if (value := number(text)) is None or re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"The sheet has {text!r} as {column}. Give a number, as in 25 or 12.5.")
    return value


def distance_um(entry: Entry, where: str = "") -> float | None:
    text = entry.get("distance_um", "")
    if is_blank(text) or text.lower() == "none":
        return None
    value = number(re.sub(r"(?i)\s*([uµμ]m|microns?)$", "", text))
    if value is None or not 0 <= value < 1e6 or re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"{where}{text!r} is not a clear distance. Give µm, as in 25 or 12.5.")
    return value


@lru_cache(256)
def _letters(heading: str) -> str:
    return re.sub(r"\W", "", key("".join(name_and_unit(heading))))


def _column(heading: str) -> str:
    letters = _letters(heading)
    return "distance_um" if _DISTANCE.fullmatch(letters) else _SPELLINGS.get(letters, heading)


def _folded(name: str) -> str:
    """Normalise a file name's case and accents; macOS stores an accent apart from its letter."""
    return tidied(name).casefold()


@lru_cache(8)
def _rows_by_spelling(files: tuple[str, ...], folder: Path) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for i, file in enumerate(files):
        rows.setdefault(_spelling(file, folder), []).append(i)
    return rows


def _spelling(file: str, folder: Path) -> str:
    text = file.replace("\\", "/")
    if text.startswith("/") or PureWindowsPath(text).drive:  # perhaps from another computer
        here = Path(text).exists()
        text = _relative(Path(text), folder) if here else text.rsplit("/", 1)[-1]
    return _folded(text.removeprefix("./"))


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return file.absolute().as_posix()
