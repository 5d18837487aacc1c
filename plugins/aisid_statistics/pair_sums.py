"""Count and rank the sums of all pairs of values, in memory that grows with the values alone.

Two groups of 50,000 cells make 2.5 billion pairs, so the sums are never held at once.
"""

from __future__ import annotations

import numpy as np

from aisid_statistics.inference import Array

_MOST_HELD = 20_000  # sums; this few are sorted sooner than they are narrowed down


class PairSums:
    """A table that has `one[i] + other[j]` in row i, of which each row rises."""

    def __init__(self, one: Array, other: Array) -> None:
        self._rows = np.sort(one)
        self._columns = np.sort(other)
        self._starts = np.zeros(len(one), np.int64)
        self._stops = np.full(len(one), len(other), np.int64)

    @classmethod
    def within(cls, values: Array) -> PairSums:
        """The sums of each value with itself and, once, with each of the others."""
        sums = cls(values, values)
        sums._starts = np.arange(len(values), dtype=np.int64)
        return sums

    @property
    def size(self) -> int:
        return int((self._stops - self._starts).sum())

    def balance(self, level: float) -> Array:
        """For each row, how many more of its sums lie above `level` than below."""
        first_equal, first_above = self._ends(self._rows, self._starts, self._stops, level)
        return (self._stops - first_above) - (first_equal - self._starts)

    def median(self) -> float:
        middle = {(self.size - 1) // 2, self.size // 2}
        return float(np.mean([self.at(rank) for rank in middle]))

    def at(self, rank: int) -> float:
        """The sum of this rank, counted from 0, by Johnson and Mizoguchi's selection."""
        rows, starts, stops = self._rows, self._starts, self._stops
        while (stops - starts).sum() > _MOST_HELD:
            remains = starts < stops
            rows, starts, stops = rows[remains], starts[remains], stops[remains]
            middles = rows + self._columns[(starts + stops) // 2]
            pivot = _weighted_median(middles, stops - starts)
            first_equal, first_above = self._ends(rows, starts, stops, pivot)
            n_up_to_pivot = int((first_above - starts).sum())
            if rank < (first_equal - starts).sum():
                stops = first_equal
            elif rank < n_up_to_pivot:
                return float(pivot)
            else:
                rank -= n_up_to_pivot
                starts = first_above
        lengths = stops - starts
        columns = np.arange(lengths.sum()) + np.repeat(stops - lengths.cumsum(), lengths)
        return float(np.sort(np.repeat(rows, lengths) + self._columns[columns])[rank])

    def _ends(self, rows: Array, starts: Array, stops: Array, level: float) -> tuple[Array, Array]:
        """In each row, the column of the first sum that reaches `level`, and of the first above."""
        first_equal = self._first_reaching(rows, starts, stops, level)
        just_above = np.nextafter(level, np.inf)
        return first_equal, self._first_reaching(rows, first_equal, stops, just_above)

    def _first_reaching(self, rows: Array, starts: Array, stops: Array, level: float) -> Array:
        """Bisect on the sums themselves: a search for `level - rows` would round differently."""
        while (is_open := starts < stops).any():
            middles = (starts + stops) // 2
            is_short = is_open & (rows + self._columns.take(middles, mode="clip") < level)
            starts = np.where(is_short, middles + 1, starts)
            stops = np.where(is_short, stops, middles)
        return starts


def _weighted_median(values: Array, weights: Array) -> float:
    order = values.argsort()
    totals = weights[order].cumsum()
    return float(values[order[totals.searchsorted(totals[-1] / 2)]])
