import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from aisid.analysis import signal
from aisid.data.interpolation import interpolate

T = np.arange(2000) * signal.STEP_MS


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_smoothing_a_sine_follows_the_gaussians_transfer_function(order):
    omega, sigma = 8.0, 0.1
    expected = (
        omega**order * np.exp(-((omega * sigma) ** 2) / 2) * np.sin(omega * T + order * np.pi / 2)
    )
    for values in (np.sin(omega * T) - 60, np.sin(omega * T)[None] - 60):
        found = signal.smooth(values, sigma, order).ravel() + 60 * (order == 0)
        assert found[200:-200] == pytest.approx(expected[200:-200], abs=omega**order * 1e-3)


def test_the_noise_spectrum_predicts_the_smoothed_noise():
    rows = np.random.default_rng(0).standard_normal((60, 2000))
    measured = signal.smooth(rows, 0.05, 3)[:, 100:-100].std()
    assert signal.Noise(rows).sd(0.05, 3) == pytest.approx(measured, rel=0.06)


@given(st.floats(3, 15))
def test_interpolation_is_exact_for_quintics(at):
    assert interpolate(np.arange(20.0) ** 5, np.array([at])) == pytest.approx(at**5)


@given(st.lists(st.integers(-9, 9), min_size=1), st.integers(1, 12))
def test_running_minimum_agrees_with_scipy(values, width):
    expected = ndimage.minimum_filter1d(values, width, mode="nearest", origin=(width - 1) // 2)
    assert signal.running_minimum(np.array(values), width).tolist() == expected.tolist()
