import numpy as np
import pytest

from aisid.analysis.resampling import Draws, Estimate, jackknife_weights, resampling_weights

COUNTS = np.array([1, 2, 5])
BLOCK_MEANS = np.array([8.0, 4.0, 0.0])


def test_the_estimate_is_the_mean_over_all_spikes_whatever_the_resamples():
    for weights in (resampling_weights(COUNTS, "a"), jackknife_weights(COUNTS)):
        assert (weights @ BLOCK_MEANS).estimate == 2


def test_the_jackknife_leaves_out_each_block_in_turn():
    draws = jackknife_weights(COUNTS) @ BLOCK_MEANS
    assert draws.resamples == pytest.approx([8 / 7, 8 / 6, 16 / 3])
    assert not jackknife_weights(np.array([3])).resamples.size


def test_resamples_scatter_by_the_standard_error():
    values = np.random.default_rng(0).normal(0, 10, 100)
    draws = resampling_weights(np.ones(100, int), "a") @ values
    assert Estimate.of(draws, n_blocks=100).error == pytest.approx(values.std() / 10, rel=0.1)


def test_draws_are_subtracted_one_by_one():
    difference = Draws.of(5, np.array([4, 7])) - Draws.of(1, np.array([2, 2]))
    assert (difference.estimate, difference.resamples.tolist()) == (4, [2, 5])


def test_an_interval_reaches_to_both_sides_of_an_estimate_at_the_edge_of_its_resamples():
    resamples = np.r_[np.linspace(0, 1, 401), np.nan]
    assert Draws.of(0, resamples).as_measure("ms").interval == pytest.approx((-0.57, 0.975))
