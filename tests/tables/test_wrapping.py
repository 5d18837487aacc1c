"""A table or a recording that another program has wrapped is read, or refused for what it is."""

from pathlib import Path

import openpyxl
import pytest

import aisid
from aisid.plugin import read_table
from aisid.setup.sheet_reading import read_sheet

LINES = ["Time (ms),LFP (µV)", *(f"{i / 20:.2f},{i}.5" for i in range(200))]
VALUES = [i + 0.5 for i in range(200)]
SAVED = {
    "each row in quotes": "\n".join(f'"{line}"' for line in LINES).encode(),
    "semicolons after commas": "\n".join(f"{line};;" for line in LINES).encode(),
    "wide commas": "\n".join(LINES).replace(",", "\uff0c").encode(),
    "Markdown": "\n".join(
        f"| {line.replace(',', ' | ')} |" for line in [LINES[0], "---,--:", *LINES[1:]]
    ).encode(),
    "MS-DOS": "\n".join(LINES).encode("cp437"),
    "comments": "\n".join([LINES[0], "# start", LINES[1], "# drug on", *LINES[2:]]).encode(),
}
REFUSED = {
    "rich text": b"{\\rtf1\\ansi\n" + "\\\n".join(LINES).encode(),
    "web page": b"<table><tr><td>1</td></tr></table>",
    "old format of Excel": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
    "line 3: it holds a zero byte": "\n".join([*LINES[:2], "\0", *LINES[2:]]).encode(),
    "decimal": "\n".join([LINES[0], "0,0", *LINES[2:]]).replace(".", ",").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_values_come_back(way):
    Path("a.csv").write_bytes(SAVED[way])
    assert read_table("a.csv").numbers("LFP (µV)").tolist() == VALUES
    recording = aisid.read("a.csv")
    assert recording.rate_hz == pytest.approx(20_000)
    assert 1e3 * recording.channels[0].values() == pytest.approx(VALUES)


@pytest.mark.parametrize("read", [read_table, aisid.read])
@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(read, cause):
    Path("a.csv").write_bytes(REFUSED[cause])
    with pytest.raises(aisid.InputError, match=cause):
        read("a.csv")


def test_one_column_with_decimal_commas_is_not_split():
    Path("a.csv").write_text("Length, um;\n1,5;\n2,5;\n")
    assert read_table("a.csv").numbers("Length, um").tolist() == [1.5, 2.5]


def test_the_content_and_not_the_name_makes_a_workbook():
    book = openpyxl.Workbook()
    second = book.create_sheet()
    for row in (["x", "y"], [1, 2]):
        second.append(row)
    book.save("a.csv")
    Path("b.xlsx").write_text("x,y\n1,2\n")
    assert read_table("a.csv") == read_table("b.xlsx") == {"x": ["1"], "y": ["2"]}
    with pytest.raises(aisid.InputError, match="is a workbook"):
        aisid.read("a.csv")


def test_a_transposed_recording_or_sheet_is_called_so():
    columns = zip(*(line.split(",") for line in LINES), strict=True)
    Path("a.csv").write_text("\n".join(map(",".join, columns)), "utf-8")
    Path("sites.csv").write_text("file,a.abf,b.abf\nneurite,axon,basal\n")
    with pytest.raises(aisid.InputError, match="Transpose"):
        aisid.read("a.csv")
    with pytest.raises(aisid.InputError, match="Transpose"):
        read_sheet(Path("sites.csv"))
