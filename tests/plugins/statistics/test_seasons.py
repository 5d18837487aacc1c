"""From a season's cells to a p value: namesakes, unlike methods, and statistics that go stale."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import aisid
from aisid_statistics import compare, compare_curves, correlate, regress
from tests.study import season, spikes

ARCHIVE = "aisid-results.h5"
WIDTH = "spikes_half_width_ms"
BY_GENOTYPE = ("--y", WIDTH, "--group", "genotype")


def renumbered(heading="Mouse ID", mice=tuple("abcdefgh")):
    """Three cells, numbered anew, in each of eight mice."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            heading: np.repeat(mice, 3),
            "diet": np.repeat(["lean", "rich"], 12),
            "cell": np.tile([1, 2, 3], 8),
            "y": rng.normal(size=24) + np.repeat(rng.normal(size=8), 3),
            "x": rng.normal(size=24),
        }
    )


@pytest.mark.parametrize("heading", ["Mouse ID", "animal", "Date", "coverslip"])
def test_cells_that_are_numbered_anew_are_not_paired_or_averaged(heading):
    table = renumbered(heading)
    result = compare(table, "y", group="diet", test="welch")
    expected = stats.ttest_ind(table["y"][:12], table["y"][12:], equal_var=False)
    assert result.p.value == pytest.approx(expected.pvalue)
    assert correlate(table, "x", "y")[0].n.value == regress(table, "y", "x").n.value == 24


def test_several_cells_of_each_animal_call_for_nesting():
    assert '--nest "Mouse ID"' in compare(renumbered(), "y", group="diet").warnings[0]
    assert "animals. Cells" not in str(
        compare(renumbered(), "y", group="diet", nest="Mouse ID").warnings
    )


@pytest.mark.parametrize("mice", [tuple("abcdefgh"), range(101, 109)])
def test_a_column_that_could_be_the_animal_stops_the_pairing_until_the_user_says(mice):
    table = renumbered("Tier", mice)
    with pytest.raises(aisid.InputError, match='--unit "Tier,cell"'):
        compare(table, "y", group="diet")
    assert compare(table, "y", group="diet", unit="Tier,cell").n.value == 24
    assert compare(table, "y", group="diet", unit="cell").settings["paired"]
    assert "They were averaged" in correlate(table, "x", "y")[0].warnings[0]


def test_repeats_and_counts_do_not_stop_a_paired_test():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "cell": np.repeat(range(8), 4),
            "state": np.tile(["dark", "dark", "light", "light"], 8),
            "trial": np.tile([1, 2], 16),
            "n_spikes": rng.poisson(3, 32),
            "y": rng.normal(size=32),
        }
    )
    assert compare(table, "y", group="state").settings["paired"]


def test_a_cell_may_be_followed_over_days_if_the_user_says_so():
    table = pd.DataFrame({"cell": np.tile(range(6), 2), "day": np.repeat([1, 8], 6)})
    table["y"] = np.random.default_rng(0).normal(size=12)
    apart = compare(table, "y", group="day")
    assert (apart.settings["paired"], "--unit" in apart.warnings[0]) == (False, True)
    assert compare(table, "y", group="day", unit="cell").settings["paired"]


def test_genotypes_are_never_paired_and_other_groups_not_without_a_word():
    table = pd.DataFrame({"cell": np.tile(range(6), 2), "line": np.repeat(["WT", "KO"], 6)})
    table["y"] = np.random.default_rng(0).normal(size=12)
    assert not compare(table, "y", group="line").settings["paired"]
    other = compare(table.assign(line=np.repeat([*"ab"], 6)), "y", group="line")
    assert '--unit "line,cell"' in other.findings["rows"]


@pytest.mark.parametrize(
    ("states", "heading"), [(("before", "after"), "state"), (("ACSF", "TTX"), "group")]
)
def test_a_cell_before_and_after_stays_paired_though_its_date_or_a_spelling_differs(
    states, heading
):
    table = pd.DataFrame({"cell": np.tile(range(6), 2), heading: np.repeat(states, 6)})
    table = table.assign(date=np.repeat(["14:10", "14:30"], 6), sex=np.repeat(["F", "female"], 6))
    table["y"] = np.random.default_rng(0).normal(size=12)
    assert compare(table, "y", group=heading, test="paired-t").n.value == 6
    two_days = pd.concat(
        [table.assign(date="monday"), table.assign(date="friday", y=table["y"] ** 2)]
    )
    assert compare(two_days, "y", group=heading, test="paired-t").n.value == 12


def test_a_sheet_of_animals_joins_their_cells():
    aisid.save(replace(r, tags={"animal": f"m{i // 2}"}) for i, r in enumerate(season()))
    sheet = pd.DataFrame({"animal": ["m0", "m1", "m2", "m3"], "diet": [*"abab"]})
    assert compare([ARCHIVE, sheet], WIDTH, group="diet", on="animal").n.value == 8


def test_a_curve_may_run_along_the_days():
    table = pd.DataFrame({"cell": np.repeat(range(5), 3), "day": np.tile([1, 2, 3], 5)})
    table["y"] = table["day"] + np.random.default_rng(0).normal(0, 0.1, 15)
    assert compare_curves(table, "day", "y").n.value == 5


def test_a_cell_with_a_repeat_that_is_only_a_limit_has_a_limit():
    timed = replace(spikes("/c/0.tif"), measures={"v_um_per_ms": aisid.Measure(100, "µm/ms")})
    too_fast = {"v_um_per_ms": aisid.Measure(None, "µm/ms", (300, None))}
    row = aisid.to_dataframe([timed, replace(timed, measures=too_fast)], by="cell").iloc[0]
    assert (pd.isna(row["spikes_v_um_per_ms"]), row["spikes_v_low_um_per_ms"]) == (True, 200)


def test_the_archive_and_its_export_give_one_answer(run):
    aisid.save(season())
    run("export", "-o", "all.csv")
    direct = compare(ARCHIVE, WIDTH, group="genotype")
    assert direct.n.value == 8
    assert compare("all.csv", "half_width_ms", group="genotype").p.value == direct.p.value


def test_cell1_of_another_archive_is_another_cell_but_a_copy_is_refused():
    for name, genotype in (("a.h5", "wt"), ("b.h5", "ko")):
        results = [
            spikes(f"/{name}/{i}.abf", 1 + i % 3, cell=f"c{i}", diet=genotype) for i in range(4)
        ]
        aisid.save(results, name)
    result = compare(["a.h5", "b.h5"], WIDTH, group="diet")
    assert (result.n.value, result.settings["paired"]) == (8, False)
    shutil.copy("a.h5", "copy.h5")
    with pytest.raises(aisid.InputError, match="count twice"):
        compare(["a.h5", "copy.h5"], WIDTH, group="diet")


def test_a_sheet_joins_namesakes_by_their_animals_or_their_full_names_or_not_at_all():
    results = [replace(result, tags={"animal": f"m{i // 2}"}) for i, result in enumerate(season())]
    aisid.save(results)
    widths = [result.half_width_ms.value for result in results]
    sheet = pd.DataFrame({"cell": ["cell1", "cell2"] * 4, "same": widths})
    animals = [f"M{i // 2}" for i in range(8)]
    with_animals = sheet.assign(**{"Mouse ID": animals})[::-1]
    full_names = sheet.assign(cell=[f"cell{i % 2 + 1} (m{i // 2})" for i in range(8)])
    for table in (with_animals, full_names):
        (pair,) = correlate([ARCHIVE, table], WIDTH, "same")
        assert (pair.n.value, pair.pearson_r.value) == (8, pytest.approx(1))
    with pytest.raises(aisid.InputError, match=r"could be any of cell1 \(m0\)"):
        correlate([ARCHIVE, sheet[:2]], WIDTH, "same")


def test_a_namesake_from_another_animal_does_not_join():
    left = pd.DataFrame({"cell": [*"abcde"], "animal": "m1", "x": [1, 2, 4, 8, 9]})
    right = pd.DataFrame({"cell": [*"abcde"], "animal": ["m1"] * 4 + ["m2"], "y": [1, 3, 2, 5, 4]})
    (pair,) = correlate([left, right], "x", "y")
    assert (pair.n.value, "whose animal differs" in pair.findings["rows"]) == (4, True)


@pytest.mark.parametrize("tag", ["treatment", "bath"])
def test_a_treatment_of_some_cells_does_not_spread_to_their_baselines(tag):
    baselines = season()
    treated = [
        spikes(result.inputs[0].path + "2", 2 + 0.1 * i, **{tag: "TTX"})
        for i, result in enumerate(baselines[:3])
    ]
    aisid.save([*baselines, *treated])
    assert sum(tag in result.tags for result in aisid.load()) == 3
    assert compare(ARCHIVE, WIDTH, group=tag, test="paired-t").difference.value > 1
    untreated = compare(ARCHIVE, WIDTH, group="genotype", where=f"{tag}!=TTX")
    assert untreated.difference.value == pytest.approx(0.3, abs=0.05)


def test_an_untagged_repeat_joins_its_cells_group_and_an_untagged_baseline_is_the_control():
    results = season()
    aisid.save([*results, spikes("D:\\lab\\day0\\cell1\\0001.abf")])
    groups = compare(ARCHIVE, WIDTH, group="genotype").rows("groups")
    assert {row["group"]: row["n"] for row in groups} == {"wt": 4, "ko": 4}
    widths = np.random.default_rng(0).normal(2, 0.1, 5)
    before = [spikes(f"/c{i}/0.abf") for i in range(5)]
    aisid.save(
        [*before, *(spikes(f"/c{i}/1.abf", widths[i], drug="TEA") for i in range(5))], "b.h5"
    )
    result = compare("b.h5", WIDTH, group="drug", test="paired-t")
    assert result.difference.value == pytest.approx(widths.mean() - 1)


def test_a_borrowed_tag_that_could_be_a_treatment_is_warned_of():
    aisid.save(spikes(f"/c{i}/1.abf", 1 + i % 3, diet="ab"[i % 2]) for i in range(8))
    aisid.save(spikes("/c0/0.abf"))
    assert (
        "1 of the spikes results had no tag diet"
        in compare(ARCHIVE, WIDTH, group="diet").warnings[0]
    )


def test_unlike_methods_are_named_in_the_archive_and_in_its_export(run):
    aisid.save([*season()[:4], *season(threshold="dvdt")[4:]])
    run("export", "-o", "all.csv")
    for source, column in ((ARCHIVE, WIDTH), ("all.csv", "half_width_ms")):
        warning = compare(source, column, group="genotype").warnings[0]
        assert "threshold is dvdt in 4 and third-derivative in 4" in warning
        assert "aisid reanalyse" in warning
    aisid.save(spikes("D:\\lab\\day0\\cell1\\0001.abf", threshold="dvdt"))
    assert "threshold is dvdt" in " ".join(run("export", "--by", "cell", "-o", "c.csv").err.split())


def test_so_are_versions_but_not_the_names_of_channels():
    results = season()
    aisid.save(replace(r, settings={**r.settings, "vm": f"IN {i}"}) for i, r in enumerate(results))
    assert "different" not in str(compare(ARCHIVE, WIDTH, group="genotype").warnings)
    aisid.save(replace(results[0], versions={"aisid": "0.0.1"}))
    assert "different versions" in compare(ARCHIVE, WIDTH, group="genotype").warnings[0]


def why_out_of_date(archive=ARCHIVE):
    (statistic,) = (result for result in aisid.load(archive) if result.kind == "comparison")
    return statistic.findings.get("out_of_date", "")


@pytest.mark.parametrize(
    ("words", "why"),
    [
        (("exclude", "--cell", "cell1 (day0)", "--reason", "leaky"), "1 result has been excluded"),
        (("tag", "genotype=ko", "--cell", "cell1 (day0)"), "given a new tag or name"),
        (("rename", "cell1 (day0)", "first"), "given a new tag or name"),
        (("tag", "solution=old", "--cell", "cell1 (day0)"), ""),
    ],
)
def test_a_statistic_goes_out_of_date_when_what_it_used_changes(run, words, why):
    aisid.save(season())
    run("compare", ARCHIVE, *BY_GENOTYPE)
    assert not why_out_of_date()
    run(*words)
    assert (why in why_out_of_date(), bool(why_out_of_date())) == (True, bool(why))


def test_new_results_count_only_if_they_are_of_its_kind_also_in_a_copy_of_the_archive(run):
    aisid.save(season())
    run("compare", ARCHIVE, *BY_GENOTYPE)
    shutil.copy(ARCHIVE, "copy.h5")
    aisid.save(replace(spikes("/e/0.tif"), kind="stain"), "copy.h5")
    assert not why_out_of_date("copy.h5")
    aisid.save(spikes("/e/0.abf"), "copy.h5")
    assert ("1 result has been added" in why_out_of_date("copy.h5"), why_out_of_date()) == (
        True,
        "",
    )


def test_every_view_says_so_until_it_is_refreshed(run):
    aisid.save(season())
    sheet = aisid.to_dataframe(aisid.load())[["cell"]].assign(diet=[*"abababab"])
    sheet.to_csv("diet.csv", index=False)
    run("compare", ARCHIVE, "diet.csv", "--y", WIDTH, "--group", "diet", "--test", "t")
    sheet.assign(diet=[*"aaaabbbb"]).to_csv("diet.csv", index=False)
    assert "diet.csv has changed" in why_out_of_date()
    run("report", "-o", "page.html")
    views = [
        run("show").out,
        run("show", "--kind", "comparison").out,
        run("export", "-o", "a.xlsx").err,
    ]
    for view in (*views, Path("page.html").read_text("utf-8")):
        assert "out of date" in " ".join(view.split())
    assert "out_of_date" in pd.read_excel("a.xlsx", "comparison")
    run("reanalyse", "--kind", "comparison")
    (fresh,) = (result for result in aisid.load() if result.kind == "comparison")
    expected = compare([ARCHIVE, "diet.csv"], WIDTH, group="diet", test="t")
    assert (why_out_of_date(), fresh.p.value) == ("", expected.p.value)


def test_a_statistic_from_a_release_goes_out_of_date_with_any_change(run):
    old = aisid.Result(
        kind="comparison", cell="statistics", label="x", settings={"across_cells": True}
    )
    aisid.save([*season(), old])
    assert not why_out_of_date()
    run("exclude", "--cell", "cell1 (day0)", "--reason", "leaky")
    assert "the archive has changed" in why_out_of_date()
