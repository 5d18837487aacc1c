"""Measures from draws: arrays that hold an estimate first, and then its resamples."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

import aisid

Array = NDArray[Any]

RESAMPLES = 400  # ten beyond each end of a 95% interval


def generator() -> np.random.Generator:
    return np.random.default_rng(0)  # so that one input always gives one answer


def bounds(draws: Array) -> tuple[float, float]:
    low, high = (
        np.nanquantile(draws[1:], [0.025, 0.975]) if np.isfinite(draws[1:]).any() else draws[[0, 0]]
    )
    return min(low, draws[0]), max(high, draws[0])


def measure(draws: Array, unit: str = "", missing: str = "") -> aisid.Measure:
    if not np.isfinite(draws[0]):
        return aisid.Measure(None, unit, missing=missing)
    return aisid.Measure(draws[0], unit, bounds(draws))


def speed(slowness: Array, *, real: bool = True) -> aisid.Measure:
    """Turn draws of slowness, in ms/µm, into a speed.

    Where the delay cannot be told from zero, only a lower limit is given.
    """
    low, high = bounds(slowness)
    if low > 0 and real:
        return aisid.Measure(1 / slowness[0], "µm/ms", (1 / high, 1 / low))
    if high < 0 and real:
        return aisid.Measure(None, "µm/ms", missing="the spike runs the other way here")
    slowest = max(high, -low, 1e-12)
    return aisid.Measure(None, "µm/ms", (1 / slowest, None), "too fast to time")


def ratio(slowness: Array, reference: Array) -> aisid.Measure:
    """One speed over another, given their slownesses."""
    if min(bounds(slowness)[0], bounds(reference)[0]) <= 0:
        return aisid.Measure(None, missing="one of the speeds has no upper limit")
    return measure(reference / np.maximum(slowness, 1e-12))
