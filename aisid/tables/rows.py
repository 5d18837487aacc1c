"""Delimited text, or a workbook's first sheet, as rows of cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from aisid.errors import InputError
from aisid.files.decoding import read_text
from aisid.tables.values import tidied

WORKBOOKS = (".xlsx", ".xlsm")
_SNIFFED_LINES = 200  # enough for the rows to outnumber any title and header lines
_MOST_CELLS = 5_000_000  # of a workbook: 10,000 neurons with 500 measures each
_BYTES_A_CELL = 60  # of its XML


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path, *, spaces: bool = False) -> tuple[list[Row], str]:
    """The rows that are not blank, as trimmed cells, and the separator: a space only if allowed."""
    if path.suffix.lower() in WORKBOOKS:
        return _workbook_rows(path), ""
    try:
        text = read_text(path)
    except InputError as error:  # ImageJ's .xls is text, and Excel's is not
        if path.suffix.lower() in (".xls", ".ods", ".numbers") and path.is_file():
            raise InputError(f"aisid cannot read {path.name}. Save it as .xlsx.") from error
        raise
    delimiter = delimiter_of(text, spaces)
    return split(path, text, delimiter), delimiter


def delimiter_of(text: str, spaces: bool) -> str:
    """Guess the delimiter of a table. A space is considered only with `spaces`.

    Tab, semicolon and bar are preferred wherever most rows have them, since a comma may be a
    decimal mark.
    """
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's own way to name the separator
        return hint[1]
    found = islice(re.finditer(r"(?m)^.*\S.*", text), _SNIFFED_LINES)
    lines = [re.sub(r'"[^"]*"', "", line[0]) for line in found]
    if re.match(r'("[^"\n]*" )+"[^"\n]*"\n', text):  # R's write.table
        return " "
    spaced = spaces and 2 * sum(bool(re.search(r"\d +[-+.\d]", n)) for n in lines) > len(lines)
    commas = sum("," in line for line in lines)
    plain_commas = sum(bool(re.search(r"(?<!\d),|,(?!\d)", line)) for line in lines)
    for mark in "\t;|":
        n = sum(mark in line for line in lines)
        if n >= max(1, plain_commas) and (2 * n > len(lines) or (n >= commas and not spaced)):
            return mark
    return " " if spaced else ","


def split(path: Path, text: str, delimiter: str) -> list[Row]:
    text = re.sub(r'\A"?sep=."?$|^```\w*$', "", text, flags=re.MULTILINE)  # a fence, if pasted
    if delimiter == " ":  # a unit in brackets stays with its name; numpy puts # before headings
        text = re.sub(r"(?m)^[#%].*", lambda line: re.sub(r"[,\t]", " ", line[0][1:]), text)
        text = re.sub(r"(?m)^ +| +$| +(?=[(\[])", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = _trimmed(_checked(path, (Row(reader.line_num, c) for c in reader), delimiter))
    except csv.Error as error:
        raise InputError(
            f"{path.name}, line {reader.line_num}: {error}. Check its quotes."
        ) from None
    quoted = delimiter in " \t" and re.match(r'".*"\n"\d+"', text)
    if quoted and len(rows) > 1 and len(rows[1].cells) == len(rows[0].cells) + 1:
        rows[0].cells.insert(0, "")  # R gives its row names no heading
    return rows


def _checked(path: Path, rows: Iterable[Row], delimiter: str) -> Iterator[Row]:
    """Pass the rows on, but raise at a quote that is not closed.

    A lone quote, such as a ditto mark, opens a cell that swallows the rows after it.
    """
    for line, cells in rows:
        for cell in (cell for cell in cells if "\n" in cell and delimiter in cell):
            if cell[0] in ("\n", delimiter) or cell[-1] == "\n":
                first = line - cell.rstrip("\n").count("\n")
                raise InputError(f"{path.name}, line {first}: a quote is not closed. Remove it.")
        yield Row(line, cells)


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

    large = InputError(f"{path.name} has over {_MOST_CELLS:,} cells. Save the table as CSV.")
    try:
        content = io.BytesIO(path.read_bytes())
        unpacked = sum(part.file_size for part in zipfile.ZipFile(content).filelist)
        if unpacked > _MOST_CELLS * _BYTES_A_CELL:
            raise large
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(content, data_only=True)
        sheet = next(sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
    except InputError:
        raise
    except Exception as error:  # openpyxl raises anything at all on a damaged file
        cause = getattr(error, "strerror", None) or "it is not a workbook, or is damaged"
        raise InputError(f"{path} cannot be read: {cause}. Check the name.") from error
    if sheet.max_row * sheet.max_column > _MOST_CELLS:
        raise large
    rows = [["" if value is None else str(value) for value in row] for row in sheet.values]
    for merged in sheet.merged_cells.ranges:  # a value that spans rows holds for each
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return _trimmed(Row(line, cells) for line, cells in enumerate(rows, 1))
