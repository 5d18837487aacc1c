"""The sheet of a watched folder, which both the keys and the user's spreadsheet may change."""

from __future__ import annotations

import copy
import logging
from collections.abc import Callable
from pathlib import Path

from aisid.errors import InputError
from aisid.setup.sheet import Sheet, read_sheet
from aisid.watch.folder import Stamp, stamp

log = logging.getLogger("aisid")

Edit = Callable[[Sheet], None]


class LiveSheet:
    """A sheet that is kept in step with its file while the user may also be editing that.

    Edits wait in memory while Excel holds the file, and are applied again to whatever it saves.
    """

    def __init__(self, path: Path) -> None:
        self.sheet = Sheet(path)
        self.unwritten: list[Edit] = []
        self._stamp: Stamp | None = None
        self._readable = True
        self._warned = False
        self.sync()

    def edit(self, change: Edit, check: Callable[[Sheet], object] = id) -> None:
        """Make the change, unless `check` raises on its outcome."""
        self.sync()
        changed = copy.deepcopy(self.sheet)
        change(changed)
        check(changed)
        self.sheet = changed
        self.unwritten.append(change)
        self.sync()

    def sync(self) -> bool:
        """Read and write as needed; tell whether someone else has changed the file."""
        path = self.sheet.path
        current = stamp(path)
        reread = current != self._stamp and current is not None
        try:
            if reread:
                self._stamp, self._readable, self._warned = current, False, False
                self.sheet, self._readable = read_sheet(path), True
                for change in self.unwritten:
                    change(self.sheet)
            if self.unwritten and self._readable:
                self.sheet.write()
                self._stamp, self.unwritten, self._warned = stamp(path), [], False
        except InputError as error:
            if not self._warned:
                log.warning("%s", error)
            self._warned = True
        return reread
