"""Put the files of an experiment on one clock."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

import numpy as np

from aisid.data.recording import Recording


class FileTimes(NamedTuple):
    """What the clock needs to know of a recording."""

    identity: object
    started: datetime | None
    first_s: float
    last_s: float

    @classmethod
    def of(cls, recording: Recording) -> FileTimes:
        first_s, last_s = recording.time_s(np.array([0, recording.sweep_edges[-1]])).tolist()
        identity = recording.source.sha256, recording.label
        return cls(identity=identity, started=recording.started, first_s=first_s, last_s=last_s)


class _Placed(NamedTuple):
    """Where a file lies on the experiment's clock."""

    offset_s: float
    start_s: float
    end_s: float


class Clock:
    """Puts the files of an experiment on one clock: by their times of day, or else end to end."""

    def __init__(self) -> None:
        self.warnings: tuple[str, ...] = ()
        self._zero: datetime | None = None
        self._placed: dict[object, _Placed] = {}

    def offset_s(self, recording: Recording) -> float:
        return self.offset_of(FileTimes.of(recording))

    def offset_of(self, times: FileTimes) -> float:
        """How many seconds into the experiment a file's own clock starts."""
        if times.identity not in self._placed:
            self._placed[times.identity] = self._place(times)
        return self._placed[times.identity].offset_s

    def _place(self, times: FileTimes) -> _Placed:
        _, started, first_s, last_s = times
        earlier = self._placed.values()
        if not earlier:
            self._zero = started
        offset_s = 0.0
        if self._zero and started:
            offset_s = (started - self._zero).total_seconds()
        start_s = first_s + offset_s
        end_s = last_s + offset_s
        if any(other.start_s < end_s and start_s < other.end_s for other in earlier):
            offset_s = max(other.end_s for other in earlier) - first_s
            self.warnings = (
                "The files do not say when they were recorded, so each is taken to follow the "
                "last without a pause. Drift during any pause is not allowed for.",
            )
        return _Placed(offset_s=offset_s, start_s=first_s + offset_s, end_s=last_s + offset_s)
