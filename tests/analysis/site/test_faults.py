"""Each fault of a recording is named as itself, and a clean recording raises no alarm."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import aisid
from aisid.analysis.average.combining import subtract
from aisid.analysis.average.mean import blocks_of
from aisid.analysis.site.measuring import measure_site
from aisid_models.abf import GAP_FREE, write_abf
from aisid_models.rig import ROUGH
from tests.synthetic import FAST, LFPS, SOMA, average_of, averaged, bump, spike, sweeps

STEADY = replace(FAST, gap_free=True, before_ms=22, after_ms=18)
SHOCK = bump(-2.5, 900, 0.1) + bump(0.1, -200, 0.4)  # with a population spike under the cell's


def failures(result):
    return [check.name for check in result.checks if not check.passed]


@pytest.mark.parametrize("rig", [FAST, STEADY, ROUGH, replace(FAST, spikes=20)])
def test_a_clean_cell_raises_no_alarm(rig):
    lfps = {**LFPS, "soma": SOMA}
    averages = {name: averaged(lfp, rig, seed) for seed, (name, lfp) in enumerate(lfps.items())}
    for result in aisid.classify_cell(averages):
        assert result.checks
        assert not failures(result)


@pytest.mark.parametrize(
    ("lfp", "check", "said"),
    [
        (-LFPS["ais"], "lfp_polarity", "--invert-lfp"),
        (spike() + 55, "crosstalk", "shared ground"),
        (-spike() - 55, "crosstalk", "shared ground"),
        (50 * LFPS["ais"], "lfp_size", "too large"),
        (SHOCK, "stimulus_field", "--reference"),
        (bump(-1.5, -100, 0.1), "stimulus_field", "stimulus"),
    ],
)
def test_an_lfp_that_is_not_what_it_seems_gets_no_verdict(lfp, check, said):
    site = aisid.classify(averaged(lfp))
    assert (site.on_ais, failures(site)) == ("unsure", [check])
    assert check in site.reason
    assert said in site.warnings[0]


def test_an_inverted_ais_puts_its_whole_cell_in_doubt():
    averages = {name: averaged(-lfp, seed=seed) for seed, (name, lfp) in enumerate(LFPS.items())}
    cell, *sites = aisid.classify_cell(averages)
    assert {site.on_ais for site in sites} == {"unsure"}
    assert "--invert-lfp" in cell.advice


def test_a_pipette_in_voltage_clamp_is_named():
    data = sweeps(-LFPS["ais"])
    channels = {"Vm": data[..., 0], "I": 200 * data[..., 1]}
    units = {"Vm": "mV", "I": "pA"}
    recording = aisid.Recording.from_arrays(channels, units=units, rate_hz=FAST.rate_hz)
    spikes = aisid.find_spikes(recording)
    as_stored, inverted = (
        aisid.classify(aisid.average(recording, spikes, lfp="I", lfp_scale=0.005, invert_lfp=flip))
        for flip in (False, True)
    )
    assert failures(as_stored) == ["voltage_clamp", "lfp_polarity"]
    assert (inverted.verdict, failures(inverted)) == ("ais", [])


@pytest.mark.parametrize("scale", [0.8, 1.2])
def test_a_reference_takes_out_a_shock_of_another_size(scale):
    reference = averaged(scale * SHOCK, seed=9)
    ais, dendrite = (
        aisid.classify(subtract(averaged(LFPS[name] + SHOCK), reference))
        for name in ("ais", "passive_dendrite")
    )
    assert (ais.on_ais, failures(ais)) == ("yes", [])
    assert ais.sink_uv.interval[0] < -80 < ais.sink_uv.interval[1]
    assert dendrite.on_ais != "yes"


def test_a_neighbour_that_fires_along_is_named_and_left_out():
    data, both = sweeps("passive_dendrite"), sweeps(LFPS["passive_dendrite"] + bump(0.1, -90))
    along = np.random.default_rng(0).random(len(data)) < 0.3
    data[along] = both[along]
    site = aisid.classify(average_of(data))
    assert (site.on_ais, failures(site)) == ("no", ["other_cell"])
    assert site.n_dropped.value == pytest.approx(along.sum(), abs=12)


def test_a_pipette_that_drifts_away_is_not_taken_for_a_neighbour():
    data = sweeps(3 * LFPS["ais"])
    data[..., 1] -= np.linspace(0, 0.8, len(data))[:, None] * data[..., 1].mean(axis=0)
    site = aisid.classify(average_of(data))
    assert (site.verdict, failures(site)) == ("ais", ["steady_signal"])


@pytest.mark.parametrize(
    ("check", "coefficients"),
    [
        ("notch", signal.iirnotch(50, 2, fs=STEADY.rate_hz)),
        ("slowest_noise", signal.butter(1, 100, "highpass", fs=STEADY.rate_hz)),
    ],
)
def test_a_mild_filter_shows_in_the_noise(check, coefficients):
    data = sweeps(rig=STEADY)
    data[..., 1] = signal.lfilter(*coefficients, data[..., 1])
    site = aisid.classify(average_of(data))
    assert (site.verdict, failures(site)) == ("ais", [check])


@pytest.mark.parametrize("start", [31_000, 52_345, 80_100])
def test_samples_at_the_rail_enter_no_fit(start):
    data = sweeps("no_signal", replace(STEADY, hum_uv=40))
    data[0, start : start + 6000, 1] = 1e3  # beyond the range that the file can hold
    recording = aisid.read(write_abf(Path("rail.abf"), data, STEADY.rate_hz, mode=GAP_FREE))
    site = aisid.classify(aisid.average(recording, aisid.find_spikes(recording)))
    assert (site.verdict, failures(site)) == ("no_signal", ["clipped_spikes"])
    assert site.detection_limit_uv.value < 10


def test_a_spike_that_rises_from_an_artefact_gets_no_verdict():
    site = aisid.classify(averaged(vm=spike() + bump(-1, -15)))
    assert (site.on_ais, failures(site)[0]) == ("unsure", "artefact_in_vm")


def test_a_measured_site_does_not_keep_its_blocks():
    """An array has a thousand sites, and the live view keeps all those of a day."""
    average = averaged()
    site = measure_site(average, "robust", "third-derivative")
    assert len(pickle.dumps(site)) < len(pickle.dumps(blocks_of(average))) / 10
