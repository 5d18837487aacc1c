import numpy as np
import pytest
from scipy.stats import ttest_ind

from aisid.analysis.effect import drift

TIME_S = np.arange(60.0)


def excluding_zero(course, n=150):
    rng, hits = np.random.default_rng(0), 0
    for _ in range(n):
        values = course(rng) + rng.standard_normal(60)
        halves = (drift.Course(TIME_S[own], values[own], np.ones(30)) for own in np.s_[:30, 30:])
        low, high = drift.change(*halves)
        hits += low > 0 or high < 0
    return hits / n


@pytest.mark.parametrize(
    "course",
    [
        lambda rng: 0,
        lambda rng: TIME_S / 3,
        lambda rng: -20 * np.exp(-TIME_S / 40),
        lambda rng: 2 * rng.standard_normal(60).cumsum(),
    ],
    ids=["steady", "line", "run-down", "walk"],
)
def test_drift_does_not_pass_for_an_effect(course):
    assert excluding_zero(course) < 0.1


def test_a_step_on_top_of_a_drift_is_found():
    assert excluding_zero(lambda rng: TIME_S / 10 + 6 * (TIME_S >= 30), 40) > 0.9


def test_a_drift_that_stops_does_not_pass_for_an_effect():
    """The later mean then differs from the baseline's by noise alone, which has either sign."""
    levelling = np.where(TIME_S < 30, (TIME_S - 14.5) / 5, 0)
    assert excluding_zero(lambda rng: levelling) < 0.05


def test_the_interval_holds_that_of_a_t_test():
    before, after = np.random.default_rng(1).standard_normal((2, 30))
    plain = ttest_ind(after, before).confidence_interval()
    sloping = before + (TIME_S[:30] - 14.5) / 10
    _, high = drift.change(
        drift.Course(TIME_S[:30], sloping, np.ones(30)),
        drift.Course(TIME_S[30:], after, np.ones(30)),
    )
    assert high == pytest.approx(plain.high, abs=0.1)


def test_the_trend_is_given_for_a_minute():
    values = 0.5 * TIME_S + np.random.default_rng(0).normal(0, 0.1, 60)
    slope, (low, high) = drift.trend_per_min(drift.Course(TIME_S, values, np.ones(60)))
    assert low < 30 < high
    assert slope == pytest.approx(30, abs=0.2)
