"""Sort files into sites and cells, by the sheet where there is one."""

from __future__ import annotations

import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from aisid.data.result import Place
from aisid.errors import InputError, listed
from aisid.files.finding import SERIES_SUFFIXES
from aisid.options import Options
from aisid.setup.sheet import (
    COLUMNS,
    SHEET_NAME,
    Entry,
    Sheet,
    distance_um,
    read_sheet,
    said,
    sheet_in,
)
from aisid.tables.values import tidied

log = logging.getLogger("aisid")


class Member(NamedTuple):
    """One electrode in one file, or in one series of it."""

    file: Path
    lfp: int | str | None
    series: int | str | None = None


@dataclass
class PlannedSite:
    label: str
    members: list[Member] = field(default_factory=list)
    said: Entry = field(default_factory=dict)  # what its rows of the sheet say, merged

    @property
    def place(self) -> Place:
        return Place(self.said.get("neurite"), distance_um(self.said))

    @property
    def tags(self) -> dict[str, str]:
        return {name: value for name, value in self.said.items() if name not in COLUMNS}


def folder_name(files: Sequence[Path]) -> str:
    """The name of a cell that nothing else names: that of the folder that holds its files."""
    folders = [file.resolve().parent for file in files]
    shared = len({folder.anchor for folder in folders}) == 1
    return tidied(Path(os.path.commonpath(folders)).name if shared else "") or "cell"


def cell_of(file: Path) -> str:
    """The cell of a file on its own: as the sheet beside it says, or else its folder's name."""
    path = sheet_in(file.parent)
    entries = read_sheet(path).entries_for(file) if path else []
    return next((entry["cell"] for entry in entries if entry.get("cell")), folder_name([file]))


def sheets_for(files: Sequence[Path], named: Path | None) -> dict[Path, Sheet]:
    """The sheet of each file that has one, with a warning for those that it leaves out."""
    paths = {folder: named or sheet_in(folder) for folder in {file.parent for file in files}}
    sheets = {path: read_sheet(path) for path in set(paths.values()) if path}
    found = {file: sheets[path] for file in files if (path := paths[file.parent])}
    for folder in (folder for folder, path in paths.items() if path is None and folder.is_dir()):
        for misnamed in folder.glob("[Ss]ites[. ]*"):
            log.warning("%s is not read as the sheet. Name it %s.", misnamed.name, SHEET_NAME)
    for sheet in sheets.values():
        own = [file for file in found if found[file] is sheet and file.exists()]
        for doubt in _doubts(sheet, own):
            log.warning("%s", doubt)
    return found


def _doubts(sheet: Sheet, files: Sequence[Path]) -> Iterator[str]:
    name = sheet.path.name
    for heading in sheet.headings.keys() - COLUMNS:
        for column in ("cell", "site", "neurite", "distance_um"):
            alike = heading.lower().startswith(column[:4]) and "type" not in heading.lower()
            if alike and column not in sheet.headings:
                yield f"{name}: column {heading!r} is taken as a tag. Is it {column}?"
    entries = {file.name: sheet.entries_for(file) for file in files}
    if unlisted := [file for file, own in entries.items() if not own]:
        yield f"{name} does not list {listed(unlisted)}."
    cells = {file: own[0].get("cell") for file, own in entries.items() if own}
    if any(cells.values()) and (lacking := [file for file, cell in cells.items() if not cell]):
        yield f"{name} gives no cell for {listed(lacking)}. Fill it in on every row."


def plan(
    files: Sequence[Path],
    sheets: dict[Path, Sheet],
    options: Options,
    default_cell: str,
) -> dict[str, list[PlannedSite]]:
    """The sites of each cell, in the order of their first files."""
    spellings: dict[tuple[str, str], str] = {}

    def as_first_spelt(entry: Entry) -> Entry:
        names = {n: entry[n] for n in ("cell", "site", "neurite") if entry.get(n)}
        return entry | {n: spellings.setdefault((n, v.casefold()), v) for n, v in names.items()}

    rows = [
        (Member(file, lfp, series), as_first_spelt(entry), several)
        for file in files
        for series, entries in _series(file, sheets.get(file), options.series).items()
        for lfp, entry, several in _electrodes(file, entries, options.lfp)
    ]
    stems = Counter(
        (e.get("cell"), file.stem) for file, e in {m.file: e for m, e, _ in rows}.items()
    )
    cells: dict[str, dict[str, PlannedSite]] = {}
    for member, entry, several in rows:
        file = member.file
        # Only the sheet pools files: two that merely share a name stay apart.
        label = file.stem if stems[entry.get("cell"), file.stem] == 1 else _longer_name(file, files)
        label += "" if member.series is None else f"#{member.series}"
        label = entry.get("site") or tidied(label)
        if several and not (entry.get("site") and entry.get("lfp")):
            label += f":{member.lfp}"
        sites = cells.setdefault(entry.get("cell") or default_cell, {})
        site = sites.setdefault(label, PlannedSite(label))
        site.members.append(member)
        _add(site, {k: v for k, v in entry.items() if v and k not in ("file", "lfp")}, file)
    return {cell: list(sites.values()) for cell, sites in cells.items()}


def _series(
    file: Path, sheet: Sheet | None, wanted: Sequence[int | str]
) -> dict[int | str | None, list[Entry]]:
    """The series of a file that the flags or the sheet choose, each with its rows of the sheet."""
    rows: dict[int | str | None, list[Entry]] = {}
    for entry in sheet.entries_for(file) if sheet else []:
        series = said(entry, "series") if file.suffix.lower() in SERIES_SUFFIXES else ""
        rows.setdefault(series or None, []).append(entry)
    general = rows.get(None, [])
    return {series: rows.get(str(series), general) for series in wanted} or rows or {None: []}


def _electrodes(
    file: Path, entries: list[Entry], lfps: Sequence[int | str]
) -> list[tuple[int | str | None, Entry, bool]]:
    """List each LFP channel of a file, its row of the sheet, and whether the file has several."""
    by_channel = {entry.get("lfp", ""): entry for entry in entries}
    if any(by_channel[entry.get("lfp", "")] != entry for entry in entries):
        raise InputError(
            f"The sheet lists {file.name} twice. Keep one row, or give each its channel "
            "in a column named lfp."
        )
    channels: list[int | str | None] = [*lfps] or [channel for channel in by_channel if channel]
    if entries and (
        strays := [c for c in lfps if str(c) not in by_channel and "" not in by_channel]
    ):
        raise InputError(
            f"The sheet gives the channels of {file.name} as {', '.join(by_channel)}, not as "
            f"{strays[0]}. Spell --lfp the same way, or leave it out."
        )
    return [
        (lfp, by_channel.get(str(lfp), by_channel.get("", {})), len(channels) > 1)
        for lfp in channels or [None]
    ]


def _longer_name(file: Path, files: Sequence[Path]) -> str:
    twins = [other for other in files if other.stem == file.stem]
    shared = Path(os.path.commonpath([twin.resolve().parent for twin in twins]))
    name = file.resolve().relative_to(shared)
    one_format = len({twin.suffix for twin in twins}) == 1
    return (name.with_suffix("") if one_format else name).as_posix()


def _add(site: PlannedSite, said: Entry, file: Path) -> None:
    """Merge what the sheet says of one file into the site that it is pooled in.

    Pooled files must agree on their place. Tags that differ are joined.
    """
    merged = PlannedSite(site.label, said=site.said | said).place
    for old, new in zip(vars(site.place).values(), vars(merged).values(), strict=True):
        if old is not None and old != new:
            raise InputError(
                f"The sheet pools {file.name} into site {site.label}, but gives that site two "
                f"places ({old} and {new}). Correct one, or give the files different sites."
            )
    for name, value in said.items():
        old = site.said.setdefault(name, value)
        if name not in COLUMNS and value not in old.split("; "):
            site.said[name] = f"{old}; {value}"
