from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats import multitest, weightstats

from aisid_statistics.comparison import compare
from aisid_statistics.linear import Model
from aisid_statistics.sources import load

# Worked examples, with the answers that R gives for them.
# Student (1908), Biometrika 6:1, after Cushny and Peebles: hours of sleep gained with two drugs.
SLEEP = (
    [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0, 2],
    [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4],
)
# Anscombe (1973), Am. Stat. 27:17, the first set.
ANSCOMBE = (
    [10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5],
    [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68],
)
RNG = np.random.default_rng


def table(name="a.csv", **columns):
    pd.DataFrame(columns).to_csv(name, index=False)
    return name


def sleep(paired):
    return table(
        cell=np.arange(20) % (10 if paired else 20), drug=["a"] * 10 + ["b"] * 10, y=np.ravel(SLEEP)
    )


@pytest.mark.parametrize(
    ("paired", "test", "statistic", "p", "interval"),
    [
        (True, "t", 4.0621, 0.002833, (0.7001, 2.4599)),
        (False, "t", 1.8608, 0.07919, (-0.2039, 3.3639)),
        (False, "welch", 1.8608, 0.07939, (-0.2055, 3.3655)),
        (False, "mann-whitney", 74.5, 0.06933, (-0.1, 3.6)),
    ],
)
def test_students_sleep_data(run, paired, test, statistic, p, interval):
    found = run(
        "compare",
        sleep(paired),
        "--y",
        "y",
        "--group",
        "drug",
        "--test",
        test,
        "--json",
        "--figure",
        "a.png",
    ).json
    assert (found["statistic"], found["p"]) == pytest.approx((statistic, p), rel=1e-3)
    assert found["difference_ci"] == pytest.approx(interval, abs=1e-3)


def test_wilcoxon_and_the_choice_of_test(run):
    found = run(
        "compare", table(a=SLEEP[0], b=SLEEP[1]), "--y", "a", "--versus", "b", "--json"
    ).json
    assert found["test"].startswith("Wilcoxon signed-rank (Shapiro–Wilk rejects")
    assert found["p"] == pytest.approx(2 / 2**9)  # all nine changes have one sign
    assert found["hedges_g"] == pytest.approx(4.0621 / np.sqrt(10) * (1 - 3 / 35), rel=1e-3)


def test_hedges_interval_touches_zero_where_t_is_just_significant(run):
    shift = weightstats.CompareMeans.from_data(SLEEP[1], SLEEP[0]).tconfint_diff()[0]
    found = run(
        "compare",
        table(g=["a"] * 10 + ["b"] * 10, y=[*SLEEP[0], *np.subtract(SLEEP[1], shift)]),
        "--y",
        "y",
        "--group",
        "g",
        "--json",
    ).json
    assert found["hedges_g_ci"][0] == pytest.approx(0, abs=1e-6)


def test_dunnetts_blood_counts(run):
    """Dunnett (1955), J. Am. Stat. Assoc. 50:1096: limits of −1.25 to 2.55, and 0.85 to 4.41."""
    counts = [
        7.40,
        8.50,
        7.20,
        8.24,
        9.84,
        8.32,
        9.76,
        8.80,
        7.68,
        9.36,
        12.80,
        9.68,
        12.16,
        9.20,
        10.55,
    ]
    name = table(drug=["none"] * 6 + ["A"] * 4 + ["B"] * 5, y=counts)
    found = run(
        "compare",
        name,
        "--y",
        "y",
        "--group",
        "drug",
        "--control",
        "none",
        "--test",
        "dunnett",
        "--json",
    ).json
    limits = [row[end] for row in found["differences"] for end in ("low", "high")]
    assert limits == pytest.approx([-1.25, 2.55, 0.85, 4.41], abs=0.02)
    assert found["statistic"] == pytest.approx(7.137, abs=0.01)


def test_anscombes_correlation_and_regression(run):
    name = table(x=ANSCOMBE[0], y=ANSCOMBE[1], z=RNG(0).normal(size=11))
    pair, other = run(
        "correlate", name, "--x", "x", "--x", "z", "--y", "y", "--json", "--figure", "a.svg"
    ).json["pairs"]
    assert [pair[k] for k in ("pearson_r", "spearman_r", "p")] == pytest.approx(
        [0.8164, 0.8182, 0.00217], rel=1e-3
    )
    assert pair["pearson_r_ci"] == pytest.approx([0.4244, 0.9507], abs=1e-4)
    expected = multitest.fdrcorrection([pair["p"], other["p"]])[1]
    assert [pair["p_adjusted"], other["p_adjusted"]] == pytest.approx(expected)
    fit = run("regress", name, "--x", "x", "--y", "y", "--json").json
    assert [term["estimate"] for term in fit["terms"]] == pytest.approx([3.0001, 0.5001], abs=1e-4)
    assert 0.6 < fit["cross_validated_r"] < fit["r"]


def test_cross_validation_sees_through_overfitting(run):
    name = table(**dict(zip("abcdefghy", RNG(1).normal(size=(9, 14)), strict=True)))
    fit = run(
        "regress", name, "--y", "y", *(word for x in "abcdefgh" for word in ("--x", x)), "--json"
    ).json
    assert fit["r"] > 0.6 and fit["cross_validated_r_ci"][0] < 0


def test_a_contrast_agrees_with_fishers_test_for_independent_groups(run):
    x, noise = RNG(0).normal(size=(2, 300))
    name = table(g=np.repeat(["a", "b"], 150), x=x, y=x * np.repeat([0.6, 0.25], 150) + noise)
    found = run(
        "correlate",
        name,
        "--x",
        "x",
        "--y",
        "y",
        "--group",
        "g",
        "--contrast",
        "--json",
        "--method",
        "pearson",
    ).json
    one, other = (pair["pearson_r"] for pair in found["pairs"])
    error = np.hypot(1 - one**2, 1 - other**2) / np.sqrt(150)
    assert found["contrasts"][0]["difference_ci"] == pytest.approx(
        one - other + np.array([-1.96, 1.96]) * error, abs=0.02
    )


@pytest.mark.parametrize(("nest", "trials"), [(None, 200), ("animal", 100)])
def test_branches_and_cells_are_not_counted_as_independent(nest, trials):
    cell, found = np.repeat(np.arange(24), 5), []
    for seed in range(trials):
        rng = RNG(seed)
        y = (
            rng.normal(size=24)[cell]
            + bool(nest) * rng.normal(size=8)[cell // 3]
            + 0.3 * rng.normal(size=120)
        )
        name = table(cell=cell, animal=cell // 3, g=cell // 12, y=y)
        found.append(compare(load([Path(name)], nest=nest), "y", group="g").p.value < 0.05)
    assert 0.01 <= np.mean(found) <= 0.09


def test_the_mixed_model_is_the_t_test_on_animal_means_when_balanced():
    animal = np.repeat(np.arange(8), 4)
    y = RNG(0).normal(size=8)[animal] * 3 + RNG(1).normal(size=32)
    means = y.reshape(8, 4).mean(axis=1)
    effect = Model(y, np.column_stack([1 + 0 * y, animal >= 4]), animal).effect(np.array([0, 1]))
    assert effect.p == pytest.approx(weightstats.ttest_ind(means[4:], means[:4])[1], rel=0.01)


def test_joining_and_filtering_account_for_every_row(run):
    table(
        "a.csv",
        cell=["007", "B", "c", "d", "e", "lonely"],
        x=[1, 2, 3, 5, None, 9],
        type=[*"wwwwwk"],
    )
    pd.DataFrame({"Cell": [7, "b", "c", "d", "e"], "y": [2, 1, 5, 6, 1]}).to_excel(
        "b.xlsx", index=False, startrow=2
    )
    (pair,) = run(
        "correlate", "a.csv", "b.xlsx", "--x", "X", "--y", "y", "--where", "type=W", "--json"
    ).json["pairs"]
    assert pair["n"] == 4
    assert (
        "1 row was left out of a.csv for lack of a matching" in pair["rows"]
        and "1 row was left out for having no x" in pair["rows"]
    )


@pytest.mark.parametrize(
    ("columns", "words", "cause"),
    [
        ({"x": [1, 1, 1, 1]}, (), "'x' is constant"),
        ({"x": [1, 2, None, None]}, (), "too few cells: 2"),
        ({"x": [1, 2, "3 µm", 4]}, (), "'3 µm' is not a number"),
        ({"xs": [1, 2, 3, 4]}, (), "Nearest: xs"),
        ({"x": [1, 2, 3, 4]}, ("b.csv",), "duplicated key: cell 'a'"),
        ({"x": [1, 2, 3, 4]}, ("--where", "cell=z"), "No row"),
    ],
)
def test_what_cannot_be_tested_is_named(run, columns, words, cause):
    table("b.csv", cell=[*"aabc"], z=[1, 2, 3, 4])
    done = run(
        "correlate",
        table(cell=[*"abcd"], y=[1, 3, 2, 5], **columns),
        *words,
        "--x",
        "x",
        "--y",
        "y",
    )
    assert (done.status, cause in done.err) == (1, True)


def test_real_tables(shared, run):
    flags = ("--x", "AIS length (um)", "--y", "Peak axonal current corrected", "--json")
    (goethals,) = run("correlate", shared / "tables/RGC_electrical_properties.xlsx", *flags).json[
        "pairs"
    ]
    assert (goethals["n"], round(goethals["pearson_r"], 3)) == (14, -0.561)
    flags = ("--on", "cell id", "--x", "dendrite total length", "--y", "AP width (ms)", "--json")
    (scala,) = run("correlate", *(shared / "tables").glob("m1_*.csv"), *flags).json["pairs"]
    assert (scala["n"], round(scala["pearson_r"], 4), round(scala["spearman_r"], 4)) == (
        644,
        0.3782,
        0.4248,
    )


def test_units_under_the_headings_or_in_the_cells(run):
    rows = [f"c{i},{i},{i * i} ms" for i in range(1, 6)]
    Path("A.CSV").write_text("\n".join(["cell,length,width", ",um,", *rows]))
    (pair,) = run("correlate", "*.CSV", "--x", "length", "--y", "width", "--json").json["pairs"]
    assert (pair["n"], pair["spearman_r"]) == (5, pytest.approx(1))


def test_a_balanced_nested_design_is_a_t_test_on_the_animals(run):
    rng, animal = np.random.default_rng(1), np.repeat(np.arange(8), 5)
    y = rng.normal(size=8)[animal] + 0.3 * rng.normal(size=40) + (animal > 3)
    table(cell=range(40), animal=animal, g=np.where(animal > 3, "ko", "wt"), y=y)
    found = run("compare", "a.csv", "--y", "y", "--group", "g", "--nest", "animal", "--json").json
    means = y.reshape(8, 5).mean(axis=1)
    expected = stats.ttest_ind(means[4:], means[:4], equal_var=False)
    assert (found["statistic"], found["p"]) == pytest.approx(tuple(expected), rel=1e-6)
    assert (found["degrees_of_freedom"], found["n_animals"]) == pytest.approx((expected.df, 8))
    assert found["n"] == 40


def test_thousands_before_a_unit_are_not_taken_for_decimals(run):
    table(x=["900 um", "1,250 um", "2,100 um", "700 um"], y=[1, 2, 3, 4])
    done = run("correlate", "a.csv", "--x", "x", "--y", "y")
    assert (done.status, "1,250 could mark decimals or thousands" in done.err) == (1, True)
