"""The one reader of tables: columns by their headings."""

from __future__ import annotations

import math
from os import PathLike
from pathlib import Path

import numpy as np

from aisid.data.result import Array
from aisid.errors import InputError
from aisid.tables.headings import divided, matching_names, padded
from aisid.tables.rows import Row, read_rows
from aisid.tables.summaries import without_summaries
from aisid.tables.values import blanks_of, number, pointed, unguarded


class Table(dict[str, list[str]]):
    """Columns of text by heading, with "" for whatever stands for a missing value.

    `read_table` makes one. It is a dict, so `table["cell"]` is a column and `list(table)` gives
    the headings.

    Attributes
    ----------
    summaries
        The number of rows that were left out because they summarise the others, as a mean does.
    """

    def __init__(
        self, columns: dict[str, list[str]], name: str, lines: list[int], summaries: int
    ) -> None:
        super().__init__(columns)
        self._name = name
        self._lines = lines
        self.summaries = summaries

    def heading(self, *names: str) -> str | None:
        """Find a column by any of several names, ignoring case, spaces and unit.

        Parameters
        ----------
        *names
            The names that the column may have, the most wanted first.

        Returns
        -------
        str or None
            The heading as the table spells it, or None if the table has no such column.

        Examples
        --------
        >>> from aisid.plugin import read_table
        >>> read_table("cohort/simulated_01/AnkG.csv").heading("position", "distance")
        'Distance_(microns)'
        """
        for name in names:
            if found := matching_names(name, self):
                return found[0]
        return None

    def numeric(self) -> list[str]:
        """List the columns that hold some numbers, and so are not names or remarks.

        Returns
        -------
        list of str
            Their headings, in the table's order.

        Examples
        --------
        >>> from aisid.plugin import read_table
        >>> read_table("study/spikes.csv").numeric()
        ['half_width_ms', 'firing_hz']
        """
        return [heading for heading, cells in self.items() if _has_a_number(cells)]

    def numbers(self, heading: str, *, gaps: bool = False) -> Array:
        """Read a column as numbers.

        Parameters
        ----------
        heading
            The column's heading, exactly as the table has it. The method `heading` finds that.
        gaps
            Whether a missing value becomes NaN. Otherwise it is an error.

        Returns
        -------
        numpy.ndarray
            One float for each row, in the column's own unit.

        Raises
        ------
        InputError
            If a value is not a finite number. The message gives its line.
        KeyError
            If the table has no such heading.

        Examples
        --------
        >>> from aisid.plugin import read_table
        >>> read_table("study/spikes.csv").numbers("half_width_ms")[:2].round(1).tolist()
        [1.6, 1.6]
        """
        values = []
        for line, cell in zip(self._lines, self[heading], strict=True):
            value = math.nan if gaps and not cell else number(cell)
            if value is None or math.isinf(value):
                fault = f"{cell!r} is not a number" if cell else "the value is missing"
                raise InputError(
                    f"{self._name}, line {line}, column {heading!r}: {fault}. Correct it."
                )
            values.append(value)
        return np.array(values, float)


def _has_a_number(cells: list[str]) -> bool:
    return any(number(cell) is not None for cell in cells)


def read_table(path: str | PathLike[str], *, spaces: bool = False) -> Table:
    """Read delimited text, or a workbook's first sheet, however it was saved.

    Title rows, blank rows, repeated headings and summaries are left out, and a row of units joins
    the headings. A table that starts with numbers has its columns named "1", "2" and so on.

    Parameters
    ----------
    path
        A text file, such as .csv or .tsv, or an .xlsx or .xlsm workbook.
    spaces
        Whether runs of spaces may separate the values.

    Returns
    -------
    Table
        The columns as text, by heading. Numbers in them have a decimal point and no grouping.

    Raises
    ------
    InputError
        If the file cannot be read or is empty, if a row has more values than there are headings,
        or if a comma or point in a number could mark either decimals or thousands.

    Examples
    --------
    >>> from aisid.plugin import read_table
    >>> table = read_table("cohort/cells.csv")
    >>> list(table)
    ['cell', 'animal', 'genotype', 'sex']
    >>> table["cell"][:2]
    ['simulated_01', 'simulated_02']
    """
    path = Path(path)
    rows, delimiter = read_rows(path, spaces=spaces)
    rows = _without_comments(rows)
    if not rows:
        raise InputError(f"{path.name} is empty.")
    headings, below = divided(rows)
    if headings and delimiter:  # in a workbook, a remark beside the table shifts nothing
        for row in below:
            check_width(path, row, headings)
    headings, body = _without_row_numbers(headings, without_summaries(below))

    width = len(headings) or max(len(row.cells) for row in body)
    names = _unique_names(padded(headings, width))
    places = [f"{path.name}, column {name!r}" for name in names]
    columns = pointed(_columns(body, width), places, delimiter)
    return Table(
        columns=dict(zip(names, columns, strict=True)),
        name=path.name,
        lines=[row.line for row in body],
        summaries=len(below) - len(body),
    )


def _without_comments(rows: list[Row]) -> list[Row]:
    return [row for row in rows if len(row.cells) > 1 or not row.cells[0].startswith("#")]


def check_width(path: Path, row: Row, headings: list[str]) -> None:
    """Refuse a row that runs on past the headings, since its values may have shifted."""
    if any(row.cells[len(headings) :][:1]):  # past an empty column it is a remark
        raise InputError(
            f"{path.name}, line {row.line}: {len(row.cells)} values under {len(headings)} "
            "headings. Add the heading, or put quotes around a value that holds the separator, "
            "such as a number with a decimal comma."
        )


def _without_row_numbers(headings: list[str], body: list[Row]) -> tuple[list[str], list[Row]]:
    """Drop the first column if it is the row number that pandas, R and ImageJ put there."""
    if len(headings) > 2 and headings[0] in ("", "Unnamed: 0") and _counts_rows(body):
        return headings[1:], [Row(line, cells[1:]) for line, cells in body]
    return headings, body


def _counts_rows(body: list[Row]) -> bool:
    """Whether the first column counts up from 0 or from 1."""
    firsts = [row.cells[0] for row in body]
    counted = [str(i) for i in range(len(body) + 1)]
    return firsts in (counted[:-1], counted[1:])


def _unique_names(headings: list[str]) -> list[str]:
    """Name a column without a heading by its number, and add that to a repeated heading."""
    names: list[str] = []
    for position, heading in enumerate(headings, 1):
        name = unguarded(" ".join(heading.split())) or str(position)
        if name in names:
            name = f"{name} ({position})"
        names.append(name)
    return names


def _columns(body: list[Row], width: int) -> list[list[str]]:
    rows = [padded(row.cells, width) for row in body]
    columns = []
    for place in range(width):
        cells = [unguarded(row[place]) for row in rows]
        columns.append(_with_blanks_emptied(cells))
    return columns


def _with_blanks_emptied(cells: list[str]) -> list[str]:
    blanks = blanks_of(cells)
    return ["" if cell in blanks else cell for cell in cells]
