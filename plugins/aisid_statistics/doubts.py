"""What could make a statistic wrong though it can be computed: its design, and unlike methods."""

from __future__ import annotations

import re

import pandas as pd

import aisid
from aisid_statistics.archives import SETTINGS
from aisid_statistics.study import NEST, UNIT, Study

# A column with one of these words in its heading tells one cell's rows from each other.
_REPEATS = re.compile(
    r"trial|sweep|repeat|\brep\b|\brun\b|order|step|time|file|label|kind|site|branch|path|roi|neurite"
    r"|marker|condition|protocol|stimulus|measure|note|comment|settings",
    re.IGNORECASE,
)


def of_shared_names(study: Study, groups: list[str]) -> list[str]:
    """Doubt that rows of one name are one cell, if they differ in what could be, say, the animal.

    To pair them would be a silent fault, so that is refused.
    """
    frame = study.frame[study.frame[UNIT] != ""]
    if not frame[UNIT].duplicated().any():
        return []
    group_of_row = frame.groupby(groups).ngroup() if groups else pd.Series(0, frame.index)
    is_paired = group_of_row.groupby(frame[UNIT]).nunique().max() > 1
    for heading in frame.columns:
        if heading in {UNIT, NEST, *study.asked_for} or _REPEATS.search(heading):
            continue
        if _could_hold_cells(frame[heading], frame[UNIT], group_of_row):
            doubt = (
                f"{study.name}: rows with the same cell name differ in {heading!r}. If cells are "
                f'numbered from the start in each, give --nest "{heading}" or '
                f"{study.unit_flag(heading)}. If they are the same cells, give "
                f"{study.unit_flag()}."
            )
            if is_paired:
                raise aisid.InputError(doubt)
            return [f"{doubt} They were averaged."]
    return []


def _could_hold_cells(
    values: pd.Series[str], cells: pd.Series[str], groups: pd.Series[int]
) -> bool:
    """Whether each value of a column has several cells, whose names recur under other values."""
    values = values[values != ""]
    if values.empty or values.groupby(cells).nunique().max() == 1:
        return False
    if values.groupby(groups).nunique().max() == 1:  # it only says the group in other words
        return False
    if cells.groupby(values).nunique().median() < 2:
        return False
    if pd.to_numeric(values, errors="coerce").isna().any():
        return True
    # Numbers are mostly measurements. Those of animals keep to their groups, or to runs of rows.
    n_runs = (values != values.shift()).sum()
    keep_to_groups = groups.nunique() > 1 and groups.groupby(values).nunique().max() == 1
    return bool(values.str.isdigit().all() and (keep_to_groups or n_runs == values.nunique()))


def of_animals(study: Study) -> list[str]:
    """Warn if the table names the animals, some have several cells, and the test does not know."""
    heading = study.animal_column
    if heading is None or NEST in study.frame or heading in study.asked_for:
        return []
    known = study.frame[study.frame[heading] != ""]
    n_cells = known[UNIT].groupby(known[heading]).nunique()
    if len(n_cells) < 2 or n_cells.max() < 2:
        return []
    return [
        f"These {n_cells.sum()} cells come from {len(n_cells)} animals. Cells of one animal are "
        f'alike, so p may be far too small. Give --nest "{heading}".'
    ]


def of_methods(study: Study) -> list[str]:
    """Warn of each setting in which the results behind a column of numbers differ."""
    rows = study.frame
    if "kind" in rows:
        rows = rows[rows["kind"].isin(kinds_in_rows(study))]
    headings = [name for name in rows.columns if name.endswith(SETTINGS)]
    prefixes = [name.removesuffix(SETTINGS) for name in headings]
    warnings = []
    for column in sorted(study.asked_for & set(rows.columns)):
        fitting = [prefix for prefix in prefixes if column.startswith(prefix)]
        if fitting and not study.is_text(column):
            methods = rows[max(fitting, key=len) + SETTINGS][rows[column] != ""]
            is_ours = methods.str.contains("aisid=", regex=False)
            warnings += aisid.plugin.differing_methods(methods[is_ours], ignoring=study.asked_for)
    return warnings


def kinds_in_rows(study: Study) -> set[str]:
    """Where each row is a result, the kinds of those that have all the columns asked for."""
    frame = study.frame
    asked_for = [name for name in frame.columns if name in study.asked_for]
    is_complete = (frame[asked_for] != "").all(axis=1)
    return set(frame["kind"][is_complete]) or set(frame["kind"])
