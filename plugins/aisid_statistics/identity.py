"""Which rows of a study are the same cell, and which rows are independent of each other."""

from __future__ import annotations

import numpy as np
import pandas as pd

import aisid
from aisid_statistics.inference import Array
from aisid_statistics.matching import find_column, normalised
from aisid_statistics.study import NEST, UNIT, Study

_SEPARATOR = "\x1f"  # stands between the animal and the cell's name, in the key of a cell
_ANIMAL_HEADINGS = ("animal", "mouse", "rat", "subject")
_FEWEST_NAMES = 3  # a column with fewer values, in this many rows, names groups and not cells


def find_cell_column(study: Study, unit: str | None) -> str | None:
    """The column that names the cells: the one that --unit gives, or one with a usual heading."""
    if unit:
        return study.column(unit)
    names = list(study.frame.columns)
    return find_column("cell", names) or find_column("cell id", names)


def assign_cells(study: Study, column: str | None, *, nest: str | None, is_guess: bool) -> None:
    """Give the study its column UNIT, and with `nest` its column NEST.

    Each row is a cell of its own if there is no `column`, or if that is only a guess and has too
    few values.
    """
    row_numbers = study.frame.index.astype(str).to_series(index=study.frame.index)
    keys = row_numbers
    if column:
        keys = study.frame[column]
    if nest:  # Each animal may have a cell 1.
        study.frame[NEST] = study.frame[study.column(nest)]
        keys = keys.where(keys == "", study.frame[NEST] + _SEPARATOR + keys)
    if column and is_guess and _has_too_few_names(keys):
        study.notes.append(f"column {column!r} cannot name the cells, so each row is taken as one")
        keys = row_numbers
    study.frame[UNIT] = keys.map(normalised)


def _has_too_few_names(keys: pd.Series[str]) -> bool:
    return len(keys) >= _FEWEST_NAMES and keys[keys != ""].nunique() < _FEWEST_NAMES


def refuse_namesakes(study: Study) -> None:
    """Cells are often numbered anew in each animal, and must not be paired for that."""
    for name in study.frame.columns:
        if name.casefold() not in _ANIMAL_HEADINGS:
            continue
        animals_per_cell = study.frame[name].replace("", None).groupby(study.frame[UNIT]).nunique()
        if animals_per_cell.max() > 1:
            raise aisid.InputError(
                f"{study.name} has cells of one name in more than one {name}, which would be taken "
                f"for the same cell. Give --nest {name}, or give each cell a name of its own."
            )


def names_of(cells: pd.DataFrame) -> dict[str, Array]:
    """The cell and any animal of each row, to keep with a result."""
    names = {"cell": np.array([key.rpartition(_SEPARATOR)[2] for key in cells[UNIT].tolist()])}
    if is_nested(cells):
        names["animal"] = cells[NEST].to_numpy(str)
    return names


def is_nested(cells: pd.DataFrame) -> bool:
    """Whether the cells are grouped by their animals."""
    return NEST in cells


def has_repeats(cells: pd.DataFrame) -> bool:
    """Whether any cell has more than one row."""
    return bool(cells[UNIT].duplicated().any())


def cluster_column(cells: pd.DataFrame) -> str:
    """The column of what is independent: the animals if they are known, and else the cells."""
    if is_nested(cells):
        return NEST
    return UNIT


def clusters_of(cells: pd.DataFrame) -> Array:
    return cells[cluster_column(cells)].to_numpy()


def cluster_noun(cells: pd.DataFrame) -> str:
    """What a message calls the clusters."""
    if is_nested(cells):
        return "animals"
    return "cells"
