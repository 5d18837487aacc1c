from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erfc

import aisid
from aisid.analysis.site.measuring import measure_site
from aisid_models.rig import ROUGH
from tests.synthetic import (
    FAST,
    LFPS,
    SOMA,
    TIME_MS,
    averaged,
    bump,
    field,
    smooth_spike,
    spike,
    step,
)


@pytest.mark.parametrize("rig", [FAST, replace(ROUGH, spikes=250)], ids=["triggered", "rough"])
@pytest.mark.parametrize("kind", LFPS)
def test_each_kind_of_site(kind, rig):
    assert aisid.classify(averaged(kind, rig)).verdict == kind


@pytest.mark.parametrize(
    ("lfp", "verdict"),
    [
        (LFPS["ais"], "ais"),
        (LFPS["active_dendrite"], "active_dendrite"),
        (bump(0.5, 14), "passive_dendrite"),
        (bump(0.5, 14) + bump(2, -10), "active_dendrite"),  # the paper takes any sink as active
        (bump(0, -2), "no_signal"),
    ],
)
def test_the_published_rule(lfp, verdict):
    assert aisid.classify(averaged(lfp, clean=False), rule="published").verdict == verdict


@pytest.mark.parametrize("rate_hz", [10_000, 20_000, 100_000, 200_000])
def test_the_sink_is_timed_from_threshold_at_every_rate(rate_hz):
    rig = replace(FAST, rate_hz=rate_hz, filter_hz=min(10_000, rate_hz / 3), before_ms=7)
    site = aisid.classify(averaged(rig=rig))
    slack_us = 60 if rate_hz == 10_000 else 30  # the Vm's own filter rounds its threshold
    assert site.sink_peak_us.value == pytest.approx(50, abs=slack_us)
    assert site.sink_onset_us.value == pytest.approx(50 - 1.794 * 150, abs=slack_us)
    assert site.sink_uv.value == pytest.approx(-80, rel=0.1)


def test_inverting_undoes_an_inverting_amplifier():
    assert aisid.classify(averaged(-LFPS["ais"], invert_lfp=True)).verdict == "ais"


def test_the_soma_is_ruled_out_and_is_no_dendrite():
    site = aisid.classify(averaged(SOMA))
    assert (site.verdict, site.on_ais, site.more_spikes.value) == ("undecided", "no", None)


@pytest.mark.parametrize("slope", [-3, -0.5, 0.2])
def test_the_slope_of_the_foot_is_the_one_that_was_drawn(slope):
    rig = replace(FAST, rate_hz=100_000)
    found = aisid.classify(averaged(slope * np.gradient(spike(), TIME_MS), rig))
    assert found.foot_slope_uv_per_v_per_s.value == pytest.approx(slope, rel=0.15, abs=0.08)


def test_the_near_ais_whose_sink_is_deepest_with_the_somas():
    site = aisid.classify(averaged(field(-3, -3)))
    assert (site.verdict, site.on_ais, site.sink_peak_us.value > 400) == ("ais", "yes", True)


def test_a_late_threshold_does_not_make_the_soma_the_ais():
    vm = smooth_spike()  # its third derivative peaks where the soma's own sink is under way
    soma = -0.4 * np.gradient(vm, TIME_MS).clip(0) * step(TIME_MS + 0.15, 0.03)
    site = aisid.classify(averaged(np.roll(soma, 5), vm=vm))
    assert (site.on_ais, site.threshold_method) == ("no", "dvdt")


def test_more_spikes_are_asked_for_only_to_tell_the_ais():
    few = replace(FAST, spikes=30)
    lfps = {"ais": field(-1, 0), "edge": field(-0.12, -0.3), "type": bump(0.4, 9) + bump(1.5, -9)}
    asked = []
    for seed in range(6):
        averages = {k: averaged(v, few, [seed, i]) for i, (k, v) in enumerate(lfps.items())}
        _, _, edge, dendrite = aisid.classify_cell(averages)
        assert dendrite.more_spikes.value is None or dendrite.on_ais == "unsure"
        asked.append(edge.more_spikes.value)
    assert any(asked)
    assert all(n is None or n < 2000 for n in asked)


def test_cable_theory_fits_a_passive_dendrite_beside_the_ais_but_not_an_active_one():
    def shape(lfp):
        return measure_site(averaged(lfp), "robust", "dvdt").field.shape

    # A point on a long cable follows a step at its end with erfc(√(T / 4t)); here T is 0.2 ms.
    response = np.diff(erfc(np.sqrt(0.2 / 4 / (0.01 * np.arange(2000) + 1e-9))))
    passive = 0.2 * np.convolve(np.gradient(spike(), TIME_MS), response)[: len(TIME_MS)]
    ais, mixed = shape(LFPS["ais"]), shape(passive + 0.3 * LFPS["ais"])
    assert shape(passive).unexplained([]) < 0.02
    assert mixed.unexplained([ais]) < 0.02 < 0.2 < mixed.unexplained([])
    assert shape(LFPS["active_dendrite"]).unexplained([ais]) > 0.2


def test_the_limit_of_detection_is_what_it_says():
    limit_uv = aisid.classify(averaged("no_signal")).detection_limit_uv.value
    assert aisid.classify(averaged(bump(0.9, -1.5 * limit_uv, 0.1))).verdict != "no_signal"
    assert aisid.classify(averaged(bump(0.9, -0.3 * limit_uv, 0.1))).verdict == "no_signal"


def test_noise_gets_no_verdict():
    rigs = [replace(FAST, spikes=n, pink_uv=20, hum_uv=60) for n in (12, 40, 100)]
    sites = [aisid.classify(averaged("no_signal", rigs[seed % 3], seed)) for seed in range(45)]
    assert {site.verdict for site in sites} == {"no_signal"}


@pytest.mark.parametrize("n", [1, 2, 9])
def test_a_handful_of_spikes_is_undecided(n):
    site = aisid.classify(averaged(rig=replace(FAST, spikes=n)))
    assert (site.verdict, site.threshold_mv.interval) == ("undecided", None)
    assert "200" in site.warnings[-1]


def test_the_onset_interval_holds_the_value_without_noise_and_does_not_creep():
    def onset(**change):
        seed = change.pop("seed", 0)
        return aisid.classify(
            averaged(bump(0.05, -30), replace(FAST, **change), seed)
        ).sink_onset_us

    truth = onset(vm_noise_mv=0, lfp_noise_uv=0).value
    onsets = [onset(seed=seed) for seed in range(30)]
    assert sum(o.interval[0] <= truth <= o.interval[1] for o in onsets) >= 26
    creep = onset(spikes=2000).value - np.mean([o.value for o in onsets])
    assert abs(creep) < np.median([np.ptp(o.interval) for o in onsets]) / 2


def test_intervals_repeat():
    first, second = (aisid.classify(averaged()).measures for _ in range(2))
    assert first == second


def test_a_sink_that_is_over_by_threshold_is_the_ais():
    assert aisid.classify(averaged(bump(-0.4, -60, 0.1))).verdict == "ais"


def test_a_stimulus_artefact_is_not_the_ais():
    site = aisid.classify(averaged(bump(-1.5, -100, 0.1)))
    assert (site.verdict, "stimulus" in site.reason) == ("undecided", True)


@pytest.mark.parametrize(
    ("lfp", "said"),
    [(-LFPS["ais"], "upside down"), (spike() + 55, "copy of Vm"), (50 * LFPS["ais"], "too large")],
)
def test_an_lfp_that_is_not_what_it_seems(lfp, said):
    assert said in " ".join(aisid.classify(averaged(lfp)).warnings)


def test_a_sink_that_lasts_as_long_as_the_spike_is_no_crosstalk():
    assert not aisid.classify(averaged(-2 * (spike() + 55))).warnings


def test_a_spike_that_rises_from_an_artefact():
    assert "stimulus artefact" in aisid.classify(averaged(vm=spike() + bump(-1, -15))).warnings[0]
