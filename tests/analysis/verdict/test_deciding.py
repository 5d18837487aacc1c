from dataclasses import replace

import numpy as np
import pytest

import aisid
from aisid_models.rig import ROUGH
from tests.synthetic import (
    FAST,
    LFPS,
    SOMA,
    TIME_MS,
    arriving,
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
    assert (site.verdict, site.threshold_method) == ("undecided", "dvdt")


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


@pytest.mark.parametrize("cable_ms", [0.3, 1, 2.5])
def test_the_two_shapes_of_cable_theory_are_told_apart(cable_ms):
    passive, active = (aisid.classify(averaged(15 * arriving(cable_ms, n))) for n in (1, 2))
    assert (passive.verdict, active.verdict) == ("passive_dendrite", "active_dendrite")
    assert passive.shape_ratio.value < 0.3 < 3 < active.shape_ratio.value
    assert "strong evidence" in passive.reason


def test_the_papers_own_class_is_given_beside_the_verdict():
    shapes = {
        "ais": LFPS["ais"],
        "active_dendrite": bump(0.4, 12) + bump(1.05, -25),
        "passive_dendrite": bump(0.5, 14),
        "no_signal": LFPS["no_signal"],
    }
    assert [aisid.classify(averaged(lfp)).pattern for lfp in shapes.values()] == list(shapes)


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
    assert (site.evidence, site.more_spikes.value) == ("failed spikes_averaged", 20)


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
