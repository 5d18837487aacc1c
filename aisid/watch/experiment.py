"""The state of an experiment: its files, its sheet, and the results of its cells."""

from __future__ import annotations

import copy
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from aisid.analysis.site.measuring import Site
from aisid.analysis.verdict.cell import judge, named
from aisid.data.result import Result
from aisid.errors import InputError, blaming
from aisid.formats.abf import read_abf, read_abf_so_far
from aisid.formats.reading import read_file
from aisid.options import Options
from aisid.pipeline.lifting import LiftError
from aisid.pipeline.measuring import SiteMeasurer
from aisid.plugin_host import installed
from aisid.setup.grouping import PlannedSite, folder_name, plan
from aisid.setup.lifts import Lifts
from aisid.setup.members import Member
from aisid.setup.sheet import SHEET_NAME, Sheet, said, sheet_in
from aisid.watch.archiver import Archiver
from aisid.watch.folder import Folder, Stamp, Watched
from aisid.watch.live_sheet import Edit, LiveSheet

log = logging.getLogger("aisid")

POLL_S = 0.1
_GROWN_S = 3.0  # a file seen to grow is archived after this long, not at each of its pauses

Stamped = tuple[tuple[Member, Stamp | None], ...]
Key = tuple[Stamped, Stamped]  # a site's members and their lifted recordings


class Update(NamedTuple):
    """The news that a file has been read, with the current results of its cell."""

    file: Path
    results: list[Result]
    provisional: bool


class Experiment:
    def __init__(
        self,
        folder: Path,
        options: Options,
        *,
        sheet: Path | None = None,
        archive: Path | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        readers = {
            suffix: read_abf_so_far if reader is read_abf else reader
            for suffix, reader in installed().readers().items()
        }
        sheet = sheet or sheet_in(folder) or folder / SHEET_NAME
        self.folder = Folder(folder, readers, [p for p in (sheet, options.reference) if p])
        self.live_sheet = LiveSheet(sheet)
        self.archiver = Archiver(archive) if archive else None
        self.options = options
        self.default_cell = folder_name([folder / SHEET_NAME])
        self.cell = self.default_cell  # the one in hand
        self.planned: dict[str, list[PlannedSite]] = {}
        self.results_of: dict[str, list[Result]] = {}
        self.last_file: Path | None = None
        self.failed: set[Path] = set()
        self._tags = tags or {}
        self._measurer = SiteMeasurer(options, partial(read_file, readers=readers))
        self._usable: dict[Path, Stamp] = {}
        self._sites: dict[Key, Site] = {}
        self._judged: dict[str, object] = {}  # what each cell's results were made from
        self._first_with: dict[str, Path] = {}  # each content, by its hash
        self._reachable = True

    @property
    def results(self) -> list[Result]:
        return self.results_of.get(self.cell, [])

    def edit(self, change: Edit) -> None:
        """Change the sheet, which first gets a row and a cell for every file."""
        cell, default = self.open_cell() or self.default_cell, self.default_cell
        files = [
            path
            for path, file in self.folder.files.items()
            if (file.done or path in self._usable) and self.folder.holds(path)
        ]

        def complete(sheet: Sheet) -> None:
            for file in files:
                if not (entries := sheet.entries_for(file)):
                    _enter(sheet, file, cell)
                elif not all(entry.get("cell") for entry in entries):
                    sheet.set(
                        file, cell=next(filter(None, (e.get("cell") for e in entries)), default)
                    )

        self.live_sheet.sync()
        trial = copy.deepcopy(self.live_sheet.sheet)
        for step in (complete, change, self.plan):  # a change that fails leaves the sheet alone
            step(trial)
        self.live_sheet.edit(complete)
        self.live_sheet.edit(change, undo=True)
        self._edited()

    def undo(self) -> None:
        self.live_sheet.undo(self.plan)
        self._edited()

    def _edited(self) -> None:
        self.cell = self.open_cell() or self.default_cell
        files = [member.file for site in self.plan().get(self.cell, ()) for member in site.members]
        self.last_file = self.last_file if self.last_file in files else next(reversed(files), None)
        self.refresh()

    def step(self, now: float) -> Update | None:
        """Do the next thing that needs doing, if any: at most one file is read."""
        self._poll(now)
        gone = self._usable.keys() - self.folder.files.keys()
        for path in gone:
            del self._usable[path]
        if self.live_sheet.sync() or gone:
            self.refresh()
        for file in self.folder.files.values():
            if error := file.overdue_error(now):
                self.failed.add(file.path)
                log.error("%s", error)
        due = [file for file in self.folder.files.values() if file.due(now)]
        for file in sorted(due, key=lambda file: not file.finished(now))[:1]:
            return self._read(file, now)
        entries = self.live_sheet.sheet.entries
        if (
            entries
            and not entries[-1]["file"]
            and (cell := self.open_cell()) not in (None, self.cell)
        ):
            self.cell, self.last_file = cell or "", None  # it was opened before a restart
            self.refresh()
        return None

    def busy(self, now: float) -> bool:
        return any(file.due(now) for file in self.folder.files.values())

    def idle(self) -> bool:
        return all(file.done for file in self.folder.files.values())

    def save(self, now: float, *, last_chance: bool = False) -> bool:
        """Archive, unless a file in use may still be growing. Tells whether anything was tried."""
        files = [self.folder.files[path] for path in self._usable if path in self.folder.files]
        growing = any(f.good_reads > 1 and now - f.changed_at < _GROWN_S for f in files)
        if self.archiver is None or (not last_chance and (growing or self.busy(now))):
            return False
        return self.archiver.work(now, last_chance=last_chance)

    def plan(self, sheet: Sheet | None = None) -> dict[str, list[PlannedSite]]:
        files = [path for path in self.folder.files if path in self._usable]
        sheets = dict.fromkeys(files, sheet or self.live_sheet.sheet)
        lifts = Lifts(files, sheets)
        files = [file for file in files if self.folder.holds(file) and not lifts.is_lifted(file)]
        return plan(files, sheets, self.options, self.default_cell, excluded_too=True, lifts=lifts)

    def open_cell(self) -> str | None:
        """The cell that new files join: that of the sheet's last row."""
        entries = self.live_sheet.sheet.entries
        return entries[-1].get("cell") or None if entries else None

    def refresh(self) -> None:
        """Judge again each cell whose files or rows have changed."""
        try:
            cells = self.plan()
        except InputError as error:
            return log.error("%s", error)
        changed = []
        for name in [*cells, *(self.results_of.keys() - cells.keys())]:
            planned = [site for site in cells.get(name, ()) if not site.excluded]
            final = all(self.folder.files[file].done for s in planned for file in self._files(s))
            made_from = final, [(site.label, site.said, self._key(site)) for site in planned]
            if self._judged.get(name) != made_from:
                self._judged[name], self.results_of[name] = made_from, self._judge(name, planned)
                changed.append(name)
                if self.archiver and final:
                    self.archiver.unsaved[name] = self.results_of[name]
        # What a new verdict needs is kept only of the cell in hand, and of those just corrected.
        if changed:
            kept = {self._key(s) for name in (self.cell, *changed) for s in cells.get(name, ())}
            self._sites = {key: site for key, site in self._sites.items() if key in kept}
        self.planned = cells
        return None

    def _poll(self, now: float) -> None:
        sites = [site for own in self.planned.values() for site in own]
        lifted = dict.fromkeys(member.file for site in sites for member in site.lifted.values())
        try:
            self.folder.poll(now, [file for file in lifted if not self.folder.holds(file)])
            self._reachable = True
        except OSError as error:
            if self._reachable:
                log.warning(
                    "%s is out of reach (%s). Still trying.", self.folder.path, error.strerror
                )
            self._reachable = False

    def _read(self, file: Watched, now: float) -> Update | None:
        path, retry = file.path, file.done
        file.done, file.read_at, file.read_size = file.finished(now), now, file.stamp.size
        self._usable[path] = file.stamp
        errors: list[InputError] = []
        try:
            is_lifted = self._is_lifted(path)
            is_listed = is_lifted or self.live_sheet.sheet.entries_for(path)
            if (cell := self.open_cell()) and not is_listed:
                self.live_sheet.edit(lambda sheet: _enter(sheet, path, cell))
            with blaming(path.name):
                own = [
                    (name, site)
                    for name, sites in self.plan().items()
                    for site in sites
                    if path in self._files(site)
                ]
                if is_lifted and not own:  # it is read when its site's file comes
                    return None
                measured = [self._measure(site, errors, path) for _, site in own]
        except InputError as error:
            own, measured, errors = [], [], [error]
        file.held = any(isinstance(error.__cause__, OSError) for error in errors)
        if file.done and not (retry and file.held):
            file.error = " ".join(dict.fromkeys(map(str, errors))) or None
        if not any(measured) or len(errors) >= len(own):
            del self._usable[path]
            return None
        self.failed.discard(path)
        file.good_reads += 1
        if not file.done and file.good_reads == 1:  # one good read does not yet show it growing
            del self._usable[path]
            return None
        newest = own[0][1].members[-1].file if is_lifted else path  # the keys act on sites
        shown, again = (
            self.cell,
            file.good_reads > 1 and newest != self.last_file and not file.grown,
        )
        self.last_file, self.cell = self.last_file if again else newest, own[0][0]
        self.refresh()
        update = Update(path, self.results, not file.done)
        for sha256 in {
            source.sha256
            for site in measured
            if site
            for source in site.result.inputs
            if source.path == str(path.absolute())
        }:
            if (twin := self._first_with.setdefault(sha256, path)) != path and twin in self._usable:
                log.warning(
                    "%s is a copy of %s, and replaces its results. Remove it.", path.name, twin.name
                )
        if again:  # an old file has been saved anew: the keys stay with the newest
            self.cell = shown
            self.refresh()
        return update if any(not site.excluded for _, site in own) else None

    def _is_lifted(self, path: Path) -> bool:
        files = list(self._usable)
        return Lifts(files, dict.fromkeys(files, self.live_sheet.sheet)).is_lifted(path)

    def _files(self, site: PlannedSite) -> list[Path]:
        """The files that a site is measured from now: its own, and the lifted ones that are in."""
        members = [*site.members, *site.lifted.values()]
        return [member.file for member in members if member.file in self._usable]

    def _key(self, site: PlannedSite) -> Key:
        def stamped(members: Iterable[Member]) -> Stamped:
            return tuple((member, self._usable.get(member.file)) for member in members)

        return stamped(site.members), stamped(site.lifted.values())

    def _measure(
        self, planned: PlannedSite, errors: list[InputError], new_file: Path | None = None
    ) -> Site | None:
        """Measure a site, and add to `errors` those that count against the `new_file`."""
        key = self._key(planned)
        if key in self._sites:
            return self._sites[key]
        arrived = {own: lift for own, lift in planned.lifted.items() if lift.file in self._usable}
        site, notes = self._measurer.measure(planned.members, arrived)
        is_own_file = any(member.file == new_file for member in planned.members)
        for note in notes:
            if isinstance(note, LiftError) and (is_own_file or note.file != new_file):
                log.error("%s", note)
            elif isinstance(note, InputError):
                errors.append(note)
        if site is None:
            return None
        site = _awaiting(site, [lift for own, lift in planned.lifted.items() if own not in arrived])
        if not any(isinstance(error, LiftError) for error in errors):  # or the file is tried again
            self._sites[key] = site
        return site

    def _judge(self, name: str, planned: list[PlannedSite]) -> list[Result]:
        measured = [(site, self._measure(site, [])) for site in planned]
        sites = [named(m, site.label, site.place, site.tags) for site, m in measured if m]
        results = judge(sites, name) if sites else []
        return [replace(result, tags={**result.tags, **self._tags}) for result in results]


def _awaiting(site: Site, lifted: Sequence[Member]) -> Site:
    """Warn of lifted recordings that the sheet names, but that are yet to come or unusable."""
    warnings = [
        f"This site is judged without its lifted recording until {name} can be read."
        for name in dict.fromkeys(member.file.name for member in lifted)
    ]
    return replace(site, result=replace(site.result, warnings=(*site.result.warnings, *warnings)))


def _enter(sheet: Sheet, file: Path, cell: str) -> None:
    """Add a file to the sheet, in place of any row without a file that opened its cell.

    It takes the condition of the cell's last file, since a drug stays until it is washed out.
    """
    sheet.entries = [entry for entry in sheet.entries if entry["file"] or entry.get("cell") != cell]
    earlier = [entry for entry in sheet.entries if entry.get("cell") == cell]
    condition = said(earlier[-1], "condition") if earlier else ""
    sheet.set(file, cell=cell, **({sheet.column("condition"): condition} if condition else {}))
