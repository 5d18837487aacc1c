"""Which rows of a table are its headings, its body, and summaries of that."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from aisid.tables.rows import Row
from aisid.tables.values import is_blank, is_unit, key, number

_AVERAGE = re.compile(r"mean|average|avg|median|total|sum|mittelwert|summe|moyenne|promedio")
# These words mark a summary only after another summary row, or once at the foot of the table,
# because SD is also a strain of rat.
_SPREAD = re.compile(r"sd|se|sem|std|st(d|andard)?(dev|err)\w*|stabw|n|count|min|max|cv")
_ROUNDING = 0.005  # of a mean that is shown to three digits


def divided(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The headings, if there are any, and the rows under them."""
    while len(rows) > 2 and rows[0].cells[0].startswith("#") and _is_text(rows[1]):
        rows = rows[1:]
    # The headings are the first row that has about as many filled cells as a typical row.
    filled = [sum(map(bool, row.cells)) for row in rows]
    usual = sorted(filled)[len(filled) // 2]
    filled = [n + (n > 1 and not row.cells[0]) for n, row in zip(filled, rows, strict=True)]
    top = next(i for i, n in enumerate(filled) if n >= min(usual, max(2, 0.75 * usual)))
    if top and not _is_text(rows[top]) and _is_text(rows[top - 1]) and filled[top - 1] > 1:
        top -= 1  # remarks beside the table make its rows fuller than its headings
    if top + 2 < len(rows) and _under_a_title(*rows[top : top + 3]):
        top += 1
    first, below = rows[top].cells, rows[top + 1 :]
    counted = [str(i) for i in range(len(first))]
    if len(first) > 1 and first in (counted, ["", *counted[:-1]]):  # pandas' own headings
        return [""] * len(first), below
    if number(first[0]) is not None:
        return [], rows[top:]
    body = [row for row in below if row.cells != first]
    if len(body) > 1 and holds_units(body[0], first) and not holds_units(body[1]):
        return with_units(first, body[0]), body[1:]
    return first, body


def _under_a_title(above: Row, row: Row, below: Row) -> bool:
    """Whether `row` is the second of two rows of words, and has a word over each column."""
    full = len(row.cells) >= len(below.cells) and not any(map(is_blank, row.cells))
    words = _is_text(above) and _is_text(row) and not _is_text(below)
    return full and words and not holds_units(row, above.cells) and not _has_units(above)


def _has_units(row: Row) -> bool:
    return any(is_unit(name_and_unit(cell)[1]) for cell in row.cells)


def holds_units(row: Row, headings: Sequence[str] = ()) -> bool:
    """Whether this row, just under the headings, only adds units to them."""
    return all(is_blank(cell) or is_unit(cell) or cell in headings for cell in row.cells)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split a heading into its name and its unit, which is "" if there is none.

    The known forms are `Vm (mV)`, `Vm [mV]`, `vm_mv`, `Vm in mV` and R's `Vm..mV.`.
    """
    if match := re.fullmatch(r"(.*?)[\s_]*[(\[\uff08]([^()\[\]]*)[)\]\uff09](\.\d+)?", heading):
        return match[1], "".join(match[2].split())
    match = re.fullmatch(r"(.+?)(?:\s+in\s+|[\s_/,.]+)([^\W_]+)[._]?", heading)
    return (match[1], match[2]) if match and is_unit(match[2]) else (heading, "")


def matching_names(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that a user could mean by `wanted`, by the strictest reading that finds any.

    First it must be spelt alike. Then case, spaces and underscores do not count, then brackets do
    not, and at last a name's unit may be left out.
    """
    names, plain = list(names), key(wanted)
    readings = (
        lambda name: name == wanted,
        lambda name: key(name) == plain,
        lambda name: re.sub(r"[()\[\]]", "", key(name)) == plain,
        lambda name: key(name_and_unit(name.lstrip("# "))[0]) == plain,
    )
    return next(filter(None, (list(filter(reading, names)) for reading in readings)), [])


def with_units(headings: list[str], units: Row) -> list[str]:
    """The headings, each with the unit under it unless it has that already."""
    joined = []
    for heading, cell in zip(headings, padded(units.cells, len(headings)), strict=True):
        unit = cell.strip("()[] ")
        stated = is_blank(unit) or cell == heading or key(name_and_unit(heading)[1]) == key(unit)
        joined.append(heading if stated else f"{heading} ({unit})")
    return joined


def padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def without_summaries(body: list[Row]) -> list[Row]:
    """Drop the rows that summarise the others.

    Such a row starts with a word such as "mean", or stands at the foot with no name.
    """
    fronts = [re.sub(r"[\W_]", "", next(filter(None, row.cells)).lower()) for row in body]
    # A word that heads over a third of the rows is a value, such as a kind of projection.
    rare = {word for word, n in Counter(fronts).items() if n <= max(2, len(body) / 3)}
    out = [front in rare and bool(_AVERAGE.fullmatch(front)) for front in fronts]
    for i, front in enumerate(fronts):
        alone_at_foot = i == len(body) - 1 and len(front) > 1 and fronts.count(front) == 1
        follows = i > 0 and out[i - 1] and front not in fronts[:1]
        footnote = i > 0 and out[i - 1] and len(body[i].cells) == 1 < len(body[0].cells)
        out[i] |= (bool(_SPREAD.fullmatch(front)) and (follows or alone_at_foot)) or footnote
    kept = [row for row, summary in zip(body, out, strict=True) if not summary]
    if not kept:  # a table of summaries
        return body
    nameless = len(kept)
    while nameless and not kept[nameless - 1].cells[0] and not _has_text(kept[nameless - 1]):
        nameless -= 1
    above, foot = kept[:nameless], kept[nameless:]
    return above if len(above) > 2 and 0 < len(foot) < 5 and _sums_up(foot[0], above) else kept


def _sums_up(row: Row, above: list[Row]) -> bool:
    """Whether a row lacks the name that all others have, or holds their means."""
    if all(other.cells[0] and number(other.cells[0]) is None for other in above):
        return True
    for i, cell in enumerate(row.cells):
        column = [v for r in above if (v := number(padded(r.cells, i + 1)[i])) is not None]
        if (value := number(cell)) is not None and not (
            column and math.isclose(value, sum(column) / len(column), rel_tol=_ROUNDING)
        ):
            return False
    return True


def _is_text(row: Row) -> bool:
    return all(number(cell) is None for cell in row.cells)


def _has_text(row: Row) -> bool:
    return any(not is_blank(cell) and number(cell) is None for cell in row.cells)
