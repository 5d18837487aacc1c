"""Join two tables on a column, accounting for the rows that find no partner."""

from __future__ import annotations

import pandas as pd

import aisid
from aisid_statistics.matching import find_column, normalised
from aisid_statistics.study import Study, left_out

_KEY = "\x1fkey"  # the column on which rows are matched, while they are being joined


def join(
    left: Study, right: Study, *, on: str, left_may_repeat: bool, right_may_repeat: bool
) -> Study:
    """Keep the rows that match in the column `on`. Only one side may repeat a key."""
    left_keys = _keys(left, on)
    right_keys = _keys(right, on)
    if not left_may_repeat or _repeated(right_keys).size:
        _refuse_repeats(left, left_keys, on)
    if not right_may_repeat:
        _refuse_repeats(right, right_keys, on)
    notes = [
        *left.notes,
        *right.notes,
        *_note_unmatched(left, left_keys, right_keys, on),
        *_note_unmatched(right, right_keys, left_keys, on),
    ]

    left_rows = left.frame.assign(**{_KEY: left_keys})[left_keys != ""]
    right_rows = right.frame.assign(**{_KEY: right_keys}).drop(columns=right.column(on))
    frame = left_rows.merge(right_rows, on=_KEY, suffixes=("", f" ({right.name})"))
    if frame.empty:
        raise aisid.InputError(f"{left.name} and {right.name} share no {on}: {'; '.join(notes)}.")
    if not find_column("cell", list(frame.columns)) and "cell" in normalised(on):
        frame["cell"] = frame[_KEY]  # A key such as "Cell number" names the cells.
    return Study(
        frame=frame.drop(columns=_KEY),
        name=f"{left.name} + {right.name}",
        inputs=left.inputs + right.inputs,
        notes=notes,
        title_prefixes=left.title_prefixes | right.title_prefixes,
    )


def _keys(study: Study, on: str) -> pd.Series[str]:
    return study.frame[study.column(on)].map(normalised)


def _repeated(keys: pd.Series[str]) -> pd.Series[str]:
    return keys[(keys != "") & keys.duplicated()]


def _refuse_repeats(study: Study, keys: pd.Series[str], on: str) -> None:
    repeated = _repeated(keys)
    if repeated.size:
        raise aisid.InputError(
            f"{study.name} has a duplicated key: {on} {repeated.iloc[0]!r} stands in several "
            "rows. Remove one; or, if a table lists each cell's branches, give --repeats."
        )


def _note_unmatched(
    study: Study, keys: pd.Series[str], other_keys: pd.Series[str], on: str
) -> list[str]:
    unmatched = keys[~keys.isin(set(other_keys) - {""})]
    if not unmatched.size:
        return []
    return [
        f"{left_out(unmatched.size)} of {study.name}, which did not join on {on} "
        f"(first: {unmatched.iloc[0]!r})"
    ]
