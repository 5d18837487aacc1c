"""Small samples, unequal variances, animals, two factors, categories and curves."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

import aisid
from aisid_statistics import compare, compare_curves, correlate, regress
from aisid_statistics.linear import Model
from benchmarks.statistics import DESIGNS, rates

RNG = np.random.default_rng


def test_spearmans_p_of_five_cells_is_exact():
    (found,) = correlate(
        pd.DataFrame({"x": range(5), "y": np.arange(5) ** 3}), "x", "y", method="spearman"
    )
    assert found.p.value == pytest.approx(2 / 120)
    assert found.spearman_r.interval[0] < 0.9


def test_changes_that_differ_by_rounding_are_ties():
    tenths = pd.DataFrame(
        {"a": [10, 11, 17, 14, 7, 12, 10, 12], "b": [11, 14, 18, 16, 6, 16, 9, 14]}
    )
    whole, floats = (
        compare(own, "a", versus="b", test="wilcoxon") for own in (tenths, tenths / 10)
    )
    assert floats.p.value == whole.p.value


def test_unequal_variances_agree_with_other_programs():
    table = pd.DataFrame({"g": np.repeat([*"abc"], [7, 20, 15]), "y": RNG(3).normal(size=42)})
    table.loc[:6, "y"] *= 5
    assert compare(table, "y", group="g", test="anova").p.value == pytest.approx(
        anova_oneway(table["y"], table["g"]).pvalue
    )
    ranks = compare(table[:27], "y", group="g", test="brunner-munzel")
    assert ranks.p.value == pytest.approx(
        stats.brunnermunzel(table["y"][:7], table["y"][7:27]).pvalue
    )
    assert "differ in spread" in str(compare(table[:27], "y", group="g", test="t").warnings)


def test_the_mixed_fit_is_that_of_statsmodels_and_single_cells_get_hc2():
    rng, animal = RNG(0), np.repeat(np.arange(7), np.arange(2, 9))
    x = rng.normal(size=35)
    table = pd.DataFrame({"x": x, "y": x + 2 * rng.normal(size=7)[animal] + rng.normal(size=35)})
    y, design = table["y"].to_numpy(), np.column_stack([np.ones(35), x])
    theirs = smf.mixedlm("y ~ x", table, groups=animal).fit().fe_params
    assert Model(y, design, animal).parameters == pytest.approx(theirs.to_numpy(), abs=2e-3)
    slope = Model(y, design, np.arange(35)).effect(np.array([0, 1]))
    assert slope.statistic == pytest.approx(
        smf.ols("y ~ x", table).fit(cov_type="HC2").tvalues["x"]
    )


def test_correlation_within_animals_and_between_them():
    rng, animal = RNG(0), np.repeat(np.arange(8), 6)
    own = rng.normal(size=48)
    table = pd.DataFrame(
        {"animal": animal, "x": 3 * animal + own, "y": 3 * animal - own + rng.normal(0, 0.4, 48)}
    )
    (found,) = correlate(table, "x", "y", nest="animal", method="pearson")
    assert found.within_r.interval[1] < -0.7 < 0.9 < found.between_r.interval[0]
    low, high = found.pearson_r.interval
    assert (low < found.pearson_r.value < high, found.n.value) == (True, 48)
    assert "opposite sign" in found.warnings[0]


def test_a_group_of_one_animal_gets_no_p():
    table = pd.DataFrame({"animal": np.repeat(range(4), 5), "y": RNG(0).normal(size=20)})
    found = compare(table.assign(g=table["animal"] > 0), "y", group="g", nest="animal")
    assert (found.p.value, "too few animals" in found.warnings[0]) == (None, True)


def test_two_factors_and_categories_agree_with_a_balanced_anova(run):
    table = pd.DataFrame({"a": np.repeat([*"pq"], 20), "b": np.tile([*"uv"], 20)})
    table["y"] = RNG(0).normal(size=40) + 2 * ((table["a"] == "q") & (table["b"] == "v"))
    table.to_csv("a.csv", index=False)
    done = run(
        "compare",
        "a.csv",
        "--y",
        "y",
        "--group",
        "a",
        "--group",
        "b",
        "--json",
        "--figure",
        "a.png",
    )
    classic = smf.ols("y ~ C(a, Sum) * C(b, Sum)", table).fit().tvalues[1:] ** 2
    assert [term["f"] for term in done.json["terms"]] == pytest.approx(list(classic))
    terms = regress(table, "y", "a*b").tables["terms"]
    assert terms["estimate"] == pytest.approx(smf.ols("y ~ a * b", table).fit().params.to_numpy())
    assert terms["p"][-1] == pytest.approx(done.json["p"])


def test_curves_are_welchs_test_of_the_cells_slopes_when_balanced():
    rng, slopes = RNG(0), RNG(1).normal(np.repeat([1, 2], 6), 0.4)
    current = np.tile([0, 25, 50, 75], 12) + np.repeat(rng.normal(0, 0.1, 12), 4)
    cell = np.repeat(np.arange(12), 4)
    table = pd.DataFrame({"cell": cell, "g": cell > 5, "x": current, "y": slopes[cell] * current})
    found = compare_curves(table, "x", "y", group="g")
    assert found.p.value == pytest.approx(
        stats.ttest_ind(slopes[6:], slopes[:6], equal_var=False).pvalue, rel=0.02
    )
    assert found.tables["points"]["x"][:4] == pytest.approx([0, 25, 50, 75], abs=0.2)
    assert list(compare_curves(table, "x", "x>30").tables["points"]["mean"]) == pytest.approx(
        [0, 0, 1, 1]
    )


@pytest.mark.parametrize("name", ["Three groups: anova", "Nested: both groups in each animal"])
def test_false_positives_are_rare_where_a_group_is_noisy_or_the_effect_varies(name):
    false, covered, *_ = rates(name, DESIGNS[2], 400)
    assert (2 < false < 8, covered > 90) == (True, True)


def test_namesakes_rows_without_cells_and_constant_groups_are_not_tested_silently():
    table = pd.DataFrame({"cell": np.tile(range(8), 2), "g": np.repeat([*"ab"], 8)})
    table["y"] = RNG(0).normal(size=16)
    assert not compare(table.assign(animal=table["g"]), "y", group="g").settings["paired"]
    few = compare(table.assign(cell=[*range(8), *range(5, 13)]), "y", group="g")
    assert "Only the 3 cells" in few.warnings[0]
    with pytest.raises(aisid.InputError, match="--unit"):
        compare_curves(table.rename(columns={"cell": "x"}), "x", "y", group="g")
    coarse = table.assign(cell=range(16), y=np.repeat([1, 2], 8))
    with pytest.raises(aisid.InputError, match="constant in each group"):
        compare(coarse, "y", group="g")
    coarse.loc[0, "y"] = 2
    assert "no scatter" in str(compare(coarse, "y", group="g", test="welch").warnings)
