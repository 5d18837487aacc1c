import numpy as np
import pytest

from aisid.analysis.effect.drift import Course
from aisid.analysis.effect.steadiness import State, steadiness

RAMP = np.linspace(0, 1, 40)


@pytest.mark.parametrize(
    ("length_s", "truth", "noise", "state"),
    [
        (240, 0 * RAMP, 3, State.STEADY),
        (40, 0 * RAMP, 3, State.TOO_SHORT),
        (240, 0 * RAMP, 60, State.UNCERTAIN),
        (240, 30 * RAMP, 3, State.DRIFTING),
        (240, 4 * RAMP, 0.1, State.STEADY),
        (900, 100 * np.minimum(RAMP, 0.5), 2, State.STEADY),
    ],
    ids=["flat", "short", "noisy", "run-down", "slight drift", "run-down that has ended"],
)
def test_states(length_s, truth, noise, state):
    values = truth + np.random.default_rng(0).normal(0, noise, len(RAMP))
    assert steadiness(Course(length_s * RAMP, values, np.ones(40)), limit=10).state is state
