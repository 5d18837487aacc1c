"""Sentences about a test: which way a difference goes, and how its degrees of freedom came."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

import aisid
from aisid_statistics.inference import Array
from aisid_statistics.linear import Model
from aisid_statistics.matching import as_number


def figure(value: float) -> str:
    """Three digits, or all those before the point."""
    if 100 <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:.3g}"


def unit_of(column: str) -> str:
    """The unit that ends a heading such as `length_um`, or "" if there is none."""
    found = re.search(r"\(([^()]+)\)$", aisid.plugin.axis_label(column))
    if not found or column.endswith(")"):  # The user's own brackets may hold anything.
        return ""
    return found[1]


def group(level: str, column: str) -> str:
    """A group as a sentence names it. A bare number would be taken for a value."""
    if as_number(level) is None:
        return level
    return f"{column} {level}"


def difference(subject: str, value: float, reference: str, unit: str = "") -> str:
    """A clause such as `ko is 3.2 µm lower than wt`."""
    if value == 0 or np.isnan(value):
        return f"{subject} is neither higher nor lower than {reference}"
    size = f"{figure(abs(value))} {unit}".strip()
    direction = "higher" if value > 0 else "lower"
    return f"{subject} is {size} {direction} than {reference}"


def direction(clauses: Iterable[str]) -> dict[str, str]:
    """The finding that states differences. They are those of the sample, significant or not."""
    return {"direction": f"In these cells, {'; '.join(clauses)}."}


def extra_step(model: Model, contrasts: Array) -> dict[str, str]:
    """The finding that names our one departure from clubSandwich, if the model makes it."""
    if model.own_variances is None:
        return {}
    note = "The degrees of freedom allow for each group's own variance"
    standard = model.term(contrasts, equal_variances=True)
    if not standard.dof > model.term(contrasts).dof * (1 + 1e-6):
        return {"extra_step": f"{note} where that lowers them."}
    return {
        "extra_step": f"{note}. Without that step, as in clubSandwich by default, they are "
        f"{figure(standard.dof)} and p is {figure(standard.p)}."
    }
