import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aisid.data.waveform import Waveform

STEPS = np.repeat([0.0, -50, 0, 20], [30, 1, 29, 40])
RAMP = np.r_[np.zeros(20), np.linspace(0, 70, 60), np.zeros(20)]


@pytest.mark.parametrize("sweeps", [[STEPS, STEPS[:0], 2 * STEPS], [STEPS, RAMP]])
@given(span=st.slices(200).filter(lambda span: (span.step or 1) > 0))
def test_any_slice_is_that_of_the_sweeps(sweeps, span):
    waveform = Waveform(sweeps)
    assert waveform[span] == pytest.approx(np.concatenate(sweeps)[span])
    assert len(waveform.corners) < 20
