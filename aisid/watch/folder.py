"""Tell, by polling, when each file in a folder is worth reading.

Polling works on network shares, where change notices do not, and holds no file open.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from aisid.errors import InputError
from aisid.files.finding import TEXT_SUFFIXES
from aisid.formats.abf import is_being_recorded
from aisid.formats.abf_unclosed import counts_no_samples
from aisid.formats.reading import recordings_in

_SETTLED_S = 0.09  # a file that is unchanged for this long is taken as finished
_TEXT_SETTLED_S = 0.4  # text gets longer, since it has no header to show whether all is there
# An unclosed ABF may only be waiting for its next sweep, but few protocols wait this long.
_ABANDONED_S = 60.0
_FOLLOW_S = 1.0  # between reads of a file that grows, or that another program holds
_PATIENCE_S = 2.0  # a copy over a network may pause this long before its fault is reported
_GROWN_S = 3.0  # a file seen to grow is archived after this long, not at each of its pauses


class Stamp(NamedTuple):
    """What shows that a file has changed, without reading it."""

    size: int
    modified_ns: int
    recording: bool = False  # whether Clampex is still writing it


def stamp(path: Path) -> Stamp | None:
    try:
        status = path.stat()
        return Stamp(status.st_size, status.st_mtime_ns, is_being_recorded(path))
    except OSError:
        return None


@dataclass
class Watched:
    """One file: when it last changed, and how the attempts to read it have gone."""

    path: Path
    stamp: Stamp
    changed_at: float
    grown: bool = False  # whether it has ever been seen to grow
    unclosed: bool = False  # whether it is an ABF whose header counts no samples yet
    read_size: int | None = None  # its size when it was last read
    read_at: float = -math.inf
    good_reads: int = 0
    error: str | None = None  # one that is not reported yet
    held: bool = False  # whether another program holds it, which may let go without changing it
    done: bool = False  # whether it has been read since it was finished

    def finished(self, now: float) -> bool:
        return now - self.changed_at >= self._quiet_s() and not self.stamp.recording

    def _quiet_s(self) -> float:
        """How long it must stay unchanged to be taken as finished."""
        if self.unclosed:
            return _ABANDONED_S
        if self.path.suffix.lower() in (".atf", *TEXT_SUFFIXES):
            return _TEXT_SETTLED_S
        return _SETTLED_S

    def due(self, now: float) -> bool:
        """Tell whether it is worth reading: newly finished, perhaps let go, or grown further."""
        rested = now - self.read_at >= _FOLLOW_S
        if self.finished(now):
            return not self.done or (self.held and rested)
        has_changed = self.read_size != self.stamp.size
        if self.unclosed:  # It may never grow again, and a first verdict takes two good reads.
            return rested and (has_changed or self.good_reads == 1)
        return rested and self.grown and has_changed

    def may_grow_on(self, now: float) -> bool:
        """A file that was read more than once, and has changed of late, may only be pausing."""
        return self.good_reads > 1 and now - self.changed_at < _GROWN_S

    def note_change(self, current: Stamp, now: float) -> None:
        self.grown |= current.size > self.stamp.size
        self.stamp = current
        self.unclosed = counts_no_samples(self.path)
        self.changed_at = now
        self.done = False
        self.error = None

    def note_read(self, now: float) -> None:
        # Its header may have been out of reach when it changed.
        self.unclosed = counts_no_samples(self.path)
        self.done = self.finished(now)
        self.read_at = now
        self.read_size = self.stamp.size

    def note_errors(self, errors: Sequence[InputError], *, is_retry: bool) -> None:
        """Keep the errors of a finished file for reporting, but not again while it stays held."""
        self.held = any(isinstance(error.__cause__, OSError) for error in errors)
        if self.done and not (is_retry and self.held):
            self.error = " ".join(dict.fromkeys(map(str, errors))) or None

    def overdue_error(self, now: float) -> str | None:
        """Return the file's error, only once, after the file has stayed unchanged for a while."""
        if self.error is None or now - self.changed_at < _PATIENCE_S:
            return None
        error = self.error
        self.error = None
        return error


class Folder:
    """The recordings in a folder, as of the last `poll`."""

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
            if file := self._polled(path, now):
                files[path] = file
        self.files = files

    def _polled(self, path: Path, now: float) -> Watched | None:
        """Bring a known file up to date, or begin to watch a new one."""
        if file := self.files.get(path):
            current = stamp(path)
            if current and current != file.stamp:
                file.note_change(current, now)
            return file
        if path.resolve() in self._ignored:
            return None
        if current := stamp(path):
            return Watched(path, current, changed_at=now, unclosed=counts_no_samples(path))
        return None

    def next_due(self, now: float) -> Watched | None:
        """The file to read next, if any. A finished one goes before one that is growing."""
        due = [file for file in self.files.values() if file.due(now)]
        return min(due, key=lambda file: not file.finished(now), default=None)

    def holds(self, file: Path) -> bool:
        """Tell whether a file lies in the folder itself, or will when it is written."""
        return file.parent == self.path or file.parent.resolve() == self.path.resolve()
