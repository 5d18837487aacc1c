"""Predict one measure from several and cross-validate the fit, for `aisid regress`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from statsmodels.regression.linear_model import OLS

import aisid
from aisid_statistics import inference
from aisid_statistics.inference import Array, Effect
from aisid_statistics.study import NEST, UNIT, Study

_FOLDS, _REPEATS = 10, 20  # as in Moubarak et al. (2022)


def regress(study: Study, y: str, xs: Sequence[str]) -> aisid.Result:
    y, xs = study.column(y), list(dict.fromkeys(map(study.column, xs)))
    if y in xs:
        raise aisid.InputError(f"{y!r} is both --y and --x. Leave it out of one.")
    cells, account = study.cells([y, *xs])
    study.require(cells, [y, *xs], len(xs) + 3, account)
    values, predictors = cells[y].to_numpy(float), cells[xs].to_numpy(float)
    design = np.column_stack([np.ones(len(values)), predictors])
    if np.linalg.matrix_rank((predictors - predictors.mean(0)) / predictors.std(0), 1e-8) < len(xs):
        raise aisid.InputError(f"One of {', '.join(xs)} follows from the others. Leave it out.")
    fit, clusters = OLS(values, design).fit(), cells[NEST if NEST in cells else UNIT].to_numpy()
    effects = list(map(Effect, fit.params, *fit.conf_int().T, fit.pvalues))
    test, p = "least squares", aisid.Measure(fit.f_pvalue)
    if NEST in cells:
        effects = inference.mixed(values, predictors, clusters)
        test = "mixed model with a random intercept for each animal"
        p = aisid.Measure(None, missing="a mixed model has one for each term")

    unseen = _cross_validated(design, values, clusters)
    r = inference.weighted_r(unseen, values, np.ones((1, len(values))))[0]
    draws = inference.resampled(
        lambda weights: inference.weighted_r(unseen, values, weights), clusters
    )
    estimate, low, high, ps = np.array(effects).T[:4]
    return aisid.Result(
        kind="regression",
        label=f"{y} from {', '.join(xs)}",
        findings={
            "test": f"{test}; {_FOLDS}-fold cross-validation, {_REPEATS} times",
            "rows": account,
        },
        measures={
            "n": aisid.Measure(len(values)),
            "r": aisid.Measure(np.sqrt(max(fit.rsquared, 0))),
            "adjusted_r_squared": aisid.Measure(fit.rsquared_adj),
            "p": p,
            "cross_validated_r": inference.from_resamples(r, draws).measure(),
            "cross_validated_error": aisid.Measure(np.sqrt(np.mean((unseen - values) ** 2))),
        },
        tables={
            "terms": {
                "term": np.array(["intercept", *xs]),
                "estimate": estimate,
                "low": low,
                "high": high,
                "p": ps,
            },
            "_data": {"x": design @ estimate, "y": values},
        },
        settings={"columns": {"x": "Predicted from\n" + "\n".join(xs), "y": y}},
    )


def _cross_validated(design: Array, values: Array, clusters: Array) -> Array:
    """Each cell's mean prediction by fits that saw neither it nor its animal."""
    _, member = np.unique(clusters, return_inverse=True)
    rng, total = np.random.default_rng(0), np.zeros(len(values))
    for _ in range(_REPEATS):
        folds = (rng.permutation(member.max() + 1) % _FOLDS)[member]
        for fold in np.unique(folds):
            out = folds == fold
            total[out] += design[out] @ np.linalg.lstsq(design[~out], values[~out])[0]
    return total / _REPEATS
