"""Public recordings, against answers from eFEL, pyabf and their authors."""

import numpy as np
import pyabf
import pytest

import aisid
from aisid_models.abf import EPISODIC, write_abf


def spikes_of(path, **options):
    recording = aisid.read(path)
    return recording, aisid.find_spikes(recording, **options)


def test_every_abf_has_the_samples_that_pyabf_reads(shared):
    for path in (shared / "abf").glob("*.abf"):
        recording, other = aisid.read(path), pyabf.ABF(path)
        assert len(recording.sweeps) == other.sweepCount
        for channel, expected in zip(recording.channels, other.data, strict=True):
            factor = aisid.Channel.of("", np.ones(1), channel.stored_unit).values()[0]
            assert np.allclose(channel.values() / factor, expected, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "n", "threshold_mv", "half_width_ms"),
    [
        ("File_axon_5", 7, -47.9, 1.14),
        ("171116sh_0018", 117, -34.6, 1.66),
        ("17o05027_ic_ramp", 15, -24.7, 1.61),
        ("17o05028_ic_steps", 375, -22.8, 1.89),
        ("2019_07_24_0055_fsi", 948, -34.9, 0.76),
    ],
)
def test_spike_shape_agrees_with_efel(shared, name, n, threshold_mv, half_width_ms):
    shape = aisid.spike_shape(*spikes_of(shared / f"abf/{name}.abf"))
    assert shape.n_spikes.value == n
    assert shape.threshold_mv.value == pytest.approx(threshold_mv, abs=1)
    assert shape.half_width_ms.value == pytest.approx(half_width_ms, rel=0.03)


@pytest.mark.parametrize(
    ("name", "options", "n"),
    [
        ("abf/18425108.abf", {}, 20),  # one for each pulse, whose artefacts cross -20 mV too
        ("abf/190619B_0003.abf", {}, 58),
        ("abf/opto_aps_bad_units.abf", {"vm": 0}, 150),
        ("wcp/cell1_run1.1.wcp", {"trigger_mv": 0}, 70),
        ("wcp/cell1_run1.1.wcp", {}, 68),  # the other two are slow humps on a plateau
        ("wcp/cell1_run1.4.wcp", {}, 11),
    ],
)
def test_counts(shared, name, options, n):
    assert len(spikes_of(shared / name, **options)[1]) == n


@pytest.mark.parametrize(("n", "noise_mv"), [(50, 0.1), (50, 0.25), (214, 0.1), (214, 0.25)])
def test_the_threshold_of_real_spikes_holds_in_noise_and_in_both_commands(shared, n, noise_mv):
    stored = np.load(shared / "hdmea/vm_3113_spikes.npz")
    for rng in map(np.random.default_rng, range(3)):
        vm = rng.permutation(stored["vm_mv"])[:n] + rng.normal(0, noise_mv, (n, 440))
        channels = {"Vm": vm, "LFP": rng.normal(0, 0.02, vm.shape)}
        recording = aisid.Recording.from_arrays(channels, units="mV", rate_hz=stored["rate_hz"])
        spikes = aisid.find_spikes(recording)
        of_the_mean = aisid.classify(aisid.average(recording, spikes)).threshold_mv.value
        assert of_the_mean == pytest.approx(-35.6, abs=3)
        median = aisid.spike_shape(recording, spikes).threshold_mv.value
        assert median == pytest.approx(of_the_mean, abs=1)


def test_real_band_passed_fields_name_the_electrode_on_the_ais(shared):
    cell, *sites = aisid.identify(shared.parent / "cases/rebuilt_3436")
    assert cell.ais_site == "e188"
    assert {site.label for site in sites if site.verdict != "undecided"} <= {"e188", "e28", "e22"}


def test_block_and_small_spikes(shared):
    _, blocked = spikes_of(shared / "abf/171116sh_0019.abf")
    assert np.bincount(blocked.sweep)[-5:].max() <= 4  # two steps, each with two spikes at most
    peaks = aisid.spike_shape(*spikes_of(shared / "abf/File_axon_2.abf")).tables["spikes"][
        "peak_mv"
    ]
    assert (peaks < 0).sum() > 100


def test_tags_and_text(shared):
    tags = aisid.read(shared / "abf/multichannelAbf1WithTags.abf").tags
    assert [tag.time_s for tag in tags] == pytest.approx([174.0, 294.9], abs=0.05)
    binary, text = (aisid.read(shared / f"abf/18702001-step.{end}") for end in ("abf", "atf"))
    assert text.sweeps == binary.sweeps
    assert np.allclose(text.channels[0].values(), binary.channels[0].values(), atol=0.01)


@pytest.mark.parametrize("rule", ["robust", "published"])
@pytest.mark.parametrize(("peak_ms", "on_ais"), [(-0.3, "yes"), (-0.05, "yes"), (0.9, "no")])
@pytest.mark.parametrize("name", ["171116sh_0018", "17o05028_ic_steps", "2019_07_24_0055_fsi"])
def test_real_vm_with_a_placed_sink(shared, run, tmp_path, name, peak_ms, on_ais, rule):
    """The sink is placed from where dV/dt passes 10 V/s, found without aisid."""
    abf = pyabf.ABF(shared / f"abf/{name}.abf")
    vm, per_ms = abf.data[0].astype(float), abf.dataRate / 1e3
    slope = np.gradient(vm) * per_ms
    lfp = np.random.default_rng(0).normal(0, 0.025, len(vm))
    for crossing in np.flatnonzero((vm[:-1] < 0) & (vm[1:] >= 0)):
        start = crossing - np.argmax(slope[crossing::-1] < 10)
        threshold = start + (10 - slope[start]) / (slope[start + 1] - slope[start])
        near = np.arange(start - 60, min(start + 60, len(vm)))
        lfp[near] -= 0.05 * np.exp(-((((near - threshold) / per_ms - peak_ms) / 0.15) ** 2) / 2)
    data = np.column_stack([vm, lfp]).reshape(abf.sweepCount, -1, 2)
    path = write_abf(tmp_path / "a.abf", data, abf.dataRate, mode=EPISODIC)
    (site,) = run("identify", path, "--rule", rule, "--json", "--no-archive").json["sites"]
    assert site["on_ais"] == on_ais
    assert site["sink_peak_us"] == pytest.approx(1e3 * peak_ms, abs=100)
