"""The demo's cohort: what is averaged, what is archived, and what is drawn."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aisid
from aisid_statistics import histogram, overlay


@pytest.fixture
def lab():
    """Each cell has two stains. The knockout's AnkG is shorter, and its Nav is much longer."""
    rng, results = np.random.default_rng(0), []
    for cell in range(12):
        for marker, change in (("AnkG", -8), ("Nav", 30)):
            length = 35 + change * (cell > 5) + rng.normal()
            results.append(
                aisid.Result(
                    kind="stain",
                    cell=f"c{cell}",
                    label=marker,
                    findings={"marker": marker},
                    measures={"length_um": aisid.Measure(length, "µm")},
                    traces={"stain": aisid.Trace(np.arange(9.0) * cell, "%", -cell / 12, 1, "µm")},
                    tags={"genotype": "[ko]" if cell > 5 else "wt"},
                )
            )
    aisid.save(results, "lab.h5")
    return results


COMPARE = ("compare", "lab.h5", "--y", "stain_length_um", "--group", "genotype")


def test_markers_are_not_averaged_in_an_archive_or_in_its_export(run, lab):
    assert "stain_ankg_length_um, stain_nav_length_um" in " ".join(run(*COMPARE).err.split())
    run("export", "lab.h5", "-o", "a.csv")
    assert "(AnkG, Nav)" in run("compare", "a.csv", "--y", "length_um", "--group", "genotype").err
    done = run(*COMPARE, "--where", "marker=AnkG", "--figure", "a.svg")
    assert (done.out.count("The difference is -"), done.out.count("; p ="), "[ko]" in done.out) == (
        1,
        1,
        True,
    )
    assert ">AnkG length (µm)<" in Path("a.svg").read_text("utf-8")


def test_results_with_other_tags_are_no_repeats(lab):
    drug = replace(lab[0], label="again", tags={**lab[0].tags, "drug": "TTX"})
    assert {"stain_length_um", "stain_drug_ttx_length_um"} <= set(
        aisid.to_dataframe([lab[0], drug], by="cell")
    )


def test_statistics_are_archived_once_reported_and_kept_out_of_the_cells(run, lab):
    for marker in ("AnkG", "Nav", "AnkG"):
        run(*COMPARE, "--where", f"marker={marker}")
        aisid.save(replace(lab[0], cell=f"new {marker}"), "lab.h5")
    kept = [result for result in aisid.load("lab.h5") if result.kind == "comparison"]
    assert sorted(len(result.tables["_data"]["cell"]) for result in kept) == [12, 14]
    assert "statistics" not in set(aisid.to_dataframe(aisid.load("lab.h5"), by="cell")["cell"])
    run("report", "lab.h5", "-o", "a.html")
    assert "[ko] against wt; where marker=Nav" in Path("a.html").read_text("utf-8")
    for _ in range(2):
        run("export", "lab.h5", "-o", "a.xlsx")
    book = pd.read_excel("a.xlsx", None)
    assert (list(book)[:4], len(list(Path().glob("*.xlsx")))) == (
        ["aisid", "stain", "comparison", "comparison_groups"],
        1,
    )
    assert "p" not in book["stain"]


def test_a_histogram_counts_cells_and_an_overlay_aligns_them(lab):
    counted = histogram("lab.h5", "stain_nav_length_um", group="genotype", bin=50)
    assert list(counted.tables["bins"]["n"]) == [6, 0, 0, 6]
    trace = overlay("lab.h5", "stain", "stain", where="marker=Nav").traces["cells"]
    assert trace.values[:, 6] == pytest.approx(6 * (trace.axis + 0.5))
    with pytest.raises(aisid.InputError, match="must not be averaged"):
        overlay("lab.h5", "stain", "stain")


def test_a_flag_that_takes_one_value_is_not_overridden_silently(run, lab):
    assert "--y takes one value" in run(*COMPARE, "--y", "stain_nav_length_um").err
