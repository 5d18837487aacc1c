"""Linear and mixed models whose tests hold with few animals and with unequal variances.

The fit has a random intercept, by REML. Its errors do not trust that model: they come from the
scatter between clusters, corrected for bias (CR2; Bell and McCaffrey 2002), and are judged by
Hotelling's T² with Satterthwaite's degrees of freedom (Tipton and Pustejovsky 2015). So an effect
may vary from animal to animal. This is what R's nlme and clubSandwich give, with one more step:
the degrees of freedom are worked out again for each group's own variance, and the fewer are taken.
Without it, a small and noisy group gives too many false positives (benchmarks/statistics.py). With
it, two groups of single cells get Welch's t.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from aisid_statistics.inference import ALPHA, Array, Effect, holm

ROBUST_ERRORS = "CR2 cluster-robust errors"
_SINGULAR = 1e-9  # an eigenvalue of this relative size is zero but for rounding


class Term(NamedTuple):
    """The test that several contrasts are all zero."""

    f: float
    dof: float
    p: float
    numerator_dof: int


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
        self.has_own_intercepts = intercepts is not None
        unit_of_row = _numbered(clusters if intercepts is None else intercepts)
        self.is_mixed = unit_of_row.max() + 1 < len(y)
        columns = np.column_stack([design, y])
        inflation = _inflation(columns, unit_of_row)
        whitened = _whitened(columns, unit_of_row, inflation)
        design, y = whitened[:, :-1], whitened[:, -1]

        # The work is done in an orthonormal basis of the design.
        basis, triangle = np.linalg.qr(design)
        self._from_basis = np.linalg.inv(triangle)
        self.parameters = self._from_basis @ basis.T @ y
        residual = y - design @ self.parameters

        cluster_of_row = _numbered(clusters)
        corrected = _bias_corrected(basis, cluster_of_row, unit_of_row, inflation)
        # Each of these has one entry for each cluster.
        self._leverage = _sums(basis[:, :, None] * basis[:, None], cluster_of_row)
        self._alone = _sums(corrected[:, :, None] * corrected[:, None], cluster_of_row)
        self._shared = _sums(corrected[:, :, None] * basis[:, None], cluster_of_row)
        self._scores = _sums(corrected * residual[:, None], cluster_of_row)

        # The degrees of freedom are the fewest that any of these guesses at the variances gives.
        self._variance_guesses = [np.ones(len(self._leverage))]
        self.own_variances: Array | None = None  # for each row, that of its stratum
        if strata is not None and len(set(strata)) > 1:
            by_stratum = _variances_by_stratum(residual, cluster_of_row, _numbered(strata))
            if by_stratum is not None:
                self._variance_guesses.append(by_stratum)
                self.own_variances = by_stratum[cluster_of_row]

    def term(self, contrasts: Array, *, equal_variances: bool = False) -> Term:
        """Test the contrasts together. `equal_variances` takes no account of the strata.

        The test is NaN where the clusters are too few, as when one alone decides a contrast.
        """
        contrasts = np.atleast_2d(contrasts)
        n = len(contrasts)
        in_basis = contrasts @ self._from_basis
        scores = self._scores @ in_basis.T
        guesses = self._variance_guesses[:1] if equal_variances else self._variance_guesses
        eta = np.min([self._wishart_dof(in_basis, guess) for guess in guesses])
        dof = eta - n + 1
        if not dof > 0 or np.linalg.matrix_rank(scores) < n or self._is_biased(in_basis):
            return Term(f=np.nan, dof=np.nan, p=np.nan, numerator_dof=n)
        values = contrasts @ self.parameters
        t_squared = values @ np.linalg.solve(scores.T @ scores, values)
        f = t_squared * dof / (eta * n)
        return Term(f=f, dof=dof, p=stats.f.sf(f, n, dof), numerator_dof=n)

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
        f, dof, p, numerator_dof = np.array([self.term(rows) for rows in contrasts.values()]).T
        names = np.array(list(contrasts))
        return {"term": names, "f": f, "numerator_dof": numerator_dof, "dof": dof, "p": p}

    def _is_biased(self, contrasts: Array) -> bool:
        """Whether the scatter between clusters misses a part of the contrasts' variance."""
        expected = (self._alone - self._shared @ self._shared.swapaxes(1, 2)).sum(axis=0)
        return bool(np.trace(contrasts @ expected @ contrasts.T) < 0.999 * (contrasts**2).sum())

    def _wishart_dof(self, contrasts: Array, variances: Array) -> float:
        """The degrees of freedom of a Wishart that varies as the estimated covariance does."""
        # The scores of clusters g and h covary by `alone[g]` if they are one, less what the fit
        # takes up, which is `left[g] @ right[h].T`.
        weights = variances[:, None, None]
        alone = weights * (contrasts @ self._alone @ contrasts.T)
        shared = contrasts @ self._shared
        of_fit = np.tensordot(variances, self._leverage, 1)
        left = np.concatenate([weights * shared - shared @ of_fit, shared], axis=2)
        right = np.concatenate([shared, weights * shared], axis=2)
        sizes, axes = np.linalg.eigh((alone - left @ right.swapaxes(1, 2)).sum(axis=0))
        if sizes[0] <= _SINGULAR * sizes[-1]:
            return np.nan

        # Rescale the contrasts so that the expected covariance is the identity.
        scale = axes.T / np.sqrt(sizes)[:, None]
        left = scale @ left
        right = scale @ right
        alone = scale @ alone @ scale.T
        taken_up = left @ right.swapaxes(1, 2)
        lefts = np.tensordot(left, left, (0, 0))
        rights = np.tensordot(right, right, (0, 0))
        of_pairs = (lefts * rights).sum() + np.einsum("sitj,tisj->", lefts, rights)
        total_variance = of_pairs + _spread(alone - taken_up) - _spread(taken_up)
        return len(contrasts) * (len(contrasts) + 1) / total_variance


def mean_of(values: Array, clusters: Array) -> Effect:
    """A mean, with an interval that allows for the clusters."""
    return Model(values, np.ones((len(values), 1)), clusters).effect(np.ones(1))


def indicators(groups: Array, levels: list[str]) -> Array:
    """A design with a column for each level, which is 1 in the rows of that level."""
    return (groups[:, None] == np.array(levels)).astype(float)


def mixed_model_name(intercept_for: str) -> str:
    return f"mixed model with a random intercept for each {intercept_for}, and {ROBUST_ERRORS}"


def _numbered(names: Array) -> Array:
    return np.unique(names, return_inverse=True)[1]


def _sums(values: Array, group_of_row: Array) -> Array:
    totals = np.zeros((group_of_row.max() + 1, *values.shape[1:]))
    np.add.at(totals, group_of_row, values)
    return totals


def _spread(matrices: Array) -> float:
    """The summed variance of the entries of Wisharts that have these scales."""
    return (matrices**2).sum() + (np.trace(matrices, axis1=1, axis2=2) ** 2).sum()


def _bias_corrected(
    basis: Array, cluster_of_row: Array, unit_of_row: Array, inflation: Array
) -> Array:
    """The basis with CR2's correction, which undoes how the fit shrinks a cluster's residuals."""
    # This is all that a cluster of one row needs.
    corrected = basis * _inverse(_root(1 - (basis**2).sum(axis=1)))[:, None]
    sizes = np.bincount(cluster_of_row)
    by_cluster = np.argsort(cluster_of_row, kind="stable")
    for stop, size in zip(sizes.cumsum()[sizes > 1], sizes[sizes > 1], strict=True):
        rows = by_cluster[stop - size : stop]
        axes, variances = _axes_of_cluster(basis[rows], unit_of_row[rows], inflation[rows])
        inside = axes.T @ basis[rows]
        # With a covariance Φ and a leverage H, the correction is Φ (Φ (1 - H) Φ)^-½.
        shares, turned = np.linalg.eigh(inside @ inside.T)
        left, gains, _ = np.linalg.svd(variances[:, None] * turned * _root(1 - shares))
        corrected[rows] = (axes * variances) @ (left * _inverse(gains)) @ left.T @ inside
    return corrected


def _axes_of_cluster(basis: Array, units: Array, inflation: Array) -> tuple[Array, Array]:
    """The few axes of a cluster's covariance that span its basis, and the variance along each.

    They spare a matrix of rows × rows.
    """
    unit_of_row = _numbered(units)
    means = _unit_means(basis, unit_of_row)
    parts = [(1.0, basis - means)]
    parts += [(size, means * (inflation == size)[:, None]) for size in np.unique(inflation)]
    axes = []
    variances = []
    for variance, part in parts:
        directions, lengths, _ = np.linalg.svd(part, full_matrices=False)
        axes.append(directions[:, lengths > _SINGULAR])
        variances.append(np.full(axes[-1].shape[1], variance))
    return np.hstack(axes), np.concatenate(variances)


def _root(shares: Array) -> Array:
    return np.sqrt(np.where(shares > _SINGULAR, shares, 0))


def _inverse(values: Array) -> Array:
    """One over each value, or zero where there is nothing to invert."""
    return 1 / np.where(values > _SINGULAR, values, np.inf)


def _unit_means(columns: Array, unit_of_row: Array) -> Array:
    return (_sums(columns, unit_of_row) / np.bincount(unit_of_row)[:, None])[unit_of_row]


def _whitened(columns: Array, unit_of_row: Array, inflation: Array) -> Array:
    """Take off as much of each unit's mean as makes the rows independent."""
    return columns - (1 - inflation[:, None] ** -0.5) * _unit_means(columns, unit_of_row)


def _inflation(columns: Array, unit_of_row: Array) -> Array:
    """For each row, how many times more its unit's mean varies than that of independent rows.

    It is estimated by REML. The last column is y.
    """
    sizes = np.bincount(unit_of_row)
    if sizes.max() == 1 or len(columns) < columns.shape[1]:
        return np.ones(len(columns))
    means = _unit_means(columns, unit_of_row)

    def inflation_for(share: float) -> Array:
        """`share` is the part of the variance that lies between units."""
        return 1 + sizes * share / (1 - share)

    def deviance(share: float) -> float:
        inflation = inflation_for(share)
        whitened = columns - (1 - inflation[unit_of_row, None] ** -0.5) * means
        logs = np.log(np.abs(np.diag(np.linalg.qr(whitened, "r"))) + 1e-300)
        fit = 2 * (len(columns) - len(logs) + 1) * logs[-1] + 2 * logs[:-1].sum()
        return fit + np.log(inflation).sum()

    best = optimize.minimize_scalar(deviance, bounds=(0, 0.9999), options={"xatol": 1e-5})
    return inflation_for(best.x)[unit_of_row]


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
