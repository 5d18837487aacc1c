"""Intervals from resampling. An array of `draws` has the estimate first, then its resamples."""

from __future__ import annotations

import zlib
from dataclasses import dataclass

import numpy as np

from aisid.data.result import Array, Measure

RESAMPLES = 400  # ten beyond each end of a 95% interval
FEWEST_SPIKES = 10  # with fewer, resampling shows too little of the scatter
TAIL = 0.025
Z_95 = 1.96  # standard errors on either side of a 95% interval


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A value and its standard error, for measures whose resamples scatter normally."""

    value: float
    error: float

    @classmethod
    def of(cls, draws: Array, n_blocks: int) -> Estimate:
        """The error is widened where a few blocks leave it uncertain itself."""
        if n_blocks < 2:
            return cls(value=float(draws[0]), error=np.inf)
        widening = student(Z_95, n_blocks - 1) / Z_95 * np.sqrt(n_blocks / (n_blocks - 1))
        # A femtovolt stands in for the noise of a simulation that has none.
        return cls(value=float(draws[0]), error=max(float(widening * draws[1:].std()), 1e-9))

    @classmethod
    def of_measure(cls, stored: Measure) -> Estimate:
        """Undo `as_measure`. What has no value or no interval could be anything."""
        low, high = stored.interval or (None, None)
        if stored.value is None or low is None or high is None:
            return cls(value=stored.value or 0.0, error=np.inf)
        return cls(value=stored.value, error=(high - low) / 2 / Z_95)

    def as_measure(self, unit: str, *, with_interval: bool = True) -> Measure:
        return Measure(self.value, unit, (self.low, self.high) if with_interval else None)

    @property
    def low(self) -> float:
        return self.value - Z_95 * self.error

    @property
    def high(self) -> float:
        return self.value + Z_95 * self.error

    def __neg__(self) -> Estimate:
        return Estimate(value=-self.value, error=self.error)


def resampling_weights(counts: Array, seed: str) -> Array:
    """Weights on blocks of spikes: the plain mean, then means of blocks drawn with replacement.

    The seed is the input's hash: one file always gives one answer, and two files are independent.
    """
    rng = np.random.default_rng(zlib.crc32(seed.encode()))
    drawn = rng.multinomial(len(counts), np.full(len(counts), 1 / len(counts)), RESAMPLES)
    weights = np.vstack([counts, drawn * counts]).astype(float)
    return weights / weights.sum(axis=1, keepdims=True)


def measure(draws: Array, unit: str, *, with_interval: bool = True) -> Measure:
    """The estimate, with the central 95% of the resamples.

    Resamples of a peak or a crossing cling to the ripple of noise that the estimate sits on, and
    so fall short on one side. Each side therefore reaches at least 60% of the whole width.
    """
    estimate, rest = float(draws[0]), draws[1:][np.isfinite(draws[1:])]
    if not with_interval or not rest.size:
        return Measure(estimate, unit)
    low, high = np.quantile(rest, [TAIL, 1 - TAIL])
    # A few resamples that land on another event altogether must not widen the other side.
    reach = min(0.6 * (high - low), 2 * np.ptp(np.quantile(rest, [0.1, 0.9])))
    return Measure(estimate, unit, (min(low, estimate - reach), max(high, estimate + reach)))


def student(z: float, dof: int) -> float:
    """The quantile of Student's t that matches the normal one `z`, by Cornish and Fisher."""
    return z + (z**3 + z) / (4 * dof) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * dof**2)
