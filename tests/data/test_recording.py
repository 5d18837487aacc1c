import numpy as np
import pytest

import aisid
from aisid.data.units import standard


@pytest.mark.parametrize(
    ("unit", "working", "factor"),
    [("V", "mV", 1e3), ("µV", "mV", 1e-3), ("μV", "mV", 1e-3), ("UV", "mV", 1e-3),
     ("millivolts", "mV", 1), ("nA", "pA", 1e3), ("msec", "s", 1e-3), ("deg C", "deg C", 1)],
)  # fmt: skip
def test_units_are_converted_at_the_door(unit, working, factor):
    assert standard(unit) == (working, pytest.approx(factor))


def test_sweeps_may_differ_in_length():
    recording = aisid.Recording.from_arrays({"a": [[1, 2, 3], [4, 5]]}, units="V", rate_hz=1e4)
    assert recording.sweeps == [(0, 3), (3, 5)]
    assert recording.channels[0].values(3, 5).tolist() == [4000, 5000]


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ({"a": [1, np.nan]}, "NaN"),
        ({"a": [1, 2], "b": [1]}, "same sweeps"),
        ({"a": np.zeros((5000, 3))}, "transposed"),
        ({"a": []}, "no samples"),
    ],
)
def test_bad_arrays_are_refused(channels, cause):
    with pytest.raises(aisid.InputError, match=cause):
        aisid.Recording.from_arrays(channels, units="mV", rate_hz=1e4)


def test_units_by_name():
    made = aisid.Recording.from_arrays({"a": [1], "b": [1]}, units={"b": "uV", "a": "V"}, rate_hz=1)
    assert [channel.values()[0] for channel in made.channels] == pytest.approx([1000, 0.001])
