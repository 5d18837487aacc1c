import os
import shutil
import sys
from pathlib import Path

import pytest

import aisid
from aisid.cli.shell_expansion import as_meant


@pytest.fixture
def folder(cell):
    (cell / "0002.abf").rename(cell / "Zelle a\u0308 2.ABF")  # as macOS stores the name
    (cell / "sites.csv").write_text("file,site\nzelle \xe4 2,second\n", "utf-8")
    return shutil.move(cell, "März [TTX] 3")


def test_wildcards_spaces_accents_and_capitals(run, folder):
    done = run("identify", f"{folder}/*", "--json", "--no-archive")
    labels = [site["label"] for site in done.json["sites"]]
    assert (done.status, labels) == (0, ["0001", "0003", "0004", "second"])
    assert run("spikes", f"{folder}/*1.abf", "--json", "--no-archive").json["label"] == "0001"
    assert "matches 4 files" in run("info", f"{folder}/*.abf").err


def test_only_paths_are_rewritten(folder, monkeypatch):
    monkeypatch.setenv("HOME", "home")
    monkeypatch.setenv("USERPROFILE", "home")
    assert as_meant([f'{folder}"']) == [folder]
    assert Path(*as_meant(["~/a.abf"])) == Path("home/a.abf")
    for word in ("why?", "*", "note=*.abf", '5"', "~5 µm"):
        assert as_meant([word]) == [word]


def test_a_backslash_before_the_closing_quote_swallows_no_flag(run, folder):
    done = run("identify", f'{folder}" --no-archive --json')
    assert (len(done.json["sites"]), Path("aisid-results.h5").exists()) == (4, False)
    assert "Leave out the backslash" in run("identify", f'{folder}" --cell a', "b").err


@pytest.mark.skipif(sys.platform != "linux", reason="only there may a name be any bytes")
@pytest.mark.parametrize("table", ["a.csv", "a.xlsx"])
def test_a_file_name_in_an_older_encoding(run, cell, table):
    (cell / "0001.abf").rename(cell / os.fsdecode("Zelle ä.abf".encode("cp1252")))
    assert "the AIS is at site Zelle ä" in run("identify", cell).out
    assert run("export", "-o", table).status == 0
    assert "Zelle ä" in aisid.read_table(table)["label"]
