"""Means and slopes with their 95% intervals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

import aisid
from aisid_excitability.waveforms import Array


def around(value: float, error: float, *, dof: int, unit: str) -> aisid.Measure:
    """A value with the interval that its standard error gives, by Student's t."""
    if dof <= 0:
        return aisid.Measure(value, unit)
    reach = special.stdtrit(dof, 0.975) * error
    return aisid.Measure(value, unit, interval=(value - reach, value + reach))


def mean(values: Array, unit: str) -> aisid.Measure:
    dof = len(values) - 1
    return around(values.mean(), values.std() / np.sqrt(max(dof, 1)), dof=dof, unit=unit)


def slope(x: Array, y: Array, *, unit: str, of: str) -> aisid.Measure:
    """The slope of y on x. `of` names the points, for the message that there are too few."""
    if len(np.unique(x)) < 2:
        return aisid.Measure(None, unit, missing=f"needs two {of}")
    fitted, intercept = np.polyfit(x, y, 1)
    dof = len(x) - 2
    error = (y - fitted * x - intercept).std() / x.std() / np.sqrt(max(dof, 1))
    return around(fitted, error, dof=dof, unit=unit)


def widened(measure: aisid.Measure, other: float) -> aisid.Measure:
    """Stretch a measure's interval to hold the value that a second method gives."""
    ends = [end for end in (*(measure.interval or ()), measure.value, other) if end is not None]
    return replace(measure, interval=(min(ends), max(ends)))
