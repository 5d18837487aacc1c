from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from aisid.analysis.spikes import detection
from aisid_models.abf import GAP_FREE, INPUTS, write_abf
from tests.circuits import failures
from tests.synthetic import step, train, vm_recording

TIME_MS = np.arange(16_000) * 0.05


def humps(times_ms, heights_mv, widths_ms):
    """Gaussians of these widths at half their height."""
    shapes = np.exp(-4 * np.log(2) * ((TIME_MS[:, None] - times_ms) / widths_ms) ** 2)
    return (heights_mv * shapes).sum(axis=1)


def adapting(last_mv, last_ms, seed=0):
    """Sixteen spikes that shrink and broaden towards the middle of their train, and recover."""
    tired = np.sin(np.linspace(0, 0.8 * np.pi, 16))
    heights_mv, widths_ms = 60 * (last_mv / 60) ** tired, 2.5 * (last_ms / 2.5) ** tired
    noise = np.random.default_rng(seed).normal(0, 0.2, len(TIME_MS))
    return -25 + humps(50 + 45 * np.arange(16), heights_mv, widths_ms) + noise


def found(vm):
    return aisid.find_spikes(vm_recording(vm))


@given(st.floats(17, 40), st.floats(3, 12), st.integers(0, 99))
def test_small_and_broad_spikes_are_counted_like_their_neighbours(last_mv, last_ms, seed):
    spikes = found(adapting(last_mv, last_ms, seed))
    assert (len(spikes), len(spikes.dropped["reason"])) == (16, 0)


def test_chunks_change_nothing(monkeypatch):
    whole = found(adapting(18, 10)).time_s
    monkeypatch.setattr(detection, "_CHUNK", 701)
    assert found(adapting(18, 10)).time_s == pytest.approx(whole)


def test_synaptic_potentials_beside_spikes_are_neither_spikes_nor_dropped():
    spikes = found(train([100, 400], 800) + humps(np.array([150, 300, 500]), 18, 10))
    assert (len(spikes), len(spikes.dropped["reason"])) == (2, 0)


def test_ripples_in_block_are_listed_and_named(run):
    ripples = humps(150 + 40 * np.arange(5), 14, 10)
    vm = train([50], 800) + 45 * (step(TIME_MS - 70, 8) - step(TIME_MS - 500, 8)) + ripples
    write_abf(Path("a.abf"), vm[None, :, None], 20_000, INPUTS[:1], mode=GAP_FREE)
    shape = run("spikes", "a.abf", "--json").json
    assert (shape["n_spikes"], shape["n_uncounted"]) == (1, 5)
    times_s = [event["time_s"] for event in shape["uncounted"]]
    assert times_s == pytest.approx(0.15 + 0.04 * np.arange(5), abs=0.001)
    assert sum("5 events are too small" in warning for warning in shape["warnings"]) == 1
    assert "too small or too slow (5)" in run("view", "a.abf").out
    assert run("spikes", "a.abf", "--json", "--to-s", 0.2).json["n_uncounted"] == 2


def test_other_events_get_their_own_reasons_and_no_warning():
    vm = train([100, 799.6], 800)
    vm += 30 * (step(TIME_MS - 101, 0.2) - step(TIME_MS - 140, 3)) + humps(np.array([120]), 24, 9)
    vm += 70 * (TIME_MS >= 400) * np.exp(-np.abs(TIME_MS - 400) / 0.15)
    spikes = found(vm)
    assert spikes.dropped["reason"].tolist() == [
        "on the plateau of the spike before",
        "as sudden as an artefact",
        "cut off by the edge of the sweep",
    ]
    assert (len(spikes), failures(spikes)) == (1, {})
