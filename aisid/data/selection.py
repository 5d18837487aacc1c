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
        """Raise a `UsageError` unless these make a selection."""
        numbers = None
        if sweeps is not None:
            numbers = _sweep_numbers(sweeps)
        selection = cls(sweeps=numbers, from_s=from_s, to_s=to_s)
        start_s, stop_s = selection.span_s
        if not start_s < stop_s:
            raise UsageError(
                f"The span from {from_s} to {to_s} s is empty. Put the earlier time first."
            )
        return selection

    @property
    def span_s(self) -> tuple[float, float]:
        """The start and the end, which are infinite where none was given."""
        start_s = -math.inf if self.from_s is None else self.from_s
        stop_s = math.inf if self.to_s is None else self.to_s
        return start_s, stop_s

    def __str__(self) -> str:
        words = []
        if self.sweeps:
            words.append(f"sweeps {_as_ranges(self.sweeps)}")
        if self.from_s is not None:
            words.append(f"from {self.from_s:.12g} s")
        if self.to_s is not None:
            words.append(f"to {self.to_s:.12g} s")
        return " ".join(words)


def _sweep_numbers(sweeps: Numbers) -> tuple[int, ...]:
    numbers = numbers_in(str(sweeps)) if isinstance(sweeps, str | int) else list(sweeps)
    if not numbers or min(numbers) < 0:
        raise UsageError(f"sweeps is {sweeps!r}; give their numbers, as in 0-4,7.")
    return tuple(sorted(set(map(int, numbers))))


def _as_ranges(numbers: Iterable[int]) -> str:
    """Write rising numbers as `0-4,7`."""
    ranges = []
    # Within a run, each number exceeds its position in the list by the same amount.
    for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        first, *others = (number for _, number in run)
        ranges.append(f"{first}-{others[-1]}" if others else str(first))
    return ",".join(ranges)
