"""Mean traces as Clampfit would save them, against the analysis of their single spikes."""

from pathlib import Path

import numpy as np
import pytest

import aisid
from tests.synthetic import FAST, THRESHOLD_MS, averaged, spike, sweeps


def saved(name, mean, first_ms=-4.0, last_ms=3.0):
    time_ms = np.arange(len(mean)) * 1e3 / FAST.rate_hz - FAST.before_ms
    own = (time_ms >= first_ms) & (time_ms <= last_ms)
    np.savetxt(name, np.c_[time_ms[own], mean[own]], header="Time(ms) Vm(mV) LFP(mV)", comments="")
    return Path(name)


@pytest.mark.parametrize("first_ms", [-2.2, -10])
@pytest.mark.parametrize(("kind", "on_ais"), [("ais", "yes"), ("passive_dendrite", "no")])
def test_the_verdict_and_its_precision_are_those_of_the_single_spikes(kind, on_ais, first_ms):
    path = saved("a.txt", sweeps(kind).mean(axis=0), first_ms)
    site, whole = aisid.identify(path, averaged=True)[1], aisid.classify(averaged(kind))
    assert (site.on_ais, site.n_spikes.value) == (on_ais, None)
    assert site.source_uv.value == pytest.approx(whole.source_uv.value, abs=3)
    assert site.sink_onset_us.value == pytest.approx(
        whole.sink_onset_us.value, abs=20 + 500 * (kind != "ais")
    )
    assert 0.5 < site.detection_limit_uv.value / whole.detection_limit_uv.value < 2


def test_noise_alone_is_seldom_a_signal_and_never_the_ais():
    paths = [saved(f"{i}.txt", sweeps("no_signal", seed=i)[:40].mean(axis=0)) for i in range(30)]
    verdicts = [aisid.identify(path, averaged=True)[1].verdict for path in paths]
    assert "ais" not in verdicts
    assert verdicts.count("no_signal") >= 28


def test_one_spike_suggests_the_flag_and_many_refuse_it(run, cell):
    mean = sweeps().mean(axis=0)
    for path in (saved("long.txt", mean, -10, 6), saved("short.txt", mean, -2.2)):
        done = run("identify", path)
        assert "--averaged" in done.out + done.err
        assert "the AIS is at" in run("identify", path, "--averaged", "--figure", "a.png").out
    assert "takes one mean spike" in " ".join(run("identify", cell, "--averaged").err.split())
    assert "too near its spike" in run("identify", saved("a.txt", mean, -1.2), "--averaged").err


def test_the_junction_potential_shifts_the_voltages_and_not_the_verdict():
    """Only as it was recorded is a threshold below -60 mV suspect."""
    path = saved("a.txt", sweeps().mean(axis=0), first_ms=-10)
    recorded = aisid.identify(path, averaged=True)[1]
    corrected = aisid.identify(path, averaged=True, junction_mv=15)[1]
    assert corrected.threshold_mv.value == pytest.approx(
        spike(np.array(THRESHOLD_MS)) - 15, abs=1.5
    )
    assert corrected.peak_mv.value == pytest.approx(recorded.peak_mv.value - 15, abs=0.01)
    assert corrected.verdict == recorded.verdict == "ais"
