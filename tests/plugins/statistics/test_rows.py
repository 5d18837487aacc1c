"""Which rows are joined, which are one cell, and which test their groups get."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest

import aisid
from aisid_statistics import choices, compare, samples
from aisid_statistics.choices import AUTO, Coefficient, GroupTest
from aisid_statistics.sources import load
from aisid_statistics.study import UNIT

ONCE = pd.DataFrame({"cell": ["a", "b", "c"], "x": [1, 2, 3]})
TWICE = pd.DataFrame({"cell": ["a", "a", "b", "c"], "y": [1, 2, 3, 4]})


def test_the_flags_offer_each_test_and_each_coefficient():
    assert set(get_args(choices.Test)) == {AUTO, *GroupTest}
    assert set(get_args(choices.Method)) == {AUTO, *Coefficient}


@pytest.mark.parametrize("tables", [[ONCE, TWICE], [TWICE, ONCE]])
def test_one_side_of_a_join_may_repeat_a_key_if_that_is_asked_for(tables):
    with pytest.raises(aisid.InputError, match="duplicated key: cell 'a'"):
        load(tables)
    assert len(load(tables, repeats=True).frame) == 4


def test_both_sides_of_a_join_may_never_repeat_a_key():
    with pytest.raises(aisid.InputError, match="table 1 has a duplicated key"):
        load([TWICE, TWICE], repeats=True)


def test_a_column_of_two_names_names_the_cells_only_if_the_user_says_so():
    table = pd.DataFrame({"cell": ["basket", "pyramid"] * 2})
    assert load(table).frame[UNIT].nunique() == 4
    assert load(table, unit="cell").frame[UNIT].nunique() == 2


@pytest.mark.parametrize(("n", "test"), [(5, GroupTest.WELCH), (6, GroupTest.BRUNNER_MUNZEL)])
def test_skewed_groups_are_ranked_only_if_they_are_large_enough(n, test):
    skewed = np.append(np.arange(n - 1.0), 1000)
    assert samples.choose(AUTO, {"a": skewed, "b": skewed + 1}, paired=False).test is test


def test_pairs_get_a_warning_when_more_cells_lack_a_partner_than_have_one():
    def compared(n_single):
        cells = [*"abc", *"abc", *"defg"[:n_single]]
        groups = ["before"] * 3 + ["after"] * (3 + n_single)
        table = pd.DataFrame({"cell": cells, "group": groups, "y": np.arange(len(cells)) ** 2})
        return compare(table, "y", group="group")

    assert not compared(3).warnings
    assert "Only the 3 cells" in compared(4).warnings[0]
