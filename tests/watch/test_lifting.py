"""A sheet's column `reference`, while the files come in."""

import shutil
from pathlib import Path

import pytest

import aisid
from tests.watch.rig import Rig


@pytest.fixture
def rig(cell):
    return Rig(cell)


def name_reference(rig, reference):
    (rig.folder / "sites.csv").write_text(f"file,cell,reference\n0001.abf,c1,{reference}\n")
    rig.wait(0.3)


def files_of(results):
    sites = [result for result in results if result.kind == "site"]
    return [[Path(source.path).stem for source in site.inputs] for site in sites]


@pytest.mark.parametrize("spelling", ["0004.abf", "4"])
def test_the_site_is_judged_alone_until_its_lifted_file_comes(rig, caplog, spelling):
    name_reference(rig, spelling)
    (alone,) = rig.record("0001")
    (lifted,) = rig.record("0004")
    assert (files_of(alone.results), files_of(lifted.results)) == ([["0001"]], [["0001", "0004"]])
    waiting = ["without its lifted" in " ".join(u.results[1].warnings) for u in (alone, lifted)]
    assert waiting == [True, False]
    rig.wait(4)
    assert (files_of(aisid.load()), caplog.text) == ([["0001", "0004"]], "")
    assert rig.worker.overview.newest.member.file.name == "0001.abf"


def test_the_lifted_file_may_come_first(rig):
    name_reference(rig, "0004.abf")
    assert not rig.record("0004")
    assert files_of(rig.record("0001")[0].results) == [["0001", "0004"]]


def test_the_sheet_may_name_it_afterwards_and_take_that_back(rig):
    rig.record("0001")
    rig.record("0004")
    name_reference(rig, "0004.abf")
    assert files_of(aisid.load()) == files_of(rig.experiment.results_of["c1"]) == [["0001", "0004"]]
    name_reference(rig, "")
    assert sorted(files_of(aisid.load())) == [["0001"], ["0004"]]


def test_it_may_lie_in_another_folder(rig):
    name_reference(rig, "up/0004.abf")
    rig.record("0001")
    (rig.folder / "up").mkdir()
    shutil.copy(rig.source / "0004.abf", rig.folder / "up")
    assert files_of(rig.wait(0.6)[0].results) == [["0001", "0004"]]
    name_reference(rig, "")
    assert files_of(aisid.load()) == [["0001"]]


@pytest.mark.parametrize("site_first", [True, False])
def test_a_damaged_one_is_reported_once_and_used_when_it_is_replaced(rig, caplog, site_first):
    name_reference(rig, "0004.abf")
    if site_first:
        rig.record("0001")
    (rig.folder / "0004.abf").write_bytes(b"junk")
    rig.wait(1)
    if not site_first:
        rig.record("0001")
    rig.wait(5)
    assert caplog.text.count("0004.abf is not an ABF") == 1
    assert files_of(rig.experiment.results) == [["0001"]]
    assert files_of(rig.record("0004")[0].results) == [["0001", "0004"]]


def test_a_site_that_names_itself_is_reported_and_still_judged(rig, caplog):
    name_reference(rig, "0001.abf")
    (update,) = rig.record("0001") + rig.wait(5)
    assert (update.results[0].ais_site, caplog.text.count("site's own file")) == ("0001", 1)
