"""Stimuli, the bridge and lifting on the virtual rig, against the physics that they stand for."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyabf
import pytest

import aisid
from aisid_models import axon
from aisid_models.cables import TIME_MS
from aisid_models.fields import Electrode, Waveforms, waveforms
from aisid_models.rig import Drive, Rig, record
from aisid_models.virtual_rig import write_recording
from tests.plugins.models.test_models import needs_neuron
from tests.synthetic import spike

QUIET = Rig(50_000, spikes=200, vm_noise_mv=0, lfp_noise_uv=0, stimulus="pulse")
SWEEP_MS = np.arange(-600, 400) / 50
ON = ((TIME_MS >= -3.005) & (TIME_MS < -2.005)).astype(float)
# A pulse of 2 nA that leaves the membrane where it is, and has a field of 10 µV.
PULSED = Waveforms(spike(TIME_MS), 10 * ON, Drive(-3.0, 0 * ON, 10 * ON, 2 * ON))
COARSE = replace(axon.PRESETS["cortical"], segment_um=2)
COARSE_FLAGS = ("model", "axon", "--preset", "cortical", "--set", "segment_um=2", "--no-archive")


def recorded(**changes):
    sweeps = record(TIME_MS, *PULSED[:2], replace(QUIET, **changes), 0, PULSED.drive)
    return sweeps[..., 0], 1e3 * sweeps[..., 1]


def at(values, time_ms, axis_ms=TIME_MS):
    return values[..., np.abs(axis_ms - time_ms).argmin()]


@pytest.mark.parametrize("bridge_mohm", [0, 5, -3])
def test_a_poor_bridge_adds_current_times_resistance(bridge_mohm):
    vm, _ = recorded(bridge_mohm=bridge_mohm)
    assert at(vm, -2.3, SWEEP_MS) - vm[:, 0] == pytest.approx(2 * bridge_mohm, abs=0.01)


def test_a_pipette_that_lags_leaves_transients_at_the_edges_only():
    vm = recorded(vm_lag_us=50)[0][0] + 55
    onset, middle, end = (at(vm, ms, SWEEP_MS) for ms in (-2.94, -2.3, -1.94))
    assert (onset < -5, abs(middle) < 0.01, end > 5) == (True, True, True)


def test_the_spike_jitters_and_fails_while_the_stimulus_stays_put():
    vm, lfp = recorded(jitter_ms=0.2, failure_share=0.25)
    fired = vm.max(axis=1) > 0
    assert fired.mean() == pytest.approx(0.75, abs=0.08)
    assert SWEEP_MS[vm[fired].argmax(axis=1)].std() == pytest.approx(0.2, rel=0.2)
    assert (np.ptp(lfp, axis=0).max(), lfp.max()) == pytest.approx((0, 10), abs=0.2)


def test_the_lfp_can_be_inverted():
    assert recorded(invert_lfp=True)[1] == pytest.approx(-recorded()[1])


def test_the_files_protocol_is_the_pulse_that_vm_shows():
    rig = replace(QUIET, spikes=3, bridge_mohm=5)
    abf = pyabf.ABF(write_recording(Path("a.abf"), PULSED, rig, [0]))
    commanded = np.flatnonzero(abf.sweepC)
    shown = np.flatnonzero(abf.sweepY[:530] > -50)
    assert (abf.sweepC.max(), abf.sweepUnitsC, len(commanded)) == (2000, "pA", 50)
    assert 0 <= shown[0] - commanded[0] <= 3  # the filter's delay


@needs_neuron
@pytest.mark.parametrize(("pulse_ms", "latency_ms"), [(1, 1.5), (3, 2.5)])
def test_a_pulse_fires_the_cell_on_time_and_its_current_leaves_the_cell(pulse_ms, latency_ms):
    rig = replace(QUIET, pulse_ms=pulse_ms, latency_ms=latency_ms)
    evoked = COARSE.evoked(rig)
    during_ms = evoked.onset_ms + 0.5
    assert -evoked.onset_ms == pytest.approx(latency_ms, abs=0.05)
    leaving_na = at(evoked.spike.current_na.sum(axis=0), during_ms)
    assert leaving_na == pytest.approx(evoked.pipette_na, rel=0.01)
    far, off_the_cell = waveforms(evoked, [Electrode("axon", 0, 1000)], rig)
    point_source_uv = 1e3 * evoked.pipette_na / (4 * np.pi * 0.3 * 1000)
    own_uv = at(far.drive.lfp_uv - off_the_cell.drive.lfp_uv, during_ms)
    assert own_uv == pytest.approx(point_source_uv, rel=0.03)


@needs_neuron
@pytest.mark.parametrize("stimulus", ["antidromic", "synaptic"])
def test_a_shock_fires_the_cell_its_own_way_and_its_field_is_broad(stimulus):
    rig = replace(QUIET, stimulus=stimulus)
    evoked, site = COARSE.evoked(rig), Electrode("axon", 35)
    along = evoked.spike.neurites["axon"]
    far_end_first = evoked.spike.vm_mv[along[-3]].argmax() < evoked.spike.vm_mv[0].argmax()
    has_epsp = at(evoked.passive.vm_mv[0], -0.5) > 10
    assert (far_end_first, has_epsp) == (stimulus == "antidromic", stimulus == "synaptic")
    near, lifted, off_the_cell = waveforms(evoked, [site, site.lifted(15)], rig)
    assert off_the_cell.lfp_uv.max() == pytest.approx(rig.shock_uv, rel=0.05)
    population_uv = at(near.drive.lfp_uv, 0.3)
    assert population_uv < -100
    assert at(lifted.drive.lfp_uv, 0.3) == pytest.approx(population_uv, rel=0.1)
    own_uv = [(waves.lfp_uv - waves.drive.lfp_uv).min() for waves in (near, lifted)]
    assert own_uv[0] < 2 * own_uv[1] < 0


@needs_neuron
def test_the_rig_lifts_each_site_and_says_so_in_the_sheet(run):
    rig = ("--rig", "lift_um=15", "--rig", "spikes=50", "--rig", "rate_hz=25000")
    run(*COARSE_FLAGS, "--record", "abf", "--site", "axon:35", *rig)
    _, site, bath = aisid.identify("abf")
    assert (site.settings["lifted"]["file"], len(bath.inputs)) == ("simulated_1_lifted.abf", 1)
    assert site.traces["lfp"].values.min() < 2 * site.traces["lifted"].values.min() < 0


@needs_neuron
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (("stimulus=light",), "steady, pulse"),
        (("stimulus=pulse", "pulse_ms=500"), "stimulus=steady"),
        (("stimulus=pulse", "pulse_ms=50", "latency_ms=2"), "outlasts the sweep"),
        (("stimulus=synaptic", "before_ms=4"), "before_ms=6"),
        (("stimulus=synaptic", "latency_ms=1"), "another latency_ms"),
        (("failure_share=2",), "from 0 to 1"),
    ],
)
def test_a_stimulus_that_cannot_be_given_says_why(run, settings, message):
    words = [word for setting in settings for word in ("--rig", setting)]
    done = run(*COARSE_FLAGS, "--record", "abf", *words)
    assert (done.status > 0, message in " ".join(done.err.split())) == (True, True)
    assert not Path("abf").exists()


def test_the_demo_shows_a_lift(run):
    assert "simulated_4_lifted.abf" in run("demo").out
