"""From arrival times along one path to its initiation site and speeds.

Time is fitted against distance and the slope inverted: distance is exact, and time is noisy.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array
from aisid_imaging.movies.curves import fitted_curves

_GRID = 150  # places tried for the initiation site
_FINE = 600  # points of a fitted curve
_FEWEST = 3  # stretches in a segment
_DENDRITE_UM = 10.0  # an AIS that starts farther out leaves room to time what lies before it
# A fit must stand this many SD from none, over its resamples. That leaves room for having tried
# many initiation sites: a path without delays passes about once in a thousand.
_REAL_SD = 4.0


@dataclass(frozen=True, eq=False)
class Course:
    """The spike's arrival along one path. `time_ms` and `amplitude` are draws × stretches."""

    distance_um: Array
    time_ms: Array
    amplitude: Array
    weight: Array

    def slope(self, values: Array, start_um: float = 0, stop_um: float = np.inf) -> Array:
        """Draws of the slope of `values` over a span; NaN if the span is too short."""
        inside = (self.distance_um >= start_um) & (self.distance_um <= stop_um)
        if inside.sum() < _FEWEST:
            return np.full(len(values), np.nan)
        x, w = self.distance_um[inside], np.sqrt(self.weight[inside])
        return np.polyfit(x, values[:, inside].T, 1, w=w)[0]


@dataclass(frozen=True, eq=False)
class Fit:
    initiation_um: Array | None  # draws
    slowness: dict[str, Array]  # draws, in ms/µm, by segment
    spans: dict[str, tuple[float, float]]
    fitted_ms: Array
    real: bool  # there are delays along the path
    outward: bool = True
    smooth: bool = False  # the arrivals make a bowl, and not straight lines

    def speed(self, name: str) -> aisid.Measure:
        if np.isnan(self.slowness[name][0]):
            return aisid.Measure(None, "µm/ms", missing="this part of the path is too short")
        # Within the AIS, a slope the wrong way is a stretch that fires all at once.
        return estimates.speed(
            self.slowness[name],
            real=self.real and (name[:3] != "ais" or self.slowness[name][0] > 0),
        )


def fit_axon(course: Course, ais_um: tuple[float, float]) -> Fit:
    """The spike starts where the fitted curve is earliest, which may lie outside the AIS."""
    x = course.distance_um
    grid = np.linspace(x[0], x[-1], _FINE)
    curves, smooth = fitted_curves(x, course.time_ms, course.weight, grid, ais_um)
    fitted_ms = np.interp(x, grid, curves[0])
    fit = along_curves(grid, curves, ais_um, _FEWEST * float(np.median(np.diff(x))))
    real = _stands_out(course, fitted_ms)
    origin = fit.initiation_um if real else None
    return replace(fit, initiation_um=origin, fitted_ms=fitted_ms, real=real, smooth=smooth)


def along_curves(
    grid: Array, curves: Array, ais_um: tuple[float, float], shortest_um: float = 0.0
) -> Fit:
    """Read the start, and each segment's mean slowness, off draws of a curve on an even grid."""
    origin = grid[curves.argmin(axis=1)]
    start, end = (np.full(len(curves), np.clip(limit, grid[0], grid[-1])) for limit in ais_um)
    ways = {  # from where to where the spike runs
        "ais_back": (origin.clip(start, end), start),
        "ais_forward": (origin.clip(start, end), end),
        "axon": (np.maximum(origin, end), 0 * end + grid[-1]),
    }
    if ais_um[0] >= _DENDRITE_UM:
        ways["dendrite"] = (np.minimum(origin, start), 0 * start + grid[0])
    slowness, spans = {}, {}
    for name, ends in ways.items():
        first, last = (np.array([*map(np.interp, at, [grid] * len(at), curves)]) for at in ends)
        length_um = np.abs(ends[1] - ends[0])
        slowness[name] = (last - first) / np.maximum(length_um, grid[1] - grid[0])
        slowness[name] *= 1 if length_um[0] > shortest_um else np.nan
        spans[name] = (min(at[0] for at in ends), max(at[0] for at in ends))
    return Fit(origin, slowness, spans, curves[0], True)


def fit_as_published(course: Course, ais_um: tuple[float, float]) -> Fit:
    """Straight lines that bend at the earliest arrival in the AIS, and at both its ends."""
    x, (start, end) = course.distance_um, ais_um
    inside = x[(x >= start) & (x <= end)]

    def design(origin: float) -> dict[str, Array]:
        return {
            "ais_back": np.clip(origin - x, 0, origin - start),
            "ais_forward": np.clip(x - origin, 0, end - origin),
            "axon": np.maximum(x - end, 0),
            "dendrite": np.maximum(start - x, 0),
        }

    origins = inside
    designs = [np.column_stack([np.ones_like(x), *design(origin).values()]) for origin in origins]
    slopes, _, fitted = _fits(course, designs)
    best = course.time_ms[:, np.isin(x, inside)].argmin(axis=1)
    chosen = slopes[best, 1:, np.arange(len(best))]
    origin = origins[best[0]]
    spans = {"ais_back": (start, origin), "ais_forward": (origin, end), "axon": (end, x[-1])}
    spans |= {"dendrite": (0.0, start)} if start >= _DENDRITE_UM else {}
    slowness = {
        name: chosen[:, i] if ((x >= a) & (x <= b)).sum() >= _FEWEST else np.full(len(best), np.nan)
        for i, (name, (a, b)) in enumerate(spans.items())
    }
    real = _stands_out(course, fitted[best[0]])
    return Fit(origins[best] if real else None, slowness, spans, fitted[best[0]], real)


def fit_whole(course: Course) -> Fit:
    """Fit one speed to a whole path.

    The spike runs in either direction, or both ways from a start that clearly lies on the path.
    """
    x = course.distance_um
    spans, ones = {"whole": (0.0, x[-1])}, np.ones_like(x)
    (line,), _, (straight,) = _fits(course, [np.column_stack([ones, x])])
    origins = np.quantile(x, np.linspace(0.15, 0.85, _GRID))
    slopes, misfit, _ = _fits(course, [np.column_stack([ones, abs(x - o)]) for o in origins])
    best = misfit.argmin(axis=0)
    left = course.slope(course.time_ms, 0, origins[best[0]])
    right = course.slope(course.time_ms, origins[best[0]])
    if left[0] < -_REAL_SD * left.std() and right[0] > _REAL_SD * right.std():
        slowness = slopes[best, 1, np.arange(len(best))]
        grid = np.linspace(x[0], x[-1], _FINE)
        curves, smooth = fitted_curves(x, course.time_ms, course.weight, grid, ())
        fitted_ms, origin = np.interp(x, grid, curves[0]), grid[curves.argmin(axis=1)]
        return Fit(origin, {"whole": slowness}, spans, fitted_ms, True, smooth=smooth)
    outward = bool(line[1, 0] >= 0)
    slowness = line[1] if outward else -line[1]
    return Fit(None, {"whole": slowness}, spans, straight, _stands_out(course, straight), outward)


def _fits(course: Course, designs: list[Array]) -> tuple[Array, Array, Array]:
    """For each design: coefficients × draws, the misfit of each draw, and the estimate's fit."""
    root = np.sqrt(course.weight / course.weight.mean())
    scaled = np.array(designs) * root[:, None]
    target = ((course.time_ms - course.time_ms[0].mean()) * root).T
    coefficients = np.linalg.pinv(scaled) @ target
    misfit = -(coefficients * (scaled.transpose(0, 2, 1) @ target)).sum(axis=1)
    fitted = (np.array(designs) @ coefficients[:, :, :1])[..., 0] + course.time_ms[0].mean()
    return coefficients, misfit, fitted


def _stands_out(course: Course, fitted_ms: Array) -> bool:
    pattern = course.weight * (fitted_ms - np.average(fitted_ms, weights=course.weight))
    match = course.time_ms @ pattern
    return bool(match[0] > _REAL_SD * match[1:].std() and np.ptp(fitted_ms) > 1e-6)
