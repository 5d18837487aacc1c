"""A reviewer can repeat each test in R, from the exported rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aisid
from aisid_statistics import compare, correlate, regress
from tests.plugins.statistics import in_r
from tests.plugins.statistics.designs import CELLS, DESIGNS, answers

# Dobson (1983), as R's PlantGrowth: the dried weights of a control and two treatments.
PLANTS = pd.DataFrame(
    {
        "group": np.repeat(["ctrl", "trt1", "trt2"], 10),
        "weight": [
            *(4.17, 5.58, 5.18, 6.11, 4.50, 4.61, 5.17, 4.53, 5.33, 5.14),
            *(4.81, 4.17, 4.41, 3.59, 5.87, 3.83, 6.03, 4.89, 4.32, 4.69),
            *(6.31, 5.12, 5.54, 5.50, 5.37, 5.29, 4.92, 6.15, 5.80, 5.26),
        ],
    }
)


def test_each_designs_line_of_r_gives_its_statistics_degrees_of_freedom_and_p():
    in_r.require_r()
    asked = [(name, own) for name in DESIGNS for own in answers(name, export=f"{name}.csv")]
    printed = in_r.run_in_r([result.r_code for _, result in asked])
    for (name, result), theirs in zip(asked, printed, strict=True):
        assert result.p.value is not None, name
        assert not in_r.disagreements(in_r.figures_of(result), theirs), (name, theirs)


def test_any_name_survives_the_way_to_r():
    in_r.require_r()
    odd = ['a "b" \\ c', "=1+1", "野生型 µ", "NA", "0.50", "T", "-/-"]
    table = pd.DataFrame({"if": np.resize(odd, len(CELLS)), "Länge (µm)": CELLS["y"]})
    result = compare(table, "Länge (µm)", group="if", test="anova", export="für R/it's.csv")
    (theirs,) = in_r.run_in_r([result.r_code])
    assert not in_r.disagreements(in_r.figures_of(result), theirs)
    exported = pd.read_csv("für R/it's.csv", keep_default_na=False)
    assert {"'=1+1", "'-/-", "野生型 µ"} < set(exported["if_"])
    assert "Lange_um" in exported


@pytest.mark.parametrize("end", ["low", "high"])
def test_the_log_rank_test_of_limits_is_that_of_r(end):
    in_r.require_r()
    table = CELLS.assign(**{"y": CELLS["y"].where(CELLS.index % 5 > 0), f"y_{end}": CELLS["y"]})
    result = compare(table, "y", group="genotype", export="a.csv")
    measured, censored = in_r.run_in_r([result.r_code, result.log_rank_r_code])
    assert not in_r.disagreements(in_r.figures_of(result), measured)
    ours = [result.log_rank_statistic.value, result.log_rank_p.value]
    assert ours == pytest.approx(censored[0, [0, 3]])


@pytest.mark.parametrize(
    ("test", "symbol", "figures"),
    [
        ("anova", "F", [5.181, 2, 17.128, 0.01739]),  # oneway.test
        ("dunnett", "F", [4.846, 2, 27, 0.01591]),  # aov
        ("kruskal", "χ²", [7.9882, np.nan, 2, 0.01842]),  # kruskal.test
    ],
)
def test_the_growth_of_plants_has_rs_figures(test, symbol, figures):
    result = compare(PLANTS, "weight", group="group", test=test)
    assert result.statistic_name == symbol
    assert in_r.figures_of(result)[0] == pytest.approx(figures, rel=1e-3, nan_ok=True)


# The statistic, both degrees of freedom and p, by R 4.2 with nlme 3.1 and clubSandwich 0.5.8.
FROM_R = {
    "brunner-munzel": [0.46207, np.nan, 21.9, 0.64859],
    "exact mann-whitney": [30, np.nan, np.nan, 0.064935],
    "tied wilcoxon": [345.5, np.nan, np.nan, 0.52633],
    "ranks": [0.17491, 2, 33.158, 0.8403],
    "repeated": [10.179, 2, 50.067, 0.00019532],
    "two factors": [0.02585, 1, 19.72, 0.8739],
    "nested": [-0.038825, np.nan, 3.6006, 0.97109],
    "nested, within animals": [0.53563, np.nan, 9.8184, 0.60414],
    "nested and repeated": [15.222, 2, 9.2724, 0.0011775],
    "spearman": [1.4992, np.nan, 51, 0.13999],
    "exact spearman": [46, np.nan, np.nan, 0.26746],
    "nested pearson": [0.58814, np.nan, 11, 0.56832],
    "contrast of groups": [0.47419, np.nan, 18, 0.64106],
    "regression": [6.5085, 3, 321, 0.0002755],
    "nested regression": [0.27464, 2, 3.82, 0.77367],
    "nested curves": [0.0098698, 1, 3.8572, 0.92581],
}


@pytest.mark.parametrize("name", FROM_R)
def test_simulated_designs_have_the_figures_that_r_gave(name):
    found = in_r.figures_of(answers(name)[-1])[0]
    assert found == pytest.approx(FROM_R[name], rel=2e-3, nan_ok=True)


def test_the_step_beyond_clubsandwich_is_named_with_its_p(run):
    CELLS.to_csv("a.csv", index=False)
    done = run("compare", "a.csv", "--y", "y", "--group", "genotype", "--nest", "animal")
    assert "as in clubSandwich by default, they are 6.05 and p is 0.97." in " ".join(
        done.out.split()
    )


def test_an_anova_that_is_not_welchs_says_so():
    (result,) = answers("a silent group")
    assert result.test.startswith("classical one-way ANOVA, since a group has no scatter")


def test_a_p_that_is_only_its_floor_says_so():
    (result,) = correlate(
        pd.DataFrame({"x": range(10), "y": range(10)}), "x", "y", method="spearman"
    )
    assert result.p.value == pytest.approx(2 / 3628800)
    assert "floor" in result.test


def test_the_terminal_breaks_r_only_where_it_still_runs(run):
    CELLS.replace({"ko": "a, b; c + d " * 3 + "e"}).to_csv("a.csv", index=False)
    words = ("compare", "a.csv", "--y", "y", "--group", "genotype", "--nest", "animal")
    lines = run(*words).out.partition("tested.csv writes:\n")[2].partition("\n\n")[0].splitlines()
    assert " ".join(line.strip() for line in lines) == run(*words, "--json").json["r_code"]
    assert all(line.rstrip().endswith((",", ";", "+", "~", "<-")) for line in lines[:-1])
    assert all(line.count('"') % 2 == 0 for line in lines)


def test_an_export_holds_the_cell_means_that_were_tested():
    table = pd.DataFrame({"cell": [*"aabcdef"], "x": [1, 3, 1, 4, 5, 7, None], "y": range(7)})
    result = regress(table, "y", "x", where="cell!=e", export="a.csv")
    exported = pd.read_csv("a.csv")
    assert exported[["cell", "x", "y"]].to_numpy().tolist() == [
        ["a", 2, 0.5],
        ["b", 1, 2],
        ["c", 4, 3],
        ["d", 5, 4],
    ]
    assert set(result.tables) == {"terms", "_data"}


def test_an_export_replaces_only_an_export_that_is_no_source():
    Path("notes.csv").write_text("mine")
    for _ in range(2):
        compare(PLANTS, "weight", group="group", export="a.csv")
    with pytest.raises(aisid.InputError, match="was not written by --export"):
        compare(PLANTS, "weight", group="group", export="notes.csv")
    with pytest.raises(aisid.InputError, match="one of the sources"):
        compare("a.csv", "weight", group="group", export="a.csv")
    with pytest.raises(aisid.InputError, match="cannot be written"):
        compare(PLANTS, "weight", group="group", export="notes.csv/a.csv")
    with pytest.raises(aisid.UsageError, match=r"must end in \.csv"):
        compare(PLANTS, "weight", group="group", export="lab.h5")
    assert Path("notes.csv").read_text() == "mine"
