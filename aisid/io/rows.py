"""Delimited text, or a workbook's first sheet, as rows of cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from aisid.errors import InputError
from aisid.io.cells import is_blank, is_unit, tidied
from aisid.io.decoding import read_text

WORKBOOKS = (".xlsx", ".xlsm")
_SNIFFED_LINES = 200  # enough for the rows to outnumber any title and header lines
_MOST_CELLS = 20_000_000  # of a workbook: 10,000 cells with 2000 measures each


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path, *, spaces: bool = False) -> tuple[list[Row], str]:
    """The rows that are not blank, as trimmed cells, and the separator: a space only if allowed."""
    if path.suffix.lower() in WORKBOOKS:
        return _workbook_rows(path), ""
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path.name} is in a format that aisid does not read. Save it as .xlsx.")
    text = read_text(path)
    delimiter = delimiter_of(text, spaces)
    return split(path, text, delimiter), delimiter


def delimiter_of(text: str, spaces: bool) -> str:
    """Prefer tab, semicolon and bar wherever most rows have them: a comma may be a decimal."""
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's own way to name the separator
        return hint[1]
    found = islice(re.finditer(r"(?m)^.*\S.*", text), _SNIFFED_LINES)
    lines = [re.sub(r'"[^"]*"', "", line[0]) for line in found]
    used = Counter(mark for line in lines for mark in "\t;|," if mark in line)
    for mark in "\t;|":
        if used[mark] and (2 * used[mark] > len(lines) or used[mark] >= used[","]):
            return mark
    spaced = sum(bool(re.search(r"\d +[-+.\d]", line)) for line in lines)
    return " " if spaces and 2 * spaced > len(lines) else ","


def split(path: Path, text: str, delimiter: str) -> list[Row]:
    text = re.sub(r'\A"?sep=."?$|^```\w*$', "", text, flags=re.MULTILINE)  # a fence, if pasted
    if delimiter == " ":  # a unit in brackets stays with its name; numpy puts # before headings
        text = re.sub(r"(?m)^# *|^ +| +$| +(?=[(\[])", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        return _trimmed(Row(reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(
            f"{path.name}, line {reader.line_num}: {error}. Check its quotes."
        ) from None


def holds_units(row: Row) -> bool:
    """Whether this row, just under the headings, only adds units to them."""
    return all(is_blank(cell) or is_unit(cell) for cell in row.cells)


def _trimmed(rows: Iterable[Row]) -> list[Row]:
    kept = []
    for line, cells in rows:
        cells = [*map(tidied, cells)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(Row(line, cells))
    return kept


def _workbook_rows(path: Path) -> list[Row]:
    import openpyxl

    rows, n_cells = [], 0
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), True, data_only=True)
            sheet = next(sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
            sheet.reset_dimensions()  # some programs state one cell, and some all 17 billion
            for line, values in enumerate(sheet.values, 1):
                if (n_cells := n_cells + len(values)) > _MOST_CELLS:
                    break
                if values:
                    rows.append(Row(line, ["" if v is None else str(v) for v in values]))
    except Exception as error:  # openpyxl raises anything at all on a damaged file
        cause = getattr(error, "strerror", None) or "it is not a workbook, or is damaged"
        raise InputError(f"{path} cannot be read: {cause}. Check the name.") from error
    if n_cells > _MOST_CELLS:
        raise InputError(f"{path.name} has over {_MOST_CELLS:,} cells. Copy out the table.")
    return _trimmed(rows)
