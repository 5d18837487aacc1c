"""Which rows of a table only summarise the others, as a mean at its foot does."""

from __future__ import annotations

import math
import re
from collections import Counter

from aisid.tables.rows import Row
from aisid.tables.values import is_blank, number

_AVERAGE = re.compile(r"mean|average|avg|median|total|sum|mittelwert|summe|moyenne|promedio")
# These words mark a summary only after another summary row, or once at the foot of the table,
# because SD is also a strain of rat.
_SPREAD = re.compile(r"sd|se|sem|std|st(d|andard)?(dev|err)\w*|stabw|n|count|min|max|cv")
_ROUNDING = 0.005  # of a mean that is shown to three digits
_FEWEST_SUMMARISED = 3  # rows above a foot that has no names
_LONGEST_FOOT = 4  # rows without a name


def without_summaries(body: list[Row]) -> list[Row]:
    """Drop the rows that summarise the others.

    Such a row starts with a word such as "mean", or stands at the foot with no name.
    """
    kept = _without_named_summaries(body)
    if not kept:  # it is a table of summaries
        return body
    return _without_nameless_foot(kept)


def _without_named_summaries(body: list[Row]) -> list[Row]:
    words = [_first_word(row) for row in body]
    averages = _words_for_average(words)
    kept = []
    follows_summary = False
    for i, row in enumerate(body):
        is_footnote = follows_summary and len(row.cells) == 1 < len(body[0].cells)
        is_spread = _is_spread(words, i, follows_summary=follows_summary)
        is_summary = words[i] in averages or is_spread or is_footnote
        if not is_summary:
            kept.append(row)
        follows_summary = is_summary
    return kept


def _words_for_average(words: list[str]) -> set[str]:
    """A word that heads over a third of the rows is a value, such as a kind of projection."""
    most_repeats = max(2, len(words) / 3)
    rare = {word for word, count in Counter(words).items() if count <= most_repeats}
    return set(filter(_AVERAGE.fullmatch, rare))


def _is_spread(words: list[str], i: int, *, follows_summary: bool) -> bool:
    """Whether the word that heads row `i` names a spread or a count."""
    word = words[i]
    if not _SPREAD.fullmatch(word):
        return False
    if follows_summary and word != words[0]:
        return True
    return i == len(words) - 1 and len(word) > 1 and words.count(word) == 1


def _first_word(row: Row) -> str:
    """The first filled cell, in lower case and with only its letters and digits."""
    first_filled = next(filter(None, row.cells))
    return re.sub(r"[\W_]", "", first_filled.lower())


def _without_nameless_foot(rows: list[Row]) -> list[Row]:
    n_above = len(rows)
    while n_above and _is_nameless(rows[n_above - 1]):
        n_above -= 1
    above = rows[:n_above]
    foot = rows[n_above:]
    could_sum_up = len(above) >= _FEWEST_SUMMARISED and 0 < len(foot) <= _LONGEST_FOOT
    if could_sum_up and (_all_have_names(above) or _holds_means(foot[0], above)):
        return above
    return rows


def _is_nameless(row: Row) -> bool:
    """Whether the row's first cell is empty, and it has no words elsewhere."""
    if row.cells[0]:
        return False
    return all(is_blank(cell) or number(cell) is not None for cell in row.cells)


def _all_have_names(rows: list[Row]) -> bool:
    return all(row.cells[0] and number(row.cells[0]) is None for row in rows)


def _holds_means(row: Row, above: list[Row]) -> bool:
    """Whether each number in the row is the mean of the numbers above it."""
    for place, cell in enumerate(row.cells):
        value = number(cell)
        if value is None:
            continue
        column = _numbers_in_column(above, place)
        if not column or not math.isclose(value, sum(column) / len(column), rel_tol=_ROUNDING):
            return False
    return True


def _numbers_in_column(rows: list[Row], place: int) -> list[float]:
    values = [number(row.cells[place]) for row in rows if place < len(row.cells)]
    return [value for value in values if value is not None]
