"""From arrival times along one path to its initiation site and speeds.

Time is fitted against distance and the slope inverted: distance is exact, and time is noisy.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array

_GRID = 150  # places tried for the initiation site
_FEWEST = 3  # stretches in a segment
_DENDRITE_UM = 10.0  # an AIS that starts farther out leaves room to time what lies before it
# A fit must stand this many SD from none, over its resamples. That leaves room for having tried
# many initiation sites: a path without delays passes about once in a thousand.
_REAL_SD = 4.0
_POOR_FIT = 3.0  # mean squared residual over its variance; chance gives about 1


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

    @property
    def falls_past_bend(self) -> bool:
        """Whether arrival times still fall on one side of the bend fitted in the AIS.

        That happens where a spike changes its shape. It then starts not at the bend, but farther
        on.
        """
        return any(self.slowness.get(side, [0])[0] < 0 for side in ("ais_back", "ais_forward"))

    def speed(self, name: str) -> aisid.Measure:
        if np.isnan(self.slowness[name][0]):
            return aisid.Measure(None, "µm/ms", missing="this part of the path is too short")
        # Within the AIS, a slope the wrong way is a stretch that fires all at once.
        return estimates.speed(
            self.slowness[name],
            real=self.real and (name[:3] != "ais" or self.slowness[name][0] > 0),
        )


def fit_axon(course: Course, ais_um: tuple[float, float], *, earliest: bool = False) -> Fit:
    """A line that bends at the initiation site and at both ends of the AIS.

    The site is where that fits best or, as in the papers, at the `earliest` arrival.
    """
    x, (start, end) = course.distance_um, ais_um
    inside = x[(x >= start) & (x <= end)]

    def design(origin: float) -> dict[str, Array]:
        return {
            "ais_back": np.clip(origin - x, 0, origin - start),
            "ais_forward": np.clip(x - origin, 0, end - origin),
            "axon": np.maximum(x - end, 0),
            "dendrite": np.maximum(start - x, 0),
        }

    origins = inside if earliest else np.linspace(inside[0], inside[-1], _GRID)
    designs = [np.column_stack([np.ones_like(x), *design(origin).values()]) for origin in origins]
    slopes, misfit, fitted = _fits(course, designs)
    best = course.time_ms[:, np.isin(x, inside)].argmin(axis=1) if earliest else misfit.argmin(0)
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
    slopes, misfit, fitted = _fits(course, [np.column_stack([ones, abs(x - o)]) for o in origins])
    best = misfit.argmin(axis=0)
    left = course.slope(course.time_ms, 0, origins[best[0]])
    right = course.slope(course.time_ms, origins[best[0]])
    if left[0] < -_REAL_SD * left.std() and right[0] > _REAL_SD * right.std():
        slowness = slopes[best, 1, np.arange(len(best))]
        return Fit(origins[best], {"whole": slowness}, spans, fitted[best[0]], True)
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


def earliest_um(course: Course, fit: Fit) -> float | None:
    """Where the arrivals are earliest, if they stray from the fit by far more than their noise."""
    strays = course.weight * (course.time_ms[0] - fit.fitted_ms) ** 2
    if fit.initiation_um is None or strays.mean() < _POOR_FIT:
        return None
    around = np.convolve(course.time_ms[0], np.ones(5) / 5, "valid")
    return float(course.distance_um[2 + around.argmin()])


def _stands_out(course: Course, fitted_ms: Array) -> bool:
    pattern = course.weight * (fitted_ms - np.average(fitted_ms, weights=course.weight))
    match = course.time_ms @ pattern
    return bool(match[0] > _REAL_SD * match[1:].std() and np.ptp(fitted_ms) > 1e-6)
