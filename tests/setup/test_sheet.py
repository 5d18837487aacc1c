import tempfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from aisid import InputError
from aisid.options import Options
from aisid.setup.grouping import plan, sheets_for, sites_among
from aisid.setup.lifts import Lifts
from aisid.setup.sheet import Sheet, distance_um
from aisid.setup.sheet_reading import read_sheet, sheet_in
from aisid.tables.values import is_blank, tidied


def sheet(content, encoding="utf-8"):
    Path("sites.csv").write_bytes(content.encode(encoding))
    return read_sheet(Path("sites.csv"))


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("file,neurite,distance_um\n0004.abf,Zelle ü,12.5\n", "utf-8"),
        ("Monday;;\r\n\r\nFile;Neurite;Distance (µm)\r\n0004.ABF;Zelle ü;12,5\r\n;;\r\n", "cp1252"),
        ("FILE\tNEURITE\tDISTANCE_UM\n4\t Zelle ü \t12.5 µm\n", "utf-16"),
        ('sep=,\nfile,neurite,distance\nD:\\data\\0004.abf,"Zelle ü","12,5"\n', "utf-8-sig"),
        ("File name,neurite,distance\n,,µm\n0004,Zelle\xa0u\u0308,\uff11\uff12.5\n", "utf-8"),
    ],
)
def test_a_sheet_as_people_save_it(content, encoding):
    (entry,) = sheet(content, encoding).entries_for(Path("0004.abf"))
    assert (entry["neurite"], distance_um(entry)) == ("Zelle ü", 12.5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,cell\na,b\n", "no column named file"),
        ("file,distance_um\na,far\n", "line 2: 'far'"),
        ('file,distance_um\na,"1,200"\n', "line 2: '1,200'"),
        ("file,distance_um\na,12,5\n", "line 2: 3 values"),
        ("file,distance_mm\na,1\n", "Name it distance_um"),
        ("file,cell,Cell\na,b,c\n", "two columns"),
    ],
)
def test_an_unclear_sheet_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        sheet(content)


def test_writing_keeps_the_users_layout():
    edited = sheet("Monday\nFile;Drug\na.abf;TTX\n")
    edited.set(Path("a.abf"), site="=1+1")
    edited.write()
    assert Path("sites.csv").read_text("utf-8-sig") == "Monday\nFile;Drug;site\na.abf;TTX;'=1+1\n"


@given(st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1).map(str.strip))
def test_any_name_comes_back(name):
    assume(not is_blank(name) and tidied(name) == name)
    with tempfile.TemporaryDirectory() as folder:
        written = Sheet(Path(folder, "sites.csv"))
        written.set(Path(folder, "a.abf"), site=name, neurite="x")
        written.write()
        assert read_sheet(written.path).entries[0]["site"] == name


def test_a_workbook_is_read_and_never_written():
    book = openpyxl.Workbook()
    for row in (["File", "Distance (µm)"], [4, 12.5]):
        book.active.append(row)
    book.save("sites.xlsx")
    found = read_sheet(sheet_in(Path()))
    assert distance_um(*found.entries_for(Path("0004.abf"))) == 12.5
    with pytest.raises(InputError, match=r"Save it as sites\.csv"):
        found.write()


def test_names_that_differ_in_case_alone_are_one():
    files, said = [Path("a.abf"), Path("b.abf")], sheet("file,cell,site\na,Cell3,Tip\nb,cell3,TIP")
    ((name, (site,)),) = plan(files, dict.fromkeys(files, said), Options(), "").items()
    assert (name, site.label, len(site.members)) == ("Cell3", "Tip", 2)


def test_a_placeholder_names_nothing():
    (entry,) = sheet("file,Cell name,site,neurite,distance\na,c1,NA,-,n/a").entries
    assert {name: value for name, value in entry.items() if value} == {"file": "a", "cell": "c1"}


@pytest.mark.parametrize(
    ("name", "content", "warning"),
    [
        ("sites - Sheet1.csv", "file\na\nb", "name it sites.csv"),
        ("sites.csv", "file,cells\na,1\nb,2", "the column cell, rename"),
        ("sites.csv", "file,Lifted\na,b\nb,", "the column reference, rename"),
        ("sites.csv", "file,cell\na,1\nb,", "no cell for b.abf"),
    ],
)
def test_a_sheet_that_is_nearly_right_gets_a_warning(name, content, warning, caplog):
    files = [Path("a.abf"), Path("b.abf")]
    for path in (*files, Path(name)):
        path.write_text(content)
    sheets = sheets_for(files, None)
    sites_among(files, sheets, Lifts(files, sheets), pytest.fail)
    assert warning in caplog.text
