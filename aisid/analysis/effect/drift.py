"""The change of a measure from its baseline, with an interval that allows for drift.

The baseline is taken as a line, plus a random walk of unknown size, plus noise. Continued into a
later condition, it shows where the measure could have gone on its own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.resampling import TAIL
from aisid.data.result import Array

FEWEST_BINS = 4  # a line takes two, and leaves two to show the noise
# The variance that the walk gains over the baseline, in that of one bin's noise: from none at all
# to a walk that drowns the noise. Beforehand, having a walk is taken as likely as having none.
_WALKS = np.array([0, 4, 32, 256, 2048])
_DRAWS = 20_000  # these place the ends of an interval to 1% of its width

Interval = tuple[float, float]


class Course(NamedTuple):
    """A measure through one condition, in bins. Each `weight` is a bin's spikes or seconds."""

    time_s: Array
    value: Array
    weight: Array
    least_sd: float = 0.0  # of a bin, where its values come in steps, as counts do

    @property
    def mean(self) -> float:
        return float(np.average(self.value, weights=self.weight))

    @property
    def usable(self) -> bool:
        return len(self.value) >= FEWEST_BINS and bool(np.isfinite(self.value).all())

    def noise_of_mean(self, rng: np.random.Generator) -> Array:
        """Draws of the mean's error. Neighbours are compared, so a slow onset is no noise."""
        steps = np.diff(self.value) ** 2 / (1 / self.weight[1:] + 1 / self.weight[:-1])
        # Successive differences overlap, which costs a third of their degrees of freedom.
        draws = rng.standard_t(2 * len(steps) / 3, _DRAWS)
        return draws * np.sqrt(
            max(steps.mean(), self.least_sd**2 * self.weight.mean()) / self.weight.sum()
        )


def ends(draws: Array) -> Interval:
    low, high = np.quantile(draws, [TAIL, 1 - TAIL])
    return float(low), float(high)


def own_interval(course: Course) -> Interval:
    return ends(course.mean + course.noise_of_mean(np.random.default_rng(0)))


def change(baseline: Course, later: Course) -> Interval:
    """The interval of the later mean less the continued baseline.

    It also holds the plain difference of the means, since the drift may as well have stopped.
    """
    rng = np.random.default_rng(0)
    expected = _continued(baseline, later.time_s, later.weight / later.weight.sum(), rng)
    low, high = ends(later.mean + later.noise_of_mean(rng) - expected)
    plain = later.mean - baseline.mean
    return min(low, plain), max(high, plain)


def trend_per_min(course: Course) -> tuple[float, Interval]:
    """The slope of a course, and its interval."""
    ends_s = course.time_s[[0, -1]]
    per_min = np.array([-60, 60]) / np.ptp(ends_s)
    draws = _continued(course, ends_s, per_min, np.random.default_rng(0), walking=False)
    return float(np.median(draws)), ends(draws)


def _continued(
    course: Course, time_s: Array, weights: Array, rng: np.random.Generator, walking: bool = True
) -> Array:
    """Draws of a weighted sum of the course's values at other times, free of noise.

    This is kriging with a linear trend, for each size of walk in proportion to its restricted
    likelihood. Without `walking`, the sum is that of the line alone.
    """
    n, origin, span = len(course.value), course.time_s.min(), np.ptp(course.time_s)
    own, other = ((times - origin) / span for times in (course.time_s, time_s))
    line, wanted = np.vander(own, 2), weights @ np.vander(other, 2)

    def walked(a: Array, b: Array) -> Array:
        return (np.abs(a)[:, None] + np.abs(b) - np.abs(a[:, None] - b)) / 2

    fits = []
    for size in _WALKS:
        covariance = np.diag(course.weight.mean() / course.weight) + size * walked(own, own)
        inverse = np.linalg.inv(covariance)
        doubt = np.linalg.inv(line.T @ inverse @ line)
        terms = doubt @ line.T @ inverse @ course.value
        residual = course.value - line @ terms
        squares = max(float(residual @ inverse @ residual), (n - 2) * course.least_sd**2, 1e-300)
        shared = walking * size * walked(own, other) @ weights
        left = wanted - line.T @ inverse @ shared
        spread = walking * size * weights @ walked(other, other) @ weights
        spread += left @ doubt @ left - shared @ inverse @ shared
        volume = np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(doubt)[1]
        fits.append(
            (
                -(volume + (n - 2) * np.log(squares)) / 2 - bool(size) * np.log(len(_WALKS) - 1),
                wanted @ terms + shared @ inverse @ residual,
                np.sqrt(max(spread, 0) * squares / (n - 2)),
            )
        )
    odds, centres, scales = np.array(fits).T
    odds = np.exp(odds - odds.max())
    chosen = rng.choice(len(odds), _DRAWS, p=odds / odds.sum())
    return centres[chosen] + scales[chosen] * rng.standard_t(n - 2, _DRAWS)
