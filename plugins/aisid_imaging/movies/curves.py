"""Curves of arrival time against distance: a smooth bowl, or bent lines where those fit as well."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from aisid_imaging.estimates import Array, Resampled

_ORIGINS = 200  # places tried for a sharp start
_KNOT_UM = 3.0  # an axon's length constant is too long for finer detail than this
_MOST_KNOTS = 40  # so that a long path stays quick to fit
_STIFFNESSES = np.geomspace(1e-3, 1e5, 17)
_PARAMETER = 2.0  # what each parameter costs a fit, by Akaike's criterion
_OUTSIDE = 4.0  # a start outside the stained AIS is the rarer case, and costs two parameters more


class Curves(NamedTuple):
    time_ms: Resampled  # at each point of the grid
    is_smooth: bool  # the estimate is a spline, and not bent lines


class _Candidate(NamedTuple):
    """A family of curves, as basis functions at the stretches and on the grid."""

    basis: Array
    on_grid: Array
    penalty: Array | float
    extra_cost: float
    is_smooth: bool


def fitted_curves(
    x: Array, time_ms: Resampled, weight: Array, grid: Array, bends: Sequence[float]
) -> Curves:
    """Fit each draw of `time_ms`, and give the curves on `grid`.

    The candidates are lines that bend at `bends` and at a start, and splines of each stiffness.
    Each draw takes its own best, so that intervals cover the doubt between them.
    """
    root = np.sqrt(weight)
    mean = np.average(time_ms.estimate, weights=weight)
    target = ((time_ms.draws - mean) * root).T
    least_cost = np.full(len(time_ms.draws), np.inf)
    curves = np.zeros((len(time_ms.draws), len(grid)))
    is_smooth = np.zeros(len(time_ms.draws), bool)
    for candidates in (_bent_lines(x, grid, bends), _splines(x, grid, weight)):
        for candidate in candidates:
            terms, cost = _fit(candidate, root, target)
            better = cost < least_cost
            least_cost[better] = cost[better]
            curves[better] = (candidate.on_grid @ terms[:, better]).T
            is_smooth[better] = candidate.is_smooth
    return Curves(Resampled(curves + mean), bool(Resampled(is_smooth).estimate))


def _fit(candidate: _Candidate, root_weight: Array, target: Array) -> tuple[Array, Array]:
    """Return the coefficients of each draw's fit, and its cost by Akaike's criterion."""
    scaled = candidate.basis * root_weight[:, None]
    normal = scaled.T @ scaled
    solver = np.linalg.pinv(normal + candidate.penalty, rcond=1e-12, hermitian=True)
    shared = scaled.T @ target
    terms = solver @ shared
    cost = (terms * (normal @ terms - 2 * shared)).sum(axis=0)
    cost += _PARAMETER * np.trace(solver @ normal) + candidate.extra_cost
    return terms, cost


def _bent_lines(x: Array, grid: Array, bends: Sequence[float]) -> Iterator[_Candidate]:
    bends = [bend for bend in bends if x[1] < bend < x[-2]]
    origins = grid[:: max(1, len(grid) // _ORIGINS)]
    for origin in origins[(origins > x[0]) & (origins < x[-1])]:
        knots = np.unique([grid[0], *bends, origin, grid[-1]])
        extra_cost = _PARAMETER
        if len(bends) > 1 and not min(bends) <= origin <= max(bends):
            extra_cost += _OUTSIDE
        yield _Candidate(
            basis=_hats(x, knots),
            on_grid=_hats(grid, knots),
            penalty=0.0,
            extra_cost=extra_cost,
            is_smooth=False,
        )


def _hats(x: Array, knots: Array) -> Array:
    """A column for each knot, which is 1 there and falls straight to 0 at its neighbours."""
    return np.column_stack([np.interp(x, knots, row) for row in np.eye(len(knots))])


def _splines(x: Array, grid: Array, weight: Array) -> Iterator[_Candidate]:
    n = int(np.clip(np.ptp(grid) / _KNOT_UM, 2, min(_MOST_KNOTS, max(2, len(x) // 2))))
    knots = grid[0] + np.ptp(grid) / n * np.arange(-3, n + 4)
    basis = BSpline.design_matrix(x, knots, 3, extrapolate=True).toarray()
    on_grid = BSpline.design_matrix(grid, knots, 3, extrapolate=True).toarray()
    bending = np.diff(np.eye(n + 3), 2, axis=0)
    penalty = bending.T @ bending * weight.sum() / n
    for stiffness in _STIFFNESSES:
        yield _Candidate(
            basis=basis,
            on_grid=on_grid,
            penalty=stiffness * penalty,
            extra_cost=_PARAMETER,
            is_smooth=True,
        )
