"""The statements of R that repeat the tests of a linear or mixed model, with clubSandwich."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

import aisid
from aisid_statistics import exporting, identity
from aisid_statistics.inference import Array
from aisid_statistics.linear import Model

_EQUAL_VARIANCES = "wald <- function(C) Wald_test(m, C, V)"
# U is V, except that its degrees of freedom take each group's variance to be the exported one.
_OWN_VARIANCES = (
    "v <- tapply(d$variance, d${cluster}, mean); "
    'U <- structure(V, inverse_var = FALSE, target = Map("*", attr(V, "target"), v)); '
    "wald <- function(C) {{w <- rbind(Wald_test(m, C, V), Wald_test(m, C, U)); "
    "w[which.min(w$df_denom), ]}}"
)
_EACH = (
    'each <- function(C, adjust = "holm") {{estimate <- drop(C %*% {parameters}); '
    "w <- do.call(rbind, apply(C, 1, function(k) wald(t(k)))); "
    "data.frame(estimate, t = sign(estimate) * sqrt(w$Fstat), df = w$df_denom, "
    "p = p.adjust(w$p_val, adjust))}}"
)


def attach(
    result: aisid.Result,
    model: Model,
    cells: pd.DataFrame,
    *,
    columns: Mapping[str, object],
    setup: Sequence[str],
    formula: str,
    tests: Sequence[str],
) -> aisid.Result:
    """Add the line of R that fits `formula` to the exported `columns`, and runs the `tests`.

    `setup` prepares the data frame `d`. The tests come from `together` and `one_by_one`.
    """
    cluster = "animal_id" if identity.is_nested(cells) else "cell_id"
    fit = f"m <- lm({formula}, d)"
    parameters = "coef(m)"
    if model.is_mixed:
        unit = "cell_id" if model.has_own_intercepts else cluster
        fit = f'm <- nlme::lme({formula}, d, ~ 1 | {unit}, control = list(opt = "optim"))'
        parameters = "nlme::fixef(m)"
    wald = _EQUAL_VARIANCES
    if model.own_variances is not None:
        wald = _OWN_VARIANCES.format(cluster=cluster)
        columns = {**columns, "variance": model.own_variances}
    code = [
        *setup,
        "library(clubSandwich)",
        fit,
        f'V <- vcovCR(m, d${cluster}, "CR2")',
        wald,
        _EACH.format(parameters=parameters),
        *tests,
    ]
    return exporting.attach(result, exporting.rows_of(cells, columns), code)


def together(contrasts: Array) -> str:
    """The F test that all the contrasts are zero."""
    return f"wald({_matrix(contrasts)})"


def one_by_one(contrasts: Array, *, corrected: bool = True) -> str:
    """The t test of each contrast, which may have Holm's correction."""
    if corrected:
        return f"each({_matrix(contrasts)})"
    return f'each({_matrix(contrasts)}, "none")'


def _matrix(contrasts: Array) -> str:
    rows = [", ".join(f"{weight + 0:.6g}" for weight in row) for row in np.atleast_2d(contrasts)]
    return f"rbind({', '.join(f'c({row})' for row in rows)})"
