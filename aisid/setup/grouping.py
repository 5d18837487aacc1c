"""Sort files into sites and cells, by the sheet where there is one."""

from __future__ import annotations

import logging
import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from aisid.data.conditions import is_control
from aisid.data.result import Place
from aisid.errors import InputError, listed
from aisid.options import Options
from aisid.setup.baths import with_baths
from aisid.setup.doubts import warn_of_gaps, warn_of_headings, warn_of_misnamed_sheets
from aisid.setup.lifts import Lifts
from aisid.setup.members import ListChannels, Member, Row, rows_of
from aisid.setup.sheet import COLUMNS, Entry, Sheet, distance_um, is_bath, is_excluded, said
from aisid.setup.sheet_reading import read_sheet, sheet_in
from aisid.setup.spots import Spot, spots_of
from aisid.tables.values import tidied

log = logging.getLogger("aisid")

# In these columns, names that differ only in their case are one name.
_NAMING_COLUMNS = ("cell", "site", "neurite", "condition")


@dataclass
class PlannedSite:
    """A site before it is measured: the recordings that are pooled in it, and what is known."""

    label: str
    members: list[Member] = field(default_factory=list)
    said: Entry = field(default_factory=dict)  # what its rows of the sheet say, merged
    folder: Path = Path()  # that of the sheet
    lifted: dict[Member, Member] = field(default_factory=dict)  # for each member that has a lift
    spots: dict[Member, Spot] = field(default_factory=dict)  # for each member that counts

    @property
    def place(self) -> Place:
        return Place(self.said.get("neurite"), distance_um(self.said))

    @property
    def excluded(self) -> bool:
        return is_excluded(self.said)

    @property
    def has_stayed(self) -> bool:
        """Whether it was recorded at the spot of an earlier site."""
        first = self.members[0]
        return first in self.spots and next(iter(self.spots[first].entries)) != first

    def holds(self, member: Member) -> bool:
        """Whether a recording is among the members, whatever its bath has become since."""
        return any(held._replace(bath=member.bath) == member for held in self.members)

    @property
    def tags(self) -> dict[str, str]:
        return {name: value for name, value in self.said.items() if name not in COLUMNS}


def folder_name(files: Sequence[Path]) -> str:
    """The name of a cell that nothing else names: that of the folder that holds its files."""
    folders = [file.resolve().parent for file in files]
    if len({folder.anchor for folder in folders}) != 1:  # No folder holds them all.
        return "cell"
    return tidied(Path(os.path.commonpath(folders)).name) or "cell"


def cell_of(file: Path) -> str:
    """The cell of a file on its own: as the sheet beside it says, or else its folder's name."""
    if path := sheet_in(file.parent):
        for entry in read_sheet(path).entries_for(file):
            if entry.get("cell"):
                return entry["cell"]
    return folder_name([file])


def sheets_for(files: Sequence[Path], named: Path | None) -> dict[Path, Sheet]:
    """The sheet of each file that has one: the `named` one, or else that in the file's folder."""
    folders = {file.parent for file in files}
    path_in_folder = {folder: named or sheet_in(folder) for folder in folders}
    sheets = {path: read_sheet(path) for path in set(path_in_folder.values()) if path}
    for folder, path in path_in_folder.items():
        if path is None:
            warn_of_misnamed_sheets(folder)
    sheet_of_file = {}
    for file in files:
        if path := path_in_folder[file.parent]:
            sheet_of_file[file] = sheets[path]
    return sheet_of_file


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
    distinct_sheets = {sheet.path: sheet for sheet in sheets.values()}
    for sheet in distinct_sheets.values():
        warn_of_headings(sheet)
        warn_of_gaps(sheet, [file for file in site_files if sheets.get(file) is sheet])
    return site_files


def plan(
    files: Sequence[Path],
    sheets: dict[Path, Sheet],
    options: Options,
    default_cell: str,
    look: ListChannels | None = None,
    on_error: Callable[[InputError], None] | None = None,
    *,
    excluded_too: bool = False,
    lifts: Lifts | None = None,
) -> dict[str, list[PlannedSite]]:
    """The sites of each cell, in the order of their first files.

    `look` lists a file's channels, for `--lfp all`; `on_error` receives what that raises. With
    `lifts`, each site gets its lifted recordings and its cell's bath.
    """
    rows = _rows(files, sheets, options, look=look, on_error=on_error)
    if lifts:
        rows = with_baths(rows, sheets)
    labels = list(map(_Labels(files, rows).of, rows))
    cells = _Cells(sheets, default_cell)
    for row, label in zip(rows, labels, strict=True):
        if excluded_too or not is_excluded(row.entry):
            cells.add(row, label)
        elif not is_bath(row.entry):
            log.info("%s is excluded in the sheet, so it is left out.", row.member.file)
    cells.add_spots(spots_of(rows, labels, sheets))
    cells.tell_conditions_apart()
    if lifts:
        cells.add_lifts(lifts, options)
    return {cell: list(sites.values()) for cell, sites in cells.sites_of.items()}


def _rows(
    files: Sequence[Path],
    sheets: dict[Path, Sheet],
    options: Options,
    *,
    look: ListChannels | None,
    on_error: Callable[[InputError], None] | None,
) -> list[Row]:
    """Every member of every file, with its row of the sheet."""
    spellings: dict[tuple[str, str], str] = {}
    rows: list[Row] = []
    for file in files:
        entries = []
        if file in sheets:
            entries = [_as_first_spelt(row, spellings) for row in sheets[file].entries_for(file)]
        try:
            rows += rows_of(file, entries, options, look)
        except InputError as error:
            if not (on_error and options.many_lfps):
                raise
            on_error(error)
    return rows


def _as_first_spelt(entry: Entry, spellings: dict[tuple[str, str], str]) -> Entry:
    """Copy a row, with each name in the case that it first had. `spellings` remembers those."""
    respelt = dict(entry)
    for column, name in entry.items():
        if name and column.casefold() in _NAMING_COLUMNS:
            respelt[column] = spellings.setdefault((column, name.casefold()), name)
    return respelt


class _Labels:
    """Names each member's site: as the sheet says, or else after its file."""

    def __init__(self, files: Sequence[Path], rows: Sequence[Row]) -> None:
        self._files = files
        cell_of_file = {row.member.file: row.entry.get("cell") for row in rows}
        self._n_namesakes = Counter((cell, file.stem) for file, cell in cell_of_file.items())

    def of(self, row: Row) -> str:
        site = row.entry.get("site")
        label = site or self._after_file(row)
        sheet_names_the_electrode = site and row.entry.get("lfp")
        if row.several and not sheet_names_the_electrode:
            label += f":{row.member.lfp}"
        return label

    def _after_file(self, row: Row) -> str:
        """Only the sheet pools files, so two that merely share a name get different labels."""
        file = row.member.file
        label = file.stem
        if self._n_namesakes[row.entry.get("cell"), file.stem] != 1:
            label = _longer_name(file, self._files)
        if row.member.series is not None:
            label += f"#{row.member.series}"
        return tidied(label)


def _longer_name(file: Path, files: Sequence[Path]) -> str:
    """As much of a file's path and extension as tells it from the others of its name."""
    twins = [other for other in files if other.stem == file.stem]
    shared = Path(os.path.commonpath([twin.resolve().parent for twin in twins]))
    name = file.resolve().relative_to(shared)
    if len({twin.suffix for twin in twins}) == 1:
        name = name.with_suffix("")
    return name.as_posix()


class _SiteKey(NamedTuple):
    """The members of a cell that agree in all of this are pooled into one site."""

    label: str
    condition: str
    excluded: bool


class _Cells:
    """The sites of each cell, while the rows are being sorted into them."""

    def __init__(self, sheets: dict[Path, Sheet], default_cell: str) -> None:
        self.sites_of: dict[str, dict[_SiteKey, PlannedSite]] = {}
        self._sheets = sheets
        self._default_cell = default_cell
        self._placed: list[tuple[Row, PlannedSite]] = []

    def add(self, row: Row, label: str) -> None:
        file = row.member.file
        sites = self.sites_of.setdefault(row.entry.get("cell") or self._default_cell, {})
        key = _SiteKey(label, said(row.entry, "condition"), is_excluded(row.entry))
        if key not in sites:
            sheet = self._sheets.get(file)
            folder = sheet.path.parent if sheet else file.parent
            sites[key] = PlannedSite(label, folder=folder)
        _pool_into(sites[key], row)
        self._placed.append((row, sites[key]))

    def add_spots(self, spots: dict[Member, Spot]) -> None:
        """A site under a drug has the place of the site that it stayed at."""
        for row, site in self._placed:
            if spot := spots.get(row.member):
                site.spots[row.member] = spot
                if not is_control(said(row.entry, "condition")):
                    site.said = _as_columns(spot.place) | site.said

    def tell_conditions_apart(self) -> None:
        """Add the condition to each label that several sites of a cell share."""
        for sites in self.sites_of.values():
            n_with_label = Counter(key.label for key in sites if not key.excluded)
            for key, site in sites.items():
                if key.condition and n_with_label[key.label] > 1:
                    site.label += f" ({key.condition})"

    def add_lifts(self, lifts: Lifts, options: Options) -> None:
        labels = []
        for sites in self.sites_of.values():
            labels += [site.label for site in sites.values()]
        lifts.require_sites(labels)
        for row, site in self._placed:
            if lifted := lifts.of(row.member, row.entry, site.label):
                site.lifted[row.member] = _in_the_same_series(lifted, row.member, options)


def _as_columns(place: Place) -> Entry:
    columns = {}
    if place.neurite:
        columns["neurite"] = place.neurite
    if place.distance_um is not None:
        columns["distance_um"] = f"{place.distance_um:.10g}"
    return columns


def _in_the_same_series(lifted: Member, member: Member, options: Options) -> Member:
    """`--series` holds for every file, unless the lifted file's own row chooses another."""
    if options.series and lifted.series is None:
        return lifted._replace(series=member.series)
    return lifted


def _pool_into(site: PlannedSite, row: Row) -> None:
    """Add a member to a site, with what the sheet says of it. Tags that differ are joined."""
    news = {name: text for name, text in row.entry.items() if text and name not in ("file", "lfp")}
    _require_one_place(site, news, row.member.file)
    site.members.append(row.member)
    for name, text in news.items():
        old = site.said.setdefault(name, text)
        if name not in COLUMNS and text not in old.split("; "):
            site.said[name] = f"{old}; {text}"


def _require_one_place(site: PlannedSite, news: Entry, file: Path) -> None:
    """Pooled files must agree on their neurite and their distance."""
    before = site.place
    after = PlannedSite(site.label, said=site.said | news).place
    for old, new in ((before.neurite, after.neurite), (before.distance_um, after.distance_um)):
        if old is not None and old != new:
            raise InputError(
                f"The sheet pools {file.name} into site {site.label}, but gives that site two "
                f"places ({old} and {new}). Correct one, or give the files different sites."
            )
