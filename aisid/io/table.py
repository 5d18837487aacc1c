"""The one reader of delimited text, as people, Windows and spreadsheets save it."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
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
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_text(path: Path) -> str:
    """Decode by the byte-order mark, else as UTF-16, UTF-8 or Windows' Western code page."""
    content = path.read_bytes()
    encoding = next((name for bom, name in _BOMS.items() if content.startswith(bom)), None)
    if encoding is None and b"\0" in content[:4]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(attempt).rstrip("\0\x1a")
        except UnicodeDecodeError:
            continue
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
    if delimiter == " ":  # a unit in brackets stays with its name
        text = re.sub(r"(?m)^ +| +$| +(?=[(\[])", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(
            f"{path.name}, line {reader.line_num}: {error}. Check its quotes."
        ) from None
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    return [row for row in rows if row.cells], delimiter


def _delimiter(text: str, spaces: bool) -> str:
    """Prefer tab, semicolon and bar wherever most rows have them: a comma may be a decimal."""
    lines = [
        re.sub(r'"[^"]*"', "", line) for line in text.split("\n", _SNIFFED_LINES)[:-1] or [text]
    ]
    lines = [line for line in lines if line.strip()]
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
