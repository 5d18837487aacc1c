"""Refuse a workbook that is too large, before it is loaded.

Loading takes 500 bytes and several microseconds a cell. The size that a sheet states may be absent
or false, so the tags in its XML are counted, which is far quicker than parsing them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree
from zipfile import ZipFile

import openpyxl

from aisid.errors import InputError

_MOST_CELLS = 5_000_000  # 10,000 neurons with 500 measures each
_MOST_UNPACKED_MB = 300  # a cell takes up to 60 bytes of XML
_MOST_TEXT_MB = 32  # a million different names
_PIECE = 1 << 20  # bytes of XML that are searched at once
_LONGEST_TAG = 4096  # bytes; those that are looked for are far shorter
# A tag may have a prefix, and a cell need not give its place.
_CELL = re.compile(rb"""<(?:\w+:)?c(?=[\s/>])(?:[^>]*?\sr=["']([A-Z]{1,3}))?""")
_LAST_ROW = re.compile(rb"""(?s).*<(?:\w+:)?c(?=\s)[^>]*?\sr=["'][A-Z]+(\d+)""")
# Loading makes a cell for each place in a range that is merged or linked.
_RANGE = re.compile(rb"""<(?:\w+:)?(?:mergeCell|hyperlink)\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


@dataclass
class _Size:
    """What has been seen of one sheet so far."""

    n_cells: int = 0
    last_row: int = 0
    last_column: int = 0

    def add(self, xml: bytes) -> None:
        columns = _CELL.findall(xml)
        self.n_cells += len(columns)
        for letters in set(columns) - {b""}:
            column = openpyxl.utils.column_index_from_string(letters.decode())
            self.last_column = max(self.last_column, column)
        if last := _LAST_ROW.match(xml):
            self.last_row = max(self.last_row, int(last[1]))
        for span in _RANGE.findall(xml):
            left, top, right, bottom = openpyxl.utils.range_boundaries(span.decode())
            self.n_cells += (right - left + 1) * (bottom - top + 1)


def check_size(path: Path, book: ZipFile) -> None:
    """Raise InputError if the workbook is past one of the limits."""
    _check_bytes(path, book)
    sheets = _sheet_files(book)
    shown = next((name for name, is_visible in sheets.items() if is_visible), None)
    n_earlier_cells = 0
    for name in sheets:
        size = _Size()
        for xml in _pieces(book, name):
            size.add(xml)
            if n_earlier_cells + size.n_cells > _MOST_CELLS:
                raise InputError(
                    f"{path.name} has over {_MOST_CELLS:,} cells in its sheets. Save the table "
                    "as CSV."
                )
            if name == shown:
                check_extent(path, n_rows=size.last_row, n_columns=size.last_column)
        n_earlier_cells += size.n_cells


def check_extent(path: Path, *, n_rows: int, n_columns: int) -> None:
    """The blank cells within the sheet that is read take room too."""
    if n_rows * n_columns > _MOST_CELLS:
        raise InputError(
            f"{path.name} has over {_MOST_CELLS:,} cells, counting the blank ones up to its last "
            "row and column. Save the table as CSV."
        )


def _check_bytes(path: Path, book: ZipFile) -> None:
    parts = book.infolist()
    texts = [part for part in parts if "sharedstrings" in part.filename.lower()]
    if sum(part.file_size for part in texts) > _MOST_TEXT_MB * 1e6:
        raise InputError(f"{path.name} has over {_MOST_TEXT_MB} MB of text. Save the table as CSV.")
    if sum(part.file_size for part in parts) > _MOST_UNPACKED_MB * 1e6:
        raise InputError(
            f"{path.name} is over {_MOST_UNPACKED_MB} MB when unpacked. Save the table as CSV."
        )


def _sheet_files(book: ZipFile) -> dict[str, bool]:
    """The file of each worksheet, in the order of their tabs, and whether it is visible."""
    names = book.namelist()
    index = PurePosixPath(next(name for name in names if re.search(r"workbook\w*\.xml$", name)))
    links = ElementTree.fromstring(book.read(str(index.parent / "_rels" / f"{index.name}.rels")))
    files = {}
    for link in links:
        name = str(index.parent / link.attrib["Target"]).lstrip("/")
        if link.attrib["Type"].endswith("/worksheet") and name in names:
            files[link.attrib["Id"]] = name
    sheets = {}
    for sheet in ElementTree.fromstring(book.read(str(index))).iterfind(".//{*}sheet"):
        for attribute, value in sheet.items():
            if attribute.endswith("}id") and value in files:
                sheets[files[value]] = sheet.get("state", "visible") == "visible"
    return sheets


def _pieces(book: ZipFile, name: str) -> Iterator[bytes]:
    """Unpack a file in pieces that do not end within a tag."""
    rest = b""
    with book.open(name) as file:
        while piece := file.read(_PIECE):
            xml = rest + piece
            end = xml.rfind(b"<", -_LONGEST_TAG)
            if end < 0:
                end = len(xml)
            yield xml[:end]
            rest = xml[end:]
    yield rest
