"""Which rows of a table are its headings, and the names and units that they give."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from aisid.tables.rows import Row
from aisid.tables.values import is_blank, is_unit, key, number

# The brackets may be the wide ones of East Asian scripts. pandas adds .1 to a repeated heading.
_UNIT_IN_BRACKETS = re.compile(r"(.*?)[\s_]*[(\[\uff08]([^()\[\]]*)[)\]\uff09](\.\d+)?")
_UNIT_AS_LAST_WORD = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,.]+)([^\W_]+)[._]?")
_NEARLY_FULL = 0.75  # of the filled cells in a typical row; a title has fewer


def divided(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The headings, if there are any, and the rows under them."""
    rows = _without_titles(rows)
    first = rows[0].cells
    if _only_counts_columns(first):
        return [""] * len(first), rows[1:]
    if number(first[0]) is not None:
        return [], rows
    body = [row for row in rows[1:] if row.cells != first]  # the headings may be repeated
    if len(body) > 1 and holds_units(body[0], first) and not holds_units(body[1]):
        return with_units(first, body[0]), body[1:]
    return first, body


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop the comments and titles above the table, so that any headings come first."""
    while len(rows) > 2 and rows[0].cells[0].startswith("#") and _is_text(rows[1]):
        rows = rows[1:]
    top = _first_full_row(rows)
    if top and not _is_text(rows[top]) and _is_text(rows[top - 1]) and _width(rows[top - 1]) > 1:
        top -= 1  # remarks beside the table make its rows fuller than its headings
    if top + 2 < len(rows) and _under_a_title(*rows[top : top + 3]):
        top += 1
    return rows[top:]


def _first_full_row(rows: list[Row]) -> int:
    """The index of the first row that has about as many filled cells as a typical row."""
    typical = sorted(map(_n_filled, rows))[len(rows) // 2]
    enough = min(typical, max(2, _NEARLY_FULL * typical))
    top = next(i for i, row in enumerate(rows) if _width(row) >= enough)
    while top and _is_numbers(rows[top]) and _is_numbers(rows[top - 1]):
        top -= 1  # a short row of numbers is no title
    return top


def _n_filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _width(row: Row) -> int:
    """Count the filled cells, and an empty first one too: row names often have no heading."""
    n_filled = _n_filled(row)
    if n_filled > 1 and not row.cells[0]:
        return n_filled + 1
    return n_filled


def _only_counts_columns(cells: list[str]) -> bool:
    """Whether these are the headings 0, 1, 2 that pandas gives to columns without names."""
    counted = [str(i) for i in range(len(cells))]
    return len(cells) > 1 and cells in (counted, ["", *counted[:-1]])


def _under_a_title(above: Row, row: Row, below: Row) -> bool:
    """Whether `row` is the second of two rows of words, and has a word over each column."""
    is_full = len(row.cells) >= len(below.cells) and not any(map(is_blank, row.cells))
    ends_the_words = _is_text(above) and _is_text(row) and not _is_text(below)
    gives_units = holds_units(row, above.cells) or _has_units(above)
    return is_full and ends_the_words and not gives_units


def _has_units(row: Row) -> bool:
    return any(is_unit(name_and_unit(cell)[1]) for cell in row.cells)


def holds_units(row: Row, headings: Sequence[str] = ()) -> bool:
    """Whether this row, just under the headings, only adds units to them."""
    return all(is_blank(cell) or is_unit(cell) or cell in headings for cell in row.cells)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split a heading into its name and its unit, which is "" if there is none.

    The known forms are `Vm (mV)`, `Vm [mV]`, `vm_mv`, `Vm in mV` and R's `Vm..mV.`.
    """
    if match := _UNIT_IN_BRACKETS.fullmatch(heading):
        return match[1], "".join(match[2].split())
    match = _UNIT_AS_LAST_WORD.fullmatch(heading)
    if match and is_unit(match[2]):
        return match[1], match[2]
    return heading, ""


def matching_names(wanted: str, names: Iterable[str]) -> list[str]:
    """Find the names that a user could mean, by the strictest reading that finds any.

    First a name must be spelt alike. Then case, spaces and underscores do not count, then brackets
    do not, and at last a name's unit may be left out.

    Parameters
    ----------
    wanted
        The name as the user typed it.
    names
        The names to choose from, such as the headings of a table.

    Returns
    -------
    list of str
        The names that fit, in their order. There may be none, or several.

    Examples
    --------
    >>> from aisid.plugin import matching_names
    >>> matching_names("ais_length", ["Cell", "AIS length (µm)", "AIS start (µm)"])
    ['AIS length (µm)']
    """
    names = list(names)
    if exact := [name for name in names if name == wanted]:
        return exact
    wanted_key = key(wanted)
    for simplified in (key, _key_without_brackets, _key_without_unit):
        if found := [name for name in names if simplified(name) == wanted_key]:
            return found
    return []


def _key_without_brackets(name: str) -> str:
    return re.sub(r"[()\[\]]", "", key(name))


def _key_without_unit(heading: str) -> str:
    name, _ = name_and_unit(heading.lstrip("# "))
    return key(name)


def with_units(headings: list[str], units: Row) -> list[str]:
    """The headings, each with the unit under it unless it has that already."""
    joined = []
    for heading, cell in zip(headings, padded(units.cells, len(headings)), strict=True):
        unit = cell.strip("()[] ")
        if is_blank(unit) or cell == heading or key(name_and_unit(heading)[1]) == key(unit):
            joined.append(heading)
        else:
            joined.append(f"{heading} ({unit})")
    return joined


def padded(cells: list[str], width: int) -> list[str]:
    """Cut the cells to this many, or fill them up with empty ones."""
    return (cells + [""] * width)[:width]


def _is_numbers(row: Row) -> bool:
    return len(row.cells) > 1 and all(number(cell) is not None for cell in row.cells)


def _is_text(row: Row) -> bool:
    return all(number(cell) is None for cell in row.cells)
