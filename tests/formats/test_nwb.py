from datetime import UTC, datetime

import numpy as np
import pytest

import aisid

pynwb = pytest.importorskip("pynwb")


def test_sweeps_are_paired_with_a_continuous_electrode(tmp_path):
    file = pynwb.NWBFile("Simulated", "1", datetime(2026, 1, 1, tzinfo=UTC))
    device = file.create_device(name="amplifier")
    pipette = file.create_icephys_electrode(name="soma", description="", device=device)
    group = file.create_electrode_group("pipette", "", "slice", device)
    file.add_electrode(group=group, location="neurite")
    region = file.create_electrode_table_region([0], "")
    field = np.arange(3000, dtype="i2")
    scales = {"rate": 1e4, "conversion": 1e-6, "starting_time": 5.0}
    file.add_acquisition(
        pynwb.ecephys.ElectricalSeries(name="lfp", data=field, electrodes=region, **scales)
    )
    for number, name in enumerate(("z", "a")):  # their names are in the wrong order
        about = {"name": name, "electrode": pipette, "gain": 1.0, "rate": 1e4}
        about |= {"sweep_number": np.uint32(number), "starting_time": 5.05 + 0.1 * number}
        ones = np.ones(500, "i2")
        file.add_acquisition(
            pynwb.icephys.CurrentClampSeries(
                data=ones * number, conversion=1e-3, offset=-0.07, **about
            )
        )
        file.add_stimulus(
            pynwb.icephys.CurrentClampStimulusSeries(data=ones * 50, conversion=1e-12, **about)
        )
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as writer:
        writer.write(file)

    recording = aisid.read(tmp_path / "a.nwb")
    vm, lfp, current = (channel.values(step=500) for channel in recording.channels)
    assert (recording.rate_hz, recording.sweeps) == (1e4, [(0, 500), (500, 1000)])
    assert [*vm, *lfp, *current] == pytest.approx([-70, -69, 0.5, 1.5, 50, 50])
