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

    def part(self, bins: Array | slice) -> Course:
        return Course(self.time_s[bins], self.value[bins], self.weight[bins], self.least_sd)

    def noise_of_mean(self, rng: np.random.Generator) -> Array:
        """Draws of the mean's error. Neighbours are compared, so a slow onset is no noise."""
        steps = np.diff(self.value) ** 2 / (1 / self.weight[1:] + 1 / self.weight[:-1])
        # Successive differences overlap, which costs a third of their degrees of freedom.
        draws = rng.standard_t(2 * len(steps) / 3, _DRAWS)
        variance = max(steps.mean(), self.least_sd**2 * self.weight.mean())
        return draws * np.sqrt(variance / self.weight.sum())


def allow_an_interval(*courses: Course) -> bool:
    """Whether these have bins enough for an interval, and not all of one value for lack of any."""
    if not all(course.usable for course in courses):
        return False
    return any(np.ptp(course.value) or course.least_sd for course in courses)


def ends(draws: Array) -> Interval:
    low, high = np.quantile(draws, [TAIL, 1 - TAIL])
    return float(low), float(high)


def own_interval(course: Course) -> Interval:
    """The interval of a course's mean, from its noise alone."""
    return ends(course.mean + course.noise_of_mean(np.random.default_rng(0)))


def change(baseline: Course, later: Course) -> Interval:
    """The interval of the later mean less the continued baseline.

    The drift may as well have stopped, so it also holds the interval of the plain difference of
    the means, which has the noise of both.
    """
    rng = np.random.default_rng(0)
    shares = later.weight / later.weight.sum()
    continued = _Kriging(baseline, later.time_s, shares, walking=True).draws(rng)
    later_mean = later.mean + later.noise_of_mean(rng)
    stopped = baseline.mean + baseline.noise_of_mean(rng)
    either = (*ends(later_mean - continued), *ends(later_mean - stopped))
    return min(either), max(either)


def trend_per_min(course: Course) -> tuple[float, Interval]:
    """The slope of a course, and its interval."""
    ends_s = course.time_s[[0, -1]]
    per_min = np.array([-60, 60]) / np.ptp(ends_s)
    draws = _Kriging(course, ends_s, per_min, walking=False).draws(np.random.default_rng(0))
    return float(np.median(draws)), ends(draws)


class _Forecast(NamedTuple):
    """What one size of walk expects: a Student's t, and how well that size fits the course."""

    log_odds: float
    centre: float
    scale: float


class _Kriging:
    """Forecasts a weighted sum of a course's values at other times, free of noise.

    This is kriging with a linear trend, for each size of walk in proportion to its restricted
    likelihood. Without `walking`, the sum is that of the line alone.
    """

    def __init__(self, course: Course, time_s: Array, weights: Array, *, walking: bool) -> None:
        self._course = course
        self._weights = weights
        self._walking = walking
        self._dof = len(course.value) - 2
        # These times run from 0 to 1 over the course.
        origin_s = course.time_s.min()
        span_s = np.ptp(course.time_s)
        self._known_times = (course.time_s - origin_s) / span_s
        self._asked_times = (time_s - origin_s) / span_s

    def draws(self, rng: np.random.Generator) -> Array:
        log_odds, centres, scales = np.array([self._forecast(walk) for walk in _WALKS]).T
        odds = np.exp(log_odds - log_odds.max())
        chosen = rng.choice(len(odds), _DRAWS, p=odds / odds.sum())
        return centres[chosen] + scales[chosen] * rng.standard_t(self._dof, _DRAWS)

    def _forecast(self, walk: float) -> _Forecast:
        course, weights = self._course, self._weights
        known, asked = self._known_times, self._asked_times

        # Fit the line by generalised least squares. Variances are in units of one bin's noise.
        line = np.vander(known, 2)
        covariance = np.diag(course.weight.mean() / course.weight) + walk * _walked(known, known)
        inverse = np.linalg.inv(covariance)
        terms_covariance = np.linalg.inv(line.T @ inverse @ line)
        terms = terms_covariance @ line.T @ inverse @ course.value
        residual = course.value - line @ terms
        squares = max(float(residual @ inverse @ residual), self._dof * course.least_sd**2, 1e-300)

        # Continue the line, and as much of the walk as the asked times share with the known ones.
        continued_walk = walk if self._walking else 0
        asked_line = weights @ np.vander(asked, 2)
        shared = continued_walk * _walked(known, asked) @ weights
        left_to_the_line = asked_line - line.T @ inverse @ shared
        of_the_line = left_to_the_line @ terms_covariance @ left_to_the_line
        variance = continued_walk * weights @ _walked(asked, asked) @ weights
        variance += of_the_line - shared @ inverse @ shared

        volume = np.linalg.slogdet(covariance).logabsdet
        volume -= np.linalg.slogdet(terms_covariance).logabsdet
        log_odds = -(volume + self._dof * np.log(squares)) / 2
        if walk:  # beforehand, all the walks together are as likely as none
            log_odds -= np.log(len(_WALKS) - 1)
        return _Forecast(
            log_odds=log_odds,
            centre=asked_line @ terms + shared @ inverse @ residual,
            scale=np.sqrt(max(variance, 0) * squares / self._dof),
        )


def _walked(times: Array, other_times: Array) -> Array:
    """The covariance of a random walk that starts at time 0, between each pair of times."""
    apart = np.abs(times[:, None] - other_times)
    return (np.abs(times)[:, None] + np.abs(other_times) - apart) / 2
