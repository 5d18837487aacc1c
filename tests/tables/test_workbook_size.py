"""A workbook past a limit is refused before it is loaded."""

import re
import zipfile

import openpyxl
import pytest

import aisid
from aisid.tables import workbook_size

SHEET = "xl/worksheets/sheet1.xml"
DIMENSION = r"<dimension [^>]*>"


@pytest.fixture(autouse=True)
def _small_limit(monkeypatch):
    monkeypatch.setattr(workbook_size, "_MOST_CELLS", 100)
    monkeypatch.setattr(workbook_size, "_PIECE", 37)  # so that many tags are cut


def workbook(n_rows, pattern="^$", replacement="", *, second_sheet=None, strings=None):
    """Save a table of two columns, with a change to its XML."""
    book = openpyxl.Workbook()
    book.active.append(["x", "y"])
    for i in range(1, n_rows):
        book.active.append([i, 2 * i])
    for place in second_sheet or ():
        if len(book.worksheets) == 1:
            book.create_sheet()
        book.worksheets[1][place] = 1
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain:
        parts = {name: plain.read(name).decode() for name in plain.namelist()}
    parts[SHEET] = re.sub(pattern, replacement, parts[SHEET])
    if strings:
        parts["xl/sharedStrings.xml"] = strings
    with zipfile.ZipFile("a.xlsx", "w", zipfile.ZIP_DEFLATED) as changed:
        for name, xml in parts.items():
            changed.writestr(name, xml)
    return "a.xlsx"


def refusal(path, monkeypatch):
    monkeypatch.setattr(openpyxl, "load_workbook", lambda *_, **__: pytest.fail("It was loaded."))
    with pytest.raises(aisid.InputError) as caught:
        aisid.read_table(path)
    return str(caught.value)


@pytest.mark.parametrize(
    "change",
    [
        (),
        (DIMENSION, ""),
        (DIMENSION, '<dimension ref="A1:B2"/>'),
        (r' r="\w+"', ""),
        (r"<(/?)(c|row)\b", r"<\1x:\2"),
    ],
)
def test_one_row_too_many_is_refused_whatever_the_sheet_states(change, monkeypatch):
    assert "over 100 cells" in refusal(workbook(51, *change), monkeypatch)


@pytest.mark.parametrize(
    "change",
    [
        (),
        (DIMENSION, '<dimension ref="A1:XFD1048576"/>'),
        ("</sheetData>", '<row r="900" ht="9"/><row r="901" ht="9"></row></sheetData>'),
    ],
)
def test_a_table_at_the_limit_is_read_whatever_the_sheet_states(change):
    assert aisid.read_table(workbook(50, *change))["y"][-1] == "98"


@pytest.mark.parametrize(
    "ending",
    [
        '<row r="3"><c t="n" r="XFD3"><v>1</v></c></row></sheetData>',
        '</sheetData><mergeCells><mergeCell ref="A3:XFD1048576"/></mergeCells>',
        '</sheetData><hyperlinks><hyperlink location="A1" ref="A3:Z900"/></hyperlinks>',
    ],
)
def test_a_few_cells_that_span_too_many_are_refused(ending, monkeypatch):
    assert "over 100 cells" in refusal(workbook(2, "</sheetData>", ending), monkeypatch)


def test_of_another_sheet_only_the_filled_cells_count(monkeypatch):
    assert aisid.read_table(workbook(2, second_sheet=["Z900"])) == {"x": ["1"], "y": ["2"]}
    full = workbook(2, second_sheet=[f"A{i}" for i in range(1, 100)])
    assert "over 100 cells in its sheets" in refusal(full, monkeypatch)


def test_too_much_text_is_refused(monkeypatch):
    strings = "<sst>" + "<si><t>a</t></si>" * 2_000_000 + "</sst>"
    assert "over 32 MB of text" in refusal(workbook(2, strings=strings), monkeypatch)
