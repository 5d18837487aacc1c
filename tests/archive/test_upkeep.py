"""Tags, exclusions and names hold for a cell, also for what is analysed later."""

from dataclasses import replace
from pathlib import Path

import pytest

import aisid
from aisid.archive.entries import moving
from aisid.archive.writing import commit
from tests.study import season, spikes
from tests.synthetic import save

ARCHIVE = Path("aisid-results.h5")


@pytest.fixture
def exported(run):
    def exported(*columns):
        assert run("export", "-o", "all.csv").status == 0
        table = aisid.plugin.read_table("all.csv")
        return sorted(zip(*(table[name] for name in columns), strict=True))

    return exported


def test_an_excluded_cell_stays_so_but_its_namesake_and_a_single_files_cell_do_not(run, exported):
    aisid.save(map(spikes, ("/d1/c/0.abf", "/d2/c/0.abf", "/d1/e/0.abf")))
    assert "c (d1), c (d2)" in run("exclude", "--cell", "c", "--reason", "leaky").err
    run("exclude", "--cell", "c (d1)", "--reason", "leaky")
    run("exclude", "--cell", "e", "--label", "0", "--reason", "noise")
    aisid.save(map(spikes, ("/d1/c/1.abf", "/d2/c/1.abf", "/d1/e/1.abf")))
    assert exported("cell", "label") == [("c (d2)", "0"), ("c (d2)", "1"), ("e", "1")]
    run("exclude", "--undo", "--cell", "c (d1)", "--label", "1")
    assert ("c (d1)", "1") in exported("cell", "label")
    assert ("c (d1)", "0") not in exported("cell", "label")


def test_a_result_takes_its_cells_tags_but_no_treatment_and_no_remark(run, exported):
    first = spikes("/c/0.abf", genotype="wt", drug="TTX", notes="noisy")
    aisid.save([first, spikes("/c/1.abf"), spikes("/other/0.abf", Genotype="ko")])
    run("tag", "quality=poor", "--cell", "c", "--label", "0")
    rows = exported("cell", "label", "genotype", "drug", "notes", "quality")
    assert rows[1:] == [("c", "1", "wt", "", "", ""), ("other", "0", "ko", "", "", "")]


def test_a_tag_that_varies_within_any_cell_is_shared_in_none(exported):
    varying = [spikes("/a/0.abf", light="on"), spikes("/a/1.abf", light="off")]
    aisid.save([*varying, spikes("/b/0.abf", light="on"), spikes("/b/1.abf")])
    assert exported("cell", "label", "light")[-1] == ("b", "1", "")


def test_two_spellings_of_a_tag_are_caught(run):
    aisid.save([spikes("/a/0.abf", animal="M1"), spikes("/b/0.abf")])
    assert "'M1', 'm 1'" in run("tag", "animal=m 1", "--cell", "b").err
    assert "'M1', 'm 1'" in run("export", "-o", "a.csv").err


def test_a_new_name_outlasts_a_new_analysis_and_takes_in_later_files(run, exported):
    aisid.save([spikes("/d1/c/0.abf"), spikes("/d2/c/0.abf")])
    assert run("rename", "c", "first").status == 1
    assert run("rename", "c (d1)", "first").status == 0
    aisid.save([spikes("/d1/c/0.abf", threshold="dvdt"), spikes("/d1/c/1.abf")])
    assert exported("cell", "label") == [("c", "0"), ("first", "0"), ("first", "1")]


def test_cells_are_merged_only_on_request_and_never_across_animals(run, exported):
    aisid.save(
        [spikes("/ephys/c/0.abf"), spikes("/stains/c/1.tif"), spikes("/e/0.abf", animal="a")]
    )
    assert "--merge" in run("rename", "c (stains)", "e").err
    assert run("rename", "c", "c", "--merge").status == 0
    assert exported("cell") == [("c",), ("c",), ("e",)]
    assert aisid.to_dataframe(aisid.load())["cell"].tolist() == ["c", "c", "e"]
    run("tag", "animal=b", "--cell", "c")
    assert "differ in animal" in run("rename", "c", "e", "--merge").err


def test_the_advice_on_an_unclear_result_settles_it(run, exported):
    aisid.save([spikes("/d1/c/0.abf"), spikes("/d2/c/0.abf"), spikes("/tifs/1.tif", cell="c")])
    refused = run("export", "--by", "cell", "-o", "cells.csv")
    assert (refused.status, '"c (unclear)" "c (d1)" --merge' in " ".join(refused.err.split())) == (
        1,
        True,
    )
    run("rename", "c (unclear)", "c (d1)", "--merge")
    assert exported("cell", "label") == [("c", "0"), ("c (d1)", "0"), ("c (d1)", "1")]


def test_the_flag_says_that_files_in_two_folders_of_its_name_are_one_cell(run, exported):
    for seed, folder in enumerate((Path("a/c"), Path("b/c"))):
        folder.mkdir(parents=True)
        save(folder / "0.abf", seed=seed)
        run("spikes", folder)
    assert exported("cell") == [("c (a)",), ("c (b)",)]
    run("spikes", "a/c", "b/c", "--cell", "c")
    assert exported("cell") == [("c",), ("c",)]


def test_two_days_identified_under_one_name_are_two_cells_with_their_own_sites(results, exported):
    def on(day):
        for result in results:
            inputs = [
                replace(s, path=f"/{day}/{Path(s.path).name}", sha256=day + s.sha256)
                for s in result.inputs
            ]
            settings = {name: value for name, value in result.settings.items() if name != "lifted"}
            yield replace(result, inputs=tuple(inputs), settings=settings)

    aisid.save([*on("monday"), *on("friday")])
    assert (
        exported("cell") == [("simulated cell (friday)",)] * 7 + [("simulated cell (monday)",)] * 7
    )
    assert aisid.to_dataframe(aisid.load(), by="cell")["ais_site"].tolist() == ["simulated_4"] * 2


def test_cells_stay_apart_when_their_files_are_moved_into_one_folder(exported):
    results = season()
    aisid.save(results)
    before = exported("cell")
    paths = [result.inputs[0].path for result in results]
    commit(ARCHIVE, [], moving({path: f"/backup/{i}.abf" for i, path in enumerate(paths)}))
    assert exported("cell") == before
    assert exported("files")[0] == ("/backup/0.abf",)


def test_a_name_that_is_given_on_two_days_is_one_cell_but_not_without_a_word(run):
    aisid.save(spikes(f"/data/{day}.abf", cell="c", day=f"2026-03-{day}") for day in (17, 18))
    assert "different days or folders" in " ".join(run("export", "-o", "a.csv").err.split())
    assert run("rename", "c", "c").status == 0
    assert "Warning" not in run("export", "-o", "a.csv").err


def test_a_days_folder_that_was_renamed_is_noticed_and_reanalyse_joins_its_cells(run, exported):
    Path("day1/c").mkdir(parents=True)
    save(Path("day1/c/0.abf"))
    run("spikes", "day1/c/0.abf")
    Path("day1").rename("260317")
    save(Path("260317/c/1.abf"), seed=1)
    run("spikes", "260317/c/1.abf")
    assert "The folder of c (day1) is gone" in " ".join(run("export", "-o", "a.csv").err.split())
    run("reanalyse")
    assert exported("cell") == [("c",), ("c",)]


def test_sites_of_two_animals_are_not_judged_together_but_groups_of_sites_are(run, cell, exported):
    (cell / "sites.csv").write_text("file,animal\n1,m1\n2,m1\n3,m2\n4,m2\n")
    assert "differ in animal" in run("identify", cell).err
    (cell / "sites.csv").write_text("file,group\n1,near\n2,near\n3,far\n4,far\n")
    run("identify", cell)
    assert set(exported("cell")) == {("cell3",)}
