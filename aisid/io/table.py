"""The one reader of delimited text, as people, Windows and spreadsheets save it."""

from __future__ import annotations

import codecs
import csv
import io
import re
import zipfile
from collections import Counter
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from aisid.errors import InputError

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SNIFFED_LINES = 200  # enough for the rows to outnumber any title and header lines
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_STRAY = re.compile(r"[\udc80-\udcff]+")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_text(path: str | PathLike[str]) -> str:
    """Decode by the byte-order mark, else as UTF-16, UTF-8 or Windows' Western code page."""
    path = Path(path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the name.") from error
    encoding = next((name for bom, name in _BOMS.items() if content.startswith(bom)), None)
    if encoding is None and b"\0" in content[:4]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    with suppress(UnicodeDecodeError):
        # Byte by byte, as a UTF-8 file may have had a row added by an older program.
        errors = "strict" if encoding and "8" not in encoding else "surrogateescape"
        text = _STRAY.sub(
            lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252"),
            content.decode(encoding or "utf-8", errors).rstrip("\0\x1a"),
        )
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path.name} is not text that aisid can decode. Save it as UTF-8.")


def read_rows(path: Path, *, spaces: bool = False) -> tuple[list[Row], str]:
    """The rows that are not blank, as trimmed cells, and the separator: a space only if allowed."""
    text = read_text(path)
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's own way to name the separator
        text, delimiter = text[hint.end() - 1 :], hint[1]
    else:
        delimiter = _delimiter(text, spaces)
    if delimiter == " ":  # a unit in brackets stays with its name; numpy puts # before headings
        text = re.sub(r"(?m)^# *|^ +| +$| +(?=[(\[])", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(
            f"{path.name}, line {reader.line_num}: {error}. Check its quotes."
        ) from None
    return _trimmed(rows), delimiter


def _trimmed(rows: list[Row]) -> list[Row]:
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    return [row for row in rows if row.cells]


def _delimiter(text: str, spaces: bool) -> str:
    """Prefer tab, semicolon and bar wherever most rows have them: a comma may be a decimal."""
    lines = text.split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES]
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]
    used = Counter(mark for line in lines for mark in "\t;|," if mark in line)
    for mark in "\t;|":
        if used[mark] and (2 * used[mark] > len(lines) or used[mark] >= used[","]):
            return mark
    spaced = sum(bool(re.search(r"\d +[-+.\d]", line)) for line in lines)
    return " " if spaces and 2 * spaced > len(lines) else ","


def number(cell: str) -> float | None:
    """The number in a cell, with a decimal point or comma, or None."""
    cell = cell.replace("−", "-")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def guarded(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula when it opens a CSV."""
    return "'" + text if _FORMULA.match(text) and number(text) is None else text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def read_table(path: str | PathLike[str], *, spaces: bool = False) -> dict[str, list[str]]:
    """The columns of a text table or of a workbook's first sheet, as text, by their headings.

    Title rows, blank rows and repeated headings are left out. A table that starts with numbers
    has no headings, and its columns are named "1", "2" and so on. Numbers get a decimal point.
    `spaces` lets runs of spaces separate values.
    """
    path = Path(path)
    try:
        workbook = path.suffix.lower() in (".xlsx", ".xlsm")
        rows = _workbook_rows(path) if workbook else read_rows(path, spaces=spaces)[0]
    except (OSError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or "it is not a workbook"
        raise InputError(f"{path} cannot be read: {cause}. Check the name.") from error
    rows = [row for row in rows if not row.cells[0].startswith("#") or len(row.cells) > 1]
    if not rows:
        raise InputError(f"{path.name} is empty.")
    # The headings are the first row that is about as full as the rows of the table are.
    filled = [sum(map(bool, row.cells)) for row in rows]
    usual = sorted(filled)[len(filled) // 2]
    filled = [n + (n > 1 and not row.cells[0]) for n, row in zip(filled, rows, strict=True)]
    top = next(i for i, n in enumerate(filled) if n >= min(usual, max(2, 0.75 * usual)))
    width = max(len(row.cells) for row in rows[top:])
    first = rows[top].cells
    numeric = [number(cell) is not None for cell in first if cell]
    headed = not numeric[0] and 2 * sum(numeric) < len(numeric)
    if headed and not workbook and (wide := [r for r in rows[top:] if len(r.cells) > len(first)]):
        raise InputError(
            f"{path.name}, line {wide[0].line}: {len(wide[0].cells)} values under {len(first)} "
            "headings. Add the heading, or put quotes around a value that holds the separator."
        )
    body = [row.cells for row in rows[top + headed :] if not headed or row.cells != first]
    columns: dict[str, list[str]] = {}
    for i in range(width):
        name = unguarded(" ".join(first[i].split())) if headed and i < len(first) else ""
        name = name or str(i + 1)
        cells = [unguarded(cells[i]) if i < len(cells) else "" for cells in body]
        columns[f"{name} ({i + 1})" if name in columns else name] = _pointed(path, name, cells)
    return columns


def _workbook_rows(path: Path) -> list[Row]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    texts = (
        ("" if v is None else str(v).strip() for v in row) for row in book.worksheets[0].values
    )
    return _trimmed([Row(line, list(cells)) for line, cells in enumerate(texts, 1)])


def _pointed(path: Path, name: str, cells: list[str]) -> list[str]:
    """Give decimal commas a point, unless they could all mark thousands."""
    commas = [cell for cell in cells if "," in cell and number(cell) is not None]
    if commas and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        raise InputError(
            f"{path.name}, column {name!r}: the comma in {commas[0]} could mark decimals or "
            "thousands. Save the table with a decimal point and without grouping."
        )
    return [c.replace(",", ".").replace("−", "-") if number(c) is not None else c for c in cells]
