"""Linear and mixed models whose tests hold with few animals and with unequal variances.

The fit has a random intercept, by REML. Its errors do not trust that model: they come from the
scatter between clusters, corrected for bias (CR2; Bell and McCaffrey 2002), and are judged by
Hotelling's T² with Satterthwaite's degrees of freedom (Tipton and Pustejovsky 2015). So an effect
may vary from animal to animal. For two groups of single cells, this is Welch's t.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from aisid_statistics.inference import ALPHA, Array, Effect, holm

_SINGULAR = 1e-9  # an eigenvalue of this relative size is zero but for rounding


class Term(NamedTuple):
    """The test that several contrasts are all zero."""

    f: float
    dof: float
    p: float


class Model:
    """`design` is rows × parameters. Rows that share a value of `intercepts` share a random one.

    `clusters` are independent of each other, and by default each has a random intercept. `strata`
    are groups that may differ in variance.
    """

    def __init__(
        self,
        y: Array,
        design: Array,
        clusters: Array,
        *,
        intercepts: Array | None = None,
        strata: Array | None = None,
    ) -> None:
        if intercepts is None:
            intercepts = clusters
        whitened = _whitened(np.column_stack([design, y]), _numbered(intercepts))
        design, y = whitened[:, :-1], whitened[:, -1]

        # The work is done in an orthonormal basis of the design.
        basis, triangle = np.linalg.qr(design)
        self._from_basis = np.linalg.inv(triangle)
        self.parameters = self._from_basis @ basis.T @ y
        residual = y - design @ self.parameters

        # Each of these has one entry for each cluster.
        cluster_of_row = _numbered(clusters)
        self._leverage = _sums(basis[:, :, None] * basis[:, None], cluster_of_row)
        self._correction = _bias_correction(self._leverage)
        raw_scores = _sums(basis * residual[:, None], cluster_of_row)
        self._scores = np.einsum("gij,gj->gi", self._correction, raw_scores)

        # The degrees of freedom are the fewest that any of these guesses at the variances gives.
        self._variance_guesses = [np.ones(len(self._leverage))]
        if strata is not None:
            by_stratum = _variances_by_stratum(residual, cluster_of_row, _numbered(strata))
            if by_stratum is not None:
                self._variance_guesses.append(by_stratum)

    def term(self, contrasts: Array) -> Term:
        """Test the contrasts together.

        The test is NaN where the clusters are too few, as when one alone decides a contrast.
        """
        contrasts = np.atleast_2d(contrasts)
        n = len(contrasts)
        in_basis = contrasts @ self._from_basis
        scores = self._scores @ in_basis.T
        eta = np.min([self._wishart_dof(in_basis, guess) for guess in self._variance_guesses])
        dof = eta - n + 1
        if not dof > 0 or np.linalg.matrix_rank(scores) < n:
            return Term(f=np.nan, dof=np.nan, p=np.nan)
        values = contrasts @ self.parameters
        t_squared = values @ np.linalg.solve(scores.T @ scores, values)
        f = t_squared * dof / (eta * n)
        return Term(f=f, dof=dof, p=stats.f.sf(f, n, dof))

    def effect(self, contrast: Array, among: int = 1) -> Effect:
        """Estimate one contrast. Its interval holds at once for `among` of them."""
        value = contrast @ self.parameters
        term = self.term(contrast)
        error = np.linalg.norm(self._scores @ (contrast @ self._from_basis))
        reach = stats.t.isf(ALPHA / 2 / among, term.dof) * error
        return Effect(
            value=value,
            low=value - reach,
            high=value + reach,
            p=term.p,
            statistic=np.copysign(np.sqrt(term.f), value),
            dof=term.dof,
        )

    def corrected_effects(self, contrasts: Array) -> list[Effect]:
        """Estimate each contrast, with a p and an interval that allow for there being several."""
        return holm([self.effect(contrast, among=len(contrasts)) for contrast in contrasts])

    def table_of_terms(self, contrasts: Mapping[str, Array]) -> dict[str, Array]:
        """Test each named set of contrasts, and give a row of a table for each."""
        f, dof, p = np.array([self.term(rows) for rows in contrasts.values()]).T
        return {"term": np.array(list(contrasts)), "f": f, "dof": dof, "p": p}

    def _wishart_dof(self, contrasts: Array, variances: Array) -> float:
        """The degrees of freedom of a Wishart that varies as the estimated covariance does."""
        weights = contrasts @ self._correction * np.sqrt(variances)[:, None, None]
        shared = weights @ self._leverage
        # A cluster's expected part of the covariance is its `alone` less what the fit takes up.
        alone = shared @ weights.swapaxes(1, 2)
        taken_up = shared @ shared.swapaxes(1, 2)
        expected = (alone - taken_up).sum(axis=0)
        true = contrasts @ np.tensordot(variances, self._leverage, 1) @ contrasts.T
        sizes, axes = np.linalg.eigh(expected)
        if sizes[0] <= _SINGULAR * sizes[-1] or np.trace(expected) < 0.999 * np.trace(true):
            return np.nan

        # Rescale the contrasts so that the expected covariance is the identity.
        scale = axes.T / np.sqrt(sizes)[:, None]
        shared = scale @ shared
        alone = scale @ alone @ scale.T
        taken_up = scale @ taken_up @ scale.T
        pairs = np.einsum("gsi,gtj->sitj", shared, shared)
        of_pairs = (pairs**2).sum() + np.einsum("sitj,tisj->", pairs, pairs)
        total_variance = of_pairs + _spread(alone - taken_up) - _spread(taken_up)
        return len(contrasts) * (len(contrasts) + 1) / total_variance


def mean_of(values: Array, clusters: Array) -> Effect:
    """A mean, with an interval that allows for the clusters."""
    return Model(values, np.ones((len(values), 1)), clusters).effect(np.ones(1))


def indicators(groups: Array, levels: list[str]) -> Array:
    """A design with a column for each level, which is 1 in the rows of that level."""
    return (groups[:, None] == np.array(levels)).astype(float)


def mixed_model_name(intercept_for: str) -> str:
    return (
        f"mixed model with a random intercept for each {intercept_for}, and cluster-robust errors"
    )


def _numbered(names: Array) -> Array:
    return np.unique(names, return_inverse=True)[1]


def _sums(values: Array, group_of_row: Array) -> Array:
    totals = np.zeros((group_of_row.max() + 1, *values.shape[1:]))
    np.add.at(totals, group_of_row, values)
    return totals


def _spread(matrices: Array) -> float:
    """The summed variance of the entries of Wisharts that have these scales."""
    return (matrices**2).sum() + (np.trace(matrices, axis1=1, axis2=2) ** 2).sum()


def _bias_correction(leverage: Array) -> Array:
    """CR2's inverse square root of one less each cluster's leverage, where there is one."""
    shares, axes = np.linalg.eigh(leverage)
    gain = np.where(shares < 1 - _SINGULAR, np.abs(1 - shares).clip(_SINGULAR) ** -0.5, 0)
    return axes * gain[:, None] @ axes.swapaxes(1, 2)


def _whitened(columns: Array, unit_of_row: Array) -> Array:
    """Take off as much of each unit's mean as makes the rows independent. The last column is y."""
    sizes = np.bincount(unit_of_row)
    if sizes.max() == 1 or len(columns) < columns.shape[1]:
        return columns
    means = (_sums(columns, unit_of_row) / sizes[:, None])[unit_of_row]

    def whitened_for(share: float) -> Array:
        """`share` is the part of the variance that lies between units."""
        kept = (1 + sizes[unit_of_row, None] * share / (1 - share)) ** -0.5
        return columns - (1 - kept) * means

    def deviance(share: float) -> float:
        logs = np.log(np.abs(np.diag(np.linalg.qr(whitened_for(share), "r"))) + 1e-300)
        fit = 2 * (len(columns) - len(logs) + 1) * logs[-1] + 2 * logs[:-1].sum()
        return fit + np.log1p(sizes * share / (1 - share)).sum()

    best = optimize.minimize_scalar(deviance, bounds=(0, 0.9999), options={"xatol": 1e-3})
    return whitened_for(best.x)


def _variances_by_stratum(residual: Array, cluster_of_row: Array, strata: Array) -> Array | None:
    """Each cluster's variance, as that of its stratum. It is None if clusters span strata."""
    stratum_of_cluster = np.zeros(cluster_of_row.max() + 1, int)
    stratum_of_cluster[cluster_of_row] = strata
    if (stratum_of_cluster[cluster_of_row] != strata).any():
        return None
    squares = _sums(residual, cluster_of_row) ** 2 / np.bincount(cluster_of_row)
    dofs = np.maximum(np.bincount(stratum_of_cluster) - 1, 1)
    variances = np.bincount(stratum_of_cluster, squares) / dofs
    if not variances.any():
        return None
    return np.maximum(variances[stratum_of_cluster], _SINGULAR * variances.max())
