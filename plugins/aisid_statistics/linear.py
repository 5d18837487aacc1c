"""Linear and mixed models whose tests hold with few animals and with unequal variances.

The fit has a random intercept, by REML. Its errors do not trust that model: they come from the
scatter between clusters, corrected for bias (CR2; Bell and McCaffrey 2002), and are judged by
Hotelling's T² with Satterthwaite's degrees of freedom (Tipton and Pustejovsky 2015). So an effect
may vary from animal to animal. For two groups of single cells, this is Welch's t.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from aisid_statistics.inference import ALPHA, Array, Effect

_SINGULAR = 1e-9


class Term(NamedTuple):
    """The test that several contrasts are all zero."""

    f: float
    dof: float
    p: float


class Model:
    """`design` is rows × parameters. Rows that share a value of `intercepts` share a random one.

    `clusters` are independent of each other. `strata` are groups that may differ in variance.
    """

    def __init__(
        self,
        y: Array,
        design: Array,
        clusters: Array,
        intercepts: Array | None = None,
        strata: Array | None = None,
    ) -> None:
        member = _numbered(clusters)
        both = _whitened(np.column_stack([design, y]), _numbered(clusters, intercepts))
        q, r = np.linalg.qr(both[:, :-1])
        self._from_basis = np.linalg.inv(r)
        self.parameters = self._from_basis @ q.T @ both[:, -1]
        residual = both[:, -1] - both[:, :-1] @ self.parameters
        self._leverage = _sums(q[:, :, None] * q[:, None], member)
        shares, axes = np.linalg.eigh(self._leverage)
        gain = np.where(shares < 1 - _SINGULAR, np.abs(1 - shares).clip(_SINGULAR) ** -0.5, 0)
        self._correction = axes * gain[:, None] @ axes.swapaxes(1, 2)
        self._scores = np.einsum(
            "gij,gj->gi", self._correction, _sums(q * residual[:, None], member)
        )
        self._variances = [np.ones(len(shares))]
        if strata is not None:
            self._variances += _by_stratum(residual, member, _numbered(strata))

    def term(self, contrasts: Array) -> Term:
        """NaN where the clusters are too few, as when one alone decides a contrast."""
        contrasts = np.atleast_2d(contrasts)
        basis, n = contrasts @ self._from_basis, len(contrasts)
        scores = self._scores @ basis.T
        eta = np.min([self._freedom(basis, variances) for variances in self._variances])
        dof = eta - n + 1
        if not dof > 0 or np.linalg.matrix_rank(scores) < n:
            return Term(np.nan, np.nan, np.nan)
        values = contrasts @ self.parameters
        f = values @ np.linalg.solve(scores.T @ scores, values) * dof / (eta * n)
        return Term(f, dof, stats.f.sf(f, n, dof))

    def effect(self, contrast: Array, among: int = 1) -> Effect:
        """One contrast. Its interval holds at once for that many of them."""
        value, term = contrast @ self.parameters, self.term(contrast)
        error = np.linalg.norm(self._scores @ (contrast @ self._from_basis))
        reach = stats.t.isf(ALPHA / 2 / among, term.dof) * error
        t = np.copysign(np.sqrt(term.f), value)
        return Effect(value, value - reach, value + reach, term.p, t, term.dof)

    def _freedom(self, basis: Array, variances: Array) -> float:
        """The degrees of freedom of a Wishart that varies as the estimated covariance does."""
        own = basis @ self._correction * np.sqrt(variances)[:, None, None]
        shared = own @ self._leverage
        alone = shared @ own.swapaxes(1, 2)
        twice = shared @ shared.swapaxes(1, 2)
        expected = (alone - twice).sum(axis=0)
        true = basis @ np.tensordot(variances, self._leverage, 1) @ basis.T
        sizes, axes = np.linalg.eigh(expected)
        if sizes[0] <= _SINGULAR * sizes[-1] or np.trace(expected) < 0.999 * np.trace(true):
            return np.nan
        scale = axes.T / np.sqrt(sizes)[:, None]
        shared, alone, twice = scale @ shared, scale @ alone @ scale.T, scale @ twice @ scale.T
        pairs = np.einsum("gsi,gtj->sitj", shared, shared)

        def spread(matrices: Array) -> float:
            return (matrices**2).sum() + (np.trace(matrices, axis1=1, axis2=2) ** 2).sum()

        total = (pairs**2).sum() + np.einsum("sitj,tisj->", pairs, pairs)
        return len(basis) * (len(basis) + 1) / (total + spread(alone - twice) - spread(twice))


def mean_of(values: Array, clusters: Array) -> Effect:
    """A mean, with an interval that allows for the clusters."""
    return Model(values, np.ones((len(values), 1)), clusters).effect(np.ones(1))


def _numbered(names: Array, instead: Array | None = None) -> Array:
    return np.unique(names if instead is None else instead, return_inverse=True)[1]


def _sums(values: Array, member: Array) -> Array:
    totals = np.zeros((member.max() + 1, *values.shape[1:]))
    np.add.at(totals, member, values)
    return totals


def _whitened(columns: Array, member: Array) -> Array:
    """Take off as much of each unit's mean as makes the rows independent. The last column is y."""
    sizes = np.bincount(member)
    means = (_sums(columns, member) / sizes[:, None])[member]

    def at(share: float) -> Array:  # of the variance that lies between units
        return columns - (1 - (1 + sizes[member, None] * share / (1 - share)) ** -0.5) * means

    def deviance(share: float) -> float:
        logs = np.log(np.abs(np.diag(np.linalg.qr(at(share), "r"))) + 1e-300)
        fit = 2 * (len(columns) - len(logs) + 1) * logs[-1] + 2 * logs[:-1].sum()
        return fit + np.log1p(sizes * share / (1 - share)).sum()

    if sizes.max() == 1 or len(columns) < columns.shape[1]:
        return columns
    return at(optimize.minimize_scalar(deviance, bounds=(0, 0.9999), options={"xatol": 1e-3}).x)


def _by_stratum(residual: Array, member: Array, strata: Array) -> list[Array]:
    """Each cluster's variance, as that of its stratum; nothing if clusters span strata."""
    own = np.zeros(member.max() + 1, int)
    own[member] = strata
    if (own[member] != strata).any():
        return []
    squares = _sums(residual, member) ** 2 / np.bincount(member)
    variances = np.bincount(own, squares) / np.maximum(np.bincount(own) - 1, 1)
    return [np.maximum(variances[own], _SINGULAR * variances.max())] if variances.any() else []
