"""The sheet of a watched folder, which both the keys and the user's spreadsheet may change."""

from __future__ import annotations

import copy
import logging
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from aisid.errors import InputError
from aisid.setup.sheet import Entry, Sheet
from aisid.setup.sheet_reading import read_sheet
from aisid.watch.entering import OF_THE_DAY
from aisid.watch.folder import Stamp, stamp

log = logging.getLogger("aisid")

Edit = Callable[[Sheet], None]
Check = Callable[[Sheet], object]  # raises if a sheet cannot be used

_MOST_UNDONE = 50  # how many edits can be taken back
_PASSED_ON = ("cell", "condition", *OF_THE_DAY)  # what a new file takes from the rows before it


class LiveSheet:
    """A sheet that is kept in step with its file while the user may also be editing that.

    Edits wait in memory while Excel holds the file, and are applied again to whatever it saves.
    """

    def __init__(self, path: Path) -> None:
        self.sheet = Sheet(path)
        self.unwritten: list[Edit] = []
        self.obstacle: str | None = None  # why the file cannot be read or written now
        self._stamp: Stamp | None = None
        self._readable = True
        self._undoings: deque[Edit] = deque(maxlen=_MOST_UNDONE)
        self.sync()

    def edit(self, change: Edit, *, check: Check | None = None, undoable: bool = False) -> None:
        """Make the change, unless `check` raises on its outcome."""
        self.sync()
        changed = copy.deepcopy(self.sheet)
        change(changed)
        if check:
            check(changed)
        if undoable:
            self._undoings.append(_Undoing(self.sheet.entries, copy.deepcopy(changed.entries)))
        self.sheet = changed
        self.unwritten.append(change)
        self.sync()

    def undo(self, check: Check) -> None:
        if not self._undoings:
            raise InputError("There is nothing to undo.")
        self.edit(self._undoings[-1], check=check)
        self._undoings.pop()

    def sync(self) -> bool:
        """Read and write as needed; tell whether someone else has changed the file."""
        was_reread = False
        try:
            was_reread = self._read_if_changed()
            if was_reread:
                for change in self.unwritten:
                    change(self.sheet)
            if self._readable:  # A file that could not be read must not be overwritten.
                self._write_edits()
                self.obstacle = None
        except InputError as error:
            self._note_obstacle(error)
        return was_reread

    def _read_if_changed(self) -> bool:
        current = stamp(self.sheet.path)
        if current == self._stamp:
            return False
        self._stamp = current
        if current is None:  # The file is gone, and the next edit writes it anew.
            self._readable = True
            return False
        self._readable = False  # It stays so if the reading fails.
        self.sheet = read_sheet(self.sheet.path)
        self._readable = True
        return True

    def _write_edits(self) -> None:
        if self.unwritten:
            self.sheet.write()
            self._stamp = stamp(self.sheet.path)
            self.unwritten = []

    def _note_obstacle(self, error: InputError) -> None:
        if not self._readable and isinstance(error.__cause__, OSError):
            self._stamp = None  # The file is only held, and may be let go without a change.
        if str(error) != self.obstacle:
            log.warning("%s", error)
        self.obstacle = str(error)


class _RowKey(NamedTuple):
    """What tells a row from the others, whatever an edit does to it."""

    file: str
    lfp: str


def _row_key(entry: Entry) -> _RowKey:
    return _RowKey(entry["file"], entry.get("lfp", ""))


class _Undoing:
    """An edit that takes back the fields that another changed, and keeps what has come since."""

    def __init__(self, before: list[Entry], after: list[Entry]) -> None:
        self._before = {_row_key(entry): entry for entry in before if entry["file"]}
        self._after = {_row_key(entry): entry for entry in after if entry["file"]}
        self._last_before = _last(before)
        self._last_after = _last(after)

    def __call__(self, sheet: Sheet) -> None:
        sheet.entries = [entry for entry in sheet.entries if entry["file"]]
        has_later_files = False
        for entry in sheet.entries:
            if _row_key(entry) in self._after:
                self._restore_edited(entry)
            else:
                self._restore_later(entry)
                has_later_files = True
        had_empty_cell = self._last_before and not self._last_before["file"]
        if had_empty_cell and not has_later_files:
            sheet.entries.append(dict(self._last_before))

    def _restore_edited(self, entry: Entry) -> None:
        """The edit may have made the row for one channel from the file's row for all."""
        key = _row_key(entry)
        was = self._before.get(key) or self._before.get(key._replace(lfp=""), {})
        _take_back(entry, was=was, became=self._after[key])

    def _restore_later(self, entry: Entry) -> None:
        """A file that came after the edit has its cell and condition from the row that was last."""
        last = self._last_after
        passed_on = {name: text for name, text in last.items() if name.casefold() in _PASSED_ON}
        _take_back(entry, was=self._last_before, became=passed_on)


def _last(entries: list[Entry]) -> Entry:
    return entries[-1] if entries else {}


def _take_back(entry: Entry, *, was: Entry, became: Entry) -> None:
    """Restore each field that still is what it became."""
    for name, text in became.items():
        if name not in _RowKey._fields and entry.get(name, "") == text:
            entry[name] = was.get(name, "")
