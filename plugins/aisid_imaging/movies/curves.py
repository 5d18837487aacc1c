"""Curves of arrival time against distance: a smooth bowl, or bent lines where those fit as well."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import BSpline

from aisid_imaging.estimates import Array

_ORIGINS = 200  # places tried for a sharp start
_KNOT_UM, _MOST_KNOTS = 3.0, 40  # an axon's length constant is too long for finer detail than this
_STIFFNESSES = np.geomspace(1e-3, 1e5, 17)
# Each parameter costs a fit 2, by Akaike's criterion. A start outside the stained AIS costs as much
# as two more, since that is the rarer case.
_PARAMETER, _OUTSIDE = 2.0, 4.0


def fitted_curves(
    x: Array, times: Array, weight: Array, grid: Array, bends: Sequence[float]
) -> tuple[Array, bool]:
    """Fit each draw of `times`, and give the curves on `grid`. Also tell if the estimate is smooth.

    The candidates are lines that bend at `bends` and at a start, and splines of each stiffness.
    Each draw takes its own best, so that intervals cover the doubt between them.
    """
    root = np.sqrt(weight)
    mean = np.average(times[0], weights=weight)
    target = ((times - mean) * root).T
    bends = [bend for bend in bends if x[1] < bend < x[-2]]
    origins = grid[:: max(1, len(grid) // _ORIGINS)]
    limits = (min(bends), max(bends)) if len(bends) > 1 else (-np.inf, np.inf)
    best = np.full(len(times), np.inf)
    curves = np.zeros((len(times), len(grid)))

    def consider(basis: Array, on_grid: Array, penalty: Array | float, extra: float) -> bool:
        scaled = basis * root[:, None]
        normal = scaled.T @ scaled
        solver = np.linalg.pinv(normal + penalty, rcond=1e-12, hermitian=True)
        terms = solver @ (shared := scaled.T @ target)
        cost = (terms * (normal @ terms - 2 * shared)).sum(axis=0)
        cost += _PARAMETER * np.trace(solver @ normal) + extra
        better = cost < best
        best[better], curves[better] = cost[better], (on_grid @ terms[:, better]).T
        return bool(better[0])

    for origin in origins[(origins > x[0]) & (origins < x[-1])]:
        knots = np.unique([grid[0], *bends, origin, grid[-1]])
        hats = [
            np.column_stack([np.interp(at, knots, row) for row in np.eye(len(knots))])
            for at in (x, grid)
        ]
        consider(
            hats[0], hats[1], 0.0, _PARAMETER + _OUTSIDE * (not limits[0] <= origin <= limits[1])
        )
    n = int(np.clip(np.ptp(grid) / _KNOT_UM, 2, min(_MOST_KNOTS, max(2, len(x) // 2))))
    knots = grid[0] + np.ptp(grid) / n * np.arange(-3, n + 4)
    splines = [BSpline.design_matrix(at, knots, 3, extrapolate=True).toarray() for at in (x, grid)]
    bending = np.diff(np.eye(n + 3), 2, axis=0)
    penalty = bending.T @ bending * weight.sum() / n
    smooth = [consider(splines[0], splines[1], each * penalty, _PARAMETER) for each in _STIFFNESSES]
    return curves + mean, any(smooth)
