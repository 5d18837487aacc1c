from datetime import UTC, datetime

import h5py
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


class Session:
    """An NWB file in the making, with one pipette and one extracellular electrode."""

    def __init__(self):
        self.file = file = pynwb.NWBFile("Simulated", "1", datetime(2026, 1, 1, tzinfo=UTC))
        device = file.create_device(name="amplifier")
        self.pipette = file.create_icephys_electrode(name="soma", description="", device=device)
        file.add_electrode(group=file.create_electrode_group("g", "", "", device), location="here")
        self.region = file.create_electrode_table_region([0], "")

    def series(self, kind, name, data, conversion, **about):
        about = {"electrode": self.pipette, "gain": 1.0, "conversion": conversion} | about
        return kind(name=name, data=np.array(data, float), **about)

    def vm(self, name, mv, **about):
        return self.series(pynwb.icephys.CurrentClampSeries, name, mv, 1e-3, **about)

    def read(self, **options):
        with pynwb.NWBHDF5IO("a.nwb", "w") as writer:
            writer.write(self.file)
        return aisid.read("a.nwb", **options)


@pytest.mark.parametrize("on_disk", [False, True])
def test_timestamps_with_a_pause_beside_a_contained_lfp_at_another_rate(monkeypatch, on_disk):
    monkeypatch.setattr("aisid.formats.nwb_series.IN_MEMORY", 0 if on_disk else 1 << 30)
    session = Session()
    times = np.r_[1 + np.arange(1000) / 20_408, 2 + np.arange(500) / 20_408]
    session.file.add_acquisition(session.vm("vm", [-60] * 1500, timestamps=times))
    clock = {"rate": 20_000.0, "starting_time": 0.5, "conversion": 1e-3}
    ramp = 0.5 + np.arange(40_000)[:, None] / 20_000  # its value is the time
    session.file.add_acquisition(container := pynwb.ecephys.LFP())
    container.create_electrical_series(name="e", data=ramp, electrodes=session.region, **clock)
    recording = session.read()
    assert (recording.rate_hz, recording.sweeps) == (
        pytest.approx(20_408),
        [(0, 1000), (1000, 1500)],
    )
    assert recording.channels[1].values() == pytest.approx(times, abs=1e-7)


@pytest.mark.parametrize("padding", [0, np.nan])
def test_padding_is_cut_off_and_slower_sweeps_are_resampled(padding):
    session = Session()
    for i, (mv, rate) in enumerate([([-60] * 70 + [padding] * 30, 2e4), ([-70] * 100, 1e4)]):
        session.file.add_acquisition(session.vm(f"v{i}", mv, rate=rate, starting_time=1.0 * i))
    recording = session.read()
    assert recording.channels[0].values() == pytest.approx([-60] * 70 + [-70] * 200)
    assert "stopped early" in recording.warnings[0]


def test_the_table_of_recordings_pairs_parts_of_long_series():
    session = Session()
    response = session.vm("v", [-60] * 50 + [-70] * 50, rate=1e4)
    kind = pynwb.icephys.CurrentClampStimulusSeries
    stimulus = session.series(kind, "i", [20] * 50 + [10] * 50, 1e-12, rate=1e4)
    for first in (0, 50):
        session.file.add_intracellular_recording(
            electrode=session.pipette,
            **{"response": response, "response_start_index": first, "response_index_count": 50},
            **{
                "stimulus": stimulus,
                "stimulus_start_index": 50 - first,
                "stimulus_index_count": 50,
            },
        )
    vm, current = (channel.values(step=50) for channel in session.read().channels)
    assert [*vm, *current] == pytest.approx([-60, -70, 10, 20])


def test_the_unit_is_the_one_that_the_series_states_and_protocols_are_series():
    session = Session()
    for i, name in enumerate(("steps", "ramp")):
        about = {"rate": 1e4, "starting_time": 1.0 * i, "stimulus_description": name}
        session.file.add_acquisition(session.vm(name, [-60_000 - 1000 * i] * 50, **about))
    session.read()
    with h5py.File("a.nwb", "r+") as file:
        for name in ("steps", "ramp"):
            file[f"acquisition/{name}/data"].attrs["unit"] = "mV"
    assert aisid.read("a.nwb").channels[0].values(step=50) == pytest.approx([-60, -61])
    assert aisid.read("a.nwb", series="ramp").channels[0].values(step=50) == pytest.approx([-61])
