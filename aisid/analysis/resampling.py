"""Intervals from resampling the blocks of spikes that make up an average."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from aisid.data.checks.check import ASSUMPTIONS
from aisid.data.result import Array, Measure

RESAMPLES = 400  # ten beyond each end of a 95% interval
FEWEST_SPIKES = ASSUMPTIONS["spikes_averaged"].limit  # with fewer, no interval is given
TAIL = 0.025  # the share of the resamples beyond each end of a 95% interval
Z_95 = 1.96  # standard errors on either side of a 95% interval


@dataclass(frozen=True, eq=False)
class Draws:
    """An estimate, with the values that it takes when the spikes are resampled.

    Each draw is a number or a whole trace. `stacked` has one draw in each row, so that a step can
    treat them all alike. Only this class knows which of the rows is the estimate.
    """

    stacked: Array

    @classmethod
    def of(cls, estimate: Array | float, resamples: Array) -> Draws:
        return cls(np.concatenate([np.array([estimate]), resamples]))

    @classmethod
    def alone(cls, estimate: Array) -> Draws:
        """An estimate that has no resamples."""
        return cls(estimate[None])

    @property
    def estimate(self) -> Any:
        """The number or the trace that all the spikes give."""
        return self.stacked[0]

    @property
    def resamples(self) -> Array:
        return self.stacked[1:]

    def without_resamples(self) -> Draws:
        return Draws(self.stacked[:1])

    def map(self, step: Callable[[Array], Array]) -> Draws:
        """Apply a step that takes a row for each draw, and returns a row for each."""
        return Draws(step(self.stacked))

    def at(self, index: int) -> Draws:
        """One sample of draws that are traces."""
        return Draws(self.stacked[:, index])

    def as_measure(self, unit: str, *, with_interval: bool = True) -> Measure:
        """The estimate, with the central 95% of the resamples.

        Resamples of a peak or a crossing cling to the ripple of noise that the estimate sits on,
        and so fall short on one side. Each side therefore reaches at least 60% of the whole width.
        """
        estimate = float(self.estimate)
        resamples = self.resamples[np.isfinite(self.resamples)]
        if not with_interval or not resamples.size:
            return Measure(estimate, unit)
        low, high = np.quantile(resamples, [TAIL, 1 - TAIL])
        # A few resamples that land on another event altogether must not widen the other side.
        reach = min(0.6 * (high - low), 2 * np.ptp(np.quantile(resamples, [0.1, 0.9])))
        return Measure(estimate, unit, (min(low, estimate - reach), max(high, estimate + reach)))

    def __matmul__(self, blocks: Array) -> Draws:
        """The weighted means of `blocks`, where these draws are weights."""
        return Draws(self.stacked @ blocks)

    def __mul__(self, factor: float) -> Draws:
        return Draws(self.stacked * factor)

    def __sub__(self, other: Draws | Array | float) -> Draws:
        """Subtract other draws one by one, or the same number or trace from each draw."""
        if isinstance(other, Draws):
            return Draws(self.stacked - other.stacked)
        return Draws(self.stacked - other)

    def __neg__(self) -> Draws:
        return Draws(-self.stacked)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A value and its standard error, for measures whose resamples scatter normally."""

    value: float
    error: float

    @classmethod
    def of(cls, draws: Draws, n_blocks: int) -> Estimate:
        """Sum up some draws. The error is widened where a few blocks leave it uncertain itself."""
        value = float(draws.estimate)
        if n_blocks < 2:
            return cls(value=value, error=np.inf)
        widening = student(Z_95, n_blocks - 1) / Z_95 * np.sqrt(n_blocks / (n_blocks - 1))
        # A femtovolt stands in for the noise of a simulation that has none.
        return cls(value=value, error=max(float(widening * draws.resamples.std()), 1e-9))

    @classmethod
    def of_measure(cls, stored: Measure) -> Estimate:
        """Undo `as_measure`. What has no value or no interval could be anything."""
        low, high = stored.interval or (None, None)
        if stored.value is None or low is None or high is None:
            return cls(value=stored.value or 0.0, error=np.inf)
        return cls(value=stored.value, error=(high - low) / 2 / Z_95)

    def as_measure(self, unit: str, *, with_interval: bool = True) -> Measure:
        if not with_interval:
            return Measure(self.value, unit)
        return Measure(self.value, unit, (self.low, self.high))

    @property
    def low(self) -> float:
        return self.value - Z_95 * self.error

    @property
    def high(self) -> float:
        return self.value + Z_95 * self.error

    def __neg__(self) -> Estimate:
        return Estimate(value=-self.value, error=self.error)


def resampling_weights(counts: Array, seed: str) -> Draws:
    """Weights on blocks of `counts` spikes. Each resample draws blocks with replacement.

    The seed is the input's hash: one file always gives one answer, and two files are independent.
    """
    rng = np.random.default_rng(zlib.crc32(seed.encode()))
    drawn = rng.multinomial(len(counts), np.full(len(counts), 1 / len(counts)), RESAMPLES)
    return Draws.of(counts, drawn * counts).map(_as_shares)


def jackknife_weights(counts: Array) -> Draws:
    """Weights on blocks of `counts` spikes. Each resample leaves one block out."""
    spikes = Draws.of(counts, counts * (1 - np.eye(len(counts))))
    if len(counts) == 1:
        spikes = spikes.without_resamples()
    return spikes.map(_as_shares)


def _as_shares(spikes: Array) -> Array:
    return spikes / spikes.sum(axis=1, keepdims=True)


def student(z: float, dof: int) -> float:
    """The quantile of Student's t that matches the normal one `z`, by Cornish and Fisher."""
    return z + (z**3 + z) / (4 * dof) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * dof**2)
