"""The one reader of tables: columns by their headings."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from aisid.errors import InputError
from aisid.io.cells import is_blank, is_unit, key, number, pointed, unguarded
from aisid.io.rows import Row, holds_units, read_rows
from aisid.model.result import Array

_SUMMARY = re.compile(r"(?i)(mean|average|avg|median|sd|std|stdev|sem|total|sum)[.:]?")


class Table(dict[str, list[str]]):
    """Columns of text by heading, with "" for whatever stands for a missing value.

    `summaries` counts the rows at its foot, such as a mean, that were left out.
    """

    def __init__(
        self, columns: dict[str, list[str]], name: str, lines: list[int], summaries: int
    ) -> None:
        super().__init__(columns)
        self._name, self._lines, self.summaries = name, lines, summaries

    def heading(self, *names: str) -> str | None:
        """That of the first of these columns to be there, in any case and with any unit."""
        for name in map(key, names):
            for heading in self:
                if name in (key(heading), key(name_and_unit(heading.lstrip("# "))[0])):
                    return heading
        return None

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
    headings, body = _divided(rows)
    if headings and delimiter:  # in a workbook, a remark beside the table shifts nothing
        for row in body:
            check_width(path, row, headings)
    body, summaries = _without_summaries(body)
    width = max(len(headings), *(len(row.cells) for row in body), 0)
    names: list[str] = []
    for i, heading in enumerate(_padded(headings, width), 1):
        name = unguarded(" ".join(heading.split())) or str(i)
        names.append(f"{name} ({i})" if name in names else name)
    columns = [
        _without_blanks(column)
        for column in zip(*(_padded(row.cells, width) for row in body), strict=True)
    ] or [[] for _ in names]
    columns = pointed(columns, [f"{path.name}, column {name!r}" for name in names])
    lines = [row.line for row in body]
    return Table(dict(zip(names, columns, strict=True)), path.name, lines, summaries)


def check_width(path: Path, row: Row, headings: list[str]) -> None:
    if len(row.cells) > len(headings):
        raise InputError(
            f"{path.name}, line {row.line}: {len(row.cells)} values under {len(headings)} "
            "headings. Add the heading, or put quotes around a value that holds the separator."
        )


def name_and_unit(heading: str) -> tuple[str, str]:
    """Of `Vm (mV)`, `Vm [mV]`, `vm_mv` or `Vm in mV`."""
    if match := re.fullmatch(r"(.*?)[\s_]*[(\[\uff08]([^()\[\]]*)[)\]\uff09]", heading):
        return match[1], "".join(match[2].split())
    match = re.fullmatch(r"(.+?)(?:\s+in\s+|[\s_/,]+)(\w+)", heading)
    return (match[1], match[2]) if match and is_unit(match[2]) else (heading, "")


def with_units(headings: list[str], units: Row) -> list[str]:
    """The headings, each with the unit under it unless it has that already."""
    joined = []
    for heading, cell in zip(headings, _padded(units.cells, len(headings)), strict=False):
        unit = cell.strip("()[] ")
        stated = is_blank(unit) or key(name_and_unit(heading)[1]) == key(unit)
        joined.append(heading if stated else f"{heading} ({unit})")
    return joined


def _divided(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The headings, if any, are the first row that is about as full as those of the table are."""
    filled = [sum(map(bool, row.cells)) for row in rows]
    usual = sorted(filled)[len(filled) // 2]
    filled = [n + (n > 1 and not row.cells[0]) for n, row in zip(filled, rows, strict=True)]
    top = next(i for i, n in enumerate(filled) if n >= min(usual, max(2, 0.75 * usual)))
    first = rows[top].cells
    numeric = [number(cell) is not None for cell in first if cell]
    if numeric[0] or 2 * sum(numeric) >= len(numeric):
        return [], rows[top:]
    body = [row for row in rows[top + 1 :] if row.cells != first]
    if len(body) > 1 and holds_units(body[0]) and not holds_units(body[1]):
        return with_units(first, body[0]), body[1:]
    return first, body


def _without_summaries(body: list[Row]) -> tuple[list[Row], int]:
    """They stand at the foot, with a word such as "mean" in front, or with nothing."""
    always_filled = len(body) > 6 and all(row.cells[0] for row in body[:-4])
    fronts = Counter(row.cells[0] for row in body)  # SD is also a strain of rat

    def is_summary(front: str) -> bool:
        return bool(_SUMMARY.fullmatch(front)) and fronts[front] == 1 if front else always_filled

    n = len(body)
    while n and is_summary(body[n - 1].cells[0]):
        n -= 1
    return body[:n], len(body) - n


def _without_blanks(column: Sequence[str]) -> list[str]:
    cells = [unguarded(cell) for cell in column]
    signs = {"-"} if "+" in cells else set()  # with and without a drug
    return ["" if is_blank(cell) and cell not in signs else cell for cell in cells]


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))
