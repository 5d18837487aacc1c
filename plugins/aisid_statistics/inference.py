"""What the three commands share: normality, resampling, and cells nested in animals."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import aisid

Array = NDArray[Any]

ALPHA = 0.05
RESAMPLES = 10_000  # as in Moubarak et al. (2022)


class Effect(NamedTuple):
    value: float
    low: float
    high: float
    p: float
    t: float = np.nan  # `t` and `dof` are set only by a mixed model
    dof: float = np.nan

    def measure(self) -> aisid.Measure:
        return aisid.Measure(self.value, "", (self.low, self.high))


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


def resampled(statistic: Callable[[Array], Array], clusters: Array, seed: int = 0) -> Array:
    """Bootstrap `statistic`, drawing whole clusters together.

    `statistic` receives resamples × rows of weights: how often each row was drawn.
    """
    _, member = np.unique(clusters, return_inverse=True)
    n, rng = member.max() + 1, np.random.default_rng(seed)
    sizes = np.diff(np.linspace(0, RESAMPLES, 1 + max(1, len(member) // 100)).astype(int))
    with np.errstate(all="ignore"):  # a resample may be constant
        parts = [
            statistic(rng.multinomial(n, np.full(n, 1 / n), size)[:, member]) for size in sizes
        ]
    return np.concatenate(parts)


def from_resamples(value: float, draws: Array) -> Effect:
    draws = draws[np.isfinite(draws)]
    low, high = np.quantile(draws, [ALPHA / 2, 1 - ALPHA / 2])
    beyond = min((draws <= 0).sum(), (draws >= 0).sum())
    return Effect(value, low, high, min(1.0, 2 * (beyond + 1) / (len(draws) + 1)))


def weighted_r(x: Array, y: Array, weights: Array, ranked: bool = False) -> Array:
    """The correlation in each resample. For ranks, a row that is drawn twice is a tie."""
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


def mixed(y: Array, predictors: Array, clusters: Array) -> list[Effect]:
    """The intercept and slopes of a model with a random intercept for each cluster.

    statsmodels tests them by z, which finds too much in a few animals. Student's t is used
    instead, with the clusters' degrees of freedom for a predictor that mostly varies between them.
    """
    from statsmodels.regression.mixed_linear_model import MixedLM

    _, member = np.unique(clusters, return_inverse=True)
    n_clusters, design = member.max() + 1, np.column_stack([np.ones(len(y)), predictors])
    means = np.array([np.bincount(member, c) / np.bincount(member) for c in design.T]).T[member]
    between = (design - means).var(axis=0) <= design.var(axis=0) / 2 + 1e-12
    dof = np.where(between, n_clusters - between.sum(), len(y) - n_clusters - (~between).sum())
    if dof.min() < 1:
        raise aisid.InputError(
            f"{n_clusters} animals with {len(y)} cells are too few for a mixed model."
        )
    scale = y.std() / np.r_[1, predictors.std(axis=0)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the animals do not differ is a finding, not a fault
        fit = MixedLM(y / y.std(), design * scale / y.std(), member).fit(method="powell")
    # The errors of generalised least squares; statsmodels' own fail where the variance is zero.
    ratio = float(np.ravel(fit.cov_re)[0]) / fit.scale
    sizes = np.bincount(member)[member]
    whitened = design - (1 - 1 / np.sqrt(1 + sizes * ratio))[:, None] * means
    errors = y.std() * np.sqrt(fit.scale * np.diag(np.linalg.pinv(whitened.T @ whitened)))
    values, reach = fit.fe_params * scale, stats.t.ppf(1 - ALPHA / 2, dof) * errors
    ps = 2 * stats.t.sf(np.abs(values / errors), dof)
    return list(map(Effect, values, values - reach, values + reach, ps, values / errors, dof))
