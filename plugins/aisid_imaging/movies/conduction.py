"""From arrival times along one path to its initiation site and speeds.

Time is fitted against distance and the slope inverted: distance is exact, and time is noisy.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.movies.curves import fitted_curves
from aisid_imaging.words import Segment

_GRID = 150  # places tried for the initiation site
_FINE = 600  # points of a fitted curve
_FEWEST = 3  # stretches in a segment
_DENDRITE_UM = 10.0  # an AIS that starts farther out leaves room to time what lies before it
# A fit must stand this many SD from none, over its resamples. That leaves room for having tried
# many initiation sites: a path without delays passes about once in a thousand.
_REAL_SD = 4.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Course:
    """The spike's arrival along one path. Each field has a value for each stretch."""

    distance_um: Array
    time_ms: Resampled
    amplitude: Resampled
    weight: Array

    def within(self, start_um: float, stop_um: float) -> Array:
        """Whether each stretch lies in a span."""
        return (self.distance_um >= start_um) & (self.distance_um <= stop_um)

    def can_time(self, start_um: float, stop_um: float) -> bool:
        """Whether a span holds enough stretches to have a speed."""
        return bool(self.within(start_um, stop_um).sum() >= _FEWEST)

    def slope(self, values: Resampled, start_um: float = 0, stop_um: float = np.inf) -> Resampled:
        """The slope of `values` over a span; NaN if the span is too short."""
        if not self.can_time(start_um, stop_um):
            return Resampled(np.full(len(values.draws), np.nan))
        inside = self.within(start_um, stop_um)
        weight = self.weight[inside]
        x = self.distance_um[inside] - np.average(self.distance_um[inside], weights=weight)
        return Resampled(values.at(inside).draws @ (weight * x) / (weight @ x**2))

    def mean(self, values: Resampled, stretches: Array | slice = slice(None)) -> Resampled:
        """The weighted mean of `values` over some stretches, or over all."""
        weights = self.weight[stretches]
        return Resampled(np.average(values.draws[:, stretches], axis=1, weights=weights))


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """Where the spike starts on one path, and how fast it runs in each segment."""

    initiation_um: Resampled | None
    slowness: dict[Segment, Resampled]  # in ms/µm
    spans: dict[Segment, tuple[float, float]]
    fitted_ms: Array
    has_delays: bool  # the delays along the path stand out of the noise
    is_outward: bool = True
    is_smooth: bool = False  # the arrivals make a bowl, and not straight lines

    @property
    def is_whole(self) -> bool:
        """Whether the path has one speed, and no AIS to divide it."""
        return Segment.WHOLE in self.slowness

    def speed(self, segment: Segment) -> aisid.Measure:
        slowness = self.slowness[segment]
        if np.isnan(slowness.estimate):
            why = "this part of the path is too short"
            return aisid.Measure(None, estimates.SPEED_UNIT, missing=why)
        # Within the AIS, a slope the wrong way is a stretch that fires all at once.
        is_in_ais = segment in (Segment.AIS_BACK, Segment.AIS_FORWARD)
        fires_at_once = is_in_ais and slowness.estimate <= 0
        return estimates.speed(slowness, has_delays=self.has_delays and not fires_at_once)


def fit_axon(course: Course, ais_um: tuple[float, float]) -> Fit:
    """The spike starts where the fitted curve is earliest, which may lie outside the AIS."""
    x = course.distance_um
    grid = np.linspace(x[0], x[-1], _FINE)
    curves = fitted_curves(x, course.time_ms, course.weight, grid, bends=ais_um)
    fitted_ms = np.interp(x, grid, curves.time_ms.estimate)
    shortest_um = _FEWEST * float(np.median(np.diff(x)))
    fit = along_curves(grid, curves.time_ms, ais_um, shortest_um=shortest_um)
    fit = replace(fit, fitted_ms=fitted_ms, is_smooth=curves.is_smooth)
    return _checked_for_delays(fit, course)


def along_curves(
    grid: Array, curves: Resampled, ais_um: tuple[float, float], shortest_um: float = 0.0
) -> Fit:
    """Read the start, and each segment's mean slowness, off a curve on an even grid."""

    def in_each_draw(distance_um: float) -> Array:
        return np.full(len(curves.draws), np.clip(distance_um, grid[0], grid[-1]))

    def time_ms(distances_um: Array) -> Array:
        pairs = zip(distances_um, curves.draws, strict=True)
        return np.array([np.interp(distance_um, grid, curve) for distance_um, curve in pairs])

    origin = grid[curves.draws.argmin(axis=1)]
    start, end = map(in_each_draw, ais_um)
    ways = {  # from where to where the spike runs
        Segment.AIS_BACK: (origin.clip(start, end), start),
        Segment.AIS_FORWARD: (origin.clip(start, end), end),
        Segment.AXON: (np.maximum(origin, end), in_each_draw(grid[-1])),
    }
    if ais_um[0] >= _DENDRITE_UM:
        ways[Segment.DENDRITE] = (np.minimum(origin, start), in_each_draw(grid[0]))
    slowness = {}
    spans = {}
    for segment, (from_um, to_um) in ways.items():
        length_um = Resampled(np.abs(to_um - from_um))
        slowness[segment] = Resampled.unknown()
        if length_um.estimate > shortest_um:
            delay_ms = time_ms(to_um) - time_ms(from_um)
            slowness[segment] = Resampled(delay_ms / np.maximum(length_um.draws, grid[1] - grid[0]))
        ends_um = Resampled(from_um).estimate, Resampled(to_um).estimate
        spans[segment] = min(ends_um), max(ends_um)
    return Fit(
        initiation_um=Resampled(origin),
        slowness=slowness,
        spans=spans,
        fitted_ms=curves.estimate,
        has_delays=True,
    )


def fit_as_published(course: Course, ais_um: tuple[float, float]) -> Fit:
    """Straight lines that bend at the earliest arrival in the AIS, and at both its ends."""
    x = course.distance_um
    start, end = ais_um
    in_ais = course.within(start, end)
    origins = x[in_ais]

    def design(origin: float) -> Array:
        """A constant, and then the distance run in each segment, in the order of `spans`."""
        back = np.clip(origin - x, 0, origin - start)
        forward = np.clip(x - origin, 0, end - origin)
        axon = np.maximum(x - end, 0)
        dendrite = np.maximum(start - x, 0)
        return np.column_stack([np.ones_like(x), back, forward, axon, dendrite])

    fits = _fit_designs(course, [design(origin) for origin in origins])
    earliest = Resampled(course.time_ms.at(in_ais).draws.argmin(axis=1))
    origin_um = Resampled(origins[earliest.draws])
    spans = {
        Segment.AIS_BACK: (start, origin_um.estimate),
        Segment.AIS_FORWARD: (origin_um.estimate, end),
        Segment.AXON: (end, x[-1]),
    }
    if start >= _DENDRITE_UM:
        spans[Segment.DENDRITE] = (0.0, start)
    slowness = dict.fromkeys(spans, Resampled.unknown())
    for term, (segment, span) in enumerate(spans.items(), 1):
        if course.can_time(*span):
            slowness[segment] = fits.coefficient(term, earliest)
    fit = Fit(
        initiation_um=origin_um,
        slowness=slowness,
        spans=spans,
        fitted_ms=fits.fitted_ms[earliest.estimate],
        has_delays=True,
    )
    return _checked_for_delays(fit, course)


def fit_whole(course: Course) -> Fit:
    """Fit one speed to a whole path.

    The spike runs in either direction, or both ways from a start that clearly lies on the path.
    """
    return _fit_both_ways(course) or _fit_one_way(course)


def _fit_both_ways(course: Course) -> Fit | None:
    """Fit a V, if the arrivals clearly fall before its tip and rise after it."""
    x = course.distance_um
    origins = np.quantile(x, np.linspace(0.15, 0.85, _GRID))
    designs = [np.column_stack([np.ones_like(x), abs(x - origin)]) for origin in origins]
    fits = _fit_designs(course, designs)
    best = Resampled(fits.misfit.argmin(axis=0))
    before = course.slope(course.time_ms, stop_um=origins[best.estimate])
    after = course.slope(course.time_ms, start_um=origins[best.estimate])
    falls = before.estimate < -_REAL_SD * before.draws.std()
    rises = after.estimate > _REAL_SD * after.draws.std()
    if not (falls and rises):
        return None
    grid = np.linspace(x[0], x[-1], _FINE)
    curves = fitted_curves(x, course.time_ms, course.weight, grid, bends=())
    return Fit(
        initiation_um=Resampled(grid[curves.time_ms.draws.argmin(axis=1)]),
        slowness={Segment.WHOLE: fits.coefficient(1, best)},
        spans={Segment.WHOLE: (0.0, x[-1])},
        fitted_ms=np.interp(x, grid, curves.time_ms.estimate),
        has_delays=True,
        is_smooth=curves.is_smooth,
    )


def _fit_one_way(course: Course) -> Fit:
    x = course.distance_um
    fits = _fit_designs(course, [np.column_stack([np.ones_like(x), x])])
    ((_intercepts, slopes),) = fits.coefficients
    (fitted_ms,) = fits.fitted_ms
    is_outward = bool(Resampled(slopes).estimate >= 0)
    if not is_outward:
        slopes = -slopes
    return Fit(
        initiation_um=None,
        slowness={Segment.WHOLE: Resampled(slopes)},
        spans={Segment.WHOLE: (0.0, x[-1])},
        fitted_ms=fitted_ms,
        has_delays=_stands_out(course, fitted_ms),
        is_outward=is_outward,
    )


class _LinearFits(NamedTuple):
    """The least-squares fits of several designs to each draw of a course's times."""

    coefficients: Array  # designs × terms × draws
    misfit: Array  # designs × draws
    fitted_ms: Array  # designs × stretches, for the estimate

    def coefficient(self, term: int, design: Resampled) -> Resampled:
        """One coefficient, which each draw takes from the design that it has chosen."""
        return Resampled(self.coefficients[design.draws, term, np.arange(len(design.draws))])


def _fit_designs(course: Course, designs: list[Array]) -> _LinearFits:
    root = np.sqrt(course.weight / course.weight.mean())
    scaled = np.array(designs) * root[:, None]
    mean_ms = course.time_ms.estimate.mean()
    target = ((course.time_ms.draws - mean_ms) * root).T
    coefficients = np.linalg.pinv(scaled) @ target
    misfit = -(coefficients * (scaled.transpose(0, 2, 1) @ target)).sum(axis=1)
    estimated = Resampled(np.moveaxis(coefficients, -1, 0)).estimate
    fitted_ms = (np.array(designs) @ estimated[..., None]).squeeze(-1) + mean_ms
    return _LinearFits(coefficients, misfit, fitted_ms)


def _checked_for_delays(fit: Fit, course: Course) -> Fit:
    """A path whose delays are lost in the noise has no initiation site."""
    if _stands_out(course, fit.fitted_ms):
        return fit
    return replace(fit, initiation_um=None, has_delays=False)


def _stands_out(course: Course, fitted_ms: Array) -> bool:
    """Whether the fitted pattern of delays is clearly present in the times."""
    pattern = course.weight * (fitted_ms - np.average(fitted_ms, weights=course.weight))
    match = Resampled(course.time_ms.draws @ pattern)
    return bool(match.estimate > _REAL_SD * match.error and np.ptp(fitted_ms) > 1e-6)
