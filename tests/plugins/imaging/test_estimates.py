import numpy as np
import pytest

from aisid_imaging.estimates import Resampled, speed


def test_the_estimate_is_no_resample_but_its_interval_holds_it():
    values = Resampled.of(5.0, [1.0, 3.0])
    assert (values.estimate, values.resamples.tolist(), values.error) == (5, [1, 3], 1)
    assert values.measure("µm").interval == pytest.approx((1.05, 5))


def test_changing_the_resamples_leaves_the_estimate_and_the_original():
    values = Resampled.of([1.0, 2.0], [[3.0, 4.0]])
    assert values.with_errors(np.ones((1, 2))).draws.tolist() == [[1, 2], [4, 5]]
    assert values.with_resamples(np.zeros((1, 2))).draws.tolist() == [[1, 2], [0, 0]]
    assert values.at(1).draws.tolist() == [2, 4]


def test_a_slowness_that_may_be_zero_gives_only_a_lower_limit_of_speed():
    assert speed(Resampled.exact(0.01)).value == 100
    limited = speed(Resampled.of(0.01, [-0.001, 0.001]))
    assert (limited.value, limited.interval) == (None, (100, None))
