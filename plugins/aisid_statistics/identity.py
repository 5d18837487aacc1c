"""Which rows of a study are the same cell, and which rows are independent of each other."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

import aisid
from aisid_statistics.inference import Array
from aisid_statistics.matching import find_column, normalised
from aisid_statistics.study import NEST, UNIT, Study

_SEPARATOR = "\x1f"  # stands between the animal and the cell's name, in the key of a cell
_FEWEST_NAMES = 3  # a column with fewer values, in this many rows, names groups and not cells
_MAY_CHANGE_IN_A_CELL = {"group", "cohort", "day", "date"}


def find_cell_columns(study: Study, unit: str | None) -> list[str]:
    """The columns that name the cells: those that --unit gives, or one with a usual heading."""
    names = list(study.frame.columns)
    if unit and not find_column(unit, names):
        return [study.column(word.strip()) for word in unit.split(",")]
    if unit:
        return [study.column(unit)]
    found = find_column("cell", names) or find_column("cell id", names)
    return [found] if found else []


def assign_cells(
    study: Study, columns: Sequence[str], *, nest: str | None, is_guess: bool, trust_names: bool
) -> None:
    """Give the study its column UNIT, and with `nest` its column NEST.

    Each row is a cell of its own if there are no `columns`, or if they are only a guess and have
    too few values.
    """
    frame = study.frame
    study.cell_column = columns[-1] if columns else None
    row_numbers = frame.index.astype(str).to_series(index=frame.index)
    keys = row_numbers
    if columns:
        *outer, innermost = columns
        keys = frame[innermost]
        for column in outer:
            keys = keys.where(keys == "", keys + " (" + frame[column] + ")")
    if nest:  # Each animal may have a cell 1.
        frame[NEST] = frame[study.column(nest)]
        keys = keys.where(keys == "", frame[NEST] + _SEPARATOR + keys)
    keys = _told_apart(study, keys, trust_names=trust_names)
    if columns and is_guess and _has_too_few_names(keys):
        note = f"column {columns[-1]!r} cannot name the cells, so each row is taken as one"
        study.notes.append(note)
        keys = row_numbers
    frame[UNIT] = keys.map(normalised)


def _told_apart(study: Study, names: pd.Series[str], *, trust_names: bool) -> pd.Series[str]:
    """Give a name of its own to each cell that another column shows to be another."""
    columns = columns_of(study.frame)
    columns.pop(study.along or "", None)
    cells = aisid.plugin.tell_cells_apart(names.tolist(), columns, trust_names=trust_names)
    if cells.unclear:
        name, candidates = min(cells.unclear.items())
        facts = " or ".join(sorted(set().union(*cells.told_apart.values())))
        raise aisid.InputError(
            f"{study.name}: the rows of {_shown(name)} could belong to any of "
            f"{', '.join(map(_shown, candidates))}. Fill in their {facts}."
        )
    note = _shown(cells.note)
    if any(_MAY_CHANGE_IN_A_CELL.intersection(facts) for facts in cells.told_apart.values()):
        study.warnings.append(f"{note} If they are the same cells, give {study.unit_flag()}.")
    elif note:
        study.notes.append(as_a_note(note))
    study.animal_column = cells.headings.get("animal")
    return pd.Series(cells.names, index=names.index, dtype=str)


def note_pairing(study: Study) -> None:
    """Say so if only their names make rows of different groups the same cell."""
    if not study.groups:
        return
    named = study.frame[study.frame[UNIT] != ""]
    for group in study.groups:
        if named[group].groupby(named[UNIT]).nunique().max() > 1:
            study.notes.append(
                f"rows of one name are one cell in every {group}; if they are different cells that "
                f"share a name, give {study.unit_flag(group)}"
            )


def columns_of(frame: pd.DataFrame) -> dict[str, list[str]]:
    return {str(heading): column.tolist() for heading, column in frame.items()}


def _shown(text: str) -> str:
    return text.replace(_SEPARATOR, " ")


def as_a_note(sentence: str) -> str:
    """Turn a sentence into a part of the account of the rows."""
    return sentence[0].lower() + re.sub(r"\.$", "", sentence[1:])


def _has_too_few_names(keys: pd.Series[str]) -> bool:
    return len(keys) >= _FEWEST_NAMES and keys[keys != ""].nunique() < _FEWEST_NAMES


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
