"""What the commands share: normality, resampling, corrections and cautions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import aisid

Array = NDArray[Any]

ALPHA = 0.05
_MOST_LEFT_OUT = 200  # more clusters than this are left out in batches, which saves memory
_FEWEST_DOF = 2  # three animals' worth; with less, the variance is hardly known


class Effect(NamedTuple):
    value: float
    low: float
    high: float
    p: float
    t: float = np.nan  # `t` and `dof` are set only by a t test
    dof: float = np.nan

    def measure(self) -> aisid.Measure:
        return aisid.Measure(self.value, "", (self.low, self.high))


def columns_of(effects: Sequence[Effect], name: str) -> dict[str, Array]:
    return dict(zip((name, "low", "high", "p"), np.array(effects).T, strict=False))


def normality(samples: dict[str, Array]) -> tuple[bool, str]:
    """Whether Shapiro–Wilk finds all of them compatible with a normal distribution, and why."""
    ps = {
        name: stats.shapiro(values[:5000]).pvalue  # scipy's p is accurate up to 5000 values
        for name, values in samples.items()
        if len(values) >= 3 and np.ptp(values) > 0
    }
    if not ps:
        return True, "too few values to test for normality"
    worst = min(ps, key=ps.__getitem__)
    if ps[worst] < ALPHA:
        return False, f"Shapiro–Wilk rejects normality of {worst}, p = {ps[worst]:.2g}"
    return True, f"Shapiro–Wilk accepts normality, smallest p = {ps[worst]:.2g}"


def weighted_r(x: Array, y: Array, weights: Array, ranked: bool = False) -> Array:
    """The correlation in each resample."""
    share = weights / weights.sum(axis=1, keepdims=True)
    a, b = (_ranks(values, weights) if ranked else values for values in (x, y))
    a, b = (values - (share * values).sum(axis=1, keepdims=True) for values in (a, b))
    return (share * a * b).sum(axis=1) / np.sqrt(
        (share * a**2).sum(axis=1) * (share * b**2).sum(axis=1)
    )


def _ranks(values: Array, weights: Array) -> Array:
    order = np.argsort(values)
    _, first, level = np.unique(values[order], return_index=True, return_inverse=True)
    counts = np.add.reduceat(weights[:, order], first, axis=1)
    return (np.cumsum(counts, axis=1) - counts / 2)[:, level[np.argsort(order)]]


def jackknife(
    statistic: Callable[[Array], Array],
    clusters: Array,
    dof: int | None = None,
    least_error: float = 0,
) -> Effect:
    """Test `statistic` against zero by leaving out each cluster in turn, with Student's t.

    `statistic` receives resamples × rows of weights. With few clusters, this keeps its level where
    a bootstrap does not.
    """
    member = np.unique(clusters, return_inverse=True)[1] % _MOST_LEFT_OUT
    n = member.max() + 1
    with np.errstate(all="ignore"):  # what is left may be constant
        values = statistic(1.0 * (np.arange(-1, n)[:, None] != member))
        value, error = values[0], np.maximum(least_error, np.sqrt((n - 1) * values[1:].var()))
        dof = min(n - 1, dof or n)
        reach, t = stats.t.isf(ALPHA / 2, dof) * error, value / error
    return Effect(value, value - reach, value + reach, 2 * stats.t.sf(abs(t), dof), t, dof)


def clustered_r(a: Array, b: Array, ranked: bool, clusters: Array) -> Effect:
    """A correlation of clustered rows, which is never surer than that of independent ones."""
    z = jackknife(
        lambda weights: fisher_z(weighted_r(a, b, weights, ranked)),
        clusters,
        least_error=max(len(a) - 3, 1) ** -0.5,
    )
    return z._replace(value=np.tanh(z.value), low=np.tanh(z.low), high=np.tanh(z.high))


def fisher_z(r: Array) -> Array:
    return np.arctanh(np.clip(r, -1 + 1e-15, 1 - 1e-15))


def holm(effects: Sequence[Effect]) -> list[Effect]:
    """Correct each p for there being several, by Holm's method."""
    ps = np.array([effect.p for effect in effects])
    order = ps.argsort()
    ps[order] = np.maximum.accumulate(ps[order] * np.arange(len(ps), 0, -1)).clip(max=1)
    return [effect._replace(p=p) for effect, p in zip(effects, ps, strict=True)]


def second_opinion(p: float, sturdy_p: float, assumption: str, other: str) -> tuple[str, ...]:
    """Warn where a result is significant only under an assumption."""
    if not p < ALPHA <= sturdy_p:
        return ()
    return (f"This p assumes {assumption}. {other} does not, and gives p = {sturdy_p:.2g}.",)


def too_few(dofs: Sequence[float], what: str) -> tuple[str, ...]:
    """Warn where tests rest on too few degrees of freedom to keep their level."""
    if np.isnan(dofs).any():
        return (f"There are too few {what} for a test. Each group needs three at least.",)
    if min(dofs) < _FEWEST_DOF - 1e-6:
        return (f"There are too few {what} to rely on p and the intervals. Record more of them.",)
    return ()


def tested(p: float) -> aisid.Measure:
    return aisid.Measure(p, missing="the design is too small" * bool(np.isnan(p)))
