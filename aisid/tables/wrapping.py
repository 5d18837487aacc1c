"""Tables that another program has wrapped in marks of its own."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path

from aisid.errors import InputError
from aisid.tables.values import number

_SNIFFED_LINES = 200  # enough for the rows to outnumber any title and header lines
_WEB_PAGE = re.compile(r"(?i)\s*<(!doctype|html|table|\?xml)\b")
_IN_QUOTES = re.compile(r'(?m)^"((?:[^"\n]|"")*)"$')
_IN_BARS = re.compile(r"(?m)^\|(.*)\| *$")
_RULE = re.compile(r"(?m)^[-:| ]*-[-:| ]*$")  # under the headings of a Markdown table


def first_lines(text: str) -> list[str]:
    """The first lines that are not blank."""
    return [line[0] for line in islice(re.finditer(r"(?m)^.*\S.*", text), _SNIFFED_LINES)]


def unwrapped(path: Path, text: str) -> str:
    """The table as plain delimited text, with each row still on its line."""
    if _WEB_PAGE.match(text):
        raise InputError(
            f"{path.name} is a web page or XML, and not a table of text. Open it in a "
            "spreadsheet, and save it as CSV."
        )
    lines = first_lines(text)
    if not lines:
        return text
    if all(map(_IN_BARS.fullmatch, lines)):
        return _RULE.sub("", _IN_BARS.sub(r"\1", text), count=1)
    if all("\uff0c" in line and not re.search("[,;\t]", line) for line in lines):
        return text.replace("\uff0c", ",")  # the wide comma of East Asian keyboards
    if _are_rows_in_one_cell(lines):
        text = re.sub(r"(?m);+$", "", text)
        return _IN_QUOTES.sub(lambda row: row[1].replace('""', '"'), text)
    return text


def _are_rows_in_one_cell(lines: list[str]) -> bool:
    """Whether a spreadsheet that expected another separator has saved each row as one cell.

    It puts that cell in quotes, or its own separators after it. One column of numbers with decimal
    commas looks the same, and is left alone.
    """
    cells = []
    for line in lines:
        quoted = _IN_QUOTES.fullmatch(line.rstrip(";"))
        if not (quoted or re.fullmatch("[^;]*;+", line)):
            return False
        cells.append(quoted[1] if quoted else line.rstrip(";"))
    have_separators = all(re.search("[,;]", cell) for cell in cells)
    return have_separators and any(number(cell) is None for cell in cells[1:])
