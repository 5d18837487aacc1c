"""The one reader of tables: columns by their headings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from aisid.data.result import Array
from aisid.errors import InputError
from aisid.tables.headings import divided, matching_names, padded, without_summaries
from aisid.tables.rows import Row, read_rows
from aisid.tables.values import is_blank, number, pointed, unguarded


class Table(dict[str, list[str]]):
    """Columns of text by heading, with "" for whatever stands for a missing value.

    `summaries` counts the rows, such as a mean, that were left out.
    """

    def __init__(
        self, columns: dict[str, list[str]], name: str, lines: list[int], summaries: int
    ) -> None:
        super().__init__(columns)
        self._name, self._lines, self.summaries = name, lines, summaries

    def heading(self, *names: str) -> str | None:
        """Return the heading of the first of `names` that the table has, ignoring case and unit."""
        return next((found for name in names for found in matching_names(name, self)), None)

    def numeric(self) -> list[str]:
        """The headings of the columns that hold some numbers, and so are not names or remarks."""
        return [name for name, cells in self.items() if any(number(c) is not None for c in cells)]

    def numbers(self, heading: str, *, gaps: bool = False) -> Array:
        """A column as numbers. With `gaps`, a missing value is NaN and not an error."""
        values = [math.nan if gaps and not cell else number(cell) for cell in self[heading]]
        for line, cell, value in zip(self._lines, self[heading], values, strict=True):
            if value is None or math.isinf(value):
                fault = f"{cell!r} is not a number" if cell else "the value is missing"
                raise InputError(
                    f"{self._name}, line {line}, column {heading!r}: {fault}. Correct it."
                )
        return np.array(values, float)


def read_table(path: str | PathLike[str], *, spaces: bool = False) -> Table:
    """Read delimited text, or a workbook's first sheet, however it was saved.

    Title rows, blank rows and repeated headings are left out, and a row of units joins the
    headings. A table that starts with numbers has its columns named "1", "2" and so on. Numbers
    get a decimal point. `spaces` lets runs of spaces separate values.
    """
    path = Path(path)
    rows, delimiter = read_rows(path, spaces=spaces)
    rows = [row for row in rows if not row.cells[0].startswith("#") or len(row.cells) > 1]
    if not rows:
        raise InputError(f"{path.name} is empty.")
    headings, everything = divided(rows)
    if headings and delimiter:  # in a workbook, a remark beside the table shifts nothing
        for row in everything:
            check_width(path, row, headings)
    body = without_summaries(everything)
    if headings[:1] in ([""], ["Unnamed: 0"]) and _counts_rows(body) and len(headings) > 2:
        headings, body = headings[1:], [Row(line, cells[1:]) for line, cells in body]
    width = len(headings) or max(len(row.cells) for row in body)
    names: list[str] = []
    for i, heading in enumerate(padded(headings, width), 1):
        name = unguarded(" ".join(heading.split())) or str(i)
        names.append(f"{name} ({i})" if name in names else name)
    columns = [
        _without_blanks(column)
        for column in zip(*(padded(row.cells, width) for row in body), strict=True)
    ] or [[] for _ in names]
    columns = pointed(columns, [f"{path.name}, column {name!r}" for name in names], delimiter)
    lines = [row.line for row in body]
    return Table(
        dict(zip(names, columns, strict=True)), path.name, lines, len(everything) - len(body)
    )


def check_width(path: Path, row: Row, headings: list[str]) -> None:
    if any(row.cells[len(headings) :][:1]):  # past an empty column it is a remark
        raise InputError(
            f"{path.name}, line {row.line}: {len(row.cells)} values under {len(headings)} "
            "headings. Add the heading, or put quotes around a value that holds the separator."
        )


def _counts_rows(body: list[Row]) -> bool:
    """Whether the first column is the row number that pandas, R and ImageJ put there."""
    firsts = [row.cells[0] for row in body]
    return firsts in ([str(i + start) for i in range(len(body))] for start in (0, 1))


def _without_blanks(column: Sequence[str]) -> list[str]:
    cells = [unguarded(cell) for cell in column]
    signs = {"-"} if "+" in cells else set()  # with and without a drug
    return ["" if is_blank(cell) and cell not in signs else cell for cell in cells]
