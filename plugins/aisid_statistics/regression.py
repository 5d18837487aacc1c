"""Predict one measure from several and cross-validate the fit, for `aisid regress`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import stats

import aisid
from aisid_statistics import inference
from aisid_statistics.inference import ALPHA, Array, Effect
from aisid_statistics.linear import Model
from aisid_statistics.study import NEST, UNIT, Study, levels_of

_FOLDS, _REPEATS = 10, 20  # as in Moubarak et al. (2022)


def regress(study: Study, y: str, xs: Sequence[str], control: str | None = None) -> aisid.Result:
    """A term `a*b` stands for both columns and their interaction. Text columns are categories."""
    y, terms = study.column(y), _terms(study, xs)
    xs = list(dict.fromkeys(name for term in terms for name in term))
    if y in xs:
        raise aisid.InputError(f"{y!r} is both --y and --x. Leave it out of one.")
    categories = [x for x in xs if study.is_text(x)]
    if control is not None and not categories:
        raise aisid.InputError(
            "--control needs a category, but each --x holds numbers. To use codes as categories, "
            "write them as words, such as dose0."
        )
    cells, account = study.cells([y, *(x for x in xs if x not in categories)], categories)
    levels = dict(zip(categories, levels_of(cells, categories, control), strict=True))
    columns = {"intercept": np.ones(len(cells))}
    for term in terms:
        coded = (_coded(cells, x, levels.get(x), len(term) > 1).items() for x in term)
        for parts in product(*coded):
            columns[" × ".join(name for name, _ in parts)] = np.prod([v for _, v in parts], axis=0)
    study.require(cells, [y, *xs], len(columns) + 2, account)
    values, design = cells[y].to_numpy(float), np.column_stack(list(columns.values()))
    centred, (n, size) = design[:, 1:] - design[:, 1:].mean(axis=0), design.shape
    if np.linalg.matrix_rank(centred / (centred.std(axis=0) + 1e-300), 1e-8) < size - 1:
        raise aisid.InputError(f"One of {', '.join(xs)} follows from the others. Leave it out.")

    key = NEST if NEST in cells else UNIT
    clusters, repeated = cells[key].to_numpy(), cells[UNIT].duplicated().any()
    strata = cells.groupby(categories).ngroup().to_numpy() if categories else None
    model = Model(values, design, clusters, cells[UNIT].to_numpy() if repeated else None, strata)
    effects, whole = [model.effect(row) for row in np.eye(size)], model.term(np.eye(size)[1:])
    plain, explained, p = _least_squares(design, values)
    if categories or key == NEST:
        test, p = "least squares with robust errors", whole.p
        if repeated or key == NEST:
            test = (
                f"mixed model with a random intercept for each {'cell' if repeated else 'animal'}"
            )
            test += ", and cluster-robust errors"
        warnings = inference.too_few(
            [e.dof for e in effects[1:]], "animals" if key == NEST else "cells"
        )
    else:
        doubts = (
            inference.second_opinion(
                own.p, sturdy.p, f"even scatter along {name}", "A robust test of that term"
            )
            for name, own, sturdy in list(zip(columns, plain, effects, strict=True))[1:]
        )
        test, warnings, effects = "least squares", sum(doubts, ()), plain

    unseen = _cross_validated(design, values, clusters)
    table = inference.columns_of(effects, "estimate")
    return aisid.Result(
        kind="regression",
        label=f"{y} from {', '.join(xs)}",
        findings={
            "test": f"{test}; {_FOLDS}-fold cross-validation, {_REPEATS} times",
            "rows": account,
        },
        measures={
            "n": aisid.Measure(len(values)),
            "r": aisid.Measure(np.sqrt(max(explained, 0))),
            "adjusted_r_squared": aisid.Measure(1 - (1 - explained) * (n - 1) / (n - size)),
            "p": inference.tested(p),
            "cross_validated_r": inference.clustered_r(unseen, values, False, clusters).measure(),
            "cross_validated_error": aisid.Measure(np.sqrt(np.mean((unseen - values) ** 2))),
        },
        tables={
            "terms": {"term": np.array(list(columns))} | table,
            "_data": {"x": design @ table["estimate"], "y": values} | Study.names(cells),
        },
        warnings=warnings,
        settings={
            "columns": {"x": "Predicted from\n" + "\n".join(xs), "y": y},
            "titles": {
                "x": "\n".join(["Predicted from", *map(study.title, xs)]),
                "y": study.title(y),
            },
        },
    )


def _terms(study: Study, xs: Sequence[str]) -> list[tuple[str, ...]]:
    terms: dict[frozenset[str], tuple[str, ...]] = {}
    for x in xs:
        names = [study.column(part.strip()) for part in ([x] if x in study.frame else x.split("*"))]
        for size in range(len(names)):
            terms |= {frozenset(own): own for own in combinations(names, size + 1)}
    return sorted(terms.values(), key=len)


def _coded(
    cells: pd.DataFrame, x: str, levels: list[str] | None, centred: bool
) -> dict[str, Array]:
    """A column of numbers, or one for each category but the first.

    Numbers are centred in an interaction, so that the other term is its effect at their mean.
    """
    if levels is None:
        return {x: cells[x].to_numpy(float) - centred * cells[x].mean()}
    return {
        f"{x}: {own} against {levels[0]}": 1.0 * (cells[x] == own).to_numpy() for own in levels[1:]
    }


def _least_squares(design: Array, values: Array) -> tuple[list[Effect], float, float]:
    """The classical terms, R² and p, which take the scatter to be the same everywhere."""
    (n, size), solver = design.shape, np.linalg.pinv(design)
    terms = solver @ values
    left = max(((values - design @ terms) ** 2).sum(), 1e-30 * (values**2).sum())
    errors = np.linalg.norm(solver, axis=1) * np.sqrt(left / (n - size))
    reach, ps = (
        stats.t.isf(ALPHA / 2, n - size) * errors,
        2 * stats.t.sf(abs(terms / errors), n - size),
    )
    f = (n * values.var() / left - 1) * (n - size) / (size - 1)
    effects = list(map(Effect, terms, terms - reach, terms + reach, ps))
    return effects, 1 - left / (n * values.var()), stats.f.sf(f, size - 1, n - size)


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
