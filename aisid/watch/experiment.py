"""The state of an experiment: its files, its sheet, and the results of its cells."""

from __future__ import annotations

import copy
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from aisid.analysis.site.measuring import Site
from aisid.analysis.verdict.cell import judge, named
from aisid.data.result import Result
from aisid.errors import InputError, blaming
from aisid.formats.abf import read_abf, read_abf_so_far
from aisid.formats.reading import read_file
from aisid.options import Options
from aisid.pipeline.measuring import SiteMeasurer
from aisid.plugin_host import installed
from aisid.setup.grouping import PlannedSite, folder_name, plan
from aisid.setup.lifts import Lifts
from aisid.setup.sheet import SHEET_NAME, Sheet
from aisid.setup.sheet_reading import sheet_in
from aisid.watch.archiver import Archiver
from aisid.watch.entering import complete, enter
from aisid.watch.folder import Folder, Stamp, Watched
from aisid.watch.live_sheet import Edit, LiveSheet
from aisid.watch.measured_sites import MeasuredSites

log = logging.getLogger("aisid")

POLL_S = 0.1  # the pause between looks at a folder in which nothing is due


class Update(NamedTuple):
    """The news that a file has been read, with the current results of its cell."""

    file: Path
    results: list[Result]
    provisional: bool


@dataclass(kw_only=True)
class _Reading:
    """What came of measuring the sites that one file belongs to: one for each electrode."""

    is_lifted: bool = False
    cell: str = ""  # the cell of the first site
    planned: list[PlannedSite] = field(default_factory=list)
    measured: list[Site] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)

    @property
    def is_good(self) -> bool:
        return bool(self.measured) and len(self.errors) < len(self.planned)

    def hashes_of(self, path: Path) -> set[str]:
        absolute = str(path.absolute())
        hashes = set()
        for site in self.measured:
            hashes |= {source.sha256 for source in site.result.inputs if source.path == absolute}
        return hashes


class Experiment:
    """A watched folder. `step` takes in what is new there, and `edit` changes the sheet.

    `planned` and `results_of` hold the sites and the results of each cell. `cell` is the cell in
    hand, and `last_file` the file that the pipette is taken to be at.
    """

    def __init__(
        self,
        folder: Path,
        options: Options,
        *,
        sheet: Path | None = None,
        archive: Path | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        readers = dict(installed().readers())
        readers |= {suffix: read_abf_so_far for suffix in readers if readers[suffix] is read_abf}
        self.readers = readers  # these can read an ABF file while it grows
        sheet = sheet or sheet_in(folder) or folder / SHEET_NAME
        ignored = [path for path in (sheet, options.reference) if path]
        self.folder = Folder(folder, readers, ignored)
        self.live_sheet = LiveSheet(sheet)
        self.archiver = Archiver(archive) if archive else None
        self.options = options
        self.default_cell = folder_name([folder / SHEET_NAME])
        self.cell = self.default_cell
        self.planned: dict[str, list[PlannedSite]] = {}
        self.results_of: dict[str, list[Result]] = {}
        self.last_file: Path | None = None
        self.failed: set[Path] = set()
        self._tags = tags or {}
        self._usable: dict[Path, Stamp] = {}
        measurer = SiteMeasurer(options, partial(read_file, readers=readers))
        self._sites = MeasuredSites(measurer, self._usable)
        self._judged_from: dict[str, object] = {}  # what each cell's results were made from
        self._first_with_hash: dict[str, Path] = {}
        self._reachable = True

    @property
    def results(self) -> list[Result]:
        return self.results_of.get(self.cell, [])

    def open_cell(self) -> str | None:
        """The cell of the sheet's last row, if there is one."""
        entries = self.live_sheet.sheet.entries
        if not entries:
            return None
        return entries[-1].get("cell") or None

    def cell_for_new_files(self) -> str:
        return self.open_cell() or self.default_cell

    def plan(self, sheet: Sheet | None = None) -> dict[str, list[PlannedSite]]:
        """Sort the usable files into cells and sites, by the live sheet or by another."""
        files = [path for path in self.folder.files if path in self._usable]
        sheets = dict.fromkeys(files, sheet or self.live_sheet.sheet)
        lifts = Lifts(files, sheets)
        files = [file for file in files if self.folder.holds(file) and not lifts.is_lifted(file)]
        return plan(files, sheets, self.options, self.default_cell, excluded_too=True, lifts=lifts)

    def edit(self, change: Edit) -> None:
        """Change the sheet, which first gets a row and a cell for every file."""
        arrived = [
            path for path, file in self.folder.files.items() if file.done or path in self._usable
        ]
        completing = partial(
            complete,
            files=[path for path in arrived if self.folder.holds(path)],
            open_cell=self.cell_for_new_files(),
            default_cell=self.default_cell,
        )
        self.live_sheet.sync()
        # All is tried on a copy first, so that a change that fails leaves the sheet alone.
        trial = copy.deepcopy(self.live_sheet.sheet)
        completing(trial)
        change(trial)
        self.plan(trial)
        self.live_sheet.edit(completing)
        self.live_sheet.edit(change, undoable=True)
        self._after_edit()

    def undo(self) -> None:
        self.live_sheet.undo(check=self.plan)
        self._after_edit()

    def _after_edit(self) -> None:
        """Turn to the cell that new files join, and keep `last_file` within it."""
        self.cell = self.cell_for_new_files()
        files = []
        for site in self.plan().get(self.cell, ()):
            files += [member.file for member in site.members]
        if self.last_file not in files:
            self.last_file = files[-1] if files else None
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
        if due := self.folder.next_due(now):
            return self._read(due, now)
        self._turn_to_empty_cell()
        return None

    def busy(self, now: float) -> bool:
        return any(file.due(now) for file in self.folder.files.values())

    def idle(self) -> bool:
        return all(file.done for file in self.folder.files.values())

    def save(self, now: float, *, last_chance: bool = False) -> bool:
        """Archive, unless a file in use may still be growing. Tell whether anything was tried."""
        if self.archiver is None:
            return False
        in_use = [file for path, file in self.folder.files.items() if path in self._usable]
        if not last_chance and (any(file.may_grow_on(now) for file in in_use) or self.busy(now)):
            return False
        return self.archiver.work(now, last_chance=last_chance)

    def _poll(self, now: float) -> None:
        lifted: list[Path] = []
        for site in chain.from_iterable(self.planned.values()):
            lifted += [member.file for member in site.lifted.values()]
        try:
            elsewhere = [file for file in dict.fromkeys(lifted) if not self.folder.holds(file)]
            self.folder.poll(now, elsewhere)
            self._reachable = True
        except OSError as error:
            if self._reachable:
                log.warning(
                    "%s is out of reach (%s). Still trying.", self.folder.path, error.strerror
                )
            self._reachable = False

    def _turn_to_empty_cell(self) -> None:
        """A last row without a file marks a new cell, which may be from before a restart."""
        cell = self.open_cell()
        if cell and cell != self.cell and not self.live_sheet.sheet.entries[-1]["file"]:
            self.cell = cell
            self.last_file = None
            self.refresh()

    def _read(self, file: Watched, now: float) -> Update | None:
        """Measure the sites of a file that is due, and judge their cell if that succeeds."""
        is_retry = file.done
        file.note_read(now)
        self._usable[file.path] = file.stamp
        try:
            reading = self._measure_sites_of(file.path)
        except InputError as error:
            reading = _Reading(errors=[error])
        if reading.is_lifted and not reading.planned:  # It is read when its site's file comes.
            return None
        file.note_errors(reading.errors, is_retry=is_retry)
        if not reading.is_good:
            del self._usable[file.path]
            return None
        self.failed.discard(file.path)
        file.good_reads += 1
        if not file.done and file.good_reads == 1:  # One good read does not yet show it growing.
            del self._usable[file.path]
            return None
        return self._take_in(file, reading)

    def _measure_sites_of(self, path: Path) -> _Reading:
        """Find the sites that a file belongs to, also as their lift, and measure them."""
        files = list(self._usable)
        lifts = Lifts(files, dict.fromkeys(files, self.live_sheet.sheet))
        reading = _Reading(is_lifted=lifts.is_lifted(path))
        if not reading.is_lifted:
            self._enter_if_new(path)
        with blaming(path.name):
            for cell, sites in self.plan().items():
                if with_file := [site for site in sites if path in self._sites.files(site)]:
                    reading.cell = reading.cell or cell
                    reading.planned += with_file
            for site in reading.planned:
                if measured := self._sites.measure(site, reading.errors, new_file=path):
                    reading.measured.append(measured)
        return reading

    def _enter_if_new(self, path: Path) -> None:
        """Once the sheet names a cell, each file that it does not list gets a row in that cell."""
        cell = self.open_cell()
        if cell and not self.live_sheet.sheet.entries_for(path):
            self.live_sheet.edit(partial(enter, file=path, cell=cell))

    def _take_in(self, file: Watched, reading: _Reading) -> Update | None:
        """Judge the cell of a file that was read well, and turn to it unless the file is old."""
        site_file = file.path
        if reading.is_lifted:  # The keys act on sites, and a lifted file is none.
            site_file = reading.planned[0].members[-1].file
        is_saved_anew = file.good_reads > 1 and not file.grown and site_file != self.last_file
        cell_before = self.cell
        self.cell = reading.cell
        if not is_saved_anew:
            self.last_file = site_file
        self.refresh()
        update = Update(file.path, self.results, provisional=not file.done)
        self._warn_of_copies(file.path, reading)
        if is_saved_anew:  # The keys stay with the newest file.
            self.cell = cell_before
            self.refresh()
        if all(site.excluded for site in reading.planned):
            return None
        return update

    def _warn_of_copies(self, path: Path, reading: _Reading) -> None:
        for sha256 in reading.hashes_of(path):
            twin = self._first_with_hash.setdefault(sha256, path)
            if twin != path and twin in self._usable:
                log.warning(
                    "%s is a copy of %s, and replaces its results. Remove it.", path.name, twin.name
                )

    def refresh(self) -> None:
        """Judge again each cell whose files or rows have changed."""
        try:
            cells = self.plan()
        except InputError as error:
            log.error("%s", error)
            return
        emptied = self.results_of.keys() - cells.keys()
        changed = []
        for cell in [*cells, *emptied]:
            if self._judge_if_changed(cell, cells.get(cell, [])):
                changed.append(cell)
        # What a new verdict needs is kept only of the cell in hand, and of those just corrected.
        if changed:
            kept = [cells.get(cell, []) for cell in (self.cell, *changed)]
            self._sites.keep_only(chain.from_iterable(kept))
        self.planned = cells

    def _judge_if_changed(self, cell: str, sites: list[PlannedSite]) -> bool:
        """Tell whether the cell was judged. Its results are archived once its files are done."""
        sites = [site for site in sites if not site.excluded]
        files = chain.from_iterable(map(self._sites.files, sites))
        is_final = all(self.folder.files[file].done for file in files)
        basis = is_final, [(site.label, site.said, self._sites.version(site)) for site in sites]
        if self._judged_from.get(cell) == basis:
            return False
        self.results_of[cell] = self._judge(cell, sites)
        self._judged_from[cell] = basis
        if self.archiver and is_final:
            self.archiver.unsaved[cell] = self.results_of[cell]
        return True

    def _judge(self, cell: str, planned: list[PlannedSite]) -> list[Result]:
        sites = []
        for site in planned:
            if measured := self._sites.measure(site, errors=[]):
                sites.append(named(measured, site.label, site.place, site.tags))
        if not sites:
            return []
        results = judge(sites, cell)
        return [replace(result, tags={**result.tags, **self._tags}) for result in results]
