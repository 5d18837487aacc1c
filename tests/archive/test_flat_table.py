"""Other programs read from the archive what `aisid export` gives."""

import re
import shutil
import subprocess
from pathlib import Path

import h5py
import pandas as pd
import pytest

import aisid
from aisid.archive import files
from aisid.data.result import describe
from tests.conftest import ROOT
from tests.study import season, spikes

ARCHIVE = Path("aisid-results.h5")
FORMAT_1 = Path(__file__).with_name("format-1.h5")
MANUAL = (ROOT / "docs/archive-format.md").read_text("utf-8")


def by_the_manual():
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", MANUAL)[1], names)
    return names["table"]


def assert_like_the_export(run, table):
    Path("all.csv").unlink(missing_ok=True)
    run("export", "-o", "all.csv")
    texts = {name: str for name in table if not pd.api.types.is_numeric_dtype(table[name])}
    export = pd.read_csv("all.csv", dtype=texts).dropna(axis=1, how="all")
    table = table.drop(columns="id").replace("", None)
    assert set(table) == set(export)
    for name in export:
        if name in texts:
            assert table[name].fillna("").tolist() == export[name].fillna("").tolist()
        else:
            assert table[name].tolist() == pytest.approx(export[name].tolist(), nan_ok=True)


def test_it_follows_every_change(run, results):
    changes = [
        lambda: aisid.save(results),
        lambda: aisid.save(season()),
        lambda: run("tag", "age=21 days", "kind=a clash", "--cell", "cell1 (day0)"),
        lambda: run("exclude", "--cell", "cell2 (day1)", "--reason", "leaky"),
        lambda: aisid.save(spikes("D:\\lab\\day0\\cell1\\0000.abf", 2.0, threshold="dvdt")),
        lambda: run("rename", "simulated cell", "細胞"),
        lambda: run("exclude", "--undo", "--cell", "cell2 (day1)"),
        lambda: run("compare", ARCHIVE, "--y", "spikes_half_width_ms", "--group", "genotype"),
    ]
    for change in changes:
        change()
        assert_like_the_export(run, by_the_manual())


def test_odd_names_and_a_column_of_both_words_and_numbers():
    aisid.save(
        aisid.Result(kind="a", label="1", measures={"x": aisid.Measure(2)}, tags={"a/b": "c"})
    )
    aisid.save(aisid.Result(kind="b", label="2", findings={"x": "word"}))
    table = by_the_manual()
    assert (table["x"].tolist(), table["a%2Fb"].tolist()) == (["2.0", "word"], ["c", ""])


def test_format_1_is_unchanged_by_reading_and_migrated_whole_by_a_save(run):
    shutil.copy(FORMAT_1, ARCHIVE)
    with h5py.File(ARCHIVE, "r+") as file:
        file["notes"] = "the user's own"
    content = ARCHIVE.read_bytes()
    before = aisid.load(everything=True)
    for words in (("show",), ("export", "-o", "a.csv")):
        run(*words)
    assert ARCHIVE.read_bytes() == content
    aisid.save(spikes("/c/0.abf"))
    *after, _ = aisid.load(everything=True)
    assert list(map(describe, after)) == list(map(describe, before))
    for old, new in zip(before, after, strict=True):
        assert {name: repr(new.tables[name]) for name in new.tables} == {
            name: repr(old.tables[name]) for name in old.tables
        }
        assert all((new.traces[name].values == t.values).all() for name, t in old.traces.items())
    with h5py.File(ARCHIVE) as file:
        assert (file.attrs["format_version"], file["notes"][()]) == (2, b"the user's own")
    assert_like_the_export(run, by_the_manual())


def test_a_batch_of_format_1_that_still_waits_goes_in():
    aisid.save(spikes("/c/0.abf"))
    files.waiting_room(ARCHIVE).mkdir()
    shutil.copy(FORMAT_1, files.waiting_room(ARCHIVE) / "0001-old.h5")
    labels = [result.label for result in aisid.load()]
    aisid.save(spikes("/c/1.abf"))
    assert [result.label for result in aisid.load()] == [*labels, "1"]
    assert not files.waiting(ARCHIVE)


def test_r_reads_the_table_and_all_the_rest(run):
    has_rhdf5 = shutil.which("Rscript") and not subprocess.call(["Rscript", "-e", "library(rhdf5)"])
    if not has_rhdf5:
        pytest.skip("needs R with the package rhdf5")
    shutil.copy(FORMAT_1, ARCHIVE)  # which has empty tables
    aisid.save(season())
    lines = re.search(r"(?s)```r\n(.*?)```", MANUAL)[1]
    lines += 'all <- rhdf5::h5read("aisid-results.h5", "/")\n'
    lines += 'write.csv(table, "r.csv", row.names = FALSE, fileEncoding = "UTF-8")'
    subprocess.run(["Rscript", "-e", lines], check=True)
    table = by_the_manual()
    texts = {name: str for name in table if not pd.api.types.is_numeric_dtype(table[name])}
    assert_like_the_export(run, pd.read_csv("r.csv", dtype=texts))


def test_the_frozen_archive_of_format_2_opens_whole_and_takes_more(run):
    shutil.copy(FORMAT_1.with_name("format-2.h5"), ARCHIVE)
    results = aisid.load()
    assert len(aisid.load(everything=True)) == 10
    assert results["first", "0000"].tags == {"genotype": "wt", "age": "21"}
    assert results["first", "0000"].inputs[0].path == "E:/moved/day0/cell1/0000.abf"
    assert "1 result has been excluded" in results[-1].out_of_date
    assert len(by_the_manual()) == 7
    aisid.save(spikes("/c/0.abf"))
    assert_like_the_export(run, by_the_manual())
