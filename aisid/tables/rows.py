"""Delimited text, or a workbook's first sheet, as rows of cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from aisid.errors import InputError
from aisid.files.decoding import is_workbook, read_text
from aisid.tables.values import tidied
from aisid.tables.wrapping import first_lines, unwrapped

_OTHER_WORKBOOKS = (".ods", ".numbers", ".xlsb")  # packed as .xlsx is, but unknown to openpyxl


class Row(NamedTuple):
    line: int  # in the file, counted from 1
    cells: list[str]


def read_rows(path: Path, *, spaces: bool = False) -> tuple[list[Row], str]:
    """The rows that are not blank, as trimmed cells, and the separator: a space only if allowed."""
    if is_workbook(path):  # whatever its name: ImageJ's .xls is text, and a .csv may be renamed
        if path.suffix.lower() in _OTHER_WORKBOOKS:
            raise InputError(f"aisid cannot read {path.name}. Save it as .xlsx.")
        return _workbook_rows(path), ""
    text = unwrapped(path, read_text(path))
    delimiter = delimiter_of(text, spaces=spaces)
    return split(path, text, delimiter), delimiter


def delimiter_of(text: str, *, spaces: bool) -> str:
    """Guess the delimiter of a table. A space is considered only with `spaces`.

    Tab, semicolon and bar are preferred wherever most rows have them, since a comma may be a
    decimal mark.
    """
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's own way to name the separator
        return hint[1]
    if re.match(r'("[^"\n]*" )+"[^"\n]*"\n', text):  # the headings of R's write.table
        return " "
    lines = [re.sub(r'"[^"]*"', "", line) for line in first_lines(text)]
    is_spaced = spaces and _count_with(r"\d +[-+.\d]", lines) > len(lines) / 2
    with_comma = _count_with(",", lines)
    with_separating_comma = _count_with(r"(?<!\d),|,(?!\d)", lines)  # not between two digits
    for mark in "\t;|":
        with_mark = _count_with(re.escape(mark), lines)
        is_in_most = with_mark > len(lines) / 2
        has_no_rival = with_mark >= with_comma and not is_spaced
        if with_mark >= max(1, with_separating_comma) and (is_in_most or has_no_rival):
            return mark
    return " " if is_spaced else ","


def _count_with(pattern: str, lines: list[str]) -> int:
    return sum(bool(re.search(pattern, line)) for line in lines)


def split(path: Path, text: str, delimiter: str) -> list[Row]:
    """The rows of a text that are not blank, as trimmed cells. `path` names it in messages."""
    # Neither Excel's line that names the separator nor the fence of a pasted block is a row.
    text = re.sub(r'\A"?sep=."?$|^```\w*$', "", text, flags=re.MULTILINE)
    if delimiter == " ":
        text = _with_only_separating_spaces(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    untrimmed = (Row(reader.line_num, cells) for cells in reader)
    try:
        rows = _trimmed(_checked(path, untrimmed, delimiter))
    except csv.Error as error:
        raise InputError(
            f"{path.name}, line {reader.line_num}: {error}. Check its quotes."
        ) from None
    is_from_r = delimiter in " \t" and re.match(r'".*"\n"\d+"', text)
    if is_from_r and len(rows) > 1 and len(rows[1].cells) == len(rows[0].cells) + 1:
        rows[0].cells.insert(0, "")  # R gives its row names no heading
    return rows


def _with_only_separating_spaces(text: str) -> str:
    # numpy puts # before the headings, which may have another separator than the numbers.
    text = re.sub(r"(?m)^[#%].*", lambda line: re.sub(r"[,\t]", " ", line[0][1:]), text)
    # Spaces at the ends of a line separate nothing, and a unit in brackets stays with its name.
    return re.sub(r"(?m)^ +| +$| +(?=[(\[])", "", text)


def _checked(path: Path, rows: Iterable[Row], delimiter: str) -> Iterator[Row]:
    """Pass the rows on, but raise at a quote that is not closed.

    A lone quote, such as a ditto mark, opens a cell that swallows the rows after it.
    """
    for row in rows:
        for cell in row.cells:
            holds_rows = "\n" in cell and delimiter in cell
            if holds_rows and (cell[0] in ("\n", delimiter) or cell[-1] == "\n"):
                first = row.line - cell.rstrip("\n").count("\n")
                raise InputError(
                    f"{path.name}, line {first}: a quote is not closed. Close it, or remove it."
                )
        yield row


def _trimmed(rows: Iterable[Row]) -> list[Row]:
    """Tidy each cell, and drop the empty cells at the end of a row, and the empty rows."""
    kept = []
    for line, cells in rows:
        cells = [*map(tidied, cells)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(Row(line, cells))
    return kept


def _workbook_rows(path: Path) -> list[Row]:
    sheet = _first_visible_sheet(path)
    rows = [[*map(_as_text, values)] for values in sheet.values]
    for merged in sheet.merged_cells.ranges:  # a value that spans rows holds for each
        column = merged.min_col - 1
        for row in rows[merged.min_row : merged.max_row]:
            row[column] = rows[merged.min_row - 1][column]
    return _trimmed(Row(line, cells) for line, cells in enumerate(rows, 1))


def _as_text(value: object) -> str:
    return "" if value is None else str(value)


def _has_content(sheet: Any) -> bool:
    return sheet.max_row * sheet.max_column > 1 or sheet["A1"].value is not None


def _first_visible_sheet(path: Path) -> Any:
    import openpyxl

    from aisid.tables.workbook_size import check_extent, check_size

    try:
        with path.open("rb") as file:
            check_size(path, zipfile.ZipFile(file))
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions
                book = openpyxl.load_workbook(file, data_only=True)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheet = next(filter(_has_content, visible), visible[0])
    except InputError:
        raise
    except Exception as error:  # openpyxl raises anything at all on a damaged file
        cause = getattr(error, "strerror", None) or "it is not a workbook, or is damaged"
        raise InputError(f"{path} cannot be read: {cause}. Save it as .xlsx or CSV.") from error
    check_extent(path, n_rows=sheet.max_row, n_columns=sheet.max_column)  # if no cell says where
    return sheet
