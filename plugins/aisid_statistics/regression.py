"""Predict one measure from several and cross-validate the fit, for `aisid regress`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import aisid
from aisid_statistics import exporting, group_models, identity, inference, r_models, wording
from aisid_statistics.choices import Kind, Statistic
from aisid_statistics.inference import ALPHA, Array, Effect, Test
from aisid_statistics.linear import ROBUST_ERRORS, Model
from aisid_statistics.study import Study, levels_of

_FOLDS = 10  # of the cross-validation, as in Moubarak et al. (2022)
_REPEATS = 20  # of the cross-validation, as in the same paper

_Term = tuple[str, ...]  # one column, or the columns of an interaction


class _Design(NamedTuple):
    """The predictors as numbers, rows × parameters. The first parameter is the intercept."""

    names: list[str]
    matrix: Array


class _Fit(NamedTuple):
    name: str
    effects: list[Effect]  # one for each parameter
    test: Test  # that all but the intercept are zero
    r_squared: float
    model: Model | None = None  # if the errors are robust ones
    warnings: tuple[str, ...] = ()


def regress(study: Study, y: str, xs: Sequence[str], control: str | None = None) -> aisid.Result:
    """A term `a*b` stands for both columns and their interaction. Text columns are categories."""
    y = study.column(y)
    terms = _terms(study, xs)
    predictors = list(dict.fromkeys(chain.from_iterable(terms)))
    if y in predictors:
        raise aisid.InputError(f"{y!r} is both --y and --x. Leave it out of one.")
    categories = _categories(study, predictors, control)
    numeric = [name for name in predictors if name not in categories]
    cells, account = study.cells([y, *numeric], categories)
    levels = dict(zip(categories, levels_of(cells, categories, control), strict=True))
    design = _design(cells, terms, levels)
    study.require_cells(len(cells), fewest=len(design.names) + 2, account=account)
    study.require_variation(cells, [y, *predictors])
    if _is_collinear(design):
        raise aisid.InputError(
            f"One of {', '.join(predictors)} follows from the others, so their effects cannot be "
            "separated. Leave it out."
        )

    values = cells[y].to_numpy(float)
    fit = _fit(values, design, cells, categories)
    table = inference.columns_of(fit.effects, "estimate")
    predicted = design.matrix @ table["estimate"]
    result = aisid.Result(
        kind=Kind.REGRESSION.value,
        label=f"{y} from {', '.join(predictors)}",
        findings={
            "test": f"{fit.name}; {_FOLDS}-fold cross-validation, {_REPEATS} times",
            **fit.test.findings(),
            **_direction(fit, design, terms, levels, wording.unit_of(y)),
            **_explanations(fit, design, terms),
            "rows": account,
        },
        measures=_measures(fit, values, design, identity.clusters_of(cells)),
        tables={
            "terms": {"term": np.array(design.names), **table},
            "_data": {"x": predicted, "y": values, **identity.names_of(cells)},
        },
        warnings=fit.warnings,
        settings={
            "columns": {"x": "\n".join(["Predicted from", *predictors]), "y": y},
            "titles": {
                "x": "\n".join(["Predicted from", *map(study.title, predictors)]),
                "y": study.title(y),
            },
        },
    )
    return _with_r_code(result, fit, cells, y=y, terms=terms, levels=levels)


def _direction(
    fit: _Fit, design: _Design, terms: Sequence[_Term], levels: Mapping[str, list[str]], unit: str
) -> dict[str, str]:
    """State the differences between categories, except where an interaction makes them vary."""
    effects = dict(zip(design.names, fit.effects, strict=True))
    interacting = set(chain.from_iterable(term for term in terms if len(term) > 1))
    clauses = [
        wording.difference(level, effects[_name_of_level(x, level, control)].value, control, unit)
        for x, (control, *others) in levels.items()
        if x not in interacting
        for level in others
    ]
    if not clauses:
        return {}
    return wording.direction(clauses)


def _name_of_level(x: str, level: str, control: str) -> str:
    return f"{x}: {level} against {control}"


def _explanations(fit: _Fit, design: _Design, terms: Sequence[_Term]) -> dict[str, str]:
    findings = {}
    if any(len(term) > 1 for term in terms):
        findings["interaction"] = (
            "As in R, nothing is centred. So the estimate for a column in an interaction applies "
            "where the other columns of that interaction are zero, or at their control group."
        )
    if fit.model:
        findings |= wording.extra_step(fit.model, np.eye(len(design.names))[1:])
    return findings


def _with_r_code(
    result: aisid.Result,
    fit: _Fit,
    cells: pd.DataFrame,
    *,
    y: str,
    terms: Sequence[_Term],
    levels: Mapping[str, list[str]],
) -> aisid.Result:
    names = list(dict.fromkeys([y, *chain.from_iterable(terms)]))
    plain = dict(zip(names, exporting.plain_names(names), strict=True))
    columns = {heading: cells[name] for name, heading in plain.items()}
    setup = [exporting.r_factor(plain[name], values) for name, values in levels.items()]
    products = [":".join(plain[name] for name in term) for term in terms]
    formula = f"{plain[y]} ~ {' + '.join(products)}"
    if fit.model is None:
        code = [f"summary(lm({formula}, d))"]
        return exporting.attach(result, exporting.rows_of(cells, columns), code)
    tests = [
        f"C <- diag({len(fit.effects)})",
        "rownames(C) <- rownames(V)",
        "wald(C[-1, , drop = FALSE])",
        'each(C, "none")',
    ]
    return r_models.attach(
        result, fit.model, cells, columns=columns, setup=setup, formula=formula, tests=tests
    )


def _terms(study: Study, xs: Sequence[str]) -> list[_Term]:
    """Each column and each interaction once, with the single columns first."""
    terms: dict[frozenset[str], _Term] = {}
    for x in xs:
        parts = [x] if x in study.frame else x.split("*")
        names = list(dict.fromkeys(study.column(part.strip()) for part in parts))
        for size in range(1, len(names) + 1):
            for term in combinations(names, size):
                terms[frozenset(term)] = term
    return sorted(terms.values(), key=len)


def _categories(study: Study, predictors: Sequence[str], control: str | None) -> list[str]:
    categories = [name for name in predictors if study.is_text(name)]
    if control is not None and not categories:
        raise aisid.InputError(
            "--control needs a category, but each --x holds numbers. To use codes as categories, "
            "write them as words, such as dose0."
        )
    return categories


def _design(
    cells: pd.DataFrame, terms: Sequence[_Term], levels: Mapping[str, list[str]]
) -> _Design:
    """An interaction has a column for each product of the columns of its parts."""
    columns = {"intercept": np.ones(len(cells))}
    for term in terms:
        coded = [_coded(cells, x, levels.get(x)).items() for x in term]
        for combination in product(*coded):
            names, factors = zip(*combination, strict=True)
            columns[" × ".join(names)] = np.prod(factors, axis=0)
    return _Design(names=list(columns), matrix=np.column_stack(list(columns.values())))


def _coded(cells: pd.DataFrame, x: str, levels: list[str] | None) -> dict[str, Array]:
    """A column of numbers, or one for each category but the first."""
    if levels is not None:
        return {
            _name_of_level(x, level, levels[0]): (cells[x] == level).to_numpy(float)
            for level in levels[1:]
        }
    return {x: cells[x].to_numpy(float)}


def _is_collinear(design: _Design) -> bool:
    predictors = design.matrix[:, 1:]
    centred = predictors - predictors.mean(axis=0)
    standardised = centred / (centred.std(axis=0) + 1e-300)
    return bool(np.linalg.matrix_rank(standardised, 1e-8) < predictors.shape[1])


def _fit(values: Array, design: _Design, cells: pd.DataFrame, categories: list[str]) -> _Fit:
    """Categories and animals call for robust errors. Otherwise those are only a second opinion."""
    classical = _least_squares(design.matrix, values)
    strata = None
    if categories:
        strata = cells.groupby(categories).ngroup().to_numpy()
    model = group_models.model_of_cells(values, design.matrix, cells, strata)
    each_parameter = np.eye(len(design.names))
    robust_effects = [model.effect(contrast) for contrast in each_parameter]
    if not categories and not identity.is_nested(cells):
        warnings = _doubts_about_scatter(design.names, classical.effects, robust_effects)
        return classical._replace(warnings=warnings)
    dofs = [effect.dof for effect in robust_effects[1:]]
    return _Fit(
        name=group_models.name_of_model(
            cells, if_independent=f"least squares with {ROBUST_ERRORS}"
        ),
        effects=robust_effects,
        test=group_models.f_test(model.term(each_parameter[1:])),
        model=model,
        r_squared=classical.r_squared,
        warnings=inference.doubts_about_dof(dofs, identity.cluster_noun(cells)),
    )


def _doubts_about_scatter(
    names: Sequence[str], classical: Sequence[Effect], robust: Sequence[Effect]
) -> tuple[str, ...]:
    """Warn of each predictor that is significant only by the classical test."""
    warnings: list[str] = []
    for i in range(1, len(names)):
        warnings += inference.second_opinion(
            classical[i].p,
            robust[i].p,
            assumption=f"even scatter along {names[i]}",
            other_test="A robust test of that term",
        )
    return tuple(warnings)


def _least_squares(design: Array, values: Array) -> _Fit:
    """The classical fit, which takes the scatter to be the same everywhere."""
    n_rows, n_parameters = design.shape
    dof = n_rows - n_parameters
    solver = np.linalg.pinv(design)
    estimates = solver @ values
    total_squares = n_rows * values.var()
    # The floor keeps a perfect fit from dividing by zero.
    residual_squares = max(((values - design @ estimates) ** 2).sum(), 1e-30 * (values**2).sum())
    errors = np.linalg.norm(solver, axis=1) * np.sqrt(residual_squares / dof)
    reaches = stats.t.isf(ALPHA / 2, dof) * errors
    ts = estimates / errors
    ps = 2 * stats.t.sf(abs(ts), dof)
    f = (total_squares / residual_squares - 1) * dof / (n_parameters - 1)
    return _Fit(
        name="least squares",
        effects=[
            Effect(value=value, low=value - reach, high=value + reach, p=p, statistic=t, dof=dof)
            for value, reach, p, t in zip(estimates, reaches, ps, ts, strict=True)
        ],
        test=Test(
            Statistic.F,
            f,
            p=stats.f.sf(f, n_parameters - 1, dof),
            dof=dof,
            numerator_dof=n_parameters - 1,
        ),
        r_squared=1 - residual_squares / total_squares,
    )


def _measures(
    fit: _Fit, values: Array, design: _Design, clusters: Array
) -> dict[str, aisid.Measure]:
    n_rows, n_parameters = design.matrix.shape
    adjusted = 1 - (1 - fit.r_squared) * (n_rows - 1) / (n_rows - n_parameters)
    numbers = np.column_stack([values, design.matrix])
    cluster_of_row = inference.numbered_by_values(clusters, numbers)
    predicted = _cross_validated(design.matrix, values, cluster_of_row)
    batches = inference.batches_of(clusters, numbers)
    validated_r = inference.clustered_r(predicted, values, batches, ranked=False)
    return {
        "n": aisid.Measure(n_rows),
        "r": aisid.Measure(np.sqrt(max(fit.r_squared, 0))),
        "adjusted_r_squared": aisid.Measure(adjusted),
        **fit.test.measures(),
        "cross_validated_r": validated_r.measure(),
        "cross_validated_error": aisid.Measure(np.sqrt(np.mean((predicted - values) ** 2))),
    }


def _cross_validated(design: Array, values: Array, cluster_of_row: Array) -> Array:
    """Each cell's mean prediction by fits that saw neither it nor its animal."""
    rng = np.random.default_rng(0)
    total = np.zeros(len(values))
    for _ in range(_REPEATS):
        fold_of_row = (rng.permutation(cluster_of_row.max() + 1) % _FOLDS)[cluster_of_row]
        for fold in np.unique(fold_of_row):
            held_out = fold_of_row == fold
            estimates = np.linalg.lstsq(design[~held_out], values[~held_out])[0]
            total[held_out] += design[held_out] @ estimates
    return total / _REPEATS
