"""Limits, the direction of a difference, the order of the rows, and what a value means."""

import numpy as np
import pandas as pd
import pytest

import aisid
from aisid_statistics import compare, compare_curves, correlate, regress
from aisid_statistics.inference import normality
from aisid_statistics.ordering import in_order
from aisid_statistics.sources import load
from tests.plugins.statistics.designs import CELLS, DESIGNS, answers

NAN = np.nan
SPEEDS = pd.DataFrame(
    {
        "genotype": np.repeat(["ko", "wt"], 6),
        "speed_um_per_ms": [91, 149, 90, 131, 143, 124, 108, 142, 136, NAN, NAN, NAN],
        "speed_low_um_per_ms": [82, 120, 82, 113, 117, 109, 96, 126, 126, 520, 675, 757],
        "speed_high_um_per_ms": [98, 200, 98, 159, 187, 143, 129, 170, 148, NAN, NAN, NAN],
        "age": range(12),
    }
)


def test_limits_are_counted_in_each_group_and_get_a_test_of_their_own():
    result = compare(SPEEDS, "speed_um_per_ms", group="genotype")
    said = " ".join(result.warnings)
    assert "only a lower limit in 0 of 6 rows of ko, 3 of 6 rows of wt" in said
    assert "too low" in said
    assert "ko is lower than wt" in said
    assert "3 rows were left out for having only a lower limit" in result.findings["rows"]


def test_upper_limits_bias_the_other_way():
    mirrored = pd.DataFrame(
        {
            "genotype": SPEEDS["genotype"],
            "y": -SPEEDS["speed_um_per_ms"],
            "y_low": -SPEEDS["speed_high_um_per_ms"],
            "y_high": -SPEEDS["speed_low_um_per_ms"],
        }
    )
    result = compare(mirrored, "y", group="genotype")
    said = " ".join(result.warnings)
    assert ("too high" in said, "ko is higher than wt" in said) == (True, True)
    upright = compare(SPEEDS, "speed_um_per_ms", group="genotype")
    assert result.log_rank_p.value == pytest.approx(upright.log_rank_p.value)


def test_correlations_and_regressions_warn_of_limits_but_not_of_gaps():
    (pair,) = correlate(SPEEDS, "age", "speed_um_per_ms")
    for result in (pair, regress(SPEEDS, "age", "speed_um_per_ms")):
        assert "only a lower limit in 3 of 12 rows." in result.warnings[0]
    gaps = SPEEDS.assign(speed_low_um_per_ms=NAN)
    assert not compare(gaps, "speed_um_per_ms", group="genotype").warnings


def test_the_direction_is_stated_in_words():
    table = pd.DataFrame({"g": ["ko"] * 3 + ["wt"] * 3, "length_um": [1, 2, 3, 4.2, 5.2, 6.2]})
    assert "ko is 3.2 µm lower than wt" in compare(table, "length_um", group="g").direction
    turned = compare(table, "length_um", group="g", control="ko")
    assert "wt is 3.2 µm higher than ko" in turned.direction
    assert "ko is 3.2 µm lower than wt" in regress(table, "length_um", "g").direction
    doses = table.assign(g=[1, 1, 1, 0, 0, 0])
    assert "g 1 is 3.2 µm lower than g 0" in compare(doses, "length_um", group="g").direction


@pytest.mark.parametrize(
    "ordered",
    [
        ["WT", "app", "ko"],
        ["Wild-type", "app"],
        ["control", "drug", "wt"],
        ["before", "after"],
        ["+/+", "+/-", "-/-"],
        ["P7", "P14"],
        ["-1", "0.25", "0.5", "2", "10"],
    ],
)
def test_the_control_is_chosen_by_its_name_or_else_by_sorting(ordered):
    assert in_order(reversed(ordered)) == ordered


@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "dunnett"])
def test_nothing_depends_on_the_order_of_the_rows(name):
    table, _ = DESIGNS[name]
    shuffled = table.sample(frac=1, random_state=1).reset_index(drop=True)
    for one, other in zip(answers(name), answers(name, shuffled), strict=True):
        assert (one.label, one.findings) == (other.label, other.findings)
        assert _figures(one) == pytest.approx(_figures(other), rel=1e-6, nan_ok=True)


def _figures(result):
    measures = result.measures.values()
    return np.array([[own.value, *(own.interval or (None, None))] for own in measures], float)


def test_the_choice_of_test_sees_the_same_values_of_a_long_table_in_any_order():
    values = np.random.default_rng(0).normal(size=6000)
    assert normality({"y": values}) == normality({"y": np.sort(values)})


@pytest.mark.parametrize(
    ("values", "is_text"),
    [
        (["5-HT", "4-AP", "4-AP"], True),
        (["5xFAD", "5xFAD", "wt"], True),
        (["5HT", "4AP", "4AP"], True),
        (["1", "2.5", "3?"], False),
        (["1 ms", "2 ms", "3 s"], False),
    ],
)
def test_a_name_may_begin_with_a_digit(values, is_text):
    assert load(pd.DataFrame({"x": values})).is_text("x") is is_text


def test_equal_numbers_are_one_value_but_not_one_cell():
    doses = ["0.5", "0.50", ".5", "1", "1.0", "1.00"]
    cells = ["1.1", "1.10", "1.2", "1.20", "1.3", "1.30"]
    table = pd.DataFrame({"cell": cells, "dose": doses, "y": [1, 2, 4, 3, 5, 9]})
    assert len(load(table, where="dose!=0.5").frame) == 3
    result = compare(table, "y", group="dose", control="1.0")
    assert [(row["group"], row["n"]) for row in result.rows("groups")] == [("1", 3), (".5", 3)]


@pytest.mark.parametrize("slip", ["M1", "m 1"])
def test_two_spellings_are_caught_in_animals_and_in_filters(slip):
    table = CELLS.assign(animal="m" + CELLS["animal"].astype(str))
    table.loc[0, "animal"] = slip
    for rows in ({"nest": "animal"}, {"where": "animal!=m1"}):
        with pytest.raises(aisid.InputError, match="in two ways"):
            compare(table, "y", group="layer", **rows)


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        (lambda: compare(CELLS, "y", group=["sex", "Sex"]), "names 'sex' twice"),
        (lambda: compare(CELLS, "y", versus="y"), "the same column"),
        (lambda: compare(CELLS, "y", group="y"), "both the values and their --group"),
        (lambda: correlate(CELLS, "x", "y", group="x"), "both the values and their --group"),
        (lambda: compare_curves(CELLS, "x", "x"), "the same column"),
    ],
)
def test_a_column_in_two_roles_is_refused(question, cause):
    with pytest.raises(aisid.InputError, match=cause):
        question()


def test_one_cell_lacks_a_partner():
    table = pd.DataFrame({"cell": [*"abcabcd"], "g": [*"pppqqqq"], "y": np.arange(7) ** 2})
    assert "1 cell lacks a partner." in compare(table, "y", group="g").findings["rows"]
