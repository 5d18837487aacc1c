"""What an NWB file says of its channels: their kind, their filters and their places."""

from pathlib import Path

import numpy as np
import pytest

import aisid
from tests.formats.test_nwb import Session, pynwb
from tests.synthetic import save

NOISE = np.random.default_rng(0).normal(size=100)


def second_pipette(session):
    device = session.file.devices["amplifier"]
    return session.file.create_icephys_electrode(name="second", description="", device=device)


def with_second_channel(kind, conversion):
    """A simulated AIS site, whose LFP in µV is the data of a series of another pipette."""
    simulated = aisid.read(save(Path("simulated.abf"), "ais"))
    vm, lfp = (channel.values() for channel in simulated.channels)
    session = Session()
    about = {"rate": simulated.rate_hz}
    session.file.add_acquisition(session.vm("vm", vm, **about))
    about["electrode"] = second_pipette(session)
    session.file.add_acquisition(session.series(kind, "with it", lfp * 1e3, conversion, **about))
    return session.read()


def site(recording, **options):
    return aisid.classify(aisid.average(recording, aisid.find_spikes(recording), **options))


@pytest.mark.parametrize("kind", ["CurrentClampSeries", "VoltageClampSeries"])
def test_a_current_is_the_lfp_only_when_it_is_named(kind):
    recording = with_second_channel(getattr(pynwb.icephys, kind), 1e-12)
    assert recording.channels[1].stored_unit == "amperes"
    assert recording.channels[1].unit != "pA"  # which would make it the stimulus
    with pytest.raises(aisid.InputError, match="no LFP channel"):
        site(recording)
    named = site(recording, lfp="second", lfp_scale=1e9)
    original = site(aisid.read("simulated.abf"))
    assert named.sink_uv.value == pytest.approx(original.sink_uv.value, rel=0.01)
    assert any("--invert-lfp" in warning for warning in named.warnings)


def test_a_small_lfp_in_current_clamp_stays_a_voltage():
    recording = with_second_channel(pynwb.icephys.CurrentClampSeries, 1e-7)
    assert (recording.channels[1].unit, recording.warnings) == ("mV", ())


def test_voltage_clamp_at_other_times_or_by_the_same_pipette_is_left_out():
    session = Session()
    session.file.add_acquisition(session.vm("vm", NOISE - 60, rate=1e4))
    kind = pynwb.icephys.VoltageClampSeries
    later = {"electrode": second_pipette(session), "starting_time": 5.0}
    session.file.add_acquisition(session.series(kind, "seal", NOISE, 1e-12, rate=1e4))
    session.file.add_acquisition(session.series(kind, "later", NOISE, 1e-12, rate=1e4, **later))
    recording = session.read()
    assert ([channel.name for channel in recording.channels], recording.warnings) == (["soma"], ())


def array(groups, *, filtering=None, of_pipette=None, processed=False, name="soma"):
    """Read a file with these groups, each a position and the columns of its electrodes."""
    session = Session()
    file = session.file = pynwb.NWBFile("Simulated", "1", session.file.session_start_time)
    device = file.create_device(name="amplifier")
    session.pipette = file.create_icephys_electrode(
        name=name, description="", device=device, filtering=of_pipette
    )
    file.add_acquisition(session.vm("vm", NOISE - 60, rate=1e4))
    for i, (position, electrodes) in enumerate(groups):
        group = file.create_electrode_group(f"shank {i}", "", "slice", device, position=position)
        for columns in electrodes:
            file.add_electrode(group=group, location="slice", **columns)
    rows = list(range(len(file.electrodes)))
    series = pynwb.ecephys.ElectricalSeries(
        name="field",
        data=np.ones((100, len(rows))),
        electrodes=file.create_electrode_table_region(rows, ""),
        rate=1e4,
        filtering=filtering,
    )
    if processed:
        file.create_processing_module("ecephys", "").add(series)
    else:
        file.add_acquisition(series)
    return session.read()


def bands(recording):
    return [(channel.highpass_hz, channel.lowpass_hz) for channel in recording.channels]


def test_the_filters_of_the_series_the_electrodes_and_the_pipette_all_count():
    electrodes = [{"filtering": "0.1 Hz to 7.5 kHz"}, {"filtering": "none"}]
    recording = array(
        [(None, electrodes)], filtering="High-pass at 300 Hz", of_pipette="10 kHz Bessel"
    )
    assert bands(recording) == [(None, 10_000), (300, 7500), (300, None)]
    assert not recording.warnings


@pytest.mark.parametrize(
    ("text", "processed"), [("zero-phase, 300-3000 Hz", False), ("300-3000 Hz", True)]
)
def test_a_low_pass_in_software_is_noted_and_not_taken_for_the_amplifiers(text, processed):
    recording = array([(None, [{}])], filtering=text, processed=processed)
    assert bands(recording)[1] == (300, None)
    assert "filtered again after recording, at 3000 Hz" in recording.warnings[0]


def test_a_filter_that_is_not_understood_is_quoted_once():
    (note,) = array([(None, [{}, {}])], filtering="High-pass filtered").warnings
    assert "electrode 0, electrode 1 as 'High-pass filtered'" in note


def test_a_pipette_that_is_named_like_an_electrode_stays_apart_from_it():
    recording = array([(None, [{}])], name="electrode 0")
    assert [channel.name for channel in recording.channels] == ["electrode 0", "electrode 0.1"]


def shank(rel_x=0.0, x=None, step=0.0):
    electrodes = [{"rel_x": rel_x, "rel_y": 20.0 * i} for i in range(2)]
    if x is not None:
        for i, columns in enumerate(electrodes):
            columns |= {"x": x, "y": step * i}
    return electrodes


SIDE_BY_SIDE = [(0, 0), (0, 20), (200, 0), (200, 20)]


@pytest.mark.parametrize(
    ("groups", "expected", "n_notes"),
    [
        ([((900.0, 0.0, 0.0), shank())], SIDE_BY_SIDE[:2], 0),
        ([(None, shank(x=0.0, step=20.0)), (None, shank(x=200.0, step=20.0))], SIDE_BY_SIDE, 0),
        ([(None, shank(x=0.0)), (None, shank(x=200.0))], SIDE_BY_SIDE, 1),
        ([((0.0, 0.0, 0.0), shank()), ((200.0, 0.0, 0.0), shank())], SIDE_BY_SIDE, 1),
        ([(None, shank()), (None, shank(rel_x=200.0))], SIDE_BY_SIDE, 1),
        ([(None, shank()), (None, shank())], [None] * 4, 1),
        ([((0.0, 0.0, 0.0), shank()), ((0.2, 0.0, 0.0), shank())], [None] * 4, 1),  # in mm
        ([(None, [{}]), (None, [{}])], [None] * 2, 0),
    ],
)
def test_groups_are_never_laid_over_one_another(groups, expected, n_notes):
    recording = array(groups)
    assert [channel.position_um for channel in recording.channels[1:]] == expected
    assert len(recording.warnings) == n_notes
