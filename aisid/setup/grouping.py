"""Sort files into sites and cells, by the sheet where there is one."""

from __future__ import annotations

import logging
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from aisid.data.result import Place
from aisid.errors import InputError, listed
from aisid.options import Options
from aisid.setup.lifts import Lifts
from aisid.setup.members import Channels, Member, Row, rows_of
from aisid.setup.sheet import (
    COLUMNS,
    SHEET_NAME,
    Entry,
    Sheet,
    distance_um,
    is_excluded,
    read_sheet,
    said,
    sheet_in,
)
from aisid.tables.values import tidied

log = logging.getLogger("aisid")

_LIKE_REFERENCE = ("ref", "references", "lift", "lifted")


@dataclass
class PlannedSite:
    label: str
    members: list[Member] = field(default_factory=list)
    said: Entry = field(default_factory=dict)  # what its rows of the sheet say, merged
    folder: Path = Path()  # that of the sheet
    lifted: dict[Member, Member] = field(default_factory=dict)  # for each member that has a lift

    @property
    def place(self) -> Place:
        return Place(self.said.get("neurite"), distance_um(self.said))

    @property
    def excluded(self) -> bool:
        return is_excluded(self.said)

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
    """The sheet of each file that has one."""
    paths = {folder: named or sheet_in(folder) for folder in {file.parent for file in files}}
    sheets = {path: read_sheet(path) for path in set(paths.values()) if path}
    found = {file: sheets[path] for file in files if (path := paths[file.parent])}
    for folder in (folder for folder, path in paths.items() if path is None and folder.is_dir()):
        for misnamed in folder.glob("[Ss]ites[. ]*"):
            log.warning("%s is not read as the sheet. Name it %s.", misnamed.name, SHEET_NAME)
    return found


def sites_among(
    files: Sequence[Path],
    sheets: dict[Path, Sheet],
    lifts: Lifts,
    report: Callable[[InputError], None],
) -> list[Path]:
    """The files that are not lifted references, with a warning of any that a sheet leaves out."""
    site_files = [file for file in files if not lifts.is_lifted(file)]
    if files and not site_files:
        names = listed([file.name for file in files])
        report(
            InputError(
                f"There is no site to analyse: every file ({names}) is named as a site's "
                "reference, recorded with the pipette lifted. Give the sites' own files."
            )
        )
    for sheet in {sheet.path: sheet for sheet in sheets.values()}.values():
        own = [file for file in site_files if sheets.get(file) is sheet and file.exists()]
        for doubt in _doubts(sheet, own):
            log.warning("%s", doubt)
    return site_files


def _doubts(sheet: Sheet, files: Sequence[Path]) -> Iterator[str]:
    name = sheet.path.name
    for heading in sheet.headings.keys() - COLUMNS:
        for column in ("cell", "site", "neurite", "distance_um"):
            alike = heading.lower().startswith(column[:4]) and "type" not in heading.lower()
            if alike and column not in sheet.headings:
                yield f"{name}: column {heading!r} is taken as a tag. Is it {column}?"
        if heading.lower() in _LIKE_REFERENCE and "reference" not in sheet.headings:
            yield f"{name}: column {heading!r} is taken as a tag. Is it reference?"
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
    look: Callable[[Member], Channels] | None = None,
    on_error: Callable[[InputError], None] | None = None,
    *,
    excluded_too: bool = False,
    lifts: Lifts | None = None,
) -> dict[str, list[PlannedSite]]:
    """The sites of each cell, in the order of their first files.

    `look` lists a file's channels, for `--lfp all`; `on_error` receives what that raises. With
    `lifts`, each site gets its lifted recordings.
    """
    spellings: dict[tuple[str, str], str] = {}

    def as_first_spelt(entry: Entry) -> Entry:
        named = ("cell", "site", "neurite", "condition")
        names = {n: text for n, text in entry.items() if n.casefold() in named and text}
        return entry | {n: spellings.setdefault((n, v.casefold()), v) for n, v in names.items()}

    rows: list[Row] = []
    for file in files:
        entries = sheets[file].entries_for(file) if file in sheets else []
        try:
            rows += rows_of(file, list(map(as_first_spelt, entries)), options, look)
        except InputError as error:
            if not (on_error and options.many_lfps):
                raise
            on_error(error)
    stems = Counter(
        (e.get("cell"), file.stem) for file, e in {m.file: e for m, e, _ in rows}.items()
    )
    cells: dict[str, dict[tuple[str, str, bool], PlannedSite]] = {}
    planned_rows: list[tuple[PlannedSite, Member, Entry]] = []
    for member, entry, several in rows:
        file = member.file
        if is_excluded(entry) and not excluded_too:
            log.info("%s is excluded in the sheet, and left out.", file.name)
            continue
        # Only the sheet pools files: two that merely share a name stay apart.
        label = file.stem if stems[entry.get("cell"), file.stem] == 1 else _longer_name(file, files)
        label += "" if member.series is None else f"#{member.series}"
        label = entry.get("site") or tidied(label)
        if several and not (entry.get("site") and entry.get("lfp")):
            label += f":{member.lfp}"
        sites = cells.setdefault(entry.get("cell") or default_cell, {})
        folder = sheets[file].path.parent if file in sheets else file.parent
        site = sites.setdefault(
            (label, said(entry, "condition"), is_excluded(entry)),
            PlannedSite(label, folder=folder),
        )
        site.members.append(member)
        planned_rows.append((site, member, entry))
        _add(site, {k: v for k, v in entry.items() if v and k not in ("file", "lfp")}, file)
    for sites in cells.values():
        shared = Counter(label for label, _, excluded in sites if not excluded)
        for (label, condition, _), site in sites.items():
            site.label += f" ({condition})" * (shared[label] > 1 and bool(condition))
    if lifts:
        lifts.require_sites([site.label for sites in cells.values() for site in sites.values()])
        for site, member, entry in planned_rows:
            if lifted := lifts.of(member, entry, site.label):
                site.lifted[member] = _in_the_same_series(lifted, member, options)
    return {cell: list(sites.values()) for cell, sites in cells.items()}


def _in_the_same_series(lifted: Member, member: Member, options: Options) -> Member:
    """`--series` holds for every file, unless the lifted file's own row chooses another."""
    if options.series and lifted.series is None:
        return lifted._replace(series=member.series)
    return lifted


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
