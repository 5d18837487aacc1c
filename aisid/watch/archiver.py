"""Keep the archive in step with results that change as a cell's sites come in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from aisid.archive.codec import identity
from aisid.archive.entries import saving
from aisid.archive.writing import commit, merge
from aisid.data.result import Result
from aisid.errors import InputError

_PATIENCE_S = 0.1  # the screen must not wait for another writer
_RETRY_S = 3.0  # between attempts, while the archive cannot be written


class Archiver:
    """Saves the results that are put in `unsaved`, in place of their cell's earlier ones."""

    def __init__(self, archive: Path) -> None:
        self.archive = archive
        self.obstacle: str | None = None  # why saved results still wait beside the archive
        self.error: str | None = None  # why some are not saved at all
        self.unsaved: dict[str, Sequence[Result]] = {}
        self._saved: dict[str, set[str]] = {}  # the identities of each cell's saved results
        self._tags: set[str] = set()  # those from the sheet, which a correction may take back
        self._tried_at = -math.inf

    @property
    def has_saved(self) -> bool:
        return bool(self._saved)

    def work(self, now: float, *, last_chance: bool = False) -> bool:
        """Save what is due, and tell whether anything was tried."""
        if not (self.unsaved or self.obstacle):
            return False
        is_retry = self.error or not self.unsaved
        if is_retry and now - self._tried_at < _RETRY_S and not last_chance:
            return False
        self._tried_at = now
        try:
            if self.unsaved:
                self.obstacle = self._commit_unsaved()
            else:
                self.obstacle = merge(self.archive, _PATIENCE_S)
            self.error = None
        except InputError as error:
            self.error = str(error)
        return True

    def _commit_unsaved(self) -> str | None:
        """Add the new results and withdraw those that they replace. Return any obstacle."""
        saved_before: set[str] = set()
        current: dict[str, Result] = {}
        identities_of: dict[str, set[str]] = {}
        for cell, results in self.unsaved.items():
            by_identity = {identity(result): result for result in results}
            saved_before |= self._saved.get(cell, set())
            current |= by_identity
            identities_of[cell] = set(by_identity)
        new = [result for key, result in current.items() if key not in saved_before]
        for result in new:
            self._tags.update(result.tags)
        entry = saving(new, saved_before - set(current), self._tags)
        obstacle = commit(self.archive, new, entry, _PATIENCE_S)
        self._saved |= identities_of
        self.unsaved = {}
        return obstacle
