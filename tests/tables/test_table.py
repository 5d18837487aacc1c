import contextlib
import csv
import io
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from aisid.files import decoding
from aisid.setup.sheet import said
from aisid.setup.sheet_reading import read_sheet

# The marks for thousands and for decimals, in as many countries.
STYLES = [("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")]


def read(content, encoding="utf-8"):
    with tempfile.TemporaryDirectory() as folder:
        saved = content if isinstance(content, bytes) else content.encode(encoding)
        Path(folder, "a.csv").write_bytes(saved)
        return aisid.read_table(Path(folder, "a.csv"))


def written(rows, delimiter):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue()


def spelt(value, decimals, style):
    return f"{value:,.{decimals}f}".translate({ord(","): style[0], ord("."): style[1]})


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=8),
    st.sampled_from(STYLES),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([[], [["Cells of März"], []], [["# exported"]]]),
    st.sampled_from([[], [["", "µm", "-"]]]),
    st.sampled_from([[], [["Mean", "1", "2"]]]),
)
def test_every_way_of_saving_reads_alike(cents, style, delimiter, encoding, title, units, foot):
    values = np.array(cents) / 100
    body = [[f"é{i}", spelt(value, 2, style), "1"] for i, value in enumerate(values)]
    rows = [*title, ["Cell", "Length", "n"], *units, *body, *foot]
    table = read(written(rows, delimiter), encoding)
    assert table.numbers(table.heading("length")) == pytest.approx(values)
    assert (table["Cell"][0], table.summaries) == ("é0", len(foot))


@given(
    st.lists(st.tuples(st.integers(0, 20_000), st.integers(0, 20_000)), min_size=1, max_size=4),
    st.sampled_from(STYLES),
    st.sampled_from([1, 3]),
)
def test_three_digits_after_a_mark_are_read_right_or_refused(pairs, style, decimals):
    rows = [["a", "b", "c"]]
    rows += [[spelt(a, 0, style), spelt(b / 1e3, decimals, style), spelt(0.5, 1, style)]
             for a, b in pairs]  # fmt: skip
    try:
        table = read(written(rows, "\t"))
    except aisid.InputError as error:
        assert style[0] in ",." and "decimals or thousands" in str(error)
    else:
        assert table.numbers("a").tolist() == [a for a, _ in pairs]
        assert table.numbers("b") == pytest.approx([b / 1e3 for _, b in pairs], abs=0.051)


@given(st.binary(max_size=40) | st.text('a1,;"\t\n .#-', max_size=40).map(str.encode))
def test_any_content_gives_a_table_or_a_message(content):
    with contextlib.suppress(aisid.InputError):
        assert len({len(column) for column in read(content).values()}) == 1


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x,y\n\uff11\uff0e5,−2\n", {"x": ["1.5"], "y": ["-2"]}),
        ("```csv\nx,y\n1,2\n```\n", {"x": ["1"], "y": ["2"]}),
        ("x,y\ne\u0301\xa0a,n/a\n", {"x": ["é a"], "y": [""]}),
        ("drug,y\n+,1\n-,-\n", {"drug": ["+", "-"], "y": ["1", ""]}),
        ("strain,y\nSD,1\nSD,2\n", {"strain": ["SD", "SD"], "y": ["1", "2"]}),
        ("x_um,y\num,[ms]\n1,2\n", {"x_um": ["1"], "y (ms)": ["2"]}),
    ],
)
def test_what_people_type(content, expected):
    assert read(content) == expected


def test_a_fault_is_named_by_line_and_column():
    table = read("Title\n\nx,y\n1,\n3,about 4\n")
    with pytest.raises(aisid.InputError, match="line 4, column 'y': the value is missing"):
        table.numbers("y")
    with pytest.raises(aisid.InputError, match="line 5, column 'y': 'about 4'"):
        table.numbers("y", gaps=True)


def test_a_byte_of_another_encoding_spoils_nothing_else():
    content = "cell,note\né,µ\n".encode() + "Größe,5 °C ± 1 µm²\n".encode("cp1252")
    assert read(content) == {"cell": ["é", "Größe"], "note": ["µ", "5 °C ± 1 µm²"]}


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("细胞", "gbk"), ("ニューロン", "cp932"), ("клетка", "cp1251"), ("세포", "cp949")],
)
def test_a_code_page_is_this_computers_or_is_asked_for(name, encoding, monkeypatch):
    monkeypatch.setattr(decoding.locale, "getencoding", lambda: "cp1252")
    assert read(f"# {name}\ncell,x\na,1\n", encoding)["cell"] == ["a"]
    with pytest.raises(aisid.InputError, match=r"line 2: .* UTF-8"):
        read(f"cell,x\n{name},1\n", encoding)
    monkeypatch.setattr(decoding.locale, "getencoding", lambda: encoding)
    assert read(f"cell,x\n{name},1\n", encoding)["cell"] == [name]


def test_a_workbook_gives_its_first_sheet_that_shows():
    book = openpyxl.Workbook()
    book.active.sheet_state = "hidden"
    book.active = sheet = book.create_sheet()
    for row in (["x", "y"], [1.25, 2]):
        sheet.append(row)
    book.save("a.XLSX")
    assert aisid.read_table("a.XLSX") == {"x": ["1.25"], "y": ["2"]}
    Path("a.xlsx").write_bytes(Path("a.XLSX").read_bytes()[:900])
    with pytest.raises(aisid.InputError, match="damaged"):
        aisid.read_table("a.xlsx")


ROWS = "".join(f"c{i},{i}\n" for i in (1, 2, 3, 6))


@pytest.mark.parametrize(
    "content",
    [
        f"cell,v\n{ROWS}Mean,3\nS.E.M.,1\nn,4\nmeasured at 32 °C\n",
        f"cell,v\n{ROWS},3\n,2.2\n",
        "cell,v\nc1,1\nc2,2\nMittelwert,1.5\nc3,3\nc6,6\nMittelwert,4.5\n",
        f"# made by a script, twice\ncell,v\n{ROWS}",
        f"Experiment,AIS length\ncell,v\n{ROWS}",
        "cell,v,,,\nc1,1,,mean,3\nc2,2,,sd,2\nc3,3,,n,4\nc6,6,,,\n",
        '"cell" "v"\n"1" "c1" 1\n"2" "c2" 2\n"3" "c3" 3\n"4" "c6" 6\n',
        ",cell,v\n0,c1,1\n1,c2,2\n2,c3,3\n3,c6,6\n",
    ],
)
def test_what_stands_around_a_table_is_left_out(content):
    assert read(content) == read("cell,v\n" + ROWS)


@pytest.mark.parametrize(
    ("content", "heading", "values"),
    [
        ("note,cell,v\n" + "ok,a,1\n" * 6 + ",b,2\n", "v", [1] * 6 + [2]),
        ("wt,ko\n1,5\n2,5\n3,7\n,8\n", "ko", [5, 5, 7, 8]),
        ("projection,v\n" + "max,1\nmean,2\n" * 3, "v", [1, 2] * 3),
        ("cell,0,10\nc1,1,2\n", "10", [2]),
        ("cell,v,note\nc1,1.5,good; stable\nc2,2,leaky; old\n", "v", [1.5, 2]),
        ("cell;v\nc1;1,478\nc2;1,468\n", "v", [1.478, 1.468]),
        ("0,1\n10,19\n14,21\n", "1", [10, 14]),
    ],
)
def test_nothing_of_the_table_is_left_out(content, heading, values):
    assert read(content).numbers(heading).tolist() == values


def test_a_ditto_mark_swallows_no_row():
    with pytest.raises(aisid.InputError, match="line 3: a quote"):
        read('cell,v,note\nc1,1,good\nc2,2,"\nc3,3,"\nc4,4,x\n')
    assert read('cell,note\nc1,"good,\nstable"\n')["note"] == ["good,\nstable"]


def test_a_merged_cell_holds_for_each_of_its_rows():
    book = openpyxl.Workbook()
    for row in (["group", "v"], ["wt", 1], [None, 2], ["ko", 3]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save("a.xlsx")
    assert aisid.read_table("a.xlsx")["group"] == ["wt", "wt", "ko"]


@pytest.mark.parametrize("name", ["Na", "na", "nA", "none", "None", "null", "NULL", "Nan", "5-HT"])
def test_a_name_that_looks_like_a_missing_value_is_kept(name):
    assert read(f"group,y\n{name},1\nwt,2\nNA,3\nnan,4\n")["group"] == [name, "wt", "", ""]


@pytest.mark.parametrize("mark", ["NA", "NaN", "nan", "na", "null", "NULL", "N/A", "#N/A"])
def test_among_numbers_a_mark_is_missing(mark):
    assert read(f"cell,y\na,1\nb,{mark}\n")["y"] == ["1", ""]


def test_sodium_among_numbers_is_not_dropped_without_a_word():
    with pytest.raises(aisid.InputError, match="line 3, column 'y': 'Na' is not a number"):
        read("cell,y\na,1\nb,Na\n").numbers("y", gaps=True)


@pytest.mark.parametrize(("plus", "minus"), [("++", "-"), ("+", "–")])
def test_any_dash_among_plus_signs_is_a_value(plus, minus):
    assert read(f"drug,y\n{plus},1\n{minus},2\n")["drug"] == [plus, minus]


def test_nanoamperes_in_a_row_of_units_are_a_unit():
    assert list(read("time,current\nms,nA\n1,2\n3,4\n")) == ["time (ms)", "current (nA)"]


def test_sodium_in_a_sheet_is_a_name():
    Path("sites.csv").write_text("file,site,condition\na,Na,Na\nb,NA,NA\n")
    entries = read_sheet(Path("sites.csv")).entries
    assert [(row["site"], said(row, "condition")) for row in entries] == [("Na", "Na"), ("", "")]
