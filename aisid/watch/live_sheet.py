"""The sheet of a watched folder, which both the keys and the user's spreadsheet may change."""

from __future__ import annotations

import copy
import logging
from collections import deque
from collections.abc import Callable
from pathlib import Path

from aisid.errors import InputError
from aisid.setup.sheet import Entry, Sheet, read_sheet
from aisid.watch.folder import Stamp, stamp

log = logging.getLogger("aisid")

Edit = Callable[[Sheet], None]

_MOST_UNDONE = 50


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

    def edit(self, change: Edit, check: Callable[[Sheet], object] = id, undo: bool = False) -> None:
        """Make the change, unless `check` raises on its outcome. With `undo`, it can be undone."""
        self.sync()
        changed = copy.deepcopy(self.sheet)
        change(changed)
        check(changed)
        if undo:
            self._undoings.append(_undoing(self.sheet.entries, copy.deepcopy(changed.entries)))
        self.sheet = changed
        self.unwritten.append(change)
        self.sync()

    def undo(self, check: Callable[[Sheet], object]) -> None:
        if not self._undoings:
            raise InputError("There is nothing to undo.")
        self.edit(self._undoings[-1], check)
        self._undoings.pop()

    def sync(self) -> bool:
        """Read and write as needed; tell whether someone else has changed the file."""
        path, reread = self.sheet.path, False
        try:
            if (current := stamp(path)) != self._stamp:
                self._stamp, self._readable = current, current is None
                if current:
                    self.sheet, self._readable, reread = read_sheet(path), True, True
                    for change in self.unwritten:
                        change(self.sheet)
            if self.unwritten and self._readable:
                self.sheet.write()
                self._stamp, self.unwritten = stamp(path), []
            self.obstacle = None if self._readable else self.obstacle
        except InputError as error:
            if not self._readable and isinstance(error.__cause__, OSError):
                self._stamp = None  # it is only held, and may be let go without a change
            if str(error) != self.obstacle:
                log.warning("%s", error)
            self.obstacle = str(error)
        return reread


def _undoing(before: list[Entry], after: list[Entry]) -> Edit:
    """Take back the fields that an edit changed, and keep whatever has come since."""

    def key(entry: Entry) -> tuple[str, ...]:
        return tuple(entry.get(name, "") for name in ("file", "lfp"))

    def files(entries: list[Entry]) -> dict[tuple[str, ...], Entry]:
        return {key(entry): entry for entry in entries if entry["file"]}

    old, new = files(before), files(after)
    last_before, last_after = (entries[-1] if entries else {} for entries in (before, after))

    def change(sheet: Sheet) -> None:
        sheet.entries = [entry for entry in sheet.entries if entry["file"]]
        later = [entry for entry in sheet.entries if key(entry) not in new]
        for entry in sheet.entries:
            # A later file has taken its cell and condition from the row that was last.
            was, became = (last_before, last_after) if entry in later else ({}, new[key(entry)])
            was = was or old.get(key(entry)) or old.get((entry["file"], ""), {})
            for name, value in became.items():
                passed_on = entry not in later or name.casefold() in ("cell", "condition")
                if passed_on and name not in ("file", "lfp") and entry.get(name) == value:
                    entry[name] = was.get(name, "")
        if before and not last_before["file"] and not later:
            sheet.entries.append(dict(last_before))

    return change
