"""Which part of a recording to analyse: some sweeps, a span of time, or both."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from aisid.errors import UsageError

Numbers = str | int | Iterable[int]

_MOST = 1_000_000  # sweeps or channels: more than any file has


def numbers_in(text: str) -> list[int] | None:
    """The numbers that `0-4,7` stands for, or None if the text is no such list."""
    found: list[int] = []
    for part in re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text.strip())):
        if not (match := re.fullmatch(r"(\d+)(?:-(\d+))?", part)):
            return None
        first, last = int(match[1]), int(match[2] or match[1])
        if not first <= last < _MOST:
            return None
        found += range(first, last + 1)
    return found


@dataclass(frozen=True)
class Selection:
    """Sweeps count from 0. Times are seconds on the clock of the file, as its tags are."""

    sweeps: tuple[int, ...] | None = None
    from_s: float | None = None
    to_s: float | None = None

    @classmethod
    def of(cls, sweeps: Numbers | None, from_s: float | None, to_s: float | None) -> Selection:
        numbers = None
        if sweeps is not None:
            numbers = numbers_in(str(sweeps)) if isinstance(sweeps, str | int) else [*sweeps]
            if not numbers or min(numbers) < 0:
                raise UsageError(f"sweeps is {sweeps!r}; give their numbers, as in 0-4,7.")
        start, stop = -math.inf if from_s is None else from_s, math.inf if to_s is None else to_s
        if not start < stop:
            raise UsageError(f"The span from {from_s} to {to_s} s is empty. Put the earlier first.")
        return cls(tuple(sorted(set(map(int, numbers)))) if numbers else None, from_s, to_s)

    def __str__(self) -> str:
        runs = [
            [number for _, number in run]
            for _, run in groupby(enumerate(self.sweeps or ()), lambda pair: pair[1] - pair[0])
        ]
        sweeps = ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
        words = [f"sweeps {sweeps}"] * bool(runs)
        ends = {"from": self.from_s, "to": self.to_s}
        return " ".join(words + [f"{word} {s:g} s" for word, s in ends.items() if s is not None])
