"""An estimate with its resamples, and the measures that are made from one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import aisid

Array = NDArray[Any]

RESAMPLES = 400  # ten beyond each end of a 95% interval
SPEED_UNIT = "µm/ms"
INTERVAL = (0.025, 0.975)  # the quantiles that enclose 95%


def generator() -> np.random.Generator:
    return np.random.default_rng(0)  # so that one input always gives one answer


@dataclass(frozen=True, eq=False)
class Resampled:
    """A number or an array, as estimated from the data and from each resample of the data.

    `draws` stacks all of those along its first axis, so that one calculation treats them alike.
    Wrap its outcome in a new `Resampled`. Only this class knows which draw is the estimate.
    """

    draws: Array

    @classmethod
    def of(cls, estimate: ArrayLike, resamples: ArrayLike) -> Resampled:
        return cls(np.concatenate([np.asarray(estimate)[None], np.asarray(resamples)]))

    @classmethod
    def exact(cls, value: ArrayLike) -> Resampled:
        """A value without noise, for which one resample serves."""
        return cls(np.array([value, value]))

    @classmethod
    def unknown(cls) -> Resampled:
        return cls.exact(np.nan)

    @property
    def estimate(self) -> Any:
        return self.draws[0]

    @property
    def resamples(self) -> Array:
        return self.draws[1:]

    @property
    def error(self) -> Any:
        """The standard error of the estimate, which is the SD of its resamples."""
        return self.resamples.std(axis=0)

    def at(self, index: int | Array) -> Resampled:
        """Select from an estimate that is an array, and likewise from each resample."""
        return Resampled(self.draws[:, index])

    def with_resamples(self, resamples: Array) -> Resampled:
        draws = self.draws.copy(order="K")
        draws[1:] = resamples
        return Resampled(draws)

    def with_errors(self, errors: Array) -> Resampled:
        """Add an error to each resample, and leave the estimate as it is."""
        return Resampled(self.draws + Resampled.of(np.zeros_like(self.estimate), errors).draws)

    def bounds(self) -> tuple[float, float]:
        """The 95% interval of a number, widened if need be to hold the estimate."""
        if not np.isfinite(self.resamples).any():
            return self.estimate, self.estimate
        low, high = np.nanquantile(self.resamples, INTERVAL)
        return min(low, self.estimate), max(high, self.estimate)

    def measure(self, unit: str = "", missing: str = "") -> aisid.Measure:
        """Give a number as a measure. `missing` is the reason in case it has no value."""
        if not np.isfinite(self.estimate):
            return aisid.Measure(None, unit, missing=missing)
        return aisid.Measure(self.estimate, unit, self.bounds())


def resampling(n: int) -> Resampled:
    """How often each of `n` spikes counts: once in the estimate, and at random in a resample."""
    return Resampled.of(np.ones(n), generator().multinomial(n, np.full(n, 1 / n), RESAMPLES))


def speed(slowness: Resampled, *, has_delays: bool = True) -> aisid.Measure:
    """Turn a slowness, in ms/µm, into a speed.

    Where the delay cannot be told from zero, only a lower limit is given.
    """
    low, high = slowness.bounds()
    if low > 0 and has_delays:
        return aisid.Measure(1 / slowness.estimate, SPEED_UNIT, (1 / high, 1 / low))
    if high < 0 and has_delays:
        return aisid.Measure(None, SPEED_UNIT, missing="the spike runs the other way here")
    slowest = max(high, -low, 1e-12)
    return aisid.Measure(None, SPEED_UNIT, interval=(1 / slowest, None), missing="too fast to time")


def ratio(slowness: Resampled, reference: Resampled) -> aisid.Measure:
    """One speed over another, given their slownesses."""
    lowest, _ = slowness.bounds()
    lowest_reference, _ = reference.bounds()
    if min(lowest, lowest_reference) <= 0:
        return aisid.Measure(None, missing="one of the speeds has no upper limit")
    return Resampled(reference.draws / np.maximum(slowness.draws, 1e-12)).measure()
