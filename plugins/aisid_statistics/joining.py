"""Join two tables on a column, accounting for the rows that find no partner."""

from __future__ import annotations

import pandas as pd

import aisid
from aisid_statistics.identity import columns_of
from aisid_statistics.matching import find_column, normalised
from aisid_statistics.study import Study, left_out

_KEY = "\x1fkey"  # the column on which rows are matched, while they are being joined


def join(
    left: Study, right: Study, *, on: str, left_may_repeat: bool, right_may_repeat: bool
) -> Study:
    """Keep the rows that match in the column `on`. Only one side may repeat a key."""
    left_keys = left.frame[left.column(on)]
    right_keys = right.frame[right.column(on)]
    if "cell" in normalised(on):
        left_keys, right_keys = _keys_of_cells(left, left_keys, right, right_keys)
    left_keys = left_keys.map(normalised)
    right_keys = right_keys.map(normalised)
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
        raise aisid.InputError(
            f"{left.name} and {right.name} share no {on}, so they cannot be joined: "
            f"{'; '.join(notes)}. Use the same names in both, or choose another column with --on."
        )
    if not find_column("cell", list(frame.columns)) and "cell" in normalised(on):
        frame["cell"] = frame[_KEY]  # A key such as "Cell number" names the cells.
    return Study(
        frame=frame.drop(columns=_KEY),
        name=f"{left.name} + {right.name}",
        inputs=left.inputs + right.inputs,
        notes=notes,
        warnings=left.warnings + right.warnings,
        archives=left.archives + right.archives,
        title_prefixes=left.title_prefixes | right.title_prefixes,
    )


def _keys_of_cells(
    left: Study, left_names: pd.Series[str], right: Study, right_names: pd.Series[str]
) -> tuple[pd.Series[str], pd.Series[str]]:
    """Keys that match where two rows have one name, and nothing says that they are two cells."""
    names = [*_as_known_to(left_names, right_names), *_as_known_to(right_names, left_names)]
    left_cells, left_facts = _cells_and_facts(left, left_names)
    right_cells, right_facts = _cells_and_facts(right, right_names)
    facts = pd.concat([left_facts, right_facts]).fillna("")
    # Cells that one side has told apart stay apart.
    sides = {
        left.name: [*left_cells, *[""] * len(right_cells)],
        f"{right.name} ": [*[""] * len(left_cells), *right_cells],
    }
    # A day may be that of a recording on one side and of a stain on the other, so it comes last.
    for trust_names in (True, False):
        cells = aisid.plugin.tell_cells_apart(
            names, columns_of(facts), apart=sides, trust_names=trust_names
        )
        if not cells.unclear:
            break
    else:
        name = names[cells.names.index(min(cells.unclear))]
        mentions = zip([*left_cells, *right_cells], names, strict=True)
        alike = {cell for cell, other in mentions if other == name} - {name}
        raise aisid.InputError(
            f"{left.name} and {right.name} cannot be joined, because {name!r} could be any of "
            f"{', '.join(sorted(alike))}. Give both a column that tells them apart, such as "
            "animal, or use those full names. aisid tag and aisid rename change an archive."
        )
    keys = _readable(cells, [*left_cells, *right_cells])
    n_left = len(left_names)
    return pd.Series(keys[:n_left], left_names.index), pd.Series(keys[n_left:], right_names.index)


def _readable(cells: aisid.plugin.CellNames, names: list[str]) -> list[str]:
    """Call each cell by its first name. One whose name is taken is a namesake that has no match."""
    name_of: dict[str, str] = {}
    taken = set()
    facts = " or ".join(sorted(set().union(*cells.told_apart.values()) & cells.headings.keys()))
    for cell, name in zip(cells.names, names, strict=True):
        if cell not in name_of:
            is_taken = bool(name) and normalised(name) in taken
            name_of[cell] = f"{name}, whose {facts} differs" if is_taken else name
            taken.add(normalised(name))
    return [name_of[cell] for cell in cells.names]


def _as_known_to(names: pd.Series[str], others: pd.Series[str]) -> list[str]:
    """Shorten `cell1 (m2)` to `cell1`, where only that is a name on the other side."""
    known = set(others.map(normalised))
    plain = names.str.replace(r" \(.*\)$", "", regex=True)
    is_meant = ~names.map(normalised).isin(known) & plain.map(normalised).isin(known)
    return plain.where(is_meant, names).tolist()


def _cells_and_facts(study: Study, names: pd.Series[str]) -> tuple[list[str], pd.DataFrame]:
    """The cell of each row of one side, and its columns that can tell cells apart."""
    cells = aisid.plugin.tell_cells_apart(names.tolist(), columns_of(study.frame))
    facts = pd.DataFrame({fact: study.frame[heading] for fact, heading in cells.headings.items()})
    facts = facts.reindex(study.frame.index)
    if study.archives:  # whose cells are told apart already
        return names.tolist(), facts
    return cells.names, facts


def _repeated(keys: pd.Series[str]) -> pd.Series[str]:
    return keys[(keys != "") & keys.duplicated()]


def _refuse_repeats(study: Study, keys: pd.Series[str], on: str) -> None:
    repeated = _repeated(keys)
    if repeated.size:
        raise aisid.InputError(
            f"{study.name} has a duplicated key: {on} {repeated.iloc[0]!r} appears in several "
            "rows. Remove one; or, if a table lists each cell's branches, give --repeats."
        )


def _note_unmatched(
    study: Study, keys: pd.Series[str], other_keys: pd.Series[str], on: str
) -> list[str]:
    unmatched = keys[~keys.isin(set(other_keys) - {""})]
    if not unmatched.size:
        return []
    return [
        f"{left_out(unmatched.size)} of {study.name} for lack of a matching {on} (first: "
        f"{unmatched.iloc[0]!r})"
    ]
