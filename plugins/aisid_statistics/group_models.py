"""Models of the means of groups, for two factors and for cells that are nested or repeated.

`cells` has each row's group in the column GROUP, and its value in VALUE.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from aisid_statistics import identity, inference
from aisid_statistics.choices import Statistic
from aisid_statistics.inference import Array, Test
from aisid_statistics.linear import Model, Term, indicators, mixed_model_name
from aisid_statistics.samples import Outcome
from aisid_statistics.study import GROUP, NEST, UNIT, VALUE


def model_of_cells(y: Array, design: Array, cells: pd.DataFrame, strata: Array | None) -> Model:
    """Fit a model with a random intercept for each cell if cells repeat, or else each animal."""
    intercepts = None
    if identity.has_repeats(cells):
        intercepts = cells[UNIT].to_numpy()
    return Model(y, design, identity.clusters_of(cells), intercepts=intercepts, strata=strata)


def name_of_model(cells: pd.DataFrame, if_independent: str) -> str:
    """The name of what `model_of_cells` fits."""
    if identity.has_repeats(cells):
        return mixed_model_name("cell")
    if identity.is_nested(cells):
        return mixed_model_name("animal")
    return if_independent


def model_of_means(cells: pd.DataFrame, levels: list[str]) -> Model:
    """A model whose parameters are the means of the groups."""
    groups = cells[GROUP].to_numpy()
    return model_of_cells(cells[VALUE].to_numpy(), indicators(groups, levels), cells, strata=groups)


def against_first(n_levels: int) -> Array:
    """The contrasts of each later level with the first."""
    return np.eye(n_levels)[1:] - np.eye(n_levels)[0]


def f_test(term: Term) -> Test:
    return Test(Statistic.F, term.f, p=term.p, dof=term.dof, numerator_dof=term.numerator_dof)


class Mixed(NamedTuple):
    """A model of one factor, and the contrasts of its later levels with the first."""

    model: Model
    contrasts: Array


def mixed_model(cells: pd.DataFrame, levels: list[str], *, paired: bool) -> Mixed:
    if paired:
        return Mixed(_model_of_changes(cells, levels), np.ones((1, 1)))
    return Mixed(model_of_means(cells, levels), against_first(len(levels)))


def mixed_outcome(cells: pd.DataFrame, mixed: Mixed) -> Outcome:
    """Test one factor by a mixed model."""
    model, contrasts = mixed
    differences = model.corrected_effects(contrasts)
    whole = model.term(contrasts)

    name = mixed_model_name("cell" if model.has_own_intercepts else "animal")
    if len(differences) == 1:
        test = Test.of(differences[0])
    else:
        test = f_test(whole)
        name += ", then Holm's correction"
    return Outcome(
        name=name,
        test=test,
        differences=differences,
        warnings=inference.doubts_about_dof([whole.dof], identity.cluster_noun(cells)),
    )


def _model_of_changes(cells: pd.DataFrame, levels: list[str]) -> Model:
    """A model of the mean change of paired cells. Both groups have their cells in one order."""
    first, second = (cells[cells[GROUP] == level] for level in levels)
    changes = second[VALUE].to_numpy() - first[VALUE].to_numpy()
    return Model(changes, np.ones((len(changes), 1)), first[NEST].to_numpy())
