"""Keep the archive in step with results that change as a cell's sites come in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from aisid.archive.codec import identity
from aisid.archive.history import saving
from aisid.archive.writing import commit, merge
from aisid.data.result import Result
from aisid.errors import InputError

_PATIENCE_S = 0.1  # the screen must not wait for another writer
_RETRY_S = 3.0


class Archiver:
    def __init__(self, archive: Path) -> None:
        self.archive = archive
        self.obstacle: str | None = None  # why saved results still wait beside the archive
        self.error: str | None = None  # why some are not saved at all
        self.unsaved: dict[str, Sequence[Result]] = {}
        self._saved: dict[str, set[str]] = {}
        self._tags: set[str] = set()  # those from the sheet, which a correction may take back
        self._tried_at = -math.inf

    @property
    def has_saved(self) -> bool:
        return bool(self._saved)

    def work(self, now: float, *, last_chance: bool = False) -> bool:
        """Save what is due, and tell whether anything was tried."""
        failing = self.error or (self.obstacle and not self.unsaved)
        if not (self.unsaved or self.obstacle):
            return False
        if failing and now - self._tried_at < _RETRY_S and not last_chance:
            return False
        self._tried_at = now
        try:
            self.obstacle, self.error = self._save(), None
        except InputError as error:
            self.error = str(error)
        return True

    def _save(self) -> str | None:
        if not self.unsaved:
            return merge(self.archive, _PATIENCE_S)
        current = {cell: {identity(r): r for r in own} for cell, own in self.unsaved.items()}
        before = {key for cell in current for key in self._saved.get(cell, ())}
        results = {key: result for own in current.values() for key, result in own.items()}
        new = [result for key, result in results.items() if key not in before]
        self._tags |= {name for result in new for name in result.tags}
        entry = saving(new, before - set(results), self._tags)
        obstacle = commit(self.archive, new, entry, _PATIENCE_S)
        self._saved |= {cell: set(own) for cell, own in current.items()}
        self.unsaved = {}
        return obstacle
