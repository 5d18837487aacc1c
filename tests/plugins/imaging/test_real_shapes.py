"""Spikes that undershoot, burst, change their shape, start outside the AIS, or move."""

import numpy as np
import pytest
from scipy import ndimage

import aisid
from aisid_imaging import measure_speed

UM = np.arange(70.0)
T = np.arange(-8, 30, 0.02)
BOWL = 0.3 * (np.sqrt(1 + ((UM - 45) / 12) ** 2) - 1) / 2


def step(t, width):
    return 0.5 + 0.5 * np.tanh(t / width)


def spikes(arrival_ms=BOWL, rise_ms=0.1, width_ms=1.0, ahp=0.0):
    """Time × place, of height 1. Each is half-way up at its arrival."""
    since = T[:, None] - arrival_ms
    tail = ahp * step(since - width_ms, 0.3) * np.exp(-since.clip(0) / 8)
    return step(since, rise_ms) - step(since - width_ms, 0.15) - tail


def movie(vm, frame_ms=0.1, starts_ms=None, photons=20_000, seed=0):
    rng = np.random.default_rng(seed)
    starts_ms = 40 * np.arange(1, 25) + rng.uniform(-3, 3, 24) if starts_ms is None else starts_ms
    edges = np.arange(0, max(starts_ms) + 40, frame_ms)
    gathered = np.cumsum(vm * np.interp(T, [20, 30], [1, 0])[:, None], axis=0) * 0.02 / frame_ms
    light = np.array(
        [np.diff(sum(np.interp(edges - s, T, own) for s in starts_ms)) for own in gathered.T]
    )
    glow = np.exp(-((np.arange(9) - 4) ** 2) / 3)[:, None]
    return rng.poisson(photons * (0.1 + glow * (1 + 0.3 * light.T[:, None]))).astype(np.float32)


def measured(frames, frame_ms=0.1, **more):
    more = {"pixel_um": 1, "frame_ms": frame_ms, "shutter": "global", "ais_um": (10, 50)} | more
    return measure_speed(frames, {"axon": [[0, 4], [69, 4]]}, **more)


def test_each_stretch_is_timed_by_its_own_rise_and_the_bowl_is_fitted():
    _, path = measured(movie(spikes(rise_ms=0.2 - UM / 600, width_ms=1.6 - UM / 80, ahp=0.3)))
    along = path.tables["along"]
    assert path.axon_widening_us_per_um.value == pytest.approx(-1e3 / 80, rel=0.1)
    assert np.std(along["arrival_ms"] - np.interp(along["distance_um"], UM, BOWL)) < 0.005
    assert (path.fit, path.initiation_um.value) == ("a smooth curve", pytest.approx(45, abs=2))
    assert path.ais_back_um_per_ms.value == pytest.approx(35 / BOWL[10], rel=0.08)
    local = np.interp(15, along["distance_um"], along["speed_um_per_ms"])
    assert local == pytest.approx(-1 / np.gradient(BOWL)[15], rel=0.15)


def test_a_start_beyond_the_ais_the_half_width_and_the_peak():
    frames = movie(spikes())
    _, path = measured(frames, ais_um=(10, 35))
    assert path.initiation_um.value == pytest.approx(45, abs=2)
    assert "outside the AIS" in path.warnings[0]
    assert path.ais_forward_um_per_ms.value is None
    assert path.half_width_ms.value == pytest.approx(1, abs=0.02)
    _, by_peak = measured(movie(spikes(0 * UM, width_ms=0.4 + UM / 250)), arrival="peak")
    assert by_peak.tables["along"]["arrival_ms"][-1] > 0.05


def test_slow_frames_do_not_take_a_change_of_width_for_a_speed():
    vm = spikes(0 * UM, width_ms=1.6 - UM / 70, ahp=0.2)
    _, path = measured(movie(vm, 2.0), 2.0)
    assert "change its width" in path.warnings[0]
    assert (path.initiation_um.value, path.ais_back_um_per_ms.value) == (None, None)
    assert path.half_width_ms.value is None


@pytest.mark.parametrize("frame_ms", [0.2, 2.0])
def test_bursts_on_a_plateau_with_a_deep_undershoot_are_counted(frame_ms):
    plateau = 0.4 * (step(T + 3, 1) - step(T - 17, 2))[:, None]
    burst = plateau + sum(
        np.roll(spikes(ahp=0.25), 300 * i, axis=0) * (6 * i - 8 <= T)[:, None] for i in range(3)
    )
    starts_ms = 90 * np.arange(1, 9) + np.linspace(0, 2, 8)
    found = measured(movie(burst, frame_ms, starts_ms), frame_ms)[0].n_spikes.value
    assert found == 24 or (frame_ms, found) == (2.0, 23)  # three frames apart, two may merge


@pytest.mark.parametrize("n_frames", [10, 11, 17, 40, 90])
def test_a_short_movie_gets_a_result_or_a_reason(n_frames):
    frames = movie(spikes(), 1.0, [8.0, 100.0])[:n_frames]
    try:
        assert measured(frames, 1.0)[0].n_spikes.value == 1
    except aisid.InputError as error:
        assert "no spikes" in str(error)


def test_a_sample_that_drifts_across_the_path_is_registered():
    still = np.pad(movie(spikes(), 0.2), ((0, 0), (0, 6), (0, 0)), "edge")
    parts = np.array_split(still, 40)
    moved = np.concatenate(
        [ndimage.shift(p, (0, i / 8, 0), order=1, mode="nearest") for i, p in enumerate(parts)]
    )
    (calm, expected), (whole, path) = measured(still, 0.2), measured(moved, 0.2)
    assert (calm.warnings, "registered" in whole.warnings[0]) == ((), True)
    assert whole.n_spikes.value == 24
    assert path.ais_back_um_per_ms.value == pytest.approx(
        expected.ais_back_um_per_ms.value, rel=0.05
    )
    assert path.diameter_um.value < 1.2 * expected.diameter_um.value
