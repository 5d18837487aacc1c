"""Tell, by polling, when each file in a folder is worth reading.

Polling works on network shares, where change notices do not, and holds no file open.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from aisid.files.finding import TEXT_SUFFIXES
from aisid.formats.abf import is_being_recorded
from aisid.formats.reading import recordings_in

# Unchanged for this long, a file is taken as finished. A binary header shows whether all is there;
# text does not, so it gets longer.
_SETTLED_S, _TEXT_SETTLED_S = 0.09, 0.4
_FOLLOW_S = 1.0  # between looks at one that grows, or that another program holds
_PATIENCE_S = 2.0  # a copy over a network may pause this long before its fault is reported


class Stamp(NamedTuple):
    size: int
    modified_ns: int
    recording: bool = False


def stamp(path: Path) -> Stamp | None:
    try:
        status = path.stat()
        return Stamp(status.st_size, status.st_mtime_ns, is_being_recorded(path))
    except OSError:
        return None


@dataclass
class Watched:
    path: Path
    stamp: Stamp
    changed_at: float
    grown: bool = False
    read_size: int | None = None
    read_at: float = -math.inf
    good_reads: int = 0
    error: str | None = None  # not reported yet
    held: bool = False  # by another program, which may let go without changing it
    done: bool = False

    def finished(self, now: float) -> bool:
        text = self.path.suffix.lower() in (".atf", *TEXT_SUFFIXES)
        settled = now - self.changed_at >= (_TEXT_SETTLED_S if text else _SETTLED_S)
        return settled and not self.stamp.recording

    def due(self, now: float) -> bool:
        rested = now - self.read_at >= _FOLLOW_S
        if self.finished(now):
            return not self.done or (self.held and rested)
        return rested and self.grown and self.read_size != self.stamp.size

    def overdue_error(self, now: float) -> str | None:
        """Return the file's error, only once, after the file has stayed unchanged for a while."""
        if self.error is None or now - self.changed_at < _PATIENCE_S:
            return None
        error, self.error = self.error, None
        return error


class Folder:
    def __init__(self, path: Path, suffixes: Collection[str], ignored: Collection[Path]) -> None:
        self.path = path
        self.files: dict[Path, Watched] = {}
        self._suffixes = suffixes
        self._ignored = {file.resolve() for file in ignored}

    def poll(self, now: float, elsewhere: Collection[Path] = ()) -> None:
        """Update `files` from the folder, and from those `elsewhere` that exist.

        If the folder is out of reach, raise OSError and keep them.
        """
        files = {}
        for path in [*recordings_in(self.path, self._suffixes), *elsewhere]:
            file = self.files.get(path)
            if file is None and path.resolve() in self._ignored:
                continue
            if (current := stamp(path) or (file.stamp if file else None)) is None:
                continue
            if file is None:
                file = Watched(path, current, now)
            elif file.stamp != current:
                file.grown |= current.size > file.stamp.size
                file.stamp, file.changed_at, file.done, file.error = current, now, False, None
            files[path] = file
        self.files = files

    def holds(self, file: Path) -> bool:
        """Tell whether a file lies in the folder itself, or will when it is written."""
        return file.parent == self.path or file.parent.resolve() == self.path.resolve()
