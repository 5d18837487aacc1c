"""What the commands share: normality, resampling, corrections and cautions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

import aisid
from aisid_statistics.choices import Statistic

Array = NDArray[Any]

ALPHA = 0.05
_MOST_LEFT_OUT = 200  # more clusters than this are left out in batches, which saves memory
_FEWEST_DOF = 2  # three animals' worth; with less, the variance is hardly known
_MOST_FOR_SHAPIRO = 5000  # scipy's p is accurate up to this many values


class Effect(NamedTuple):
    """An estimate with its 95% interval, and the test that it is zero."""

    value: float
    low: float
    high: float
    p: float
    statistic: float = np.nan
    dof: float = np.nan  # only a test that uses Student's t has these

    def measure(self) -> aisid.Measure:
        return aisid.Measure(self.value, interval=(self.low, self.high))


NO_EFFECT = Effect(value=np.nan, low=np.nan, high=np.nan, p=np.nan)  # where none can be estimated


def columns_of(effects: Sequence[Effect], name: str) -> dict[str, Array]:
    """The effects as the columns of a table, with their values under `name`."""
    values, lows, highs, ps, statistics, dofs = np.array(effects).T
    return {name: values, "low": lows, "high": highs, "statistic": statistics, "dof": dofs, "p": ps}


class Test(NamedTuple):
    """The figures of a test that a paper reports. `dof` is NaN if the test has none."""

    symbol: Statistic
    statistic: float
    p: float
    dof: float = np.nan
    numerator_dof: int | None = None  # of an F

    @classmethod
    def of(cls, effect: Effect, symbol: Statistic = Statistic.T) -> Test:
        return cls(symbol=symbol, statistic=effect.statistic, p=effect.p, dof=effect.dof)

    def findings(self) -> dict[str, str]:
        return {"statistic_name": self.symbol.value}

    def measures(self) -> dict[str, aisid.Measure]:
        measures = {"statistic": aisid.Measure(self.statistic), "p": p_measure(self.p)}
        if self.numerator_dof is not None:
            measures["numerator_degrees_of_freedom"] = aisid.Measure(self.numerator_dof)
        if self.symbol in (Statistic.T, Statistic.F, Statistic.CHI_SQUARED):
            measures["degrees_of_freedom"] = aisid.Measure(self.dof)
        return measures


def p_measure(p: float) -> aisid.Measure:
    if np.isnan(p):
        return aisid.Measure(None, missing="the design is too small")
    return aisid.Measure(p)


class Normality(NamedTuple):
    holds: bool
    why: str


def normality(samples: dict[str, Array]) -> Normality:
    """Whether Shapiro–Wilk finds all of the samples compatible with a normal distribution."""
    ps = {}
    for name, values in samples.items():
        if len(values) >= 3 and np.ptp(values) > 0:
            ps[name] = stats.shapiro(_sample_of(values)).pvalue
    if not ps:
        return Normality(holds=True, why="too few values to test for normality")
    worst = min(ps, key=lambda name: ps[name])
    p = ps[worst]
    if p < ALPHA:
        return Normality(holds=False, why=f"Shapiro–Wilk rejects normality of {worst}, p = {p:.2g}")
    return Normality(holds=True, why=f"Shapiro–Wilk accepts normality, smallest p = {p:.2g}")


def _sample_of(values: Array) -> Array:
    """As many of the values as Shapiro–Wilk can take, and the same ones in whatever order."""
    return np.random.default_rng(0).permutation(np.sort(values))[:_MOST_FOR_SHAPIRO]


def numbered_by_values(clusters: Array, values: Array) -> Array:
    """Number each row's cluster by its `values`, which are rows × columns.

    Random draws then fall on the same clusters, whatever their names and the order of the rows.
    """
    means = pd.DataFrame(values).groupby(clusters).mean()
    return means.sort_values(list(means.columns)).index.get_indexer(pd.Index(clusters))


def batches_of(clusters: Array, values: Array) -> Array:
    """The batch of each row, for a jackknife. Unless they are very many, a cluster is a batch."""
    numbers = numbered_by_values(clusters, values)
    return np.random.default_rng(0).permutation(numbers.max() + 1)[numbers] % _MOST_LEFT_OUT


def weighted_r(x: Array, y: Array, weights: Array, *, ranked: bool) -> Array:
    """The correlation in each resample. `weights` is resamples × rows."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    if ranked:
        x = _weighted_ranks(x, weights)
        y = _weighted_ranks(y, weights)
    x = x - (shares * x).sum(axis=1, keepdims=True)
    y = y - (shares * y).sum(axis=1, keepdims=True)
    covariance = (shares * x * y).sum(axis=1)
    return covariance / np.sqrt((shares * x**2).sum(axis=1) * (shares * y**2).sum(axis=1))


def _weighted_ranks(values: Array, weights: Array) -> Array:
    """The rank of each value in each resample. Ties share the middle of their ranks."""
    order = np.argsort(values)
    _, tie_starts, tie_of = np.unique(values[order], return_index=True, return_inverse=True)
    counts = np.add.reduceat(weights[:, order], tie_starts, axis=1)
    mid_ranks = np.cumsum(counts, axis=1) - counts / 2
    return mid_ranks[:, tie_of[np.argsort(order)]]


def jackknife(
    statistic: Callable[[Array], Array],
    batches: Array,
    *,
    most_dof: int | None = None,
    least_error: float = 0,
) -> Effect:
    """Test `statistic` against zero by leaving out each batch in turn, with Student's t.

    `statistic` receives resamples × rows of weights. With few clusters, this keeps its level where
    a bootstrap does not.
    """
    batch_of_row = np.unique(batches, return_inverse=True)[1]
    n_batches = batch_of_row.max() + 1
    dof = min(n_batches - 1, most_dof or n_batches)
    omitted = np.arange(-1, n_batches)  # There is no batch -1, so the first resample is whole.
    weights = (omitted[:, None] != batch_of_row).astype(float)
    with np.errstate(all="ignore"):  # What is left may be constant.
        estimates = statistic(weights)
        value, resampled = estimates[0], estimates[1:]
        error = np.maximum(least_error, np.sqrt((n_batches - 1) * resampled.var()))
        reach = stats.t.isf(ALPHA / 2, dof) * error
        t = value / error
    return Effect(
        value=value,
        low=value - reach,
        high=value + reach,
        p=2 * stats.t.sf(abs(t), dof),
        statistic=t,
        dof=dof,
    )


def clustered_r(x: Array, y: Array, batches: Array, *, ranked: bool) -> Effect:
    """A correlation of clustered rows, which is never surer than that of independent ones."""
    z = jackknife(
        lambda weights: fisher_z(weighted_r(x, y, weights, ranked=ranked)),
        batches,
        least_error=max(len(x) - 3, 1) ** -0.5,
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


def second_opinion(
    p: float, robust_p: float, *, assumption: str, other_test: str
) -> tuple[str, ...]:
    """Warn where a result is significant only under an assumption."""
    if not p < ALPHA <= robust_p:
        return ()
    return (f"This p assumes {assumption}. {other_test} does not, and gives p = {robust_p:.2g}.",)


def doubts_about_dof(dofs: Sequence[float] | Array, noun: str) -> tuple[str, ...]:
    """Warn where tests rest on too few degrees of freedom to keep their level."""
    if np.isnan(dofs).any():
        return (
            f"There are too few {noun} for a test. A sound one needs at least three in each group.",
        )
    if min(dofs) < _FEWEST_DOF - 1e-6:
        return (too_few_to_rely_on(noun),)
    return ()


def too_few_to_rely_on(noun: str) -> str:
    return (
        f"There are too few {noun} to rely on p and the intervals. That takes at least three in "
        "each group."
    )
