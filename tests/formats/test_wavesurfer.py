import h5py
import numpy as np
import pytest

import aisid


@pytest.mark.parametrize("old", [False, True])
def test_active_channels_are_scaled_by_the_boards_polynomial(old):
    prefix = "Acquisition/AnalogChannel" if old else "AIChannel"
    fields = {
        f"{prefix}Names": [b"off", b"Vm"],
        f"{prefix}Units": [b"V", b"mV"],
        f"{prefix}Scales": [[1.0], [0.01]],
        "Acquisition/IsAnalogChannelActive" if old else "IsAIChannelActive": [[0.0], [1.0]],
        "Acquisition/AnalogScalingCoefficients" if old else "AIScalingCoefficients": [
            [0.1, 1e-3, 1e-7, 0]
        ],
        "Acquisition/SampleRate" if old else "AcquisitionSampleRate": [[30_000.0]],
        "VersionString": [b"0.912" if old else b"1.0.6"],
    }
    with h5py.File("a.h5", "w") as file:
        for name, value in fields.items():
            file[f"header/{name}"] = value
        for number in (10, 9):
            file[f"sweep_{number}/analogScans"] = np.full((1, 50), -100 * number, "i2")
            file[f"sweep_{number}/timestamp"] = [[float(number)]]
    recording = aisid.read("a.h5")
    assert recording.rate_hz == pytest.approx(1e8 / 3333 if old else 30_000)
    assert recording.channels[0].values(step=50) == pytest.approx([-71.9, -80])
    assert recording.sweep_starts_s.tolist() == [9, 10]
