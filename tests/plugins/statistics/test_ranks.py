"""Tests of ranks give what all the pairs would, without holding them."""

import numpy as np
import pytest

from aisid_statistics.pair_sums import PairSums
from benchmarks.statistics import RANK_TESTS, peak_bytes


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_sums_of_pairs_are_ranked_and_counted_as_by_brute_force(decimals):
    one, other = np.sort(np.random.default_rng(0).normal(size=(2, 400)).round(decimals))
    table = np.add.outer(one, other[50:])
    triangle = np.add.outer(one, one)[np.triu_indices(len(one))]
    for sums, all_sums in ((PairSums(one, other[50:]), table), (PairSums.within(one), triangle)):
        ordered = np.sort(all_sums, axis=None)
        ranks = [0, 1, 7777, 41234, sums.size - 1]
        assert [sums.at(rank) for rank in ranks] == list(ordered[ranks])
        assert sums.median() == np.median(ordered)
    level = np.median(table)
    assert list(PairSums(one, other[50:]).balance(level)) == list(
        np.sign(table - level).sum(axis=1)
    )


@pytest.mark.parametrize("name", RANK_TESTS)
def test_memory_is_of_the_order_of_scipys(name):
    ours, theirs = (peak_bytes(test, 20_000) for test in RANK_TESTS[name])
    assert ours < 5 * theirs  # All the pairs would take 500 times as much.
