"""A camera's counts at the ends of their range: wrapped around, saturated, or not numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid_imaging.estimates import Array

_NEGATIVE_SHARE = 1 / 8  # of the negative range: what is left by subtracting a dark frame is less
_TOPS = tuple(2**bits - 1 for bits in (8, 10, 11, 12, 14, 15, 16))  # of cameras and of types


def _is_wrapped(values: Array) -> Array:
    return values < _NEGATIVE_SHARE * np.iinfo(values.dtype).min


def unwrapped(values: Array) -> Array:
    """Restore the counts that were too large for a signed type, and so became negative."""
    if values.dtype.kind != "i" or not _is_wrapped(values.min()):
        return values
    whole_range = np.float32(2.0 ** np.iinfo(values.dtype).bits)
    return values + whole_range * _is_wrapped(values)


@dataclass
class Tally:
    """How many of the values that were read had each fault."""

    n_values: int = 0
    n_wrapped: int = 0
    n_missing: int = 0
    n_saturated: int = 0
    top: float = -np.inf  # the largest count

    def add(self, stored: Array) -> None:
        self.n_values += stored.size
        if stored.dtype.kind == "i":
            self.n_wrapped += int(np.count_nonzero(_is_wrapped(stored)))
        if stored.dtype.kind == "f":
            self.n_missing += stored.size - int(np.count_nonzero(np.isfinite(stored)))
        values = unwrapped(stored)
        top = float(np.fmax.reduce(values, axis=None))
        if top > self.top:
            self.top = top
            self.n_saturated = 0
        if top == self.top and top in _TOPS:
            self.n_saturated += int(np.count_nonzero(values == top))

    def percent(self, n: int) -> float:
        return 100 * n / self.n_values
